"""The work of a `risk` request: the fit, the survey of its scenarios, and the report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tailnest import progress
from tailnest.analyses.base import Output
from tailnest.analyses.fit_summary import FitSummary, fitted_forecast
from tailnest.analyses.risk.documents import Risk, RiskRequest
from tailnest.analyses.risk.ledgers import Ledgers
from tailnest.forecasting import StressBattery, Today
from tailnest.notices import Notice, collecting, relay
from tailnest.portfolio import Ledger, Linear, Portfolio, Revaluation

_MOST_DETAILED = 500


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
class Job:
    """One part or, for a large simulation, a survey in many parts and then the report."""

    request: RiskRequest
    ledgers: Ledgers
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
        today.simulated.set_up()
        return today, fit

    @cached_property
    def _shared(self) -> tuple[Today, FitSummary | None, list[Notice]]:
        """Each process makes the same fit once, for all the parts that it gets. The report gives its notices."""
        with collecting() as notices, progress.waiting():
            return *self._fit(), notices

    def _survey(self, part: int) -> Output:
        return self._shared[0].simulated.survey(part, self.surveys)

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
