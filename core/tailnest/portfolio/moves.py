"""What the market does in a block of scenarios: all that a portfolio is ever told of a model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailnest.numerics.compiled import Floats


@dataclass(frozen=True, eq=False)
class Rebalancing:
    """The weights that a portfolio restores at each close, one for each factor."""

    weights: Floats


@dataclass(frozen=True)
class Moves:
    """Scenarios in columns, factors in rows."""

    total: Floats
    """Each factor's simple return over the horizon."""
    compounded: Mapping[Rebalancing, Floats] = field(default_factory=dict)
    """What one unit of today's exposure earns where it is rebalanced along the way."""

    @classmethod
    def of_days(cls, changes: Floats) -> "Moves":
        """One scenario for each row of log returns."""
        return cls(np.expm1(np.ascontiguousarray(changes.T)))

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
    """Adds up days of log returns, simulated or real, into the moves over all of them."""

    def __init__(
        self, factors: int, scenarios: int, rebalancings: Sequence[Rebalancing], price_cap: float = math.inf
    ) -> None:
        self._ceiling = math.log(price_cap)
        self._total = np.zeros((factors, scenarios))
        self._earned = {rebalancing: np.zeros_like(self._total) for rebalancing in rebalancings}
        self._wealth = {rebalancing: np.ones(scenarios) for rebalancing in rebalancings}

    def add_day(self, changes: Floats) -> None:
        # The floor only keeps a price that has vanished from making NaN.
        daily = np.clip(changes, -700.0, np.minimum(self._ceiling - self._total, self._ceiling))
        self._total += daily
        for rebalancing, wealth in self._wealth.items():
            earned = np.expm1(daily) * wealth
            self._earned[rebalancing] += earned
            # A portfolio that has lost everything is not rebalanced into negative holdings.
            np.maximum(wealth + rebalancing.weights @ earned, 0.0, out=wealth)

    def moves(self) -> Moves:
        return Moves(np.expm1(np.minimum(self._total, self._ceiling)), self._earned)
