"""The `backtest` kind: rolling one-day forecasts, set against the losses that followed."""

import datetime
from collections.abc import Sequence
from typing import Literal

from pydantic import Field, field_validator

from tailnest import limits
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.copulas import model_names
from tailnest.errors import TooFewRows
from tailnest.forecasting import DayBlock, Rolling, Simulation, check_forecast, join
from tailnest.market import Table
from tailnest.models import AnyModel
from tailnest.portfolio import Portfolio, open_ledgers
from tailnest.schema import Schema
from tailnest.validation import ModelScore, Standing, score


class BacktestRequest(Simulation, DataRequest):
    """Forecast each day from the window before it, and test the forecasts."""

    kind: Literal["backtest"]
    models: list[AnyModel] = Field(min_length=1)
    portfolio: Portfolio = Portfolio()
    window: int = Field(500, ge=1)
    days: int | None = Field(None, ge=1)
    """Forecast the last so many days; by default all that follow the first window."""
    refit_every: int = Field(1, ge=1)
    """Between refits the volatility is still filtered every day."""
    simulations: int = Field(10_000, ge=100)

    @field_validator("models", mode="before")
    @classmethod
    def _are_within_limit(cls, models: object) -> object:
        limits.MODELS.check(len(models) if isinstance(models, list) else 0, "The list")
        return models


class Backtest(Schema):
    assets: list[str]
    dates: list[datetime.date] | None
    losses: list[float]
    models: list[ModelScore]
    ranking: list[Standing] | None


class BacktestResult(Backtest, Result):
    """Each model's forecasts and tests, and the models' ranking."""


def plan(request: BacktestRequest, table: Table) -> Plan:
    needed = request.window + (request.days or 1)
    ledger = open_ledgers(table, request, [request.portfolio], last=request.days and needed)[0]
    portfolio, returns = ledger.portfolio, ledger.returns
    if len(returns.values) < needed:
        raise TooFewRows(
            f"Too few rows: a window of {request.window} and {request.days or 1} day(s) to forecast need {needed} "
            f"returns, and the chosen assets have {len(returns.values)}. Lower `window` or `days`."
        )
    short = bool((ledger.latest().exposures < 0).any())
    for name, model in zip(model_names(request.models), request.models, strict=True):
        check_forecast(model, returns, request.window)
        request.check_simulation(name, model, request.window, short)
    rolling = Rolling(ledger, request.window, request.refit_every, request, request.drawn_seed())
    filled = request.model_copy(update={"assets": list(returns.assets), "portfolio": portfolio, "days": rolling.days})
    return Plan(filled, rolling, rolling.blocks(request.models), quick=False)


def combine(plan: Plan[BacktestRequest, Rolling, DayBlock], outputs: Sequence[Output]) -> Backtest:
    request, rolling = plan.request, plan.data
    returns = rolling.returns
    losses = rolling.losses()
    dates = None if returns.dates is None else returns.dates[request.window :]
    models, ranking = score(join(rolling, request.models, outputs), losses, dates, request.levels, request.drawn_seed())
    return Backtest(
        assets=list(returns.assets),
        dates=None if dates is None else dates.tolist(),
        losses=losses.tolist(),
        models=models,
        ranking=ranking,
    )


ANALYSIS = Analysis(
    BacktestRequest,
    BacktestResult,
    plan,
    DayBlock.compute,
    combine,
    example={"kind": "backtest", "models": ["student", "filtered_historical"], "window": 500, "days": 250},
)
