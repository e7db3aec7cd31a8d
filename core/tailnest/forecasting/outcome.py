"""One pass over the scenarios: the portfolio's losses, and the tail of every account's."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tailnest.errors import FitError
from tailnest.forecasting.anchor import ANCHOR_LEVEL
from tailnest.forecasting.measures import Tail, Tails, tail_size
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

    def shortfalls(self, level: float) -> Floats:
        return np.array([tail.es(level) for tail in self.tails])


def outcome_of(scenarios: Scenarios, blocks: Iterable[Moves]) -> Outcome:
    accounts, lowest = scenarios.accounts, min(*scenarios.settings.levels, ANCHOR_LEVEL)
    losses, filled, others = np.empty(scenarios.size), 0, Tails(scenarios.size, lowest)
    sums, squares, capped = np.zeros(len(accounts)), np.zeros(len(accounts)), []
    for block in blocks:
        rows = accounts.losses(block)
        losses[filled : filled + block.scenarios] = rows[0]
        filled += block.scenarios
        if len(rows) > 1:
            sums[1:] += rows[1:].sum(axis=1)
            squares[1:] += np.einsum("as,as->a", rows[1:], rows[1:])
            others.add(rows[1:])
        if block.capped is not None and block.capped.any():
            capped.append(rows[:, block.capped])
    losses = losses[:filled]
    sums[0], squares[0] = losses.sum(), losses @ losses
    if not np.isfinite(sums).all():
        raise FitError("The fitted model gave a loss that is not finite.")
    tails = [Tail.of(losses, lowest), *others.each()]
    if capped:
        _warn_of_cap(scenarios, tails, np.hstack(capped))
    count = max(filled, 1)
    return Outcome(losses, tails, np.sqrt(np.maximum(squares / count - (sums / count) ** 2, 0)))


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
