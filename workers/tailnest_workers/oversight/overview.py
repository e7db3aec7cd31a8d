"""Reading the overview: the rows that runs have left, with what has happened since.

Rows stay plain dictionaries from the database to the answer: checking a thousand of them again would take longer than
all else.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa
from pydantic_core import from_json

from tailnest_workers.oversight.rows import OverviewRow
from tailnest_workers.portfolios import holdings
from tailnest_workers.store import caller
from tailnest_workers.store.database import Database, now
from tailnest_workers.store.tables import breaches, portfolios, records, runs, schedules

Row = dict[str, Any]

_BLANK = OverviewRow(name="").model_dump()
_STALE_AFTER_DAYS = 4


def _latest_run(*conditions: sa.ColumnElement[bool]) -> sa.ScalarSelect[str]:
    own = sa.select(runs.c.id).where(runs.c.schedule_id == schedules.c.id, *conditions)
    # A run on a portfolio that the schedule has since left says nothing of this one, and is not its readers' to see.
    own = own.where(runs.c.portfolio_id.is_not_distinct_from(schedules.c.portfolio_id))
    return own.order_by(runs.c.due_at.desc()).limit(1).correlate(schedules).scalar_subquery()


_LATEST, _ENDED = runs.alias("latest"), runs.alias("ended")
_SCHEDULES = (
    sa.select(
        *(schedules.c[name] for name in ("id", "portfolio_id", "series", "definition")),
        _LATEST.c.state.label("latest_state"),
        _LATEST.c.late,
        _ENDED.c.state.label("ended_state"),
        sa.case((_ENDED.c.state != "succeeded", _ENDED.c.outcome)).label("failure"),
    )
    .select_from(schedules)
    .outerjoin(_LATEST, _LATEST.c.id == _latest_run())
    .outerjoin(_ENDED, _ENDED.c.id == _latest_run(runs.c.state != "pending"))
    .order_by(schedules.c.created_at)
)
_PORTFOLIOS = sa.select(portfolios.c.id, portfolios.c.definition)
_RECORDS = sa.select(*records.c["portfolio_id", "schedule_id", "series", "horizon", "overview"])
_RECORDS = _RECORDS.add_columns((records.c.corrected_at > records.c.started_at).label("corrected"))
_RECORDS = _RECORDS.where(records.c.overview.is_not(None)).order_by(records.c.horizon)
_ACKNOWLEDGED = sa.select(breaches.c.id).where(breaches.c.closed_on.is_(None), breaches.c.acknowledgements != [])


def _state(feeding: Sequence[sa.Row]) -> Row:
    """Of the schedules that keep some rows up to date."""
    failed = [schedule for schedule in feeding if schedule.ended_state not in (None, "succeeded")]
    named = (failed or feeding)[-1] if feeding else None
    state: Row = {
        "schedule": named and named.id,
        "schedule_name": named and named.definition["name"],
        "scheduled": any(schedule.definition["enabled"] for schedule in feeding),
        "late": any(schedule.late for schedule in feeding),
        "running": any(schedule.latest_state == "pending" for schedule in feeding),
    }
    if failed:
        state |= {"failed": True, "error": (failed[-1].failure or {}).get("error") or "The run was cancelled."}
    return state


def _published(record: sa.Row, name: str, feeding: Sequence[sa.Row]) -> list[Row]:
    rows = from_json(record.overview)
    state = _state(feeding) | {"name": name, "series": record.series}
    # A run says how old its data was then. Its figures go on ageing while runs fail, are paused or are not due.
    allowed = max((schedule.definition["stale_after_days"] for schedule in feeding), default=_STALE_AFTER_DAYS)
    if record.corrected or (now().date() - date.fromisoformat(rows[0]["as_of"])).days > allowed:
        state["stale"] = True
    for row in rows:
        row.update(state)
    return rows


def _forecasts(schedule: sa.Row) -> int | None:
    """The horizon that it publishes, if it is one that does."""
    request = schedule.definition["request"]
    return request.get("horizon", 1) if request["kind"] == "risk" else None


def _portfolio_rows(
    connection: sa.Connection, portfolio: sa.Row, on_record: Sequence[sa.Row], own: Sequence[sa.Row]
) -> Iterator[Row]:
    name, feeding = portfolio.definition["name"], defaultdict(list)
    for schedule in own:
        feeding[schedule.series, _forecasts(schedule)].append(schedule)
    for record in on_record:
        yield from _published(record, name, feeding.pop((record.series, record.horizon), []))
    blank = _BLANK | {"name": name, "portfolio": portfolio.id}
    if on_record:
        # A schedule that has yet to succeed shows its state on a row of its own.
        yield from (blank | _state(waiting) | {"series": series} for (series, _), waiting in feeding.items())
    else:
        held, state = holdings.latest(connection, portfolio.id), _state(own)
        yield from (blank | state | {"book": book} for book in [None, *(held.books if held else [])])


def _schedule_rows(connection: sa.Connection, schedule: sa.Row, on_record: Sequence[sa.Row]) -> list[Row]:
    name = schedule.definition["name"]
    if on_record and _forecasts(schedule):
        return _published(on_record[0], name, [schedule])
    row = _BLANK | _state([schedule]) | {"name": name}
    last = sa.select(runs.c.job_id, runs.c.outcome).filter_by(schedule_id=schedule.id, state="succeeded")
    last = last.filter_by(portfolio_id=schedule.portfolio_id)
    if (run := connection.execute(last.order_by(runs.c.due_at.desc()).limit(1)).first()) is not None:
        row |= {"job": run.job_id, "as_of": run.outcome["as_of"], "stale": run.outcome["stale"]}
    return [row]


def _rank(row: Row) -> tuple[Any, ...]:
    if row["breached"]:
        group = 1 if row["acknowledged"] else 0
    elif row["reports"]:
        group = 2
    elif row["near"]:
        group = 3
    elif row["failed"] or row["late"] or row["unchecked"]:
        group = 4
    else:
        group = 5 if row["stale"] else 6
    return group, -(row["utilisation"] or 0.0), row["name"], row["book"] or ""


def read(database: Database) -> Row:
    """An `Overview`, as JSON values."""
    rows: list[Row] = []
    seen = caller.current().narrowed
    with database.reading() as connection:
        on_record, feeding = defaultdict(list), defaultdict(list)
        for record in connection.execute(seen(_RECORDS)):
            on_record[record.portfolio_id or record.schedule_id].append(record)
        for schedule in connection.execute(seen(_SCHEDULES)).all():
            if schedule.portfolio_id and _forecasts(schedule):
                feeding[schedule.portfolio_id].append(schedule)
            else:
                rows += _schedule_rows(connection, schedule, on_record[schedule.id])
        for portfolio in connection.execute(seen(_PORTFOLIOS)).all():
            rows += _portfolio_rows(connection, portfolio, on_record[portfolio.id], feeding[portfolio.id])
        acknowledged = set(connection.scalars(_ACKNOWLEDGED))
    for row in rows:
        if row["breaches"]:
            # An earlier release left this unset for a breach that could no longer be judged.
            row["breached"] = True
            row["acknowledged"] = acknowledged.issuperset(row["breaches"])
    return {"items": sorted(rows, key=_rank), "total": len(rows), "at": now()}
