"""The `backtest` kind: rolling forecasts, set against the losses that followed."""

import datetime
from collections.abc import Sequence
from typing import Literal

from pydantic import Field, field_validator

from tailnest import limits
from tailnest.analyses import cost
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.brevity import Brief
from tailnest.copulas import model_names
from tailnest.errors import TooFewRows
from tailnest.forecasting import BadTimeRecord, DayBlock, Rolling, Simulation, check_forecast, join, join_bad_times
from tailnest.market import ColumnUse, Market, Table
from tailnest.models import AnyModel, RecommendedModel, all_written_out
from tailnest.notices import warn
from tailnest.portfolio import Portfolio, open_ledgers
from tailnest.validation import ModelScore, Standing, score


class BacktestRequest(Simulation, DataRequest):
    """Forecast each day from the window before it, and test the forecasts."""

    kind: Literal["backtest"]
    models: list[AnyModel] = Field([RecommendedModel()], min_length=1)
    portfolio: Portfolio = Portfolio()
    market: Market | None = None
    """What the columns are, where their names do not say."""
    window: int = Field(500, ge=1)
    days: int | None = Field(None, ge=1)
    """Forecast the last so many days; by default all that follow the first window."""
    refit_every: int = Field(1, ge=1)
    """Between refits the volatility is still filtered every day."""
    simulations: int = Field(10_000, ge=100)
    bad_times: bool = False
    """Also give each day's chance that every asset falls together, which draws the scenarios twice."""

    @field_validator("models", mode="before")
    @classmethod
    def _are_within_limit(cls, models: object) -> object:
        limits.MODELS.check(len(models) if isinstance(models, list) else 0, "The list")
        return models


class BookRecord(Brief):
    """The forecasts of a portfolio or of one of its books, and how they fared."""

    losses: list[float]
    models: list[ModelScore]
    ranking: list[Standing] | None


class Backtest(BookRecord):
    assets: list[str]
    dates: list[datetime.date] | None
    """The first day of each forecast's horizon."""
    horizon: int = 1
    currency: str | None = None
    market: dict[str, ColumnUse] = {}
    books: dict[str, BookRecord] = {}
    """By path, parents included."""
    bad_times: list[BadTimeRecord] | None = None
    """On request, for each model and level."""


class BacktestResult(Backtest, Result):
    """Each model's forecasts and tests, and the models' ranking."""


def plan(request: BacktestRequest, table: Table) -> Plan:
    window, calibrations = request.window, [model.calibration for model in request.models]
    memory = max(each.days if each.type == "tracked" else 0 for each in calibrations)
    needed = window + (request.days or 1) + request.horizon - 1
    last = None if request.days is None else needed + memory
    past = None if last is None else last - window
    ledger = open_ledgers(table, request, [request.portfolio], last, market=request.market, past=past)[0]
    returns = ledger.returns
    if len(returns.values) < needed:
        ahead = f" over {request.horizon} days" if request.horizon > 1 else ""
        raise TooFewRows(
            f"Too few rows: a window of {window} and {request.days or 1} day(s) to forecast{ahead} need {needed} "
            f"returns, and the chosen assets have {len(returns.values)}. Lower `window` or `days`."
        )
    models = all_written_out(request.models, len(returns.assets))
    request.check_leverage(request.portfolio, ledger)
    for name, model in zip(model_names(models), models, strict=True):
        check_forecast(model, returns, window)
        request.check_simulation(name, model, window, ledger)
    spare = len(returns.values) - needed
    lead = spare if request.days else min(max(ledger.first_close - window, 0), spare)
    if (early := ledger.first_close - window - lead) > 0:
        warn(
            "holdings_assumed", f"The first {early:,} days come before the earliest holdings, and are tested on those."
        )
    rolling = Rolling(ledger, window, request.refit_every, request, request.drawn_seed(), lead, request.bad_times)
    filled = {"models": models, "assets": list(returns.assets), "portfolio": ledger.portfolio, "days": rolling.days}
    parts = [piece for block in rolling.blocks(models) for piece in cost.in_short_pieces(block, request)]
    return Plan(request.model_copy(update=filled), rolling, parts, quick=False)


def combine(plan: Plan[BacktestRequest, Rolling, DayBlock], outputs: Sequence[Output]) -> Backtest:
    request, rolling = plan.request, plan.data
    records = []
    for forecasts, losses in zip(join(rolling, request.models, outputs), rolling.losses(request.horizon), strict=True):
        models, ranking = score(forecasts, losses, rolling.dates, request.levels, request.drawn_seed(), request.horizon)
        records.append(BookRecord(losses=losses.tolist(), models=models, ranking=ranking))
    return Backtest(
        **dict(records[0]),
        assets=list(rolling.returns.assets),
        dates=None if rolling.dates is None else rolling.dates.tolist(),
        horizon=request.horizon,
        currency=rolling.ledger.currency,
        market=rolling.ledger.market,
        books=dict(zip(rolling.books, records[1:], strict=True)),
        bad_times=join_bad_times(rolling, request.models, outputs) if request.bad_times else None,
    )


ANALYSIS = Analysis(
    BacktestRequest,
    BacktestResult,
    plan,
    DayBlock.compute,
    combine,
    example={"kind": "backtest", "models": ["recommended", "filtered_historical"], "window": 500, "days": 250},
)
