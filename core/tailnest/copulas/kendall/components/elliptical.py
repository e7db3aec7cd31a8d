"""Gaussian and Student t copulas as components. As clusters they need a numerical C and K."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy
from scipy import special

from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM
from tailnest.copulas.elliptical.copula import EllipticalCopula
from tailnest.copulas.elliptical.likelihood import latent_law, log_radial
from tailnest.copulas.kendall.components.component import Component, Tails
from tailnest.copulas.kendall.components.scores import TabulatedScores, latent_values
from tailnest.numerics.compiled import Floats

LARGEST_CLUSTER = 20
_CDF_POINTS = 128
_KENDALL_POINTS = 8192
_ROWS_AT_ONCE = 256
_KNOTS = np.linspace(-6.0, 6.0, 25)


def _sobol(dimension: int, size: int) -> Floats:
    return scipy.stats.qmc.Sobol(dimension, rng=0).random(size).T + 2.0**-31


class EllipticalComponent(Component):
    """C is Genz's integral over fixed Sobol points, and K the law of that C over a fixed Sobol sample.

    Since K belongs to the approximate C, the aggregated variable is uniform up to the error of K alone.
    """

    numerical: ClassVar[bool] = True
    copula: EllipticalCopula

    def __init__(self, copula: EllipticalCopula) -> None:
        self.copula = copula

    def log_density(self, points: Tails) -> Floats:
        df = self.copula.df
        x = latent_values(points, df).T
        return self.copula._whitening.log_joint(x, df) - log_radial(x * x, 1, df).sum(axis=0)

    def log_likelihood(self, points: Tails) -> float:
        return TabulatedScores(points).log_likelihood(self.copula._whitening, self.copula.df)

    def exact_placer(self, conditional: bool) -> None:
        return None

    def _scales(self, w: Floats) -> Floats:
        df = self.copula.df
        return np.ones(w.size) if math.isinf(df) else np.sqrt(2 * special.gammaincinv(df / 2, w) / df)

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        points = _sobol(self.dimension, _CDF_POINTS)
        return self._scales(points[0]), points[1:]

    def _probability(self, limits: Floats) -> Floats:
        """P(X <= limits) for each row, taking the lowest limit first, as Genz (1992) advises."""
        df, (scales, points) = self.copula.df, self._rule
        order = np.argsort(limits, axis=1)
        limits = np.take_along_axis(limits, order, axis=1)
        factors = np.linalg.cholesky(self.copula.correlation[order[:, :, None], order[:, None, :]])
        weight, scales = np.ones((len(limits), _CDF_POINTS)), np.tile(scales, (len(limits), 1))
        if math.isfinite(df):
            # A low limit is met at small scales, so the points move there and are weighted back.
            shrink = df / (df + np.minimum(limits[:, :1], 0) ** 2)
            weight = np.exp((1 - shrink) * df * scales**2 / 2)
            scales *= np.sqrt(shrink)
        normals = np.empty((len(limits), self.dimension - 1, _CDF_POINTS))
        for j in range(self.dimension):
            mean = (factors[:, j : j + 1, :j] @ normals[:, :j])[:, 0]
            chance = special.ndtr((limits[:, j, None] * scales - mean) / factors[:, j, j, None])
            weight *= chance
            if j == 0:
                first = weight.sum(axis=1)
            if j < self.dimension - 1:
                normals[:, j] = special.ndtri(np.maximum(points[j] * chance, SMALLEST_UNIFORM))
        # The first margin is known exactly, so the rule only has to find the chance of the rest given it.
        return latent_law(df).cdf(limits[:, 0]) * weight.sum(axis=1) / np.maximum(first, SMALLEST_UNIFORM)

    def _level_of_latent(self, x: Floats) -> Floats:
        levels = np.empty(len(x))
        for start in range(0, len(x), _ROWS_AT_ONCE):
            levels[start : start + _ROWS_AT_ONCE] = self._probability(x[start : start + _ROWS_AT_ONCE])
        return np.clip(levels, SMALLEST_UNIFORM, LARGEST_UNIFORM)

    def level(self, u: Floats) -> Floats:
        return self._level_of_latent(latent_values(Tails.of(u), self.copula.df))

    @cached_property
    def _level_knots(self) -> Floats:
        """logit z at the values `_KNOTS` of logit K(z)."""
        points = _sobol(self.dimension + 1, _KENDALL_POINTS)
        x = self.copula._whitening.factor @ special.ndtri(points[:-1]) / self._scales(points[-1])
        knots = np.quantile(special.logit(self._level_of_latent(x.T)), special.expit(_KNOTS), method="hazen")
        return knots + 1e-9 * np.arange(knots.size)

    def _kendall_logit(self, z: Floats) -> Floats:
        return _interpolated(special.logit(z), self._level_knots, _KNOTS)

    def aggregate(self, points: Tails, rough: bool = False) -> Tails:
        logit = self._kendall_logit(self._level_of_latent(latent_values(points, self.copula.df)))
        return Tails(special.expit(logit), special.expit(-logit))

    def kendall_cdf(self, z: Floats) -> Floats:
        return special.expit(self._kendall_logit(z))

    def level_at(self, logit: Floats) -> Floats:
        return special.expit(_interpolated(logit, _KNOTS, self._level_knots))


def _interpolated(x: Floats, knots: Floats, values: Floats) -> Floats:
    """A monotone cubic, carried on beyond either end along the chord of the outer five knots."""
    inside = np.clip(x, knots[0], knots[-1])
    left, right = ((values[a] - values[b]) / (knots[a] - knots[b]) for a, b in ((0, 4), (-1, -5)))
    return scipy.interpolate.PchipInterpolator(knots, values)(inside) + (x - inside) * np.where(x < inside, left, right)
