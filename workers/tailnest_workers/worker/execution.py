"""Running one part in a pool process: claim, compute, store, and combine if it was the last."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import lru_cache
from typing import Any, TypeVar

from tailnest import engine, progress
from tailnest.errors import TailnestError
from tailnest.version import __version__
from tailnest_workers import logs
from tailnest_workers.backend import Backend
from tailnest_workers.store import datasets, jobs, parts, roster, turns
from tailnest_workers.store.database import UNREACHABLE, Database, first_line, now
from tailnest_workers.store.parts import Assignment
from tailnest_workers.worker.slots import Slot, Stopped

logger = logging.getLogger(__name__)
Value = TypeVar("Value")


@lru_cache(maxsize=3)
def _prepare(database: Database, job_id: str) -> engine.Work:
    job = jobs.get(database, job_id)
    table = datasets.load_joined(database, job.dataset_versions) if job.datasets else None
    return engine.prepare(job.request, table)


def _explain(error: Exception) -> str:
    if isinstance(error, TailnestError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The worker ran out of memory. Ask for fewer assets or simulations, or give it more."
    logger.error("A part raised an unexpected error.", exc_info=error)
    return f"An internal error ended the job ({type(error).__name__}); the worker's log has it under the job's id."


class Executor:
    def __init__(self, backend: Backend, worker_id: str, slot: Slot) -> None:
        self._backend = backend
        self._worker_id = worker_id
        self._slot = slot

    def run_next(self, lane: turns.Lane) -> None:
        """Run the part whose turn it is in this lane, if there is one."""
        try:
            while (part_id := turns.next_part(self._backend.database, lane)) is not None:
                # What runs in a side lane takes nothing from the others' shares.
                if self.run(part_id, charged=lane == "main"):
                    return
        except UNREACHABLE as error:
            logger.warning("A part was left queued, as the database did not answer: %s", first_line(error))

    def run(self, part_id: int, charged: bool = True) -> bool:
        """False if another process claimed the part first."""
        database = self._backend.database
        until = now() + timedelta(seconds=self._backend.settings.lease_seconds)
        with self._slot.occupied(part_id):
            assignment = parts.take(database, part_id, self._worker_id, until, charged)
            if assignment is None:
                return False
            self._slot.attempt = assignment.claim.attempt
            with suppress(*UNREACHABLE):
                self._backend.broker.ring(turns.waiting_queues(database))
            job = assignment.job
            with logs.about(job_id=job.id, request_id=job.request_id, part=assignment.position):
                self._see_through(assignment)
        return True

    def _see_through(self, assignment: Assignment) -> None:
        try:
            try:
                self._compute(assignment)
            except Exception as error:
                message = _explain(error)
                if self._patiently(parts.fail, assignment.claim, message):
                    self._backend.broker.announce_end(assignment.job.id)
                    logger.warning("job failed: %s", message)
        except Stopped:
            logger.info("part stopped")

    def _compute(self, assignment: Assignment) -> None:
        claim, job = assignment.claim, assignment.job
        if job.planned_by != __version__ and any(w.version == job.planned_by for w in self._patiently(roster.alive)):
            # In a rolling upgrade two versions would otherwise replan each other's work for ever.
            self._patiently(parts.hand_back, claim)
            return
        work = self._patiently(_prepare, job.id)
        if job.planned_by != __version__ or job.part_count != work.size:
            self._backend.broker.publish(self._patiently(parts.replan, claim, work))
            logger.info("job planned afresh", extra={"planned_by": job.planned_by})
            return
        if not assignment.computed:
            began = time.monotonic()
            output = work.compute(assignment.position, self._slot.advance)
            logger.info("part computed", extra={"seconds": round(time.monotonic() - began, 4), "bytes": len(output)})
            if work.size == 1:
                self._combine(assignment, work, [output])
                return
            if self._patiently(parts.store_output, claim, output) != "last":
                return
        if len(outputs := self._patiently(parts.outputs, job.id)) == work.size:
            self._combine(assignment, work, outputs)

    def _combine(self, assignment: Assignment, work: engine.Work, outputs: list[bytes]) -> None:
        with progress.listening(lambda _: self._slot.advance(1.0)):
            packed = jobs.pack_result(work.combine(engine.drained(outputs)).model_dump_json())
        if self._patiently(parts.succeed, assignment.claim, packed):
            self._backend.broker.announce_end(assignment.job.id)
            logger.info("job succeeded")

    def _patiently(self, action: Callable[..., Value], *arguments: Any) -> Value:
        """Outlast a database outage, so that finished work is not thrown away. Each action may be repeated."""
        while True:
            try:
                return action(self._backend.database, *arguments)
            except UNREACHABLE as error:
                logger.warning("Waiting for the database: %s", first_line(error))
                time.sleep(1)
                self._slot.advance(self._slot.progress)
