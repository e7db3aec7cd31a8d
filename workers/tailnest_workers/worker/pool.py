"""One Celery worker with its pool, run in a process forked from the worker's main process."""

import logging
import os
import signal
import sys
import tempfile
import threading
import warnings
from dataclasses import dataclass
from functools import cache
from multiprocessing import parent_process
from typing import Any

from billiard.process import current_process
from celery import signals
from celery.exceptions import SecurityWarning

from tailnest_workers import compilation
from tailnest_workers.backend import connect
from tailnest_workers.broker.doorbell import TASK, queue_name
from tailnest_workers.broker.transport import celery_app
from tailnest_workers.settings import Settings
from tailnest_workers.store.turns import Lane
from tailnest_workers.worker.execution import Executor
from tailnest_workers.worker.slots import Slots

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pool:
    name: Lane
    bells: tuple[str, ...]
    processes: int
    first_slot: int


def _end_with_parent() -> None:
    parent = parent_process()
    assert parent is not None
    parent.join()
    os.killpg(0, signal.SIGKILL)


def run_pool(pool: Pool, settings: Settings, worker_id: str, slots: Slots, scratch: str) -> None:
    """Consume until SIGTERM. This process never opens the database: an SQLite connection must not cross a fork."""
    # In a group of its own, the pool is spared a terminal's Ctrl-C and can be ended as one.
    os.setpgid(0, 0)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Celery's warning about running as root is meant for workers that accept pickles.
    warnings.simplefilter("ignore", SecurityWarning)
    tempfile.tempdir = scratch
    # Celery prints its shutdown messages to stdout.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def announce_compilation() -> None:
        if not slots.compiled.value:
            slots.compiled.value = True
            if sys.stderr.isatty():
                # Someone is waiting at this terminal, perhaps under a progress bar that this line should replace.
                print(f"\r\x1b[K{compilation.MESSAGE}", file=sys.stderr, flush=True)
            else:
                logger.info(compilation.MESSAGE)

    @cache
    def executor() -> Executor:
        os.nice(settings.worker_nice)
        compilation.on_first(announce_compilation)
        return Executor(connect(settings), worker_id, slots[pool.first_slot + current_process().index])

    def run_part(*_: Any) -> None:
        """A ring that was left in the broker by an earlier release names a part, and is a ring all the same."""
        if not slots.draining.value and (pool.name != "passing" or slots.is_held_up()):
            executor().run_next(pool.name)

    def say_listening(**_: Any) -> None:
        if pool.name == "main":
            slots.listening.value = True

    def keep_our_logging(**_: Any) -> None:
        """Celery leaves logging alone when this signal has a receiver."""

    assert settings.broker_url is not None
    app = celery_app(settings.broker_url, settings.broker_prefix)
    app.conf.update(
        # Late acknowledgement would add nothing to the leases, and crashes the worker when Redis goes away.
        task_acks_late=False,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_proc_alive_timeout=60,
        # A process that a large part has left large is replaced, so that the next part is not blamed for it.
        worker_max_memory_per_child=settings.max_part_memory_mb * 1024 // 2,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        # A backstop: the main process ends a late part first, and says why.
        task_time_limit=settings.max_part_seconds + 60,
    )
    app.task(name=TASK, shared=False)(run_part)
    signals.setup_logging.connect(keep_our_logging, weak=False)
    signals.worker_ready.connect(say_listening, weak=False)
    app.set_current()
    app.Worker(
        hostname=f"{pool.name}@{worker_id}",
        queues=[queue_name(bell) for bell in pool.bells],
        concurrency=pool.processes,
        pool_cls="prefork",
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()
