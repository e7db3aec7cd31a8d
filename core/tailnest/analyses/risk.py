"""The `risk` kind: today's VaR and ES, where they come from, and what they become under stress."""

import datetime
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tailnest import progress
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.analyses.fit_summary import FitSummary, summarise
from tailnest.copulas import CopulaModel, fit_copula
from tailnest.errors import TooFewRows
from tailnest.forecasting import (
    Forecast,
    Histogram,
    RiskLevel,
    Rolling,
    Scenarios,
    Simulation,
    Stress,
    StressResult,
    check_forecast,
    daily_report,
    join,
    margins_of,
    observations_of,
    scaled,
    stressed,
)
from tailnest.margins import fit_margins, warn_about_fit
from tailnest.market import Returns, Table
from tailnest.models import AnyModel
from tailnest.notices import collecting, warn
from tailnest.numerics.random import stream
from tailnest.portfolio import Ledger, Portfolio, open_ledgers
from tailnest.schema import Schema
from tailnest.validation import apply_multipliers, tracked_multipliers

_DEFAULT_WINDOW = 1000
_TRACKING_SIMULATIONS = 10_000


class RiskRequest(Simulation, DataRequest):
    """Forecast the loss after the last day of the data."""

    kind: Literal["risk"]
    model: AnyModel
    portfolio: Portfolio = Portfolio()
    window: int | None = Field(None, ge=1)
    """The returns to fit to; by default the last 1000, or all if there are fewer."""
    horizon: int = Field(1, ge=1, le=260)
    """In trading days."""
    stress: Annotated[
        list[Stress],
        Field(max_length=20),
        BeforeValidator(
            lambda value: [value] if isinstance(value, dict) else [] if value is None else value,
            json_schema_input_type=list[Stress] | Stress | None,
        ),
    ] = []


class Risk(Schema):
    as_of: datetime.date | None
    """The last day of the data; the forecast is for the `horizon` days after it."""
    horizon: int
    value: float
    """The portfolio's value, in the currency of every amount here."""
    exposures: dict[str, float]
    volatility: dict[str, float] | None
    """Each asset's forecast for the next day."""
    sectors: dict[str, list[str]]
    """The portfolio's, or else the clusters under the copula's root."""
    scenarios: int
    fit: FitSummary | None
    levels: list[RiskLevel]
    histogram: Histogram
    stress: list[StressResult]


class RiskResult(Risk, Result):
    """The daily risk report."""


def plan(request: RiskRequest, table: Table) -> Plan:
    model = request.model
    tracked_days = model.calibration.days if model.calibration.type == "tracked" else 0
    ledger = open_ledgers(table, request, [request.portfolio], (request.window or _DEFAULT_WINDOW) + tracked_days)[0]
    portfolio, returns = ledger.portfolio, ledger.returns
    rows = len(returns.values)
    window = request.window or rows - tracked_days
    if not 0 < window <= rows - tracked_days:
        extra = f" and {tracked_days} days of tracked calibration (`calibration.days`)" if tracked_days else ""
        raise TooFewRows(
            f"Too few rows: the chosen assets have {rows} returns, not enough for a `window`"
            f"{f' of {window}' if request.window else ''}{extra}."
        )
    short = bool((ledger.latest().exposures < 0).any())
    check_forecast(model, returns, window)
    request.check_simulation(model.name or model.type, model, window, short, request.horizon)
    for stress in request.stress:
        stress.check(returns.assets, request)
    request = request.model_copy(update={"assets": list(returns.assets), "portfolio": portfolio, "window": window})
    parts: list[Callable[[], Output]] = [partial(_today, request, ledger)]
    rolling = None
    if tracked_days:
        enough = max(_TRACKING_SIMULATIONS, round(20 / (1 - max(request.levels))))
        settings = request.model_copy(update={"simulations": min(request.simulations, enough)})
        rolling = Rolling(ledger, window, 1, settings, request.drawn_seed())
        parts += [block.compute for block in rolling.blocks([model])]
    values = request.simulations * request.horizon * len(returns.assets) * (1 + len(request.stress))
    return Plan(
        request, rolling, parts, quick=not tracked_days and values <= 10**8 and model.is_quick(len(returns.assets))
    )


def _forecast(request: RiskRequest, returns: Returns) -> tuple[Forecast, FitSummary | None]:
    model, window = request.model, returns.values[-(request.window or 0) :]
    if (spec := margins_of(model)) is None:
        return Forecast(window), None
    with progress.span(0, 0.2):
        margins = fit_margins(spec, window, returns.assets)
    if model.margins != "none":
        warn_about_fit(margins)
    if not isinstance(model, CopulaModel):
        return Forecast(window, margins), None
    observations = observations_of(spec, margins, returns.assets)
    with progress.span(0.2, 1):
        copula = fit_copula(model, observations)
    return Forecast(window, margins, copula, model.sampling_options()), summarise(copula, observations, model)


def _sectors(portfolio: Portfolio, assets: Sequence[str], fit: FitSummary | None) -> dict[str, list[str]]:
    """Every asset is in one, so that the sectors' contributions add up too."""
    if portfolio.sectors:
        sectors = {name: [a for a in members if a in assets] for name, members in portfolio.sectors.items()}
    else:
        clusters = [fork for fork in fit.forks if fork.parent == 0] if fit else []
        sectors = {fork.name or f"cluster {number}": fork.assets for number, fork in enumerate(clusters, 1)}
    sectors = {name: members for name, members in sectors.items() if members}
    grouped = {asset for members in sectors.values() for asset in members}
    for asset in assets if sectors else ():
        if asset not in grouped:
            sectors[f"{asset} alone" if asset in sectors else asset] = [asset]
    return sectors


def _today(request: RiskRequest, ledger: Ledger) -> Output:
    returns, portfolio = ledger.returns, ledger.latest()
    with progress.span(0, 0.4):
        forecast, fit = _forecast(request, returns)
    sectors = _sectors(request.portfolio, returns.assets, fit)
    new_rng = partial(stream, request.drawn_seed(), 0)
    under = partial(Scenarios, forecast, request, portfolio, request.horizon)
    marks = np.linspace(0.4, 1, len(request.stress) + 2)
    with progress.span(marks[0], marks[1]):
        scenarios = under()
        base = daily_report(scenarios, request, sectors, new_rng)
    stresses = []
    for number, stress in enumerate(request.stress, 1):
        with progress.span(marks[number], marks[number + 1]):
            stresses.append(
                stressed(
                    stress,
                    under(stress.volatility_multiplier),
                    base.quantiles,
                    returns.assets,
                    request,
                    sectors,
                    new_rng,
                )
            )
    margins = forecast.margins
    return Risk(
        as_of=None if returns.dates is None else returns.dates[-1].item(),
        horizon=request.horizon,
        value=portfolio.value,
        exposures=dict(zip(returns.assets, portfolio.exposures.tolist(), strict=True)),
        volatility=margins and dict(zip(returns.assets, margins.next_volatility.tolist(), strict=True)),
        sectors=sectors,
        scenarios=scenarios.size,
        fit=fit,
        levels=base.levels,
        histogram=base.histogram,
        stress=stresses,
    ).model_dump(mode="json")


def combine(plan: Plan[RiskRequest, Rolling | None, Any], outputs: Sequence[Output]) -> Risk:
    request, rolling, risk = plan.request, plan.data, Risk(**outputs[0])
    if rolling is None:
        return risk
    past = join(rolling, [request.model], outputs[1:])[0]
    history = tracked_multipliers(
        rolling.losses(), past.var, request.levels, request.model.calibration.step, rolling.days
    )
    multipliers = history[:, -1:]
    raw = np.array([[level.var, level.es] for level in risk.levels])
    var, es = apply_multipliers(multipliers, raw[:, :1], raw[:, 1:], request.levels)
    if request.stress or request.horizon > 1:
        warn(
            "tracked_one_day", "The tracked multiplier comes from one-day forecasts, and does not scale stress results."
        )
    levels = [scaled(level, multipliers[i, 0], var[i, 0], es[i, 0]) for i, level in enumerate(risk.levels)]
    return risk.model_copy(update={"levels": levels})


def realised_loss(request: dict[str, Any], table: Table, as_of: datetime.date) -> tuple[datetime.date, float] | None:
    """The loss that followed a forecast, and the day it was complete; None while the data stops short of that."""
    filled = RiskRequest.model_validate(request | {"end": None})
    with collecting():
        ledger = open_ledgers(table, filled, [filled.portfolio])[0]
    returns = ledger.returns
    if returns.dates is None:
        return None
    first = int(np.searchsorted(returns.dates, np.datetime64(as_of), side="right"))
    if first + filled.horizon > len(returns.values):
        return None
    loss = ledger.realised_loss(first, filled.horizon)
    return returns.dates[first + filled.horizon - 1].item(), loss


ANALYSIS = Analysis(
    RiskRequest,
    RiskResult,
    plan,
    operator.call,
    combine,
    example={"kind": "risk", "model": "student", "portfolio": {"value": 1_000_000}, "levels": [0.95, 0.99]},
)
