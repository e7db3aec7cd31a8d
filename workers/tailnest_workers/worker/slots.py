"""What each pool process is doing, in memory that it shares with the worker's main process.

The main process renews a lease only for a part that a live process shows here. Progress and the order to stop pass
the same way, so a part's inner loop never waits for the database.
"""

import ctypes
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.sharedctypes import RawArray, RawValue

from tailnest_workers.store.parts import Claim

_HELD_UP_SECONDS = 2


class Stopped(BaseException):
    """The claim no longer stands. It is no `Exception`, so that no fallback inside an analysis swallows it."""


class Slot(ctypes.Structure):
    _fields_ = (
        ("pid", ctypes.c_int64),
        ("part_id", ctypes.c_int64),
        # Zero until the claim is committed.
        ("attempt", ctypes.c_int64),
        ("began", ctypes.c_double),
        ("progress", ctypes.c_double),
        # Written by the main process: the part that is to stop.
        ("stop", ctypes.c_int64),
    )

    @contextmanager
    def occupied(self, part_id: int) -> Iterator[None]:
        self.pid, self.attempt, self.began, self.progress, self.stop = os.getpid(), 0, time.monotonic(), 0.0, 0
        self.part_id = part_id
        try:
            yield
        finally:
            self.part_id = 0

    def advance(self, fraction: float) -> None:
        self.progress = fraction
        if self.stop == self.part_id:
            raise Stopped


@dataclass(frozen=True)
class Activity:
    """One busy slot at one moment."""

    slot: Slot
    pid: int
    claim: Claim
    seconds: float
    progress: float


class Slots:
    """Made before any fork, so that every process of the worker maps the same memory."""

    def __init__(self, main: int) -> None:
        """`main` slots for the main lane, then one for the quick lane and one for the passing lane."""
        self._slots = RawArray(Slot, main + 2)
        self._main = main
        self.listening = RawValue(ctypes.c_bool)
        self.draining = RawValue(ctypes.c_bool)
        self.compiled = RawValue(ctypes.c_bool)

    def __getitem__(self, index: int) -> Slot:
        return self._slots[index]

    def is_held_up(self) -> bool:
        """Whether every process of the main lane has been at its part for a while."""
        since = time.monotonic() - _HELD_UP_SECONDS
        return all(slot.part_id and slot.began < since for slot in self._slots[: self._main])

    def busy(self) -> list[Activity]:
        moment = time.monotonic()
        found = []
        for slot in self._slots:
            copy = Slot.from_buffer_copy(slot)
            if copy.part_id:
                progress = min(copy.progress, 1.0) if copy.progress > 0 else 0.0
                found.append(Activity(slot, copy.pid, Claim(copy.part_id, copy.attempt), moment - copy.began, progress))
        return found
