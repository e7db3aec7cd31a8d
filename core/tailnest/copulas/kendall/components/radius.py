"""The law of t = psi^-1(C(U)), whose upper tail is the Kendall function, and its inverse."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.copulas.archimedean import Generator
from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM
from tailnest.copulas.kendall.components.component import Tails
from tailnest.numerics.compiled import Floats

_LEVELS = np.minimum(special.expit(np.sinh(np.linspace(math.asinh(37), -math.asinh(680), 400))), LARGEST_UNIFORM)
_ROUGH_TAIL = 1e-9
_ROUGH_DIMENSION = 20


@dataclass(frozen=True)
class Radius:
    """For an Archimax copula, `uniform_share` of the levels, its Pickands function's tau, are uniform instead."""

    generator: Generator
    dimension: int
    uniform_share: float = 0.0

    def _mixed(self, log_t: Floats, tails: Callable[[Floats, int], tuple[Floats, Floats]]) -> Tails:
        below, above = tails(log_t, self.dimension)
        if share := self.uniform_share:
            level, rest = tails(log_t, 1)
            below, above = below + share * (level - below), above + share * (rest - above)
        return Tails(below, above)

    def _subtracted(self, log_t: Floats, dimension: int) -> tuple[Floats, Floats]:
        below = self.generator._kendall_cdf(log_t, dimension)
        return below, 1.0 - below

    def kendall(self, log_t: Floats, rough: bool = False) -> Tails:
        """A small 1 - K takes a costly integral. `rough` subtracts instead, wherever that leaves five digits."""
        if not rough or self.dimension > _ROUGH_DIMENSION:
            return self._mixed(log_t, self.generator.kendall)
        below, above = self._mixed(log_t, self._subtracted)
        if (small := above < _ROUGH_TAIL).any():
            below[small], above[small] = self.kendall(log_t[small])
        return Tails(below, above)

    def _log_density(self, log_t: Floats) -> Floats:
        """Of log t: t^d |psi^(d)(t)| / (d - 1)!."""
        d, share = self.dimension, self.uniform_share
        value = d * log_t + self.generator.log_derivative(log_t, d) - math.lgamma(d)
        if not share:
            return value
        return np.logaddexp(
            math.log1p(-share) + value, math.log(share) + log_t + self.generator.log_derivative(log_t, 1)
        )

    def _log_tails(self, log_t: Floats, rough: bool) -> Floats:
        tails = self._mixed(log_t, self._subtracted if rough else self.generator.kendall)
        return np.log(np.maximum(tails, SMALLEST_UNIFORM))

    @cached_property
    def _brackets(self) -> dict[bool, tuple[Floats, Floats]]:
        return {}

    def _bracket(self, rough: bool) -> tuple[Floats, Floats]:
        """Rising values of log t, and -logit K at each."""
        if rough not in self._brackets:
            log_t = self.generator.log_inverse(_LEVELS)
            # In hundreds of dimensions the level itself underflows before K is small.
            log_t = np.concatenate([[log_t[0] + 20 * (log_t[0] - log_t[2])], log_t, log_t[-1] + [0.25, 1.0, 4.0]])
            below, above = self._log_tails(log_t, rough)
            self._brackets[rough] = log_t, np.maximum.accumulate(above - below)
        return self._brackets[rough]

    def log_quantile(self, logit: Floats) -> Floats:
        """The log t at which logit K is `logit`, by Newton's method inside a bracket."""
        rough = self.dimension <= _ROUGH_DIMENSION and float(logit.max()) < -math.log(_ROUGH_TAIL)
        knots, heights = self._bracket(rough)
        cell = np.clip(np.searchsorted(heights, -logit), 1, knots.size - 1)
        low, high, log_t = knots[cell - 1], knots[cell], np.interp(-logit, heights, knots)
        result, pending = np.empty(logit.size), np.arange(logit.size)
        for _ in range(100):
            below, above = self._log_tails(log_t, rough)
            gap = below - above - logit[pending]
            low, high = np.where(gap > 0, log_t, low), np.where(gap > 0, high, log_t)
            trial = log_t + gap * np.exp(np.minimum(below + above - self._log_density(log_t), 700))
            # A step from this near leaves about its square.
            near = np.abs(gap) < (5e-4 if rough else 1e-5)
            result[pending] = log_t = np.where(near | ((low < trial) & (trial < high)), trial, (low + high) / 2)
            if near.all():
                break
            pending, log_t, low, high = pending[~near], log_t[~near], low[~near], high[~near]
        return result
