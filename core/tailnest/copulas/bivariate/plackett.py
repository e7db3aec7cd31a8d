"""The Plackett copula, whose quadrants have the same odds ratio around every point.

Here theta is the odds ratio and alpha = theta - 1. On the level set C = z, the first coordinate is z + delta,
q = z (1 + alpha (1 - z)) and Q = q + theta delta (1 + alpha delta). There dC/du = q / Q, so that
P(U_1 <= z + delta, C(U) <= z) = z + q I, with I the integral of 1 / Q from 0 to delta.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
import scipy
from pydantic import Field
from scipy import special

from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM, Copula, Document, Fork, columns_of
from tailnest.copulas.bivariate.pair import PairModel
from tailnest.copulas.bivariate.search import Search
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, uniforms
from tailnest.schema import Schema

_WIDEST_ODDS = 1e8
_WIDEST_FITTED_ODDS = 1e5
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(12)


def _root(gap: Callable[..., Floats], bracket: tuple[Any, Any], args: tuple[Floats, ...]) -> Floats:
    from scipy.optimize import elementwise

    return elementwise.find_root(gap, bracket, args=args, tolerances={"xatol": 1e-12}).x


class _Document(Schema):
    type: Literal["plackett"]
    odds_ratio: float
    children: list[str] = Field(min_length=2, max_length=2)


def _arctan_ratio(x: Floats, one_plus_x: Floats) -> tuple[Floats, Floats]:
    """T(x) = atan(sqrt x) / sqrt x, continued through 0 down to -1, and its derivative."""
    small = np.abs(x) < 0.01
    safe, near = np.where(small, 1.0, x), np.where(small, x, 0.0)
    root = np.sqrt(np.abs(safe))
    value = np.where(safe > 0, np.arctan(root), np.log1p(root) - 0.5 * np.log(one_plus_x)) / root
    series = np.polynomial.Polynomial([(-1) ** k / (2 * k + 1) for k in range(9)])
    slope = (1 / one_plus_x - value) / (2 * safe)
    return np.where(small, series(near), value), np.where(small, series.deriv()(near), slope)


class PlackettCopula(Copula):
    """Two assets with a constant `odds_ratio`: 1 is independence, and less than 1 negative dependence."""

    def __init__(self, assets: Sequence[str], odds_ratio: float) -> None:
        self.assets = columns_of(list(assets), None)[0]
        if len(self.assets) != 2:
            raise InputError(f"A Plackett copula joins two assets; got {len(self.assets)}.")
        if not 1 / _WIDEST_ODDS <= odds_ratio <= _WIDEST_ODDS:
            raise InputError(
                f"odds_ratio: must lie between {1 / _WIDEST_ODDS:g} and {_WIDEST_ODDS:g}; got {odds_ratio}."
            )
        self.odds_ratio = float(odds_ratio)

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        fields = _Document.model_validate(document)
        return cls(columns_of(fields.children, assets)[0], fields.odds_ratio)

    def document(self) -> Document:
        return {"type": "plackett", "odds_ratio": self.odds_ratio, "children": list(self.assets)}

    @property
    def n_parameters(self) -> int:
        return 1

    @cached_property
    def _tau(self) -> float:
        """3 - 4 times the integral of K."""
        return float(1 - 4 * scipy.integrate.tanhsinh(self._excess, 1e-17, 1.0, atol=1e-13, minlevel=5).integral)

    def kendall_tau(self) -> Floats:
        return np.array([[1.0, self._tau], [self._tau, 1.0]])

    def tail_dependence(self) -> tuple[Floats, Floats]:
        return np.eye(2), np.eye(2)

    def forks(self) -> list[Fork]:
        fork = Fork(
            assets=list(self.assets),
            family="plackett",
            parameters={"odds_ratio": self.odds_ratio},
            kendall_tau=self._tau,
            lower_tail_dependence=0.0,
            upper_tail_dependence=0.0,
        )
        return [fork]

    def _search(self) -> Search:
        reach = np.log([_WIDEST_FITTED_ODDS])
        return Search(np.log([self.odds_ratio]), -reach, reach, lambda x: PlackettCopula(self.assets, math.exp(x[0])))

    def _discriminant(self, u: Floats, v: Floats) -> Floats:
        """(1 + alpha (u + v))^2 - 4 theta alpha u v, as a sum of positive terms."""
        alpha = self.odds_ratio - 1
        if alpha >= 0:
            return 1 + 2 * alpha * (u * (1 - v) + v * (1 - u)) + (alpha * (u - v)) ** 2
        return (1 + alpha * (u + v)) ** 2 - 4 * self.odds_ratio * alpha * u * v

    def _log_density(self, u: Floats) -> Floats:
        a, b = u.T
        spread = a * b + (1 - a) * (1 - b) + self.odds_ratio * (a * (1 - b) + b * (1 - a))
        return np.log(self.odds_ratio * spread) - 1.5 * np.log(self._discriminant(a, b))

    def _cdf(self, u: Floats) -> Floats:
        (a, b), alpha = u.T, self.odds_ratio - 1
        linear = 1 + alpha * (a + b)
        total = np.abs(linear) + np.sqrt(self._discriminant(a, b))
        return np.where(linear >= 0, 2 * self.odds_ratio * a * b / total, total / (-2 * alpha or 1.0))

    def _integral(self, z: Floats, rest: Floats, delta: Floats) -> tuple[Floats, Floats]:
        """q I and its derivative in z at a fixed first coordinate, plus 1; `rest` is 1 - z."""
        theta, alpha = self.odds_ratio, self.odds_ratio - 1
        q, q_slope = z * (z + theta * rest), 1 + alpha * (rest - z)
        middle = 2 * q + theta * delta
        ratio, discriminant = delta / middle, theta * (4 * alpha * q - theta)
        one_plus_x = 4 * (q / middle) * (q + theta * delta * (1 - delta + theta * delta)) / middle
        value, slope = _arctan_ratio(discriminant * ratio**2, one_plus_x)
        q_ratio_slope = -(q / middle) * (1 + ratio * (2 * q_slope - theta))
        q_x_slope = 4 * theta * alpha * q_slope * q * ratio**2 + 2 * discriminant * ratio * q_ratio_slope
        derivative = 2 * (value * (q_slope * ratio + q_ratio_slope) + ratio * slope * q_x_slope)
        return 2 * q * ratio * value, 1 + derivative

    def _excess(self, z: Floats) -> Floats:
        """K(z) - z."""
        return self._integral(z, 1 - z, 1 - z)[0]

    def _kendall_cdf(self, z: Floats) -> Floats:
        return np.minimum(z + self._excess(np.maximum(z, 1e-290)) * (z > 1e-290), 1.0)

    def _kendall_tails(self, z: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """K(z) and 1 - K(z). Near 1 that difference cancels, and is integrated as 1 - q / Q instead."""
        theta, excess = self.odds_ratio, self._integral(z, rest, rest)[0]
        delta = rest[..., None] * (_GAUSS_NODES + 1) / 2
        q, rise = z * (z + theta * rest), theta * delta * (1 - delta + theta * delta)
        integrated = (rise / (q[..., None] + rise)) @ _GAUSS_WEIGHTS * rest / 2
        return z + excess, np.where(max(theta, 1) * rest < q / 2, integrated, rest - excess)

    def _level_logit(self, logit: Floats) -> Floats:
        """logit z, for the z at which logit K(z) is `logit`."""

        def gap(x: Floats, target: Floats) -> Floats:
            below, above = self._kendall_tails(special.expit(x), special.expit(-x))
            return np.log(below) - np.log(np.maximum(above, SMALLEST_UNIFORM)) - target

        bracket = (np.minimum(logit, 0) - 45.0, logit + 1e-6)
        return _root(gap, bracket, args=(logit,))

    def _on_level_set(self, z: Floats, w: Floats) -> Floats:
        """The points with C(u) = z whose first coordinate is at quantile `w` of its law there."""
        theta, z = self.odds_ratio, np.clip(z, 1e-280, 1 - 1e-13)

        def shift(share: Floats, z: Floats) -> Floats:
            # The law is near uniform in log(1 + theta delta / q), for small z as for large.
            unit = z * (z + theta * (1 - z)) / theta
            return unit * np.expm1(share * np.log1p((1 - z) / unit))

        def gap(share: Floats, z: Floats, target: Floats) -> Floats:
            return self._integral(z, 1 - z, shift(share, z))[1] - target

        target = w * self._integral(z, 1 - z, 1 - z)[1]
        share = _root(gap, (0.0, 1.0), args=(z, target))
        # Where the level set is too short to resolve, there is no bracket, and the law is uniform.
        delta = shift(np.where(np.isnan(share), w, share), z)
        second = z * (1 - delta + theta * delta) / (z + theta * delta)
        return np.clip([z + delta, second], SMALLEST_UNIFORM, LARGEST_UNIFORM)

    def _sampler(self) -> Sampler:
        def draw(size: int, rng: Rng) -> Floats:
            """The conditional distribution function is inverted by the smaller root of a quadratic."""
            points, theta = uniforms(rng, 2, size), self.odds_ratio
            (u, w), spread = points, points[1] * (1 - points[1])
            middle = 2 * spread * (u * theta**2 + 1 - u) + theta * (1 - 2 * spread)
            root = np.sqrt(theta * (theta + 4 * spread * u * (1 - u) * (1 - theta) ** 2))
            lower = 2 * spread * (1 - u + u * theta) ** 2 / (middle + np.abs(1 - 2 * w) * root)
            upper = (middle + np.abs(1 - 2 * w) * root) / (2 * (theta + spread * (theta - 1) ** 2))
            points[1] = np.clip(np.where(w < 0.5, lower, upper), SMALLEST_UNIFORM, LARGEST_UNIFORM)
            return points

        return Sampler(draw, block=8192)


class PlackettModel(PairModel):
    """The Plackett copula of two assets, by maximum likelihood."""

    closed_under_reflection: ClassVar[bool] = True

    type: Literal["plackett"] = "plackett"

    def _starts(self, observations: Observations) -> list[Copula]:
        return [PlackettCopula(observations.assets, 1.0)]
