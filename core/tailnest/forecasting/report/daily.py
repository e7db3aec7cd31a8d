"""The daily risk report: VaR and ES, where they come from, and the loss distribution."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailnest import progress
from tailnest.forecasting.anchor import ANCHOR_LEVEL, Anchor, Anchors, anchor_margins_of
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.report.bad_times import BadTime, rows_in_month
from tailnest.forecasting.report.breakdown import Breakdown, Sample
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
from tailnest.forecasting.report.passes import Pass
from tailnest.forecasting.report.single_assets import asset_tails
from tailnest.forecasting.report.stand_alone import stand_alone
from tailnest.forecasting.report.within_books import with_own_contributions
from tailnest.forecasting.scaling import (
    CrossCheck,
    anchoring_multipliers,
    faded_for_options,
    warn_of_disagreement,
    within_reach,
)
from tailnest.forecasting.scenarios import Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.margins import FittedMargins
from tailnest.market import Returns
from tailnest.notices import collecting, warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, stream
from tailnest.portfolio import Moves, Revaluation
from tailnest.schema import Schema

_BINS = 100
_HORIZON_STREAM, _ONE_DAY_STREAM, _TILTED_STREAM = 0, 2, 5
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

    def new_rng(self) -> Rng:
        """The same stream each time: a large simulation is drawn twice rather than kept."""
        return stream(self.seed, _HORIZON_STREAM)

    @cached_property
    def _rows(self) -> Rows:
        return Rows(self.comparisons)

    @cached_property
    def _horizon(self) -> Pass:
        drawn = Pass.over(Scenarios(self.forecast, self.settings, self._rows.accounts), self.seed, _HORIZON_STREAM)
        return drawn.with_far_tails(self.seed, _TILTED_STREAM) if self.settings.draws == "importance" else drawn

    @cached_property
    def _one_day(self) -> Pass:
        if self.settings.horizon == 1:
            return self._horizon
        with collecting(), progress.span(1, 1):
            return Pass.over(self._horizon.scenarios.for_one_day(), self.seed, _ONE_DAY_STREAM)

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
        accounts, outcome = self._rows.accounts, self._horizon.outcome
        raw, multipliers = self._one_day.outcome.shortfalls(ANCHOR_LEVEL), None
        anchors = self._anchors
        if self.anchored:
            # A period of stress is the same for every day of the horizon, so nothing of its scale fades.
            multipliers = anchoring_multipliers(anchors, raw, 1 if self.stressed_window else self.settings.horizon)
            multipliers = faded_for_options(
                multipliers,
                raw,
                outcome.shortfalls(ANCHOR_LEVEL),
                self.settings.horizon,
                accounts.hold_options,
                accounts.names,
            )
        elif self.stressed_window:
            multipliers = _at_least(anchors, raw)
        judged = raw if self.anchored or multipliers is None else raw * multipliers
        warn_of_disagreement(accounts.names, judged, anchors, self.anchored)
        if multipliers is not None:
            highest = outcome.shortfalls(max(self.settings.levels))
            multipliers = within_reach(multipliers, highest, accounts.greatest_losses, accounts.names)
        return Figures(outcome, multipliers)

    @cached_property
    def breakdown(self) -> Breakdown:
        return Breakdown(self.comparisons.portfolio, self.sectors, self.returns.classes)

    def quantiles(self, chance: float) -> Floats:
        """Each factor's move at a probability."""
        return asset_tails(self._horizon.scenarios, self._horizon.blocks.kept, 1 - chance).low

    def scale_error(self, row: int) -> float:
        """The relative Monte Carlo error of an account's multiplier, which shows beside that of weighted scenarios."""
        return self._one_day.relative_error(row, ANCHOR_LEVEL) if self.anchored else 0.0

    @property
    def losses(self) -> Floats:
        """The portfolio's in the ordinary scenarios, before any anchor."""
        return self._horizon.outcome.losses

    @property
    def one_day_moves(self) -> Floats:
        """Factors by the first of the ordinary scenarios for one day."""
        return np.hstack([block.total for block in self._one_day.blocks.kept])

    def report(self) -> Report:
        levels, rows = self.settings.levels, self._rows
        with progress.span(0, 0.5):
            drawn = self._horizon
        with progress.span(0.5, 0.6):
            figures = self.figures
        with progress.span(0.6, 0.9):
            risk_levels = self._levels()
        with progress.span(0.9, 1):
            previous = self._previous()
        return Report(
            scenarios=drawn.scenarios.size,
            levels=risk_levels,
            histogram=_histogram(drawn.outcome.losses, figures.scale(0)),
            cross_check=CrossCheck.of(self._one_day.outcome.tails[0].es(ANCHOR_LEVEL), self._anchors.shortfalls[0]),
            books=self._books(self.comparisons.portfolio, rows.books, risk_levels),
            relative=rows.relative(figures, levels, 12 * rows_in_month(self.returns.dates) / self.settings.horizon),
            what_if=changed_risks(rows.what_ifs, figures, levels),
            without=changed_risks(rows.without, figures, levels),
            previous=previous,
        )

    def _measured(self, breakdown: Breakdown, blocks: Iterator[Moves], row: int) -> list[Measures]:
        """`blocks` are the ordinary ones, and are gone through even where tilted ones are measured."""
        drawn, levels, scale = self._horizon, self.settings.levels, self.figures.scale(row)
        if drawn.tilted is None:
            losses = drawn.outcome.losses if row == 0 else np.concatenate([*map(breakdown.held.losses, drawn.blocks)])
            return breakdown.measure(blocks, Sample(losses, drawn.scenarios.dependent_block), levels, scale)
        deque(blocks, maxlen=0)
        sample = drawn.tilted.sample(breakdown.held, row)
        return breakdown.measure(drawn.tilted.blocks, sample, levels, scale, self.scale_error(row))

    def _levels(self) -> list[RiskLevel]:
        drawn, levels = self._horizon, self.settings.levels
        bad_times = [BadTime.pair(asset_tails(drawn.scenarios, drawn.blocks.kept, level), level) for level in levels]

        def counted() -> Iterator[Moves]:
            for block in drawn.blocks:
                for bad, extreme in bad_times:
                    bad.count(block)
                    extreme.count(block)
                yield block

        measured = self._measured(self.breakdown, counted(), 0)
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
        alone = stand_alone(self._horizon.scenarios, self._horizon.blocks.kept, levels)
        if np.count_nonzero(risky := alone.any(axis=(0, 1))) == 1:
            # One holding is the portfolio; its exact figure would show Monte Carlo error as a benefit.
            return np.array([[measures.var, measures.es] for measures in whole])[..., None] * risky
        if not self.anchored:
            return alone
        if len(held.holdings) > _MOST_ANCHORED_HOLDINGS:
            message = f"With over {_MOST_ANCHORED_HOLDINGS} holdings, their stand-alone figures are the raw model's."
            warn("stand_alone_raw", message, "info")
            return alone
        raw = stand_alone(self._one_day.scenarios, self._one_day.blocks.kept, [ANCHOR_LEVEL])[0, 1]
        multipliers = anchoring_multipliers(
            self.anchors_of(lambda moves: -held.gains(moves)), raw, self.settings.horizon
        )
        if self.settings.horizon > 1 and held.is_option.any():
            at_horizon = stand_alone(self._horizon.scenarios, self._horizon.blocks.kept, [ANCHOR_LEVEL])[0, 1]
            options, names = held.is_option.tolist(), [f"{holding} alone" for holding in held.holdings]
            multipliers = faded_for_options(multipliers, raw, at_horizon, self.settings.horizon, options, names, "info")
        highest = alone[np.argmax(levels), 1]
        return alone * within_reach(multipliers, highest, held.greatest_losses.tolist(), held.holdings)

    def _books(self, held: Revaluation, rows: Mapping[str, int], whole: Sequence[Measures]) -> dict[str, BookRisk]:
        books = book_risks(held, rows, self.figures, whole)
        if not self.within_books:
            return books
        with progress.span(1, 1):
            return with_own_contributions(books, held, rows, self.figures, self._horizon)

    def _previous(self) -> PreviousRisk | None:
        if (held := self.comparisons.previous) is None:
            return None
        breakdown = replace(self.breakdown, held=held, sectors={})
        measured = self._measured(breakdown, iter(self._horizon.blocks), self._rows.previous)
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
