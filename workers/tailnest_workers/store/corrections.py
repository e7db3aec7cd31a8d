"""Marking what a correction of holdings or prices bears on: losses to work out again, and figures that are stale."""

from datetime import date

import numpy as np
import sqlalchemy as sa

from tailnest.market import Table
from tailnest_workers.store import sources
from tailnest_workers.store.database import now
from tailnest_workers.store.tables import holdings, portfolio_datasets, record_days, records, runs


def _await_again(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    # Below any sum of versions, and unlike its last value: a loss that is being worked out now is then not stored.
    lower = sa.case((runs.c.awaiting_after < 0, runs.c.awaiting_after - 1), else_=-1)
    connection.execute(runs.update().where(which).values(awaiting_after=lower))


def _outdate_latest(connection: sa.Connection, closes: sa.ColumnElement[bool]) -> None:
    """The records whose last close is among these."""
    days = record_days.alias()
    last = sa.select(sa.func.max(days.c.as_of)).where(days.c.record_id == records.c.id).correlate(records)
    ends_there = sa.exists().where(
        record_days.c.record_id == records.c.id, record_days.c.as_of == last.scalar_subquery(), closes
    )
    connection.execute(records.update().where(ends_there).values(corrected_at=now()))


def of_holdings(connection: sa.Connection, portfolio_id: str, day: date) -> None:
    """Those of a date were replaced or withdrawn, which bears on every close up to the next date that has some."""
    later = sa.select(sa.func.min(holdings.c.date)).filter_by(portfolio_id=portfolio_id, withdrawn_at=None)
    until = connection.scalar(later.where(holdings.c.date > day)) or date.max
    own = record_days.c.record_id.in_(sa.select(records.c.id).filter_by(portfolio_id=portfolio_id).correlate(None))
    closes = sa.and_(own, record_days.c.as_of >= day, record_days.c.as_of < until)
    _await_again(connection, runs.c.id.in_(sa.select(record_days.c.run_id).where(closes)))
    connection.execute(record_days.update().where(closes).values(outdated=True))
    _outdate_latest(connection, closes)


def first_change(before: Table, after: Table) -> date | None:
    """The first date of `before`'s span that was added, or whose values were replaced or filled in."""
    assert before.dates is not None and after.dates is not None
    rows, columns = before.values.shape
    old, new = before.values, after.values[:rows, :columns]
    same = ((old == new) | (np.isnan(old) & np.isnan(new))).all(axis=1) & (before.dates == after.dates[:rows])
    return None if same.all() else after.dates[np.argmin(same)].item()


def of_prices(connection: sa.Connection, dataset_id: str, before: Table, after: Table) -> None:
    if (since := first_change(before, after)) is None:
        return
    on_this_data = sources.uses(runs, dataset_id)
    known = connection.execute(sa.select(runs.c.id, runs.c.realised).where(on_this_data, runs.c.realised.is_not(None)))
    for run in known.all():
        if date.fromisoformat(run.realised["date"]) >= since:
            _await_again(connection, runs.c.id == run.id)
    _await_again(connection, sa.and_(on_this_data, runs.c.awaiting_after.is_not(None)))
    # A deleted schedule leaves its closes without a run, so theirs stay marked.
    users = sa.select(portfolio_datasets.c.portfolio_id).filter_by(dataset_id=dataset_id)
    their_records = sa.select(records.c.id).where(records.c.portfolio_id.in_(users)).correlate(None)
    of_users = record_days.c.record_id.in_(their_records)
    without_run = sa.and_(of_users, ~sa.exists().where(runs.c.id == record_days.c.run_id))
    with_run = record_days.c.run_id.in_(sa.select(runs.c.id).where(on_this_data))
    affected = sa.and_(record_days.c.loss_date >= since, sa.or_(with_run, without_run))
    connection.execute(record_days.update().where(affected).values(outdated=True))
    assert before.dates is not None and after.dates is not None
    # An adjusted history that comes with a new close corrects nothing: that close's run is still to come.
    if after.dates[-1] == before.dates[-1]:
        _outdate_latest(connection, sa.and_(record_days.c.as_of >= since, sa.or_(with_run, without_run)))
