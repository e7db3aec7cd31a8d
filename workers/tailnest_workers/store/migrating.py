"""Bringing a database to this version's schema, and refusing to work on any other."""

import logging
import sqlite3
from pathlib import Path

import sqlalchemy as sa

from tailnest_workers.errors import SetupError
from tailnest_workers.store.database import UNREACHABLE, Database, first_line

logger = logging.getLogger(__name__)

_INCREMENTAL_VACUUM = 2
_MIGRATIONS = Path(__file__).with_name("migrations")
REVISIONS = sorted(path.name.partition("_")[0] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))
_MIGRATION_LOCK = 0x7461696C


def revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))


def _known_revision(database: Database) -> str | None:
    try:
        with database.reading() as connection:
            found = revision(connection)
    except (*UNREACHABLE, sa.exc.DatabaseError) as error:
        setting = "" if database.is_sqlite else " (TAILNEST_DATABASE_URL)"
        raise SetupError(f"The database {database}{setting} cannot be opened: {first_line(error)}") from None
    if found is not None and found not in REVISIONS:
        raise SetupError(f"The database {database} has schema {found}, from a newer tailnest. Upgrade tailnest.")
    return found


def require_current(database: Database) -> None:
    if _known_revision(database) != REVISIONS[-1]:
        raise SetupError(f"The database {database} does not have this version's tables. Run `tailnest migrate`.")


def can_shrink(database: Database) -> bool:
    with database.reading() as connection:
        # The setting is read from the file only once a statement has touched it.
        connection.exec_driver_sql("PRAGMA freelist_count")
        return connection.exec_driver_sql("PRAGMA auto_vacuum").scalar() == _INCREMENTAL_VACUUM


def _allow_shrinking(database: Database) -> None:
    """Rewrite, once, an SQLite file that was made without the means to shrink."""
    if database.is_sqlite and not can_shrink(database):
        try:
            database.run_script("PRAGMA auto_vacuum=INCREMENTAL; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.OperationalError as error:
            logger.warning("The database will not shrink until a start has room to rewrite it: %s", error)


def migrate(database: Database) -> bool:
    """Apply the missing migrations in one transaction, and say whether there were any."""
    found = _known_revision(database)
    _allow_shrinking(database)
    if found == REVISIONS[-1]:
        return False
    # Alembic takes long to import, and most starts have nothing to migrate.
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    with database.writing() as connection:
        if not database.is_sqlite:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
    return True
