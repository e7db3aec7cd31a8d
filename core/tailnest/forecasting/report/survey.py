"""All that a report needs of a simulation, gathered section by section, in one process or in many."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from tailnest.forecasting.measures import Tail
from tailnest.forecasting.outcome import Tally
from tailnest.forecasting.report.bad_times import BadTime
from tailnest.forecasting.report.breakdown import Breakdown, Sample
from tailnest.forecasting.report.contributions import Shares
from tailnest.forecasting.report.draws import Draws, Section
from tailnest.forecasting.report.within_books import own_shares
from tailnest.forecasting.scenarios import Scenarios
from tailnest.numerics.compiled import Floats, Integers
from tailnest.portfolio import Moves


@dataclass(frozen=True)
class Survey:
    """Of some sections. The dictionaries go by account."""

    tally: Tally
    losses: dict[int, Floats]
    """Every loss of any portfolio but the first that is split among its holdings."""
    shares: dict[int, list[Shares]]
    bad_times: Integers
    """How many scenarios were one: levels by (bad, extreme)."""

    @classmethod
    def joined(cls, scenarios: Scenarios, surveys: Sequence[Self]) -> Self:
        def pooled(row: int) -> list[Shares]:
            return [reduce(operator.add, level) for level in zip(*(each.shares[row] for each in surveys), strict=True)]

        return cls(
            Tally.joined(scenarios, [each.tally for each in surveys]),
            {row: np.concatenate([each.losses[row] for each in surveys]) for row in surveys[0].losses},
            {row: pooled(row) for row in surveys[0].shares},
            np.sum([each.bad_times for each in surveys], axis=0),
        )

    def as_output(self) -> dict[str, Any]:
        shares = [(row, [vars(level) for level in levels]) for row, levels in self.shares.items()]
        return vars(self) | {"tally": vars(self.tally), "losses": list(self.losses.items()), "shares": shares}

    @classmethod
    def of_output(cls, output: Mapping[str, Any]) -> Self:
        shares = {row: [Shares(**level) for level in levels] for row, levels in output["shares"]}
        return cls(Tally(**output["tally"]), dict(output["losses"]), shares, output["bad_times"])


@dataclass(frozen=True)
class Surveyor:
    draws: Draws
    breakdowns: Mapping[int, Breakdown]
    """By account: the portfolios to split."""
    books: Mapping[int, Mapping[str, int]]
    """For any of those, the accounts of the books to split as well."""

    @cached_property
    def bad_times(self) -> list[tuple[BadTime, BadTime]]:
        """For each level, with nothing counted."""
        return [BadTime.pair(self.draws.asset_tails(level), level) for level in self.draws.scenarios.settings.levels]

    def survey(self, part: int = 0, parts: int = 1) -> Survey | None:
        """None if this part has no section."""
        surveys = self.draws.each(self._of_section, part, parts)
        return Survey.joined(self.draws.scenarios, surveys) if surveys else None

    def _of_section(self, section: Section) -> Survey:
        scenarios, blocks = self.draws.scenarios, section.blocks
        tally = Tally.of(scenarios, blocks, section.size)
        others = {row: breakdown.held for row, breakdown in self.breakdowns.items() if row}
        losses = {row: np.concatenate([held.losses(block) for block in blocks]) for row, held in others.items()}
        samples = {row: Sample(each) for row, each in {0: tally.losses, **losses}.items()}
        tails = {row: tally.tail(row) for books in self.books.values() for row in books.values()}
        pairs = [[replace(time) for time in pair] for pair in self.bad_times]
        for block in blocks:
            for bad, extreme in pairs:
                bad.count(block)
                extreme.count(block)
        shares = self.shares(blocks, samples, tails, section.size / scenarios.size)
        return Survey(tally, losses, shares, np.array([[time.hits for time in pair] for pair in pairs]))

    def shares(
        self, blocks: Iterable[Moves], samples: Mapping[int, Sample], tails: Mapping[int, Tail], share: float = 1.0
    ) -> dict[int, list[Shares]]:
        """From `blocks` that are a `share` of all, given the portfolios' `samples` and the books' `tails` in them."""
        scenarios, shares = self.draws.scenarios, {}
        for row, breakdown in self.breakdowns.items():
            shares[row] = breakdown.shares(blocks, samples[row], scenarios.settings.levels, share)
            books, weights = self.books.get(row, {}), samples[row].weights
            shares |= own_shares(scenarios, blocks, weights, breakdown.held, books, tails, share)
        return shares
