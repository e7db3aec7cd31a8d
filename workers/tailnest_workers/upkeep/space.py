"""The disk under an SQLite store: giving back what was deleted, and keeping enough aside to be able to delete."""

import logging
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from tailnest_workers.store.database import UNREACHABLE, Database, first_line
from tailnest_workers.store.migrating import can_shrink

logger = logging.getLogger(__name__)

# Deleting is a write. The largest value takes about 1 MB of log to delete.
_RESERVE_BYTES = 4 * 2**20
_LEAST_FREE_BYTES = 2**20
_PAGE_BYTES = 4096


def _free_bytes(file: Path) -> int:
    return shutil.disk_usage(file.parent).free


def _reserve(file: Path) -> Path:
    return file.with_name(f"{file.name}-reserve")


def is_full(database: Database) -> bool:
    return database.file is not None and _free_bytes(database.file) < _LEAST_FREE_BYTES


def _fill_reserve(file: Path) -> None:
    with suppress(OSError), _reserve(file).open("ab", buffering=0) as reserve:
        # Random bytes take their room on a disk that compresses, too.
        reserve.write(os.urandom(max(_RESERVE_BYTES - reserve.tell(), 0)))


def _empty_log(database: Database) -> None:
    """Fold the write-ahead log into the database, if that can be done at once."""
    assert database.file is not None
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(database.file, timeout=0.1)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _unused_pages(database: Database) -> int:
    if not can_shrink(database):
        return 0
    with database.reading() as connection:
        return connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()


def reclaim(database: Database) -> None:
    """Shrink the file, in steps short enough for other writers and small enough for the room that is left."""
    if (file := database.file) is None:
        return
    try:
        while _unused_pages(database) * _PAGE_BYTES > _LEAST_FREE_BYTES:
            pages = min(max(_free_bytes(file) // (4 * _PAGE_BYTES), 32), 4096)
            database.run_script(f"PRAGMA incremental_vacuum({pages})")
            _empty_log(database)
    except (*UNREACHABLE, sqlite3.OperationalError) as error:
        logger.warning("The database could not be shrunk: %s", first_line(error))
    _fill_reserve(file)


@contextmanager
def freeing(database: Database) -> Iterator[None]:
    """A block that deletes, which it can do on a full disk too."""
    if database.file is None or _free_bytes(database.file) >= _RESERVE_BYTES:
        yield
        return
    _reserve(database.file).unlink(missing_ok=True)
    _empty_log(database)
    try:
        yield
    finally:
        _empty_log(database)
        reclaim(database)
