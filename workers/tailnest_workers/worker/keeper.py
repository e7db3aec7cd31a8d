"""Keeping a worker's leases in step with what its processes really do, and ending runaway parts."""

import logging
import os
import signal
import time
from contextlib import suppress
from datetime import timedelta

import psutil

from tailnest_workers.backend import Backend
from tailnest_workers.store import parts, roster, turns
from tailnest_workers.store.database import now
from tailnest_workers.store.parts import Claim, Lease
from tailnest_workers.upkeep.reconciler import recover
from tailnest_workers.worker.slots import Activity, Slots

logger = logging.getLogger(__name__)

# A cancelled part stops at its next progress report; one that makes none for this long is killed.
_STOP_GRACE_SECONDS = 5
_PROGRESS_SECONDS = 0.5
_MARK_SECONDS = 1


def _resident_bytes(pid: int) -> int | None:
    """None if the process is gone. A pool's processes are this one's grandchildren, whatever a reused id suggests."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE and psutil.Process(process.ppid()).ppid() == os.getpid():
            return process.memory_info().rss
    return None


def _kill(activity: Activity) -> None:
    if activity.slot.part_id == activity.claim.part_id:
        with suppress(ProcessLookupError):
            os.kill(activity.pid, signal.SIGKILL)


class Keeper:
    def __init__(self, backend: Backend, worker_id: str, processes: int, slots: Slots) -> None:
        self._backend = backend
        self._worker_id = worker_id
        self._processes = processes
        self._slots = slots
        self._lease = timedelta(seconds=backend.settings.lease_seconds)
        self._next_check_in = self._next_mark = 0.0
        self._told_to_stop: dict[Claim, float] = {}
        self._verdicts: dict[Claim, str] = {}

    def running(self) -> list[Activity]:
        return [activity for activity in self._slots.busy() if _resident_bytes(activity.pid) is not None]

    def beat(self) -> None:
        """Raises while the database is unreachable; the limits are enforced before it is asked."""
        before = self.running()
        self._enforce_limits(before)
        leases = parts.leases(self._backend.database, self._worker_id)
        # A slot is filled before its claim and emptied after its last write. So one seen before the query has a lease
        # unless it lost it, and a lease has a slot after the query unless its process died or has just finished.
        after = {activity.claim.part_id: activity for activity in self.running()}
        self._stop_void([a for a in before if a.claim.attempt and a.claim not in {lease.claim for lease in leases}])
        for lease in leases:
            self._tend(lease, after.get(lease.claim.part_id))
        self._verdicts.clear()
        if time.monotonic() >= self._next_mark and self._slots.listening.value and not self._slots.draining.value:
            self._report_for_work()
            self._next_mark = time.monotonic() + _MARK_SECONDS

    def _report_for_work(self) -> None:
        backend = self._backend
        # A worker that gets no rings must not make the service look ready, so it shows itself in the broker too.
        if not backend.broker.mark(self._worker_id, self._lease.total_seconds()):
            return
        if time.monotonic() >= self._next_check_in:
            roster.check_in(backend.database, self._worker_id, self._processes, now() + self._lease)
            self._next_check_in = time.monotonic() + self._lease.total_seconds() / 3
        if self._slots.is_held_up() and turns.next_part(backend.database, "passing") is not None:
            backend.broker.ring(["passing"])

    def leave(self) -> None:
        """Hand back whatever is still held, once the pools are gone."""
        for lease in parts.leases(self._backend.database, self._worker_id):
            self._backend.broker.publish(parts.hand_back(self._backend.database, lease.claim))
        roster.check_out(self._backend.database, self._worker_id)

    def _tend(self, lease: Lease, activity: Activity | None) -> None:
        if verdict := self._verdicts.get(lease.claim):
            if parts.fail(self._backend.database, lease.claim, verdict):
                self._backend.broker.announce_end(lease.job_id)
                logger.warning("job failed: %s", verdict, extra={"job_id": lease.job_id})
        elif activity is None:
            recover(self._backend, lease, "its process died")
        else:
            held = now() + self._lease - lease.until
            advanced = activity.progress - lease.progress >= 0.01 and held.total_seconds() >= _PROGRESS_SECONDS
            if advanced or held >= self._lease / 3:
                parts.renew(self._backend.database, lease.claim, now() + self._lease, activity.progress)

    def _enforce_limits(self, activities: list[Activity]) -> None:
        settings = self._backend.settings
        for activity in activities:
            if activity.seconds > settings.max_part_seconds:
                excess = (
                    f"ran past the limit of {settings.max_part_seconds:g} seconds (set by TAILNEST_MAX_PART_SECONDS)"
                )
            elif (_resident_bytes(activity.pid) or 0) > settings.max_part_memory_mb * 2**20:
                excess = (
                    f"grew past the limit of {settings.max_part_memory_mb:,} MiB (set by TAILNEST_MAX_PART_MEMORY_MB)"
                )
            else:
                continue
            if activity.claim.attempt:
                self._verdicts[activity.claim] = f"A part of this job {excess}. Ask for less, or raise the limit."
                _kill(activity)

    def _stop_void(self, activities: list[Activity]) -> None:
        moment = time.monotonic()
        self._told_to_stop = {a.claim: self._told_to_stop.get(a.claim, moment) for a in activities}
        for activity in activities:
            activity.slot.stop = activity.claim.part_id
            if moment - self._told_to_stop[activity.claim] > _STOP_GRACE_SECONDS:
                _kill(activity)
