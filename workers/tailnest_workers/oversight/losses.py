"""Writing the losses that followed a close. One that is restated keeps its first figure beside it."""

import math

import sqlalchemy as sa

from tailnest.analyses.realised import RealisedLosses
from tailnest_workers.oversight.figures import WHOLE
from tailnest_workers.store.tables import record_days, records


def if_other(first: float | None, loss: float) -> float | None:
    """The first figure, unless it is this one but for rounding."""
    return None if first is None or math.isclose(first, loss, rel_tol=1e-9, abs_tol=1e-12) else first


def _of_book(losses: RealisedLosses, book: str) -> float:
    """A book that the corrected holdings lack lost nothing."""
    return losses.whole if book == WHOLE else losses.books.get(book, 0.0)


def write(
    connection: sa.Connection, run_id: str, horizon: int, losses: RealisedLosses, published: RealisedLosses | None
) -> None:
    """Beside the figures of this run, where they still stand. `published` is on its own holdings, if others count."""
    at_horizon = sa.exists().where(records.c.id == record_days.c.record_id, records.c.horizon == horizon)
    own = sa.and_(record_days.c.run_id == run_id, at_horizon)
    rows = []
    for day in connection.execute(sa.select(*record_days.c["book", "loss", "first_loss"]).where(own)):
        earlier = (day.first_loss, day.loss, None if published is None else _of_book(published, day.book))
        first = next((each for each in earlier if each is not None), None)
        loss = _of_book(losses, day.book)
        rows.append({"path": day.book, "loss": loss, "first_loss": if_other(first, loss)})
    if rows:
        update = record_days.update().where(own, record_days.c.book == sa.bindparam("path"))
        connection.execute(update.values(loss_date=losses.date, outdated=False), rows)
