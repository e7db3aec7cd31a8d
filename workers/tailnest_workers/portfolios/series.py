"""Which of a stored portfolio's records a schedule writes.

A series is one way of calculating the portfolio's risk, with its own record, breaches and rows in the overview. Only
schedules that calculate alike share one. It goes on when its schedule is changed or replaced, so that neither restarts
the days in breach or the count of exceedances.
"""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from tailnest_workers.store.database import new_id
from tailnest_workers.store.tables import records, schedules


def calculation(request: Mapping[str, Any]) -> dict[str, Any]:
    """What decides a schedule's figures, but for their random draws."""
    given = {name: value for name, value in request.items() if value is not None and name not in ("seed", "portfolio")}
    return {"horizon": 1} | given


def _left_behind(
    connection: sa.Connection, portfolio_id: str, own: Mapping[str, Any], others: Mapping[str, Mapping[str, Any]]
) -> str | None:
    """A series without a schedule that this calculation continues. `others` are those with one."""
    query = sa.select(records.c.series, records.c.calculation).where(records.c.series.not_in(others))
    query = query.filter_by(portfolio_id=portfolio_id, horizon=own["horizon"]).order_by(records.c.started_at.desc())
    vacant = connection.execute(query).all()
    for record in vacant:
        if record.calculation == own:
            return str(record.series)
    is_alone = all(other["horizon"] != own["horizon"] for other in others.values())
    return vacant[0].series if is_alone and len(vacant) == 1 else None


def choose(
    connection: sa.Connection, portfolio_id: str | None, request: Mapping[str, Any], old: sa.Row | None
) -> str | None:
    """For a schedule that is being saved, whose row was `old`. None unless it forecasts a stored portfolio."""
    if portfolio_id is None or request["kind"] != "risk":
        return None
    query = sa.select(schedules.c.series, schedules.c.definition).filter_by(portfolio_id=portfolio_id)
    query = query.where(schedules.c.series.is_not(None), schedules.c.id != (old and old.id))
    others = {row.series: calculation(row.definition["request"]) for row in connection.execute(query)}
    own = calculation(request)
    if old is not None and old.series and old.portfolio_id == portfolio_id and others.get(old.series, own) == own:
        return str(old.series)
    twin = next((series for series, other in others.items() if other == own), None)
    return twin or _left_behind(connection, portfolio_id, own, others) or new_id()
