"""Acting on every row that is due, where one bad row must not hold up the others."""

import logging
from collections.abc import Callable

import sqlalchemy as sa

from tailnest_workers.errors import NotFound
from tailnest_workers.store.database import UNREACHABLE, Database

logger = logging.getLogger(__name__)


def each(database: Database, query: sa.Select, action: Callable[[sa.Row], None]) -> None:
    with database.reading() as connection:
        rows = connection.execute(query).all()
    for row in rows:
        try:
            action(row)
        except UNREACHABLE:
            raise
        except NotFound as error:
            logger.debug("Row %s lost its subject meanwhile: %s", row.id, error)
        except Exception:
            logger.exception("Row %s could not be dealt with.", row.id)
