"""Following a job without holding a thread: woken by the broker when it ends, and polling in case that is down."""

import asyncio
import threading
import time
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress

from tailnest_service.api.lookups import look_up
from tailnest_workers.backend import Backend
from tailnest_workers.store import jobs


class Watcher:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._alarms: dict[str, set[asyncio.Event]] = {}
        self._closing = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        loop, stop = asyncio.get_running_loop(), threading.Event()

        def relay() -> None:
            # The loop may have closed before this thread next looks at `stop`.
            with suppress(RuntimeError):
                for job_id in self._backend.broker.ends(stop):
                    loop.call_soon_threadsafe(self._wake, job_id)

        threading.Thread(target=relay, daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    def close(self) -> None:
        """End every wait now, so that the server can stop."""
        self._closing = True
        for job_id in self._alarms:
            self._wake(job_id)

    async def follow(self, job_id: str, seconds: float, every: float) -> AsyncGenerator[jobs.Job, None]:
        """The job now, and then at intervals until it has ended or the time is up."""
        deadline = time.monotonic() + seconds
        with self._alarm(job_id) as alarm:
            while True:
                alarm.clear()
                job = await look_up(self._backend.database, jobs.get, job_id)
                yield job
                left = deadline - time.monotonic()
                if job.ended or left <= 0 or self._closing:
                    return
                with suppress(TimeoutError):
                    await asyncio.wait_for(alarm.wait(), min(left, every))

    def _wake(self, job_id: str) -> None:
        for alarm in self._alarms.get(job_id, ()):
            alarm.set()

    @contextmanager
    def _alarm(self, job_id: str) -> Iterator[asyncio.Event]:
        alarm = asyncio.Event()
        self._alarms.setdefault(job_id, set()).add(alarm)
        try:
            yield alarm
        finally:
            self._alarms[job_id].discard(alarm)
            if not self._alarms[job_id]:
                del self._alarms[job_id]
