"""The dependence functions of extreme-value copulas.

A Pickands function A gives the tail function l(x, y) = (x + y) A(x / (x + y)). Everything here is a function of the
log-ratio r = log(x / y), and is kept in logs, so that it holds in the corners.
"""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
import scipy
from pydantic import Field
from scipy import special

from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema

_WIDEST_RATIO = 90.0
_PANELS = 3000
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)


class Shape(NamedTuple):
    """The logarithms of l, l_x, l_y and -l_xy on the line x + y = 1."""

    value: Floats
    first: Floats
    second: Floats
    cross: Floats


class RatioLaw:
    """A law of the log-ratio, from its unnormalised log-density at the Gauss nodes and the ends of each panel."""

    def __init__(self, ends: Floats, at_ends: Floats, at_nodes: Floats) -> None:
        panels = special.logsumexp(at_nodes, b=_GAUSS_WEIGHTS, axis=1) + np.log(np.diff(ends) / 2)
        self._below = np.logaddexp.accumulate(panels)[:-1]
        self._above = np.logaddexp.accumulate(panels[::-1])[::-1][1:]
        self._ends, self._at_ends = ends[1:-1], at_ends[1:-1]
        self.mass = float(np.exp(panels).sum())

    @cached_property
    def _spline(self) -> "scipy.interpolate.CubicHermiteSpline":
        logit = self._below - self._above
        kept = (np.abs(logit) < 45) & (np.diff(logit, prepend=-np.inf) > 0)
        slope = np.exp(-np.logaddexp(-self._below, -self._above)[kept] - self._at_ends[kept])
        return scipy.interpolate.CubicHermiteSpline(logit[kept], self._ends[kept], slope)

    def quantile(self, p: Floats) -> Floats:
        return self._spline(np.clip(special.logit(p), self._spline.x[0], self._spline.x[-1]))


class Pickands(Schema):
    """A family of Pickands functions, with its parameters."""

    search: ClassVar[dict[str, tuple[float, float, float]]]
    """For each parameter: the least and the most that a fit may give, and where it starts."""

    family: str
    theta: float

    @abstractmethod
    def _shape(self, r: Floats, log_x: Floats, log_y: Floats) -> Shape: ...

    def shape(self, r: Floats) -> Shape:
        with np.errstate(divide="ignore"):
            return self._shape(r, special.log_expit(r), special.log_expit(-r))

    @property
    def parameters(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.search}

    def exchanged(self) -> Self:
        """The function with x and y swapped."""
        return self

    @property
    def _bend(self) -> float:
        """The log-ratio around which A bends most."""
        return 0.0

    @cached_property
    def ratio_laws(self) -> tuple[RatioLaw, RatioLaw]:
        """The two laws that the log-ratio mixes, with masses 1 - tau and tau.

        In w = x / (x + y) their densities are l_x l_y / A^2 and w (1 - w) A'' / A.
        """
        width = 1 / max(self.theta, 1.0)
        reach = np.arcsinh(_WIDEST_RATIO / width)
        ends = self._bend + width * np.sinh(np.linspace(-reach, reach, _PANELS + 1))
        nodes = ends[:-1, None] + np.diff(ends)[:, None] * (_GAUSS_NODES + 1) / 2

        def densities(r: Floats) -> tuple[Floats, Floats]:
            shape, jacobian = self.shape(r), special.log_expit(r) + special.log_expit(-r)
            return shape.first + shape.second - 2 * shape.value + jacobian, shape.cross - shape.value + jacobian

        smooth, bent = (RatioLaw(ends, *pair) for pair in zip(densities(ends), densities(nodes), strict=True))
        return smooth, bent

    @property
    def kendall_tau(self) -> float:
        """Kendall's tau of the extreme-value copula."""
        return self.ratio_laws[1].mass


def _logistic(theta: float, log_x: Floats, log_y: Floats) -> Shape:
    """The shape of (x^theta + y^theta)^(1 / theta), at any x and y and for theta of either sign."""
    share_x, share_y = special.log_expit(theta * (log_x - log_y)), special.log_expit(theta * (log_y - log_x))
    value = np.logaddexp(theta * log_x, theta * log_y) / theta
    first, second = (1 - 1 / theta) * share_x, (1 - 1 / theta) * share_y
    return Shape(value, first, second, np.log(abs(theta - 1)) + first + second - value)


class Gumbel(Pickands):
    """l = (x^theta + y^theta)^(1 / theta)."""

    search = {"theta": (1.0, 50.0, 1.3)}
    family: Literal["gumbel"] = "gumbel"
    theta: float = Field(ge=1, le=1000)

    def _shape(self, r: Floats, log_x: Floats, log_y: Floats) -> Shape:
        return _logistic(self.theta, log_x, log_y)


class Galambos(Pickands):
    """l = x + y - (x^-theta + y^-theta)^(-1 / theta)."""

    search = {"theta": (0.05, 50.0, 0.6)}
    family: Literal["galambos"] = "galambos"
    theta: float = Field(gt=0, le=1000)

    def _shape(self, r: Floats, log_x: Floats, log_y: Floats) -> Shape:
        inner = _logistic(-self.theta, log_x, log_y)

        def complement(log_slope: Floats, ratio: Floats) -> Floats:
            far = self.theta * ratio < -40  # where 1 - slope is its first-order term, and may underflow
            return np.where(far, np.log1p(1 / self.theta) + self.theta * ratio, np.log(-np.expm1(log_slope)))

        value = np.log1p(-np.exp(inner.value))
        return Shape(value, complement(inner.first, r), complement(inner.second, -r), inner.cross)


class HuslerReiss(Pickands):
    """l = x Phi(1 / theta + theta r / 2) + y Phi(1 / theta - theta r / 2)."""

    search = {"theta": (0.15, 50.0, 1.0)}
    family: Literal["husler_reiss"] = "husler_reiss"
    theta: float = Field(gt=0, le=1000)

    def _shape(self, r: Floats, log_x: Floats, log_y: Floats) -> Shape:
        score = 1 / self.theta + self.theta * r / 2
        first, second = special.log_ndtr(score), special.log_ndtr(2 / self.theta - score)
        cross = np.log(self.theta / (2 * np.sqrt(2 * np.pi))) - score**2 / 2 - log_y
        return Shape(np.logaddexp(log_x + first, log_y + second), first, second, cross)


class Tawn(Pickands):
    """Tawn's mixed model, A(w) = 1 - theta w (1 - w)."""

    search = {"theta": (0.0, 1.0, 0.5)}
    family: Literal["tawn"] = "tawn"
    theta: float = Field(ge=0, le=1)

    def _shape(self, r: Floats, log_x: Floats, log_y: Floats) -> Shape:
        x, y, theta = np.exp(log_x), np.exp(log_y), self.theta
        first = np.logaddexp(np.log1p(-theta), np.log(theta) + log_x + np.log1p(y))
        second = np.logaddexp(np.log1p(-theta), np.log(theta) + log_y + np.log1p(x))
        return Shape(np.log1p(-theta * x * y), first, second, np.log(2 * theta) + log_x + log_y)


class AsymmetricLogistic(Pickands):
    """l = (1 - psi1) x + (1 - psi2) y + ((psi1 x)^theta + (psi2 y)^theta)^(1 / theta); x is the first child's."""

    # With a small psi and a large theta the likelihood has spikes, each through a single point.
    search = {"theta": (1.0, 20.0, 1.5), "psi1": (0.05, 1.0, 0.8), "psi2": (0.05, 1.0, 0.8)}
    family: Literal["asymmetric_logistic"] = "asymmetric_logistic"
    theta: float = Field(ge=1, le=1000)
    psi1: float = Field(1.0, ge=1e-6, le=1)
    psi2: float = Field(1.0, ge=1e-6, le=1)

    def exchanged(self) -> Self:
        return type(self)(theta=self.theta, psi1=self.psi2, psi2=self.psi1)

    @property
    def _bend(self) -> float:
        return float(np.log(self.psi2 / self.psi1))

    def _shape(self, r: Floats, log_x: Floats, log_y: Floats) -> Shape:
        a, b = np.log(self.psi1), np.log(self.psi2)
        inner = _logistic(self.theta, a + log_x, b + log_y)
        first = np.logaddexp(np.log1p(-self.psi1), a + inner.first)
        second = np.logaddexp(np.log1p(-self.psi2), b + inner.second)
        return Shape(np.logaddexp(log_x + first, log_y + second), first, second, a + b + inner.cross)


AnyPickands = Annotated[Gumbel | Galambos | HuslerReiss | Tawn | AsymmetricLogistic, Field(discriminator="family")]
PickandsFamily = Literal["gumbel", "galambos", "husler_reiss", "tawn", "asymmetric_logistic"]
PICKANDS: dict[str, type[Pickands]] = {
    family.model_fields["family"].default: family
    for family in (Gumbel, Galambos, HuslerReiss, Tawn, AsymmetricLogistic)
}
