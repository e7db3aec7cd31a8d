"""The commands that manage API keys."""

import getpass
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailnest.errors import InputError
from tailnest_service.cli.services import Home, open_database

if TYPE_CHECKING:
    from tailnest_workers.store.database import Database
    from tailnest_workers.store.keys import Key

app = typer.Typer(no_args_is_help=True, help="Make, list and revoke API keys, in TAILNEST_DATABASE_URL or a home.")


def _user() -> str:
    with suppress(KeyError, OSError):
        return getpass.getuser()
    return f"user {os.getuid()}"


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--expires: write a date or a time, such as 2030-06-30T18:00; got {text!r}.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _status(key: "Key") -> str:
    if key.revoked_at:
        return f"revoked {key.revoked_at:%Y-%m-%d}"
    if key.expires_at:
        return f"{'expired' if key.has_expired else 'expires'} {key.expires_at:%Y-%m-%d}"
    return "in use"


@contextmanager
def _store(home: Path | None) -> Iterator["Database"]:
    from tailnest_workers.access.actor import Actor
    from tailnest_workers.store import caller, migrating

    database = open_database(home)
    if database.is_sqlite:
        migrating.migrate(database)
    migrating.require_current(database)
    try:
        with caller.acting(Actor(f"{_user()} (command line)", address=socket.gethostname())):
            yield database
    finally:
        database.close()


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    read_only: Annotated[bool, typer.Option("--read-only", help="The same as --role view.")] = False,
    role: Annotated[
        list[str] | None,
        typer.Option(help="admin (the default), view, analyse, limits or metrics. Repeat for several."),
    ] = None,
    portfolio: Annotated[list[str] | None, typer.Option(help="Limit it to this id. Repeat for several.")] = None,
    dataset: Annotated[list[str] | None, typer.Option(help="Limit it to this id. Repeat for several.")] = None,
    expires: Annotated[str | None, typer.Option(help="The date or time at which it stops working; UTC.")] = None,
    home: Home = None,
) -> None:
    """Make a key and print it. From then on, every call needs a key."""
    from tailnest_workers.store import keys

    with _store(home) as database:
        expires_at = None if expires is None else _moment(expires)
        limits = {"portfolios": portfolio or (), "datasets": dataset or ()}
        print(keys.create(database, name, read_only, roles=role or (), expires_at=expires_at, **limits))
        print(f"Keep this key: {database} holds only its hash.", file=sys.stderr)


@app.command("list")
def list_keys(home: Home = None) -> None:
    """Show each key's id, rights, dates and name."""
    from tailnest_workers.store import keys

    with _store(home) as database:
        for key in keys.every(database):
            roles = "+".join(key.roles)
            rights = {"admin": "read-write", "view": "read-only"}.get(roles, roles)
            only = f"  (only {', '.join([*(key.portfolios or ()), *(key.datasets or ())])})" if key.is_limited else ""
            print(f"{key.id}  {rights:10}  made {key.created_at:%Y-%m-%d}  {_status(key):18}  {key.name}{only}")


@app.command()
def revoke(name: Annotated[str, typer.Argument(help="The key's name or id.")], home: Home = None) -> None:
    """Make a key useless from its next call on."""
    from tailnest_workers.store import keys

    with _store(home) as database:
        keys.revoke(database, name)
        print(f"Revoked {name}.", file=sys.stderr)
