"""A report's scenarios over the horizon and over one day, and what was gathered from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from tailnest import progress
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.outcome import Tally
from tailnest.forecasting.report.breakdown import Breakdown, Sample
from tailnest.forecasting.report.comparisons import Rows
from tailnest.forecasting.report.contributions import Shares
from tailnest.forecasting.report.draws import Draws
from tailnest.forecasting.report.passes import Pass
from tailnest.forecasting.report.survey import Survey, Surveyor
from tailnest.forecasting.scenarios import Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.notices import collecting
from tailnest.numerics.random import Rng, stream
from tailnest.portfolio import Revaluation

_HORIZON_STREAM, _ONE_DAY_STREAM, _TILTED_STREAM = 0, 2, 5


@dataclass(frozen=True)
class Simulated:
    """Each step is made once."""

    forecast: Forecast
    settings: Simulation
    seed: int
    rows: Rows
    breakdown: Breakdown
    previous: Revaluation | None
    within_books: bool
    surveyed: Sequence[Mapping[str, Any]]
    """What `survey` gave for each of its parts, if that was done beforehand."""

    def new_rng(self) -> Rng:
        """The stream of the ordinary scenarios."""
        return stream(self.seed, _HORIZON_STREAM)

    @cached_property
    def draws(self) -> Draws:
        return Draws(Scenarios(self.forecast, self.settings, self.rows.accounts), self.seed, _HORIZON_STREAM)

    @cached_property
    def one_day_draws(self) -> Draws:
        if self.settings.horizon == 1:
            return self.draws
        with collecting():
            return Draws(self.draws.scenarios.for_one_day(), self.seed, _ONE_DAY_STREAM)

    @cached_property
    def surveyor(self) -> Surveyor:
        rows = self.rows
        breakdowns, books = {0: self.breakdown}, {0: rows.books}
        if (held := self.previous) is not None:
            breakdowns[rows.previous] = replace(self.breakdown, held=held, sectors={})
            books[rows.previous] = rows.previous_books
        return Surveyor(self.draws, breakdowns, books if self.within_books else {})

    def set_up(self) -> None:
        """All that every part of a survey needs."""
        with progress.span(1, 1):
            _ = self.surveyor.bad_times, self.one_day_draws

    def survey(self, part: int = 0, parts: int = 1) -> dict[str, Any]:
        """Go through one of so many parts of the scenarios: nearly all the work of a large simulation."""
        daily, one_day = self.one_day_draws, []
        with progress.span(0, 0.9):
            survey = self.surveyor.survey(part, parts)
        if self.settings.horizon > 1:
            with collecting(), progress.span(0.9, 1):
                one_day = daily.each(lambda each: vars(Tally.of(daily.scenarios, each.blocks, each.size)), part, parts)
        return {"horizon": survey and survey.as_output(), "one_day": one_day}

    @cached_property
    def _surveys(self) -> Sequence[Mapping[str, Any]]:
        return self.surveyed or [self.survey()]

    @cached_property
    def whole(self) -> Survey:
        surveys = [Survey.of_output(part["horizon"]) for part in self._surveys if part["horizon"]]
        return Survey.joined(self.draws.scenarios, surveys)

    @cached_property
    def horizon(self) -> Pass:
        drawn = Pass(self.draws.scenarios, self.whole.tally.outcome(self.draws.scenarios))
        return drawn.with_far_tails(self.seed, _TILTED_STREAM) if self.settings.draws == "importance" else drawn

    @cached_property
    def one_day(self) -> Pass:
        if self.settings.horizon == 1:
            return self.horizon
        scenarios = self.one_day_draws.scenarios
        tallies = [Tally(**tally) for part in self._surveys for tally in part["one_day"]]
        with collecting():
            return Pass(scenarios, Tally.joined(scenarios, tallies).outcome(scenarios))

    @cached_property
    def samples(self) -> dict[int, Sample]:
        """Of each portfolio that is split among its holdings, by account."""
        if (tilted := self.horizon.tilted) is not None:
            return {row: tilted.sample(each.held, row) for row, each in self.surveyor.breakdowns.items()}
        losses = {0: self.horizon.outcome.losses, **self.whole.losses}
        return {row: Sample(each, self.draws.scenarios.dependent_block) for row, each in losses.items()}

    @cached_property
    def shares(self) -> dict[int, list[Shares]]:
        if (tilted := self.horizon.tilted) is None:
            return self.whole.shares
        return self.surveyor.shares(tilted.blocks, self.samples, dict(enumerate(tilted.tails)))
