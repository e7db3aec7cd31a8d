"""The worker's main process. It has one thread, so it forks safely, and no Celery timer to stall in an outage."""

import gc
import logging
import multiprocessing
import os
import select
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess
from types import FrameType

from tailnest_workers.backend import Backend
from tailnest_workers.store import roster
from tailnest_workers.store.database import UNREACHABLE, first_line, new_id
from tailnest_workers.store.turns import QUEUES
from tailnest_workers.worker.keeper import Keeper
from tailnest_workers.worker.pool import Pool, run_pool
from tailnest_workers.worker.slots import Slots

logger = logging.getLogger(__name__)

_BEAT_SECONDS = 0.25


def _end_group(process: BaseProcess) -> None:
    assert process.pid is not None
    process.kill()
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.join()


class Worker:
    """`processes` pool processes take any part; two more let short work past them, as `store/turns.py` says."""

    def __init__(self, backend: Backend, processes: int, tied_to_stdin: bool = False) -> None:
        self._backend = backend
        self._id = new_id()
        self._tied_to_stdin = tied_to_stdin
        self._slots = Slots(processes)
        self._keeper = Keeper(backend, self._id, processes, self._slots)
        self._pools = (
            Pool("main", QUEUES, processes, 0),
            Pool("quick", ("quick",), 1, processes),
            Pool("passing", ("passing",), 1, processes + 1),
        )
        self._running: dict[Pool, BaseProcess] = {}
        # Pools are ended without ceremony, so their temporary files go where this process can clear them.
        self._scratch = tempfile.mkdtemp(prefix="tailnest-")
        self._stop_by: float | None = None
        self._database_down = False

    def run(self) -> None:
        """Work until SIGTERM, which lets running parts finish for a while, or SIGINT, which hands them back at once."""
        signal.signal(signal.SIGTERM, self._on_signal)
        signal.signal(signal.SIGINT, self._on_signal)
        # Left out of collections, the libraries' objects stay in pages that the forks share.
        gc.freeze()
        logger.info("worker started", extra={"worker_id": self._id, "processes": self._pools[0].processes})
        try:
            while self._stop_by is None:
                self._revive_pools()
                self._beat()
            self._drain()
        finally:
            for process in self._running.values():
                _end_group(process)
            shutil.rmtree(self._scratch, ignore_errors=True)
            self._with_database(self._keeper.leave)
            self._backend.database.close()
        logger.info("worker stopped", extra={"worker_id": self._id})

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        patience = self._backend.settings.drain_seconds if number == signal.SIGTERM else 0.0
        self._stop_by = min(time.monotonic() + patience, self._stop_by or float("inf"))
        self._slots.draining.value = True

    def _revive_pools(self) -> None:
        for pool in self._pools:
            if process := self._running.get(pool):
                if process.is_alive():
                    continue
                logger.warning("The %s pool ended with status %s; restarting it.", pool.name, process.exitcode)
                _end_group(process)
                if pool.name == "main":
                    self._slots.listening.value = False
            self._backend.database.close()
            arguments = (pool, self._backend.settings, self._id, self._slots, self._scratch)
            self._running[pool] = multiprocessing.get_context("fork").Process(target=run_pool, args=arguments)
            self._running[pool].start()

    def _drain(self) -> None:
        for process in self._running.values():
            process.terminate()
        logger.info("worker draining", extra={"worker_id": self._id, "parts": len(self._keeper.running())})
        self._with_database(lambda: roster.check_out(self._backend.database, self._id))
        while self._keeper.running() and time.monotonic() < (self._stop_by or 0):
            self._beat()

    def _beat(self) -> None:
        self._with_database(self._keeper.beat)
        if select.select([sys.stdin] if self._tied_to_stdin else [], [], [], _BEAT_SECONDS)[0]:
            # Nothing is ever written to the pipe, so it is readable only once `serve` has died.
            self._on_signal(signal.SIGINT, None)

    def _with_database(self, action: Callable[[], None]) -> None:
        try:
            action()
            self._database_down = False
        except UNREACHABLE as error:
            if not self._database_down:
                logger.warning("The database does not answer: %s", first_line(error))
            self._database_down = True
