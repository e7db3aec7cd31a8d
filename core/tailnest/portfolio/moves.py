"""What the market does in a block of scenarios: all that a portfolio is ever told of a model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailnest.numerics.compiled import Floats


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


@dataclass(frozen=True)
class Moves:
    """Scenarios in columns, factors in rows."""

    total: Floats
    """Over the horizon: the simple return of a price, and the difference of a factor that has absolute changes."""
    compounded: Mapping[Rebalancing, Floats] = field(default_factory=dict)
    """What one unit of today's exposure earns where it is rebalanced along the way."""

    @classmethod
    def of_days(cls, changes: Floats, absolute: Sequence[int] = ()) -> "Moves":
        """One scenario for each row of changes, as `Returns` holds them."""
        return cls(moves_of(np.ascontiguousarray(changes.T), absolute))

    @property
    def scenarios(self) -> int:
        return self.total.shape[1]

    @property
    def stored_values(self) -> int:
        return self.total.size * (1 + len(self.compounded))

    def earned(self, rebalancing: Rebalancing | None) -> Floats:
        """The gain on a unit of exposure. Within a single move there is no close at which to rebalance."""
        if rebalancing is None or not self.compounded:
            return self.total
        return self.compounded[rebalancing]

    def where(self, chosen: np.ndarray) -> "Moves":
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
        self._wealth = {rebalancing: np.ones(shape[1]) for rebalancing in rebalancings}

    def add_day(self, changes: Floats) -> None:
        ceiling = math.log(self._price_cap)
        # The floor only keeps a price that has vanished from making NaN.
        daily = np.clip(changes, -700.0, np.minimum(ceiling - self._total, ceiling))
        daily[self._absolute] = changes[self._absolute]
        self._total += daily
        for rebalancing, wealth in self._wealth.items():
            earned = moves_of(daily, self._absolute) * wealth
            self._earned[rebalancing] += earned
            # A portfolio that has lost everything is not rebalanced into negative holdings.
            np.maximum(wealth + rebalancing.weights @ earned, 0.0, out=wealth)

    def moves(self) -> Moves:
        return Moves(moves_of(self._total, self._absolute, self._price_cap), self._earned)
