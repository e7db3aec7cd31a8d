"""The periodic chores of an API process. Each is safe to run in any number of processes at once."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from tailnest_workers.access.actor import Actor
from tailnest_workers.backend import Backend
from tailnest_workers.scheduling import lateness, settling, ticking, webhooks
from tailnest_workers.store import caller, jobs
from tailnest_workers.store.database import UNREACHABLE, first_line, now
from tailnest_workers.upkeep import space
from tailnest_workers.upkeep.reconciler import reconcile

logger = logging.getLogger(__name__)


def run_schedules(backend: Backend) -> None:
    ticking.start_due(backend)
    lateness.flag_late(backend.database)
    settling.settle(backend.database)


def apply_retention(backend: Backend) -> None:
    if (days := backend.settings.retention_days) is not None:
        with space.freeing(backend.database), caller.acting(Actor("retention")):
            while deleted := jobs.delete_older(backend.database, now() - timedelta(days=days)):
                logger.info("old jobs deleted", extra={"jobs": deleted})
        reclaim_space(backend)


def reclaim_space(backend: Backend) -> None:
    space.reclaim(backend.database)


# Each has its own thread, so that a slow one delays neither recovery nor a tick.
_CHORES = {reconcile: 1.0, run_schedules: 1.0, webhooks.start_due: 1.0, apply_retention: 60.0, reclaim_space: 5.0}


def _repeat(chore: Callable[[Backend], None], seconds: float, backend: Backend, stop: threading.Event) -> None:
    was_down = False
    while not stop.is_set():
        try:
            chore(backend)
            was_down = False
        except UNREACHABLE as error:
            if not was_down:
                logger.warning("%s is waiting for the database: %s", chore.__name__, first_line(error))
            was_down = True
        except Exception:
            logger.exception("%s failed, and will be tried again.", chore.__name__)
        stop.wait(seconds)


@contextmanager
def running(backend: Backend) -> Iterator[None]:
    stop = threading.Event()
    threads = [threading.Thread(target=_repeat, args=(*chore, backend, stop), daemon=True) for chore in _CHORES.items()]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(1)
