"""What the market does in a block of scenarios: all that a portfolio is ever told of a model."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailnest.numerics.compiled import Flags, Floats


def moves_of(changes: Floats, absolute: Sequence[int], price_cap: float = math.inf) -> Floats:
    """Log returns as simple ones, with no price above `price_cap` times today's. The `absolute` rows stay."""
    with np.errstate(over="ignore"):
        moves = np.expm1(np.minimum(changes, math.log(price_cap)))
    moves[list(absolute)] = changes[list(absolute)]
    return moves


@dataclass(frozen=True, eq=False)
class Rebalancing:
    """The weights that a portfolio restores at each close, one for each factor."""

    weights: Floats
    apart: bool = False
    """Whether each weight is a portfolio of its own, whose rest is cash."""


@dataclass(frozen=True)
class Moves:
    """Scenarios in columns, factors in rows."""

    total: Floats
    """Over the horizon: the simple return of a price, and the difference of a factor that has absolute changes."""
    compounded: Mapping[Rebalancing, Floats] = field(default_factory=dict)
    """What one unit of today's exposure earns where it is rebalanced along the way."""
    capped: Flags | None = None
    """The scenarios in which a price was held at the cap, where that was watched for."""

    @classmethod
    def of_days(cls, changes: Floats, absolute: Sequence[int] = (), price_cap: float = math.inf) -> "Moves":
        """One scenario for each row of changes, as `Returns` holds them."""
        return cls(moves_of(np.ascontiguousarray(changes.T), absolute, price_cap))

    @property
    def scenarios(self) -> int:
        return self.total.shape[1]

    def earned(self, rebalancing: Rebalancing | None) -> Floats:
        """The gain on a unit of exposure. Within a single move there is no close at which to rebalance."""
        if rebalancing is None or not self.compounded:
            return self.total
        return self.compounded[rebalancing]

    def pieces(self, most: int) -> Iterator["Moves"]:
        """The same scenarios, at most so many at a time."""
        step = max(most, 1)
        for start in range(0, self.scenarios, step):
            yield self.where(slice(start, start + step))

    def only(self, factors: Flags) -> "Moves":
        """The same scenarios with all other factors unmoved."""
        mask = factors[:, None]
        return Moves(self.total * mask, {key: earned * mask for key, earned in self.compounded.items()})

    def where(self, chosen: np.ndarray | slice) -> "Moves":
        return Moves(self.total[:, chosen], {key: earned[:, chosen] for key, earned in self.compounded.items()})


class Journey:
    """Adds up days of factor changes, simulated or real, into the moves over all of them."""

    def __init__(
        self,
        shape: tuple[int, int],
        absolute: Sequence[int],
        rebalancings: Sequence[Rebalancing],
        price_cap: float = math.inf,
    ) -> None:
        """`shape` is factors by scenarios."""
        self._absolute, self._price_cap = list(absolute), price_cap
        self._total = np.zeros(shape)
        self._earned = {rebalancing: np.zeros(shape) for rebalancing in rebalancings}
        self._wealth = {each: np.ones(shape if each.apart else shape[1]) for each in rebalancings}
        self._capped = np.zeros(shape[1], bool)

    def add_day(self, changes: Floats) -> None:
        ceiling = math.log(self._price_cap)
        # The floor only keeps a price that has vanished from making NaN.
        daily = np.clip(changes, -700.0, np.minimum(ceiling - self._total, ceiling))
        daily[self._absolute] = changes[self._absolute]
        self._capped |= (changes > daily).any(axis=0)
        self._total += daily
        if not self._wealth:
            return
        moves = moves_of(daily, self._absolute)
        for rebalancing, wealth in self._wealth.items():
            earned = moves * wealth
            self._earned[rebalancing] += earned
            gain = rebalancing.weights[:, None] * earned if rebalancing.apart else rebalancing.weights @ earned
            # A portfolio that has lost everything is not rebalanced into negative holdings.
            np.maximum(wealth + gain, 0.0, out=wealth)

    def moves(self) -> Moves:
        return Moves(moves_of(self._total, self._absolute, self._price_cap), self._earned, self._capped)
