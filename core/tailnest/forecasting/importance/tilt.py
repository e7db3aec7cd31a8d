"""A copula's draws, tilted towards the tails of some of its variables.

A draw picks one variable and one of its tails, takes the variable's tail probability p with a density proportional to
1 / (p + floor), and takes everything else from the copula given that. The ratio of this law to the copula's is the
mixture of those densities, so it needs no copula density and is bounded below by the share of untilted draws.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest.copulas import LARGEST_UNIFORM, SMALLEST_UNIFORM, Conditioner
from tailnest.numerics.compiled import Flags, Floats, Integers, kernel
from tailnest.numerics.random import Rng, uniforms
from tailnest.numerics.tables import Grid, Tables

_TABULATED_TAIL = 1e-8


@dataclass(frozen=True, eq=False)
class Tilt:
    """The arrays have an entry for each tail that is aimed at."""

    conditioner: Conditioner
    variables: Integers
    upper: Flags
    shares: Floats
    """Of the draws. The rest are untilted."""
    floors: Floats
    """The tail probability below which the density grows no more."""
    reaches: Floats
    """The largest tail probability that is drawn. A weight is right only for draws within every reach."""

    @cached_property
    def _spans(self) -> Floats:
        return np.log1p(self.reaches / self.floors)

    def draw(self, size: int, rng: Rng) -> tuple[Floats, Floats]:
        """The conditioner's draws, and their weights."""
        picks, places = uniforms(rng, 2, size)
        tails = np.searchsorted(np.cumsum(self.shares), picks)
        untilted, tails = tails == len(self.shares), np.minimum(tails, len(self.shares) - 1)
        chances = np.where(untilted, places, self.floors[tails] * np.expm1(places * self._spans[tails]))
        u = np.clip(np.where(self.upper[tails], 1 - chances, chances), SMALLEST_UNIFORM, LARGEST_UNIFORM)
        draws = self.conditioner.draw(self.variables[tails], u, rng)
        densities = _mixture(
            self._uniforms(self.conditioner.variables(draws)),
            self.variables,
            self.upper,
            self.shares / self._spans,
            self.floors,
        )
        return draws, 1 / (densities + max(1 - self.shares.sum(), 0))

    @cached_property
    def _table(self) -> Tables:
        law = self.conditioner.law
        assert law is not None
        grid = Grid.of_reals(min(-float(law.quantile(np.array(_TABULATED_TAIL))), 1e6), octave_bits=7)
        return Tables(grid, law.cdf(grid.nodes)[None])

    def _uniforms(self, values: Floats) -> Floats:
        if (law := self.conditioner.law) is None:
            return values
        (u,), missed = self._table(values.reshape(1, -1))
        if missed:
            beyond = np.flatnonzero(np.isnan(u))
            u[beyond] = law.cdf(values.take(beyond))
        return u.reshape(values.shape)


@kernel
def _mixture(u: Floats, variables: Integers, upper: Flags, heights: Floats, floors: Floats) -> Floats:
    """The sum over the tails of height / (p + floor), where p is u or 1 - u."""
    total = np.zeros(u.shape[1])
    for k in range(variables.size):
        row, height, floor = u[variables[k]], heights[k], floors[k]
        start, sign = (1.0, -1.0) if upper[k] else (0.0, 1.0)
        for i in range(row.size):
            total[i] += height / (start + sign * row[i] + floor)
    return total
