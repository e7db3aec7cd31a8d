"""The `risk` kind: today's VaR and ES, where they come from, and what they become under stress."""

import datetime
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tailnest import progress
from tailnest.analyses import cost
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.analyses.fit_summary import DEFAULT_WINDOW, Detail, FitSummary, fitted_forecast
from tailnest.errors import InputError, TooFewRows
from tailnest.forecasting import (
    Comparisons,
    MarketMove,
    Report,
    Rolling,
    Simulation,
    Stress,
    StressBattery,
    StressResult,
    Today,
    check_forecast,
    next_multipliers,
    stressed_factors,
    stressed_rows,
    tracked_report,
)
from tailnest.market import ColumnUse, Market, Table
from tailnest.models import AnyModel, RecommendedModel, written_out
from tailnest.notices import Notice, collecting, relay, warn
from tailnest.portfolio import (
    HoldingDetail,
    Holdings,
    Ledger,
    Linear,
    Portfolio,
    Revaluation,
    open_ledgers,
    warn_if_days_differ,
)
from tailnest.schema import Schema

_TRACKING_SIMULATIONS = 10_000
_MOST_LEFT_OUT = 1000
_MOST_DETAILED = 500
_QUICK_VALUES = 10**8


class WhatIf(Schema):
    """Trades that are added to the portfolio together. A sale is a negative quantity or amount."""

    name: str | None = Field(None, min_length=1, max_length=200)
    trades: Holdings = Field(min_length=1)


class RiskRequest(Simulation, DataRequest):
    """Forecast the loss after the last day of the data."""

    kind: Literal["risk"]
    model: AnyModel = RecommendedModel()
    portfolio: Portfolio = Portfolio()
    market: Market | None = None
    """What the columns are, where their names do not say."""
    window: Annotated[int, Field(ge=1)] | Literal["stressed"] | None = None
    """The returns to fit to: by default the last 1000, or all if there are fewer. `stressed` takes the 250 days that
    were worst for this portfolio."""
    detail: Detail = "full"
    """`summary` leaves out every matrix of assets by assets, and beyond 500 holdings most of what is said of each."""
    benchmark: Portfolio | None = None
    """Brought to the portfolio's value, and measured on the same scenarios."""
    what_if: list[WhatIf] = Field([], max_length=100)
    without_each: bool = False
    """Also measure the portfolio less each of its holdings."""
    previous: Portfolio | None = None
    """Earlier holdings to measure on the same scenarios, which tells a change made by trading from the market's."""
    within_books: bool = False
    """Also split each book's own VaR and ES among its holdings."""
    stress: Annotated[
        list[Stress],
        Field(max_length=20),
        BeforeValidator(
            lambda value: [value] if isinstance(value, dict) else [] if value is None else value,
            json_schema_input_type=list[Stress] | Stress | None,
        ),
    ] = []

    weighs_scenarios: ClassVar[bool] = True

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        if len(set(self.what_if_names())) < len(self.what_if):
            raise ValueError("two entries of `what_if` have the same name")
        return self

    def what_if_names(self) -> list[str]:
        return [what_if.name or f"trade {number}" for number, what_if in enumerate(self.what_if, 1)]


class Risk(Report):
    as_of: datetime.date | None
    """The last day of the data; the forecast is for the `horizon` days after it."""
    horizon: int
    window_dates: tuple[datetime.date, datetime.date] | None = None
    """The first and the last of the returns that were fitted to."""
    currency: str | None = None
    value: float
    """The portfolio's value, in the currency of every amount here."""
    gross_exposure: float | None = None
    net_exposure: float | None = None
    holdings: dict[str, HoldingDetail] = {}
    market: dict[str, ColumnUse] = {}
    """How each column was taken."""
    exposures: dict[str, float]
    """For each factor, the gain on a small move per unit of it: for a stock, the money held."""
    volatility: dict[str, float] | None
    """Each factor's forecast for the next day."""
    sectors: dict[str, list[str]]
    """The portfolio's, or else the clusters under the copula's root."""
    fit: FitSummary | None
    stress: list[StressResult | MarketMove]


class RiskResult(Risk, Result):
    """The daily risk report."""


@dataclass(frozen=True)
class _Ledgers:
    """The portfolio and all that is compared with it, on one set of factors."""

    portfolio: Ledger
    trades: dict[str, Ledger]
    others: dict[str, Ledger]
    """The benchmark and the previous holdings, under their fields' names."""

    @classmethod
    def open(cls, request: RiskRequest, table: Table, last: int | None, past: int) -> "_Ledgers":
        currency = request.portfolio.currency
        trades = [Portfolio(currency=currency, holdings=what_if.trades) for what_if in request.what_if]
        others = {field: getattr(request, field) for field in ("benchmark", "previous") if getattr(request, field)}
        portfolios = [request.portfolio, *trades, *others.values()]
        also = stressed_factors(request.stress, table, request.market)
        with collecting() as notices:
            first, *rest = open_ledgers(table, request, portfolios, last, also, market=request.market, past=past)
        relay(notices)
        if joined := [*["what_if"] * bool(trades), *others, *["stress"] * bool(also)]:
            if last is not None:
                # Not from `window`, which a planned request states even where a late listing cut it short.
                was_cut = any(notice.code == "late_listing" for notice in notices)
                last = max(len(first.returns.values), was_cut * (DEFAULT_WINDOW + past))
            open_alone = partial(_alone, request, first.portfolio, table, last, past)
            warn_if_days_differ(table, first.returns, joined, open_alone)
        ledgers = cls(
            first,
            dict(zip(request.what_if_names(), rest, strict=False)),
            dict(zip(others, rest[len(trades) :], strict=True)),
        )
        for field, ledger in {"portfolio": first, **ledgers.others}.items():
            request.check_leverage(getattr(request, field), ledger, field)
        return ledgers

    def comparisons(self, without_each: bool) -> Comparisons:
        return Comparisons(
            self.portfolio.latest(),
            without_each=without_each,
            trades={name: ledger.latest() for name, ledger in self.trades.items()},
            **{field: ledger.latest() for field, ledger in self.others.items()},
        )


def _alone(request: RiskRequest, portfolio: Portfolio, table: Table, last: int | None, past: int) -> Ledger:
    selection = request.model_copy(update={"assets": None})
    return open_ledgers(table, selection, [portfolio], last, market=request.market, past=past)[0]


def _window_rows(request: RiskRequest, ledger: Ledger, tracked_days: int) -> range:
    if request.window == "stressed":
        return stressed_rows(ledger)
    rows = len(ledger.returns.values)
    window = request.window or rows - tracked_days
    if not 0 < window <= rows - tracked_days:
        extra = f" and {tracked_days} days of tracked calibration (`calibration.days`)" if tracked_days else ""
        raise TooFewRows(
            f"Too few rows: the chosen assets have {rows} returns, not enough for a `window`"
            f"{f' of {window}' if request.window else ''}{extra}."
        )
    return range(rows - window, rows)


def plan(request: RiskRequest, table: Table) -> Plan:
    calibration = request.model.calibration
    tracked_days = calibration.days if calibration.type == "tracked" else 0
    if request.window == "stressed" and tracked_days:
        raise InputError("window: a stressed window has no recent record to track; choose another `calibration`.")
    last = None if request.window == "stressed" else (request.window or DEFAULT_WINDOW) + tracked_days
    ledgers = _Ledgers.open(request, table, last, tracked_days)
    ledger, returns = ledgers.portfolio, ledgers.portfolio.returns
    model = written_out(request.model, len(returns.assets), forecasting=True)
    rows = _window_rows(request, ledger, tracked_days)
    if request.without_each and (count := len(ledger.latest().holdings)) > _MOST_LEFT_OUT:
        raise InputError(f"without_each: it takes up to {_MOST_LEFT_OUT:,} holdings, and there are {count:,}.")
    check_forecast(model, returns, len(rows))
    request.check_simulation(model.name or model.type, model, len(rows), ledger)
    stress = StressBattery(request.stress, ledger, request, rows)
    stress.check(request, model)
    filled = {"model": model, "assets": list(returns.assets), "window": request.window or len(rows)}
    filled |= {field: each.portfolio for field, each in {"portfolio": ledger, **ledgers.others}.items()}
    request = request.model_copy(update=filled)
    job = _Job(request, ledgers, rows, stress, cost.survey_parts(request, len(returns.assets), len(rows)))
    parts, rolling = job.parts(), None
    if tracked_days:
        enough = max(_TRACKING_SIMULATIONS, round(20 / (1 - max(request.levels))))
        settings = request.model_copy(update={"simulations": min(request.simulations, enough), "horizon": 1})
        rolling = Rolling(ledger, len(rows), 1, settings, request.drawn_seed())
        parts += [block.compute for block in rolling.blocks([model])]
    values = request.simulations * request.horizon * len(returns.assets) * (1 + len(request.stress))
    quick = not tracked_days and values <= _QUICK_VALUES and model.is_quick(len(returns.assets))
    return Plan(request, (job, rolling), parts, quick)


def _sectors(portfolio: Portfolio, held: Revaluation, fit: FitSummary | None) -> dict[str, list[str]]:
    """Every holding is in one, so that the sectors' contributions add up too."""
    sectors: dict[str, list[str]] = {}
    if portfolio.sectors:
        known = set(held.holdings)
        sectors = {name: [a for a in members if a in known] for name, members in portfolio.sectors.items()}
    elif fit is not None and isinstance(held, Linear):
        clusters = [fork for fork in fit.forks if fork.parent == 0]
        sectors = {fork.name or f"cluster {number}": fork.assets for number, fork in enumerate(clusters, 1)}
    sectors = {name: members for name, members in sectors.items() if members}
    grouped = {holding for members in sectors.values() for holding in members}
    for holding in held.holdings if sectors else ():
        if holding not in grouped:
            sectors[f"{holding} alone" if holding in sectors else holding] = [holding]
    return sectors


@dataclass(frozen=True)
class _Job:
    """One part or, for a large simulation, a survey in many parts and then the report."""

    request: RiskRequest
    ledgers: _Ledgers
    rows: range
    stress: StressBattery
    surveys: int

    def parts(self) -> list[Callable[[], Output]]:
        return [self.report] if self.surveys == 1 else [partial(self._survey, part) for part in range(self.surveys)]

    def _fit(self) -> tuple[Today, FitSummary | None]:
        request, returns, model = self.request, self.ledgers.portfolio.returns, self.request.model
        forecast, fit = fitted_forecast(model, returns, self.rows, request.detail)
        margins, comparisons = forecast.margins, self.ledgers.comparisons(request.without_each)
        if margins is not None and margins.spec.innovations == "auto" and not all(law.smooth for law in margins.laws):
            request.warn_if_window_is_thin(model.name or model.type, len(self.rows))
        today = Today(
            forecast,
            returns,
            request,
            comparisons,
            _sectors(request.portfolio, comparisons.portfolio, fit),
            request.drawn_seed(),
            anchored=model.calibration.type == "anchored",
            stressed_window=request.window == "stressed",
            within_books=request.within_books,
        )
        today.set_up()
        return today, fit

    @cached_property
    def _shared(self) -> tuple[Today, FitSummary | None, list[Notice]]:
        """Each process makes the same fit once, for all the parts that it gets. The report gives its notices."""
        with collecting() as notices, progress.waiting():
            return *self._fit(), notices

    def _survey(self, part: int) -> Output:
        return self._shared[0].survey(part, self.surveys)

    def report(self, surveyed: Sequence[Output] = ()) -> Output:
        with progress.span(0, 0.4):
            if surveyed:
                today, fit, notices = self._shared
                relay(notices)
                today = replace(today, surveyed=surveyed)
            else:
                today, fit = self._fit()
        with progress.span(0.4, 1):
            return _reported(self.request, self.ledgers.portfolio, self.rows, self.stress, today, fit)


def _reported(
    request: RiskRequest, ledger: Ledger, rows: range, stress: StressBattery, today: Today, fit: FitSummary | None
) -> Output:
    returns, margins, held = ledger.returns, today.forecast.margins, today.comparisons.portfolio
    dates, reported = returns.dates, 1 / (len(request.stress) + 1)
    with progress.span(0, reported):
        report = today.report()
    with progress.span(reported, 1):
        stresses = stress.results(today)
    risk = Risk(
        **dict(report),
        as_of=None if dates is None else dates[-1].item(),
        horizon=request.horizon,
        window_dates=None if dates is None else (dates[rows[0]].item(), dates[rows[-1]].item()),
        currency=ledger.currency,
        value=held.value,
        gross_exposure=np.abs(held.holding_exposures).sum(),
        net_exposure=held.holding_exposures.sum(),
        holdings=held.details(),
        market=ledger.market,
        exposures=dict(zip(returns.assets, held.exposures.tolist(), strict=True)),
        volatility=None
        if margins is None
        else dict(zip(returns.assets, margins.next_volatility.tolist(), strict=True)),
        sectors=today.sectors,
        fit=fit,
        stress=stresses,
    ).model_dump(mode="json")
    return _brief(risk) if request.detail == "summary" and len(held.holdings) > _MOST_DETAILED else risk


def _brief(risk: Output) -> Output:
    """Of each holding, only its exposure and its contributions, with as many digits as the simulation can know."""

    def rounded(share: dict[str, float]) -> dict[str, float]:
        return {name: float(f"{figure:.2g}" if "error" in name else f"{figure:.9g}") for name, figure in share.items()}

    for level in risk["levels"]:
        level["stand_alone"] = {}
        level["contributions"] = {name: rounded(share) for name, share in level["contributions"].items()}
    holdings = {} if risk["holdings"].keys() == risk["exposures"].keys() else risk["holdings"]
    return risk | {"holdings": holdings, "market": {}, "volatility": None}


def combine(plan: Plan[RiskRequest, tuple[_Job, Rolling | None], Any], outputs: Sequence[Output]) -> Risk:
    request, (job, rolling) = plan.request, plan.data
    risk = Risk(**outputs[0] if job.surveys == 1 else job.report(outputs[: job.surveys]))
    if rolling is None:
        return risk
    if request.stress or request.horizon > 1:
        message = "The tracked multiplier comes from one-day forecasts, and does not scale stress results."
        warn("tracked_one_day", message, "info")
    whole, *books = next_multipliers(rolling, request.model, outputs[job.surveys :])
    return tracked_report(risk, whole, dict(zip(rolling.books, books, strict=True)), job.ledgers.portfolio, request)


ANALYSIS = Analysis(
    RiskRequest,
    RiskResult,
    plan,
    operator.call,
    combine,
    example={"kind": "risk", "portfolio": {"value": 1_000_000}, "levels": [0.95, 0.99]},
)
