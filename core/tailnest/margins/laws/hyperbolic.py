"""Three generalised hyperbolic laws (Barndorff-Nielsen), standardised.

Each is a mixture mu + beta W + sqrt(W) N whose density falls like exp(beta y - alpha |y|), y = x - mu.
`skew` is beta / alpha, and gamma^2 = alpha^2 - beta^2. A larger `shape` is nearer the normal law.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.margins.laws.base import ContinuousLaw
from tailnest.margins.laws.table import QuantileTable
from tailnest.numerics.compiled import Floats

_LEAST_LOG_DENSITY = -820.0


@dataclass(frozen=True)
class _Mixture(ContinuousLaw):
    shape: float
    skew: float

    @abstractmethod
    def _mixing_moments(self) -> tuple[float, float]:
        """The mean and variance of gamma^2 W."""

    @abstractmethod
    def _log_even_part(self, y: Floats, alpha: float, gamma: float) -> Floats:
        """The log-density without its term beta y."""

    @cached_property
    def _standardised(self) -> tuple[float, float, float, float]:
        """alpha, beta, gamma and mu."""
        mean, variance = self._mixing_moments()
        gamma = math.sqrt(mean + variance * self.skew**2 / (1 - self.skew**2))
        alpha = gamma / math.sqrt(1 - self.skew**2)
        return alpha, alpha * self.skew, gamma, -alpha * self.skew * mean / gamma**2

    def log_density(self, x: Floats) -> Floats:
        alpha, beta, gamma, mu = self._standardised
        y = np.subtract(x, mu)
        return self._log_even_part(y, alpha, gamma) + beta * y

    @cached_property
    def _table(self) -> QuantileTable:
        alpha, beta, gamma, mu = self._standardised
        # The knots crowd towards mu, where the density can have a sharp peak, and thin out into the tails.
        width = 0.002 if isinstance(self, VarianceGamma) else min(self.shape / gamma, 1.0)
        reach = math.asinh((abs(mu) + 50 + 2000 / (alpha - abs(beta))) / width)
        steps = math.ceil(reach / 0.04)
        knots = mu + width * np.sinh(np.arange(-steps, steps + 1) * 0.04)
        heights = self.log_density(knots)
        first, last = np.flatnonzero(heights > _LEAST_LOG_DENSITY)[[0, -1]]
        knots, heights = knots[first - 1 : last + 2], heights[first - 1 : last + 2]
        # Quadrature needs panels across which the density changes little, above all where it is not negligible.
        allowed = np.where(np.maximum(heights[1:], heights[:-1]) > -35, 0.3, 3.0)
        places = np.concatenate([[0], np.cumsum(np.floor(np.abs(np.diff(heights)) / allowed) + 1)])
        return QuantileTable(self.log_density, np.interp(np.arange(places[-1] + 1), places, knots))

    def cdf(self, x: Floats) -> Floats:
        return self._table.cdf(x)

    def at_scores(self, scores: Floats) -> Floats:
        return self._table.at_scores(scores)


class NormalInverseGaussian(_Mixture):
    """`shape` is delta gamma."""

    def _mixing_moments(self) -> tuple[float, float]:
        return self.shape, self.shape

    def _log_even_part(self, y: Floats, alpha: float, gamma: float) -> Floats:
        delta = self.shape / gamma
        radius = np.sqrt(delta**2 + y * y)
        return np.log(alpha * delta / math.pi * special.k1e(alpha * radius) / radius) + self.shape - alpha * radius


class Hyperbolic(_Mixture):
    """`shape` is delta gamma."""

    def _mixing_moments(self) -> tuple[float, float]:
        first, second, third = special.kve([1, 2, 3], self.shape)
        mean = self.shape * second / first
        return mean, self.shape**2 * third / first - mean**2

    def _log_even_part(self, y: Floats, alpha: float, gamma: float) -> Floats:
        delta = self.shape / gamma
        constant = math.log(gamma / (2 * alpha * delta * special.k1e(self.shape))) + self.shape
        return constant - alpha * np.sqrt(delta**2 + y * y)


class VarianceGamma(_Mixture):
    """`shape` is lambda, the shape of the gamma variable W."""

    def _mixing_moments(self) -> tuple[float, float]:
        return 2 * self.shape, 4 * self.shape

    def _log_even_part(self, y: Floats, alpha: float, gamma: float) -> Floats:
        order = self.shape - 0.5
        # z^order K(z) is level near zero, long before K overflows.
        z = np.maximum(alpha * np.abs(y), 10.0 ** (-200 / max(order, 1.0)))
        constant = 2 * self.shape * math.log(gamma) - order * math.log(2 * alpha**2) - math.lgamma(self.shape)
        return constant - 0.5 * math.log(math.pi) + order * np.log(z) + np.log(special.kve(order, z)) - z
