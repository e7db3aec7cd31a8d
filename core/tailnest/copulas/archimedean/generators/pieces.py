"""The Bernstein functions that every generator and every edge is composed of.

Each is the Laplace exponent of a subordinator X: E exp(-t X(V)) = exp(-V h(t)).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from tailnest.copulas.archimedean.generators import sibuya
from tailnest.copulas.archimedean.generators.stable import log_stable, log_tilted_stable, quick_log_stable
from tailnest.copulas.archimedean.generators.transforms import COMPOUND, POWER, TILTED
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, exponentials, new_key

Row = tuple[float, float, float, float]

NO_EXPONENT = 1e-100
"""(x^a - 1) / a is log x to the last digit at this a, so that a logarithm needs no form of its own."""

MOST_TERMS = 2**14
"""A sum of more Sibuya terms than this takes a Poisson number of them, which moves the CDF by under 0.28 / count."""


class Piece(ABC):
    counts: ClassVar[bool] = False
    """Whether it turns one integer frailty into another."""

    @abstractmethod
    def row(self) -> Row:
        """Its line in a program of `transforms`."""

    @abstractmethod
    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        """log X(V), given log V."""

    def quick_subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        """The same law, to single precision where that is faster."""
        return self.subordinate(log_time, rng)

    @property
    def is_identity(self) -> bool:
        return False

    @property
    def index_at_zero(self) -> float:
        """The power of t that h(t) behaves like near 0."""
        return 1.0

    @property
    def index_at_infinity(self) -> float:
        return 1.0


@dataclass(frozen=True)
class Power(Piece):
    """t^a: the stable subordinator."""

    a: float

    def row(self) -> Row:
        return POWER, self.a, 1.0, 1.0

    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        return log_stable(self.a, log_time, rng)

    def quick_subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        return quick_log_stable(self.a, log_time, rng)

    @property
    def is_identity(self) -> bool:
        return self.a >= 1.0

    @property
    def index_at_zero(self) -> float:
        return self.a

    @property
    def index_at_infinity(self) -> float:
        return self.a


@dataclass(frozen=True)
class TiltedPower(Piece):
    """weight ((1 + t / scale)^a - 1): the tilted stable subordinator, which is inverse Gaussian at a = 1/2."""

    a: float
    scale: float = 1.0
    weight: float = 1.0

    def row(self) -> Row:
        return TILTED, self.a, self.scale, self.weight

    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        return log_tilted_stable(self.a, log_time + math.log(self.weight), rng) - math.log(self.scale)

    @property
    def is_identity(self) -> bool:
        return self.a >= 1.0 and self.scale == self.weight

    @property
    def index_at_infinity(self) -> float:
        return self.a


@dataclass(frozen=True)
class Logarithm(Piece):
    """weight log(1 + t / scale): the gamma subordinator."""

    weight: float
    scale: float = 1.0

    def row(self) -> Row:
        return TILTED, NO_EXPONENT, self.scale, self.weight / NO_EXPONENT

    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        log_shape = log_time + math.log(self.weight)
        shape = np.exp(np.clip(log_shape, -600.0, 600.0))
        # A small shape underflows; a draw of shape + 1 times a power of a uniform has the same law.
        boosted = np.log(rng.standard_gamma(shape + 1.0)) - exponentials(rng, shape.size) / shape
        return boosted + np.maximum(log_shape - 600.0, 0.0) - math.log(self.scale)

    @property
    def index_at_infinity(self) -> float:
        return 0.0


@dataclass(frozen=True)
class SibuyaSum(Piece):
    """-log g(e^-t), where g(w) is proportional to 1 - (1 - q w)^a and q = 1 - e^-tilt: a sum of V Sibuya terms.

    Without an exponent the terms follow the logarithmic series.
    """

    a: float
    tilt: float = math.inf
    counts: ClassVar[bool] = True

    def row(self) -> Row:
        return COMPOUND, self.a, self.tilt, 1.0

    @cached_property
    def _tails(self) -> Floats:
        return sibuya.tail_table(self.a, self.tilt)

    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        many = log_time > math.log(MOST_TERMS + 0.5)
        counts = np.rint(np.exp(np.where(many, 0.0, log_time)))
        log_rate = -self.tilt if self.tilt > 36.0 else math.log(-math.log1p(-math.exp(-self.tilt)))
        sums = sibuya.log_sums(self.a, log_rate, self._tails, counts, new_key(rng))
        if many.any():
            sums[many] = _log_poisson(self._rate().subordinate(log_time[many], rng), rng)
        return sums

    def _rate(self) -> Piece:
        """A sum of Poisson(V) terms is Poisson with this subordinator at V for its rate."""
        if self.tilt == math.inf:
            return Power(self.a)
        return TiltedPower(self.a, 1.0 / math.expm1(self.tilt), 1.0 / math.expm1(self.a * self.tilt))

    @property
    def is_identity(self) -> bool:
        return self.a >= 1.0

    @property
    def index_at_zero(self) -> float:
        return self.a if self.tilt == math.inf else 1.0


@dataclass(frozen=True)
class GeometricSum(Piece):
    """-log g(e^-t), where g(w) = (1 - q) w / (1 - q w) and q = 1 - e^-tilt: a sum of V geometric terms."""

    tilt: float
    counts: ClassVar[bool] = True

    def row(self) -> Row:
        return COMPOUND, -1.0, self.tilt, 1.0

    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        counts = np.rint(np.exp(log_time))
        return np.log(counts + rng.poisson(rng.standard_gamma(counts) * math.expm1(self.tilt)))

    @property
    def is_identity(self) -> bool:
        return self.tilt < 1e-17


def _log_poisson(log_rate: Floats, rng: Rng) -> Floats:
    """log of a Poisson variable whose rate is in the thousands or more; past e^25 it is its rate."""
    counts = rng.poisson(np.exp(np.minimum(log_rate, 25.0)))
    return np.where(log_rate > 25.0, log_rate, np.log(np.maximum(counts, 1)))
