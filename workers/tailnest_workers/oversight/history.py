"""A stored portfolio's record, read back: each close's figures, the limit then in force, and the loss that followed."""

import json
from datetime import date
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from tailnest import engine
from tailnest.errors import InputError, listed
from tailnest.schema import Schema
from tailnest_workers.oversight.checks import Check
from tailnest_workers.oversight.figures import WHOLE, at_level
from tailnest_workers.oversight.publication import BookDay
from tailnest_workers.portfolios import definitions
from tailnest_workers.store.database import Database
from tailnest_workers.store.tables import record_days, records, schedules

_NEXT_STEP = "backtest this portfolio over more days, with other models beside its own."
_WHILE_SHORT = "let the record grow, and backtest this portfolio on past days meanwhile."


class HistoryDay(Schema):
    """What was published for one close."""

    as_of: date
    job: str | None
    value: float | None
    var: float | None
    es: float | None
    limit: float | None
    """The ceiling on this VaR when the run started."""
    es_limit: float | None
    breached: bool
    """Any of `checks` is."""
    checks: list[Check]
    """Every limit then in force, at any level, fund rules included."""
    var_change: float | None
    trading: float | None
    market: float | None
    realised_loss: float | None
    """What the holdings of this close lost over the horizon; null until the prices have arrived."""
    first_loss: float | None
    """What that was before holdings or prices were corrected; null unless it has been restated."""
    loss_outdated: bool
    """A correction has not reached it: not yet, for want of a price, or because its schedule was deleted."""
    realised_on: date | None
    exceeded: bool | None


class Series(Schema):
    """One way in which a portfolio's risk is, or was, calculated."""

    id: str
    schedule_name: str | None
    """Null once no schedule writes it."""


class History(Schema):
    """The record of a portfolio or one of its books, at one level."""

    portfolio: str
    name: str
    book: str | None
    series: Series | None
    other_series: list[Series]
    stressed: bool
    """The VaR is a stressed one, so few losses beyond it say little of the model."""
    level: float | None
    horizon: int | None
    levels: list[float]
    """All that are on record, like `horizons`."""
    horizons: list[int]
    items: list[HistoryDay]
    """Oldest first."""
    backtest: dict[str, Any] | None
    """The `validate` result of the days whose loss is known; null while there are none."""


def _day(row: sa.Row, day: BookDay, level: float, horizon: int) -> HistoryDay:
    measures = at_level(day.levels, level)
    var = None if measures is None else measures.var
    own = [check for check in day.checks if (check.level, check.horizon) == (level, horizon) and not check.rule]
    ceilings = {check.measure: check.limit for check in own}
    move = next((move for move in day.moves if move.level == level), None)
    return HistoryDay(
        as_of=row.as_of,
        job=day.job,
        value=day.value,
        var=var,
        es=None if measures is None else measures.es,
        limit=ceilings.get("var"),
        es_limit=ceilings.get("es"),
        breached=any(check.breached for check in day.checks),
        checks=day.checks,
        var_change=None if move is None else move.change,
        trading=None if move is None else move.trading,
        market=None if move is None else move.market,
        realised_loss=row.loss,
        first_loss=row.first_loss,
        loss_outdated=row.outdated and row.loss is not None,
        realised_on=row.loss_date,
        exceeded=None if row.loss is None or var is None else row.loss > var,
    )


@lru_cache(maxsize=32)
def _validated(request: str) -> dict[str, Any]:
    work = engine.prepare(json.loads(request))
    result = work.combine([work.compute(part) for part in range(work.size)]).model_dump(mode="json")
    # The advice of `validate` is for forecasts that were made elsewhere, whose units and signs may be wrong.
    if result["verdict"].startswith(("Fails", "Doubtful", "Too few")):
        step = _WHILE_SHORT if result["verdict"].startswith("Too few") else _NEXT_STEP
        finding = result["verdict"].rpartition("; next, ")[0]
        result |= {"verdict": f"{finding}; next, {step}", "next_step": step.capitalize()}
    return result


def _backtest(days: list[HistoryDay], level: float, horizon: int) -> dict[str, Any] | None:
    known = [day for day in days if day.exceeded is not None]
    if not known:
        return None
    # A fixed seed gives the same record the same p-values whenever it is read.
    request: dict[str, Any] = {"kind": "validate", "level": level, "horizon": horizon, "seed": 0}
    request["dates"] = [str(day.as_of) for day in known]
    request |= {"losses": [day.realised_loss for day in known], "var": [day.var for day in known]}
    if all(day.es is not None and day.var is not None and day.es >= day.var for day in known):
        request["es"] = [day.es for day in known]
    return _validated(json.dumps(request))


def _refuse_unless_among(name: str, asked: Any, on_record: list[Any]) -> None:
    if asked is not None and on_record and asked not in on_record:
        raise InputError(f"{name}: {asked!r} is not on record, which has {listed(on_record)}.")


def _records(connection: sa.Connection, portfolio_id: str) -> list[tuple[Series, sa.Row]]:
    """In the order in which they serve as the default: those that a schedule still writes come first."""
    query = sa.select(schedules.c.series, schedules.c.definition).filter_by(portfolio_id=portfolio_id)
    names: dict[str, str] = {}
    for schedule in connection.execute(query.order_by(schedules.c.created_at)):
        names.setdefault(schedule.series, schedule.definition["name"])
    rank = {series: place for place, series in enumerate(names)}
    own = sa.select(*records.c["id", "series", "horizon", "calculation"], records.c.overview.is_(None).label("hidden"))
    rows = connection.execute(own.filter_by(portfolio_id=portfolio_id).order_by(records.c.started_at.desc()))
    ordered = sorted(rows, key=lambda row: (row.series not in names, row.horizon, row.hidden, rank.get(row.series, 0)))
    return [(Series(id=row.series, schedule_name=names.get(row.series)), row) for row in ordered]


def read(
    database: Database,
    portfolio_id: str,
    book: str | None = None,
    level: float | None = None,
    horizon: int | None = None,
    start: date | None = None,
    end: date | None = None,
    series: str | None = None,
) -> History:
    """By default the whole portfolio, at the shortest horizon, and at the level of its most used limit."""
    with database.reading() as connection:
        portfolio = definitions.read(connection, portfolio_id)
        on_record = _records(connection, portfolio_id)
        every_series = {each.id: each for each, _ in on_record}
        _refuse_unless_among("series", series, list(every_series))
        on_record = [(each, record) for each, record in on_record if series in (None, each.id)]
        horizons = sorted({record.horizon for _, record in on_record})
        _refuse_unless_among("horizon", horizon, horizons)
        chosen, record = next((pair for pair in on_record if horizon in (None, pair[1].horizon)), (None, None))
        horizon = record.horizon if record else horizon
        query = sa.select(record_days).filter_by(record_id=record.id if record else "", book=book or WHOLE)
        rows = connection.execute(query.order_by(record_days.c.as_of)).all()
    if book and not rows and book not in (held := portfolio.latest_holdings.books if portfolio.latest_holdings else []):
        raise InputError(f"book: {book!r} is neither on record nor held; the books are {listed(held) or 'none'}.")
    days = [(row, BookDay(**row.figures)) for row in rows if (start or date.min) <= row.as_of <= (end or date.max)]
    levels = sorted({entry.level for _, day in days for entry in day.levels})
    _refuse_unless_among("level", level, levels)
    items, backtest = [], None
    if days and horizon:
        latest = days[-1][1]
        level = level or getattr(latest.measures_for(latest.binding()), "level", levels[-1])
        items = [_day(row, day, level, horizon) for row, day in days]
        backtest = _backtest(items, level, horizon)
    return History(
        portfolio=portfolio_id,
        name=portfolio.name,
        book=book or None,
        series=chosen,
        other_series=[each for each in every_series.values() if each != chosen],
        stressed=record is not None and (record.calculation or {}).get("window") == "stressed",
        level=level,
        horizon=horizon,
        levels=levels,
        horizons=horizons,
        items=items,
        backtest=backtest,
    )
