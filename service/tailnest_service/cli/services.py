"""The commands that run the service or a part of it."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailnest_service import loading
from tailnest_workers.errors import SetupError

if TYPE_CHECKING:
    from tailnest_workers.backend import Backend
    from tailnest_workers.store.database import Database

Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs an API key to exist.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Processes that compute; by default one for each core.")
]
Home = Annotated[Path | None, typer.Option(help="The folder that holds the state; by default ~/.tailnest.")]


def cores() -> int:
    """The cores that this process may use, within its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return count
    return min(count, -(-quota // period))


def _require_posix() -> None:
    if os.name != "posix":
        raise SetupError("The service needs Linux or macOS; on Windows, use WSL or Docker. `tailnest run` works here.")


def open_database(home: Path | None) -> "Database":
    """The cluster's database if one is set, else the home's."""
    _require_posix()
    from tailnest_workers.broker import embedded
    from tailnest_workers.settings import load_settings
    from tailnest_workers.store.database import Database

    settings = load_settings(home=home)
    if home is not None and settings.database_url is not None:
        raise SetupError("Both --home and TAILNEST_DATABASE_URL name a store. Leave one out.")
    return Database(settings.database_url or embedded.database_url(settings.home))


def _join_cluster() -> "Backend":
    _require_posix()
    from tailnest_workers import logs
    from tailnest_workers.backend import connect
    from tailnest_workers.settings import load_settings
    from tailnest_workers.store.migrating import require_current

    backend = connect(load_settings())
    logs.configure(backend.settings.log_level or "info")
    require_current(backend.database)
    backend.check_settings()
    return backend


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Workers = None,
    home: Home = None,
    demo: Annotated[bool, typer.Option("--demo", help="Load real market data and show a backtest on it.")] = False,
) -> None:
    """Run the API, workers, scheduler and an embedded broker on this machine."""
    _require_posix()
    with loading.for_good():
        from tailnest_service import serving
        from tailnest_workers.settings import load_settings

    serving.serve(load_settings(home=home), host, port, workers or cores(), demo)


def api(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run a cluster's API and scheduler, on TAILNEST_DATABASE_URL and TAILNEST_BROKER_URL."""
    with loading.for_good():
        backend = _join_cluster()
        from tailnest_service import serving

    serving.serve_api(backend, host, port)


def worker(workers: Workers = None, tied: Annotated[bool, typer.Option("--tied", hidden=True)] = False) -> None:
    """Run a cluster's worker, on TAILNEST_DATABASE_URL and TAILNEST_BROKER_URL."""
    with loading.for_good():
        backend = _join_cluster()
        from tailnest_workers.worker.main import Worker

    Worker(backend, workers or cores(), tied_to_stdin=tied).run()


def migrate(home: Home = None) -> None:
    """Create or upgrade the tables of TAILNEST_DATABASE_URL, or else of a home."""
    database = open_database(home)
    from tailnest_workers.store import migrating

    done = "is now" if migrating.migrate(database) else "was already"
    database.close()
    print(f"{database} {done} at schema {migrating.REVISIONS[-1]}.", file=sys.stderr)


def warm_up() -> None:
    """Compile the numerical kernels by running small requests."""
    from tailnest_workers import warming

    for request in warming.warm_up():
        print(request, file=sys.stderr, flush=True)
