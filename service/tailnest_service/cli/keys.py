"""The commands that manage API keys."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailnest_service.cli.services import Home, open_database

if TYPE_CHECKING:
    from tailnest_workers.store.database import Database

app = typer.Typer(no_args_is_help=True, help="Make, list and revoke API keys, in TAILNEST_DATABASE_URL or a home.")


@contextmanager
def _store(home: Path | None) -> Iterator["Database"]:
    from tailnest_workers.store import migrating

    database = open_database(home)
    if database.is_sqlite:
        migrating.migrate(database)
    migrating.require_current(database)
    try:
        yield database
    finally:
        database.close()


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    read_only: Annotated[bool, typer.Option("--read-only", help="Allow GET alone.")] = False,
    home: Home = None,
) -> None:
    """Make a key and print it. From then on, every call needs a key."""
    from tailnest_workers.store import keys

    with _store(home) as database:
        print(keys.create(database, name, read_only))
        print(f"Keep this key: {database} holds only its hash.", file=sys.stderr)


@app.command("list")
def list_keys(home: Home = None) -> None:
    """Show each key's id, rights, dates and name."""
    from tailnest_workers.store import keys

    with _store(home) as database:
        for key in keys.every(database):
            rights = "read-only " if "admin" not in key.roles else "read-write"
            status = f"revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else "in use"
            print(f"{key.id}  {rights}  made {key.created_at:%Y-%m-%d}  {status:18}  {key.name}")


@app.command()
def revoke(name: Annotated[str, typer.Argument(help="The key's name or id.")], home: Home = None) -> None:
    """Make a key useless from its next call on."""
    from tailnest_workers.store import keys

    with _store(home) as database:
        keys.revoke(database, name)
        print(f"Revoked {name}.", file=sys.stderr)
