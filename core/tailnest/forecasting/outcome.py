"""One pass over the scenarios: the portfolio's losses, and the tail of every account's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailnest.errors import FitError
from tailnest.forecasting.anchor import ANCHOR_LEVEL
from tailnest.forecasting.measures import Tail, Tails, tail_size
from tailnest.forecasting.reach import Extremes
from tailnest.forecasting.scenarios import Scenarios
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves

_SERIOUSLY_CAPPED = 0.05


@dataclass(frozen=True)
class Outcome:
    losses: Floats
    """The whole portfolio's, in the order of the scenarios."""
    tails: list[Tail]
    """By account, from the lowest level or the anchor's on."""
    deviations: Floats
    """The standard deviation of each account's loss."""
    extremes: Extremes

    def shortfalls(self, level: float) -> Floats:
        return np.array([tail.es(level) for tail in self.tails])


@dataclass(frozen=True)
class Tally:
    """What an outcome needs of some scenarios. Each array but the first has a row for each account."""

    losses: Floats
    """The whole portfolio's, in the order of the scenarios."""
    worst: Floats
    """The largest losses of the other accounts."""
    moments: Floats
    """The sums of the losses and of their squares."""
    capped: Floats
    """The losses in the scenarios where the price cap bound."""

    @classmethod
    def of(cls, scenarios: Scenarios, blocks: Iterable[Moves], size: int) -> Self:
        """Of blocks that hold at most `size` scenarios."""
        accounts = scenarios.accounts
        losses, filled, others = np.empty(size), 0, Tails(size, _lowest(scenarios))
        moments, capped = np.zeros((len(accounts), 2)), [np.empty((len(accounts), 0))]
        others.add(capped[0][1:])
        for block in blocks:
            rows = accounts.losses(block)
            losses[filled : filled + block.scenarios] = rows[0]
            filled += block.scenarios
            if len(rows) > 1:
                moments[1:, 0] += rows[1:].sum(axis=1)
                moments[1:, 1] += np.einsum("as,as->a", rows[1:], rows[1:])
                others.add(rows[1:])
            if block.capped is not None and block.capped.any():
                capped.append(rows[:, block.capped])
        losses = losses[:filled]
        moments[0] = losses.sum(), losses @ losses
        if not np.isfinite(moments[:, 0]).all():
            raise FitError("The fitted model gave a loss that is not finite.")
        return cls(losses, others.worst().copy(), moments, np.hstack(capped))

    @classmethod
    def joined(cls, scenarios: Scenarios, tallies: Sequence[Self]) -> Self:
        losses = np.concatenate([tally.losses for tally in tallies])
        others = Tails(losses.size, _lowest(scenarios))
        for tally in tallies:
            others.add(tally.worst)
        moments = np.sum([tally.moments for tally in tallies], axis=0)
        return cls(losses, others.worst().copy(), moments, np.hstack([tally.capped for tally in tallies]))

    def tail(self, row: int) -> Tail:
        """Of an account other than the whole portfolio."""
        return Tail(np.sort(self.worst[row - 1]), self.losses.size)

    def outcome(self, scenarios: Scenarios) -> Outcome:
        tails = [Tail.of(self.losses, _lowest(scenarios)), *map(self.tail, range(1, len(self.moments)))]
        if self.capped.size:
            _warn_of_cap(scenarios, tails, self.capped)
        means, squares = self.moments.T / max(self.losses.size, 1)
        extremes = Extremes.of(scenarios.forecast.window, scenarios.forecast.absolute, scenarios.settings)
        return Outcome(self.losses, tails, np.sqrt(np.maximum(squares - means**2, 0)), extremes)


def outcome_of(scenarios: Scenarios, blocks: Iterable[Moves]) -> Outcome:
    return Tally.of(scenarios, blocks, scenarios.size).outcome(scenarios)


def _lowest(scenarios: Scenarios) -> float:
    return min(*scenarios.settings.levels, ANCHOR_LEVEL)


def _warn_of_cap(scenarios: Scenarios, tails: list[Tail], capped: Floats) -> None:
    """`capped` holds each account's losses in the scenarios where the cap bound. Only those in a tail matter."""
    level, cap = max(scenarios.settings.levels), scenarios.settings.price_cap
    counts = [
        np.count_nonzero((row >= tail.boundary(level)) & (row > 0)) for row, tail in zip(capped, tails, strict=True)
    ]
    worst = int(np.argmax(counts))
    if counts[worst] == 0:
        return
    beyond = max(tail_size(tails[worst].total, level), float(counts[worst]))
    warn(
        "price_cap_binds",
        f"In {counts[worst]:,} of the {beyond:,.0f} worst scenarios for {scenarios.accounts.names[worst]}, the model "
        f"took a price past {cap:g} times today's and it was held there. The ES at {level:g} depends on that cap: "
        "compare with another `price_cap`, and with other margins.",
        "serious" if counts[worst] > _SERIOUSLY_CAPPED * beyond else "caution",
    )
