"""The daily risk report: VaR and ES, where they come from, and the loss distribution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailnest import progress
from tailnest.forecasting.anchor import ANCHOR_LEVEL, Anchor, Anchors, anchor_margins_of
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.reach import Reach
from tailnest.forecasting.report.bad_times import rows_in_month
from tailnest.forecasting.report.breakdown import Breakdown
from tailnest.forecasting.report.comparisons import Comparisons, Figures, Rows, book_risks, changed_risks
from tailnest.forecasting.report.documents import (
    Amounts,
    BookRisk,
    Histogram,
    Measures,
    PreviousRisk,
    Relative,
    RiskLevel,
    WhatIfRisk,
)
from tailnest.forecasting.report.simulated import Simulated
from tailnest.forecasting.report.stand_alone import stand_alone
from tailnest.forecasting.report.within_books import with_own_contributions
from tailnest.forecasting.scaling import CrossCheck, Unscaled, anchoring_multipliers, warn_of_disagreement
from tailnest.forecasting.settings import Simulation
from tailnest.margins import FittedMargins
from tailnest.market import Returns
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves, Revaluation
from tailnest.schema import Schema

_BINS = 100
_MOST_ANCHORED_HOLDINGS = 500


class Report(Schema):
    scenarios: int
    levels: list[RiskLevel]
    histogram: Histogram
    cross_check: CrossCheck | None = None
    books: dict[str, BookRisk] = {}
    """By path, parents included."""
    relative: Relative | None = None
    what_if: list[WhatIfRisk] = []
    without: list[WhatIfRisk] = []
    """The portfolio less each holding, on request."""
    previous: PreviousRisk | None = None


@dataclass(frozen=True)
class Today:
    """One forecast, applied to a portfolio and to whatever is compared with it. Each step is made once."""

    forecast: Forecast
    returns: Returns
    settings: Simulation
    comparisons: Comparisons
    sectors: Mapping[str, Sequence[str]]
    seed: int
    anchored: bool
    stressed_window: bool = False
    within_books: bool = False
    surveyed: Sequence[Mapping[str, Any]] = ()
    """As in `Simulated`."""

    @cached_property
    def _rows(self) -> Rows:
        return Rows(self.comparisons)

    @cached_property
    def simulated(self) -> Simulated:
        compared = self._rows, self.breakdown, self.comparisons.previous, self.within_books
        return Simulated(self.forecast, self.settings, self.seed, *compared, self.surveyed)

    @cached_property
    def _anchor_margins(self) -> FittedMargins | None:
        return anchor_margins_of(self.forecast, self.returns.assets)

    def anchors_of(self, losses: Callable[[Moves], Floats]) -> Anchors:
        anchor = Anchor(self.returns, self.settings.price_cap)
        if self.stressed_window:
            return anchor.of_whole_window(losses, self.forecast.window)
        with progress.span(1, 1):
            return anchor.forecast(losses, self.forecast.window, self._anchor_margins)

    @cached_property
    def _anchors(self) -> Anchors:
        return self.anchors_of(self._rows.accounts.losses)

    @cached_property
    def figures(self) -> Figures:
        accounts, outcome, anchors = self._rows.accounts, self.simulated.horizon.outcome, self._anchors
        unscaled = Unscaled.of(accounts, self.simulated.one_day.outcome, outcome, max(self.settings.levels))
        judged, multipliers = unscaled.one_day, None
        if self.anchored:
            multipliers = unscaled.anchored(anchors, self.settings.horizon, lasting=self.stressed_window)
        elif self.stressed_window and (floors := _at_least(anchors, judged)) is not None:
            judged, multipliers = judged * floors, unscaled.within_reach(floors)
        warn_of_disagreement(accounts.names, judged, anchors, self.anchored, self.forecast.copula)
        return Figures(outcome, multipliers)

    @cached_property
    def breakdown(self) -> Breakdown:
        return Breakdown(self.comparisons.portfolio, self.sectors, self.returns.classes)

    def quantiles(self, chance: float) -> Floats:
        """Each factor's move at a probability."""
        return self.simulated.draws.asset_tails(1 - chance).low

    def scale_error(self, row: int) -> float:
        """The relative Monte Carlo error of an account's multiplier, which shows beside that of weighted scenarios."""
        return self.simulated.one_day.relative_error(row, ANCHOR_LEVEL) if self.anchored else 0.0

    @property
    def losses(self) -> Floats:
        """The portfolio's in the ordinary scenarios, before any anchor."""
        return self.simulated.horizon.outcome.losses

    @property
    def one_day_moves(self) -> Floats:
        """Factors by the first of the ordinary scenarios for one day."""
        return np.hstack([block.total for block in self.simulated.one_day_draws.head])

    def report(self) -> Report:
        levels, rows, simulated = self.settings.levels, self._rows, self.simulated
        with progress.span(0, 0.8):
            drawn = simulated.horizon
        with progress.span(0.8, 0.8):
            figures = self.figures
        with progress.span(0.9, 0.9):
            risk_levels, previous = self._levels(), self._previous()
        return Report(
            scenarios=drawn.scenarios.size,
            levels=risk_levels,
            histogram=_histogram(drawn.outcome.losses, figures.scale(0)),
            cross_check=CrossCheck.of(simulated.one_day.outcome.tails[0].es(ANCHOR_LEVEL), self._anchors.shortfalls[0]),
            books=self._books(self.comparisons.portfolio, rows.books, risk_levels),
            relative=rows.relative(figures, levels, 12 * rows_in_month(self.returns.dates) / self.settings.horizon),
            what_if=changed_risks(rows.what_ifs, figures, levels),
            without=changed_risks(rows.without, figures, levels),
            previous=previous,
        )

    def _measured(self, row: int) -> list[Measures]:
        error = 0.0 if self.simulated.horizon.tilted is None else self.scale_error(row)
        breakdown, scale = self.simulated.surveyor.breakdowns[row], self.figures.scale(row)
        shares, sample = self.simulated.shares[row], self.simulated.samples[row]
        return breakdown.measure(shares, sample, self.settings.levels, scale, error)

    def _levels(self) -> list[RiskLevel]:
        measured, total = self._measured(0), self.losses.size
        pairs, counted = self.simulated.surveyor.bad_times, self.simulated.whole.bad_times.tolist()
        bad_times = [
            [replace(time, hits=hits, total=total) for time, hits in zip(pair, counts, strict=True)]
            for pair, counts in zip(pairs, counted, strict=True)
        ]
        holdings = self.comparisons.portfolio.holdings
        months = self.settings.horizon / rows_in_month(self.returns.dates)
        risk_levels = []
        for measures, (var, es), pair in zip(measured, self._stand_alone(measured), bad_times, strict=True):
            bad, extreme = (time.estimate(self.forecast.copula, months) for time in pair)
            risk_levels.append(
                RiskLevel(
                    **dict(measures),
                    **self.figures.calibration(0, measures.level),
                    stand_alone={name: Amounts(var=var[j], es=es[j]) for j, name in enumerate(holdings)},
                    diversification_benefit=Amounts(var=var.sum() - measures.var, es=es.sum() - measures.es),
                    bad_time=bad[0],
                    extreme_bad_time=extreme[0],
                    bad_time_estimate=bad[1],
                    extreme_bad_time_estimate=extreme[1],
                )
            )
        return risk_levels

    def _stand_alone(self, whole: Sequence[Measures]) -> Floats:
        """Levels by (VaR, ES) by holdings, each holding with the anchor that it would get alone."""
        held, levels = self.comparisons.portfolio, self.settings.levels
        alone = stand_alone(self.simulated.draws, levels)
        if np.count_nonzero(risky := alone.any(axis=(0, 1))) == 1:
            # One holding is the portfolio; its exact figure would show Monte Carlo error as a benefit.
            return np.array([[measures.var, measures.es] for measures in whole])[..., None] * risky
        if not self.anchored:
            return alone
        if len(held.holdings) > _MOST_ANCHORED_HOLDINGS:
            message = f"With over {_MOST_ANCHORED_HOLDINGS} holdings, their stand-alone figures are the raw model's."
            warn("stand_alone_raw", message, "info")
            return alone
        raw = at_horizon = stand_alone(self.simulated.one_day_draws, [ANCHOR_LEVEL])[0, 1]
        options = held.is_option & (self.settings.horizon > 1)
        if options.any():
            at_horizon = stand_alone(self.simulated.draws, [ANCHOR_LEVEL])[0, 1]
        names, highest = [f"{holding} alone" for holding in held.holdings], alone[np.argmax(levels), 1]
        reach = Reach(names, held.greatest_losses, highest)
        unscaled = Unscaled(names, raw, at_horizon, highest, reach, options.tolist())
        anchors = self.anchors_of(lambda moves: -held.gains(moves))
        return alone * unscaled.anchored(anchors, self.settings.horizon, severity="info")

    def _books(self, held: Revaluation, rows: Mapping[str, int], whole: Sequence[Measures]) -> dict[str, BookRisk]:
        books = book_risks(held, rows, self.figures, whole)
        for path, row in rows.items() if self.within_books else ():
            holdings = [held.holdings[member] for member in held.books[path]]
            books[path] = with_own_contributions(books[path], holdings, row, self.simulated.shares[row], self.figures)
        return books

    def _previous(self) -> PreviousRisk | None:
        if (held := self.comparisons.previous) is None:
            return None
        measured = self._measured(self._rows.previous)
        books = self._books(held, self._rows.previous_books, measured)
        return PreviousRisk(value=held.value, levels=measured, books=books)


def _at_least(anchors: Anchors, raw: Floats) -> Floats | None:
    """A filter forecasts from a stressed window's last days, which may be calm however bad the year was."""
    floors = anchoring_multipliers(anchors, raw, 1)
    if (floors < 1 + 1e-9).all():
        return None
    warn("stressed_floor", "The model is below the stressed window's own 95% ES, so its losses are scaled up to that.")
    return np.maximum(floors, 1)


def _histogram(losses: Floats, scale: float) -> Histogram:
    low, high = np.quantile(losses[: 10**6], [0.0005, 0.9995])
    if high - low < 1e-9 * abs(high):
        low, high = low - 0.5 * abs(low), high + 0.5 * abs(high)
    counts, edges = np.histogram(losses, _BINS, (low, high))
    below, above = np.count_nonzero(losses < edges[0]), np.count_nonzero(losses > edges[-1])
    return Histogram(edges=(scale * edges).tolist(), counts=counts.tolist(), below=below, above=above)
