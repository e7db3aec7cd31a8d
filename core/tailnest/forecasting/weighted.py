"""VaR and ES of losses that have weights, and their Monte Carlo error."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest.forecasting.measures import Tail, tail_size
from tailnest.numerics.compiled import Floats


@dataclass(frozen=True)
class WeightedTail(Tail):
    """A loss of weight w counts as w of the `total`. A mass is such a count, from the worst loss down."""

    weights: Floats
    squares: float | None
    """The sum of all squared weights, if they were scaled to add up to `total`."""

    @classmethod
    def weighing(cls, losses: Floats, weights: Floats, lowest_level: float, scaled: bool = False) -> "WeightedTail":
        """Keep twice the mass beyond `lowest_level`."""
        order = np.argsort(losses)
        masses = np.cumsum(weights[order[::-1]])
        kept = order[
            -1 - min(int(np.searchsorted(masses, 2 * tail_size(losses.size, lowest_level))), losses.size - 1) :
        ]
        return cls(losses[kept], losses.size, weights[kept], float(weights @ weights) if scaled else None)

    @cached_property
    def _masses(self) -> Floats:
        """Of each loss and those worse, worst first."""
        return np.cumsum(self.weights[::-1])

    def _at_mass(self, mass: float) -> float:
        return float(np.interp(mass, self._masses - self.weights[::-1] / 2, self.worst[::-1]))

    def var(self, level: float) -> float:
        return self._at_mass(tail_size(self.total, level))

    def boundary(self, level: float) -> float:
        place = int(np.searchsorted(self._masses, tail_size(self.total, level)))
        return float(self.worst[-1 - min(place, self.worst.size - 1)])

    def es(self, level: float) -> float:
        boundary = self.boundary(level)
        return boundary + float(self.weights @ np.maximum(self.worst - boundary, 0)) / tail_size(self.total, level)

    def chance(self, loss: float) -> tuple[float, float]:
        mass = float(np.interp(loss, self.worst, self._masses[::-1] - self.weights / 2))
        return mass / self.total, self._sum_error((self.worst >= loss).astype(float)) / self.total

    def around(self, level: float, share: float = 1.0) -> tuple[float, float]:
        mass, worst_first = tail_size(self.total, level), self.worst[::-1]
        first, last = np.searchsorted(self._masses, [0.75 * mass, 1.25 * mass])
        return float(worst_first[min(last + 4, self.worst.size - 1)]), float(worst_first[max(first - 4, 0)])

    def effective_size(self, level: float) -> float:
        """How many equally likely losses would say as much about those beyond the level."""
        weights = self.weights[self.worst >= self.boundary(level)]
        return float(weights.sum() ** 2 / (weights @ weights))

    def _sum_error(self, values: Floats) -> float:
        """The standard error of the weighted sum of `values`, which are 0 for every loss that was not kept."""
        terms = self.weights * values
        mean = terms.sum() / self.total
        if self.squares is None:
            variance = terms @ terms - self.total * mean**2
        else:
            variance = terms @ terms - 2 * mean * (terms @ self.weights) + mean**2 * self.squares
        return math.sqrt(max(variance, 0.0))

    def standard_errors(self, level: float) -> tuple[float, float]:
        """Of VaR and ES, from their influence functions."""
        mass, var = tail_size(self.total, level), self.var(level)
        mass_error = self._sum_error((self.worst >= self.boundary(level)).astype(float))
        reach = min(max(3 * mass_error, 0.02 * mass), 0.9 * mass)
        slope = (self._at_mass(mass - reach) - self._at_mass(mass + reach)) / (2 * reach)
        return slope * mass_error, self._sum_error(np.maximum(self.worst - var, 0)) / mass
