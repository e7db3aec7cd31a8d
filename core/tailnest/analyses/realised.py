"""A `risk` request seen from outside: the days that it rests on, and the losses that followed it."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailnest.analyses.risk import RiskRequest
from tailnest.market import Table
from tailnest.notices import collecting
from tailnest.portfolio import Ledger, Portfolio, open_ledgers


@dataclass(frozen=True)
class RealisedLosses:
    date: datetime.date
    """The day on which they were complete."""
    whole: float
    books: dict[str, float]


def _ledger(request: RiskRequest, table: Table, others: Sequence[Portfolio] = (), **options: Any) -> Ledger:
    portfolios = [request.portfolio, *others]
    with collecting():
        return open_ledgers(table, request, portfolios, market=request.market, **options)[0]


def forecast_days(request: dict[str, Any], table: Table) -> list[datetime.date]:
    """The dates of the window of a planned request; none if the data has no dates."""
    planned = RiskRequest.model_validate(request)
    last = planned.window if isinstance(planned.window, int) else None
    others = [other for other in (planned.benchmark, planned.previous) if other is not None]
    dates = _ledger(planned, table, others, last=last, past=0).returns.dates
    return [] if dates is None else dates.tolist()


def realised_losses(request: dict[str, Any], table: Table, as_of: datetime.date, horizon: int) -> RealisedLosses | None:
    """What a forecast's holdings lost in the `horizon` days after it; None while the data stops short of that."""
    # Only the prices of what was held are waited for, not those of a benchmark or of what had been sold.
    ledger = _ledger(RiskRequest.model_validate(request | {"end": None, "assets": None}), table, as_of=as_of)
    dates = ledger.returns.dates
    if dates is None:
        return None
    close = int(np.searchsorted(dates, np.datetime64(as_of), side="right"))
    if close + horizon > len(dates):
        return None
    return RealisedLosses(dates[close + horizon - 1].item(), *ledger.realised_losses(close, horizon))
