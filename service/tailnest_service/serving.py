"""Starting and stopping the service: the API alone, or everything on one machine."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from tailnest_service import loading
from tailnest_service.listening import address_of, listen
from tailnest_workers import logs
from tailnest_workers.backend import Backend, connect
from tailnest_workers.broker import embedded
from tailnest_workers.broker.supervision import Supervised
from tailnest_workers.settings import Settings
from tailnest_workers.store import keys, migrating, parts, roster
from tailnest_workers.store.database import UNREACHABLE, Database
from tailnest_workers.upkeep.reconciler import recover

logger = logging.getLogger(__name__)


def _run_server(
    backend: Backend, listener: socket.socket, on_ready: Callable[[], None], on_signal: Callable[[int], None]
) -> None:
    with loading.for_good():
        # Imported last, so that the worker process starts up meanwhile.
        from tailnest_service.api.server import Server

        server = Server(backend, on_ready, on_signal)
    server.run([listener])


def serve_api(backend: Backend, host: str, port: int) -> None:
    with listen(host, port, keys.exist(backend.database)) as listener:
        address = address_of(listener)
        _run_server(backend, listener, lambda: logger.info("listening", extra={"url": address}), lambda _: None)


def _start_worker(settings: Settings, processes: int, on_death: Callable[[], None]) -> Supervised:
    passed = {
        f"TAILNEST_{name.upper()}": getattr(settings, name) for name in ("database_url", "broker_url", "log_level")
    }
    # -P keeps a stray numpy.py in the current folder from being imported.
    command = [sys.executable, "-P", "-m", "tailnest_service", "worker", "--workers", str(processes), "--tied"]
    return Supervised("worker", command, {**os.environ, **passed}, on_death)


def _forget_earlier_workers(backend: Backend) -> None:
    """Whoever holds the home's lock knows that they are gone, and need not wait for their leases to run out."""
    with suppress(*UNREACHABLE):
        roster.check_out(backend.database)
        for lease in parts.leases(backend.database):
            recover(backend, lease, "its worker was killed")


def serve(settings: Settings, host: str, port: int, processes: int, demo: bool) -> None:
    level = settings.log_level or ("warning" if demo or sys.stderr.isatty() else "info")
    logs.configure(level)
    # Until the server has its own handlers, SIGTERM unwinds this function as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    own_store = settings.database_url is None
    with ExitStack() as stack:
        if own_store:
            stack.enter_context(embedded.exclusive(settings.home))
        database_url = settings.database_url or embedded.database_url(settings.home)
        database = Database(database_url)
        (migrating.migrate if own_store else migrating.require_current)(database)
        listener = stack.enter_context(listen(host, port, keys.exist(database)))
        database.close()

        broker_url = settings.broker_url or stack.enter_context(embedded.broker())
        settings = settings.model_copy(
            update={"database_url": database_url, "broker_url": broker_url, "log_level": level}
        )
        backend = connect(settings)
        backend.check_settings()
        stack.callback(backend.database.close)
        forget = partial(_forget_earlier_workers, backend) if own_store else lambda: None
        forget()
        worker = _start_worker(settings, processes, forget)
        stack.callback(worker.stop)
        address = address_of(listener)

        def on_ready() -> None:
            print(
                f"tailnest is serving at {address} (store: {database}). Ctrl-C stops it.", file=sys.stderr, flush=True
            )
            if demo:
                from tailnest_service.demo import show_demo

                threading.Thread(target=show_demo, args=(address,), daemon=True).start()

        _run_server(backend, listener, on_ready, lambda number: worker.ask_to_stop(signal.Signals(number)))
        worker.stop(patience=settings.drain_seconds + 5)
