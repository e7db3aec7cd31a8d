"""The one-parameter families: each is its generator, its edge and its ranges."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

from tailnest.copulas.archimedean.generators.pieces import (
    NO_EXPONENT,
    GeometricSum,
    Logarithm,
    Piece,
    Power,
    SibuyaSum,
    TiltedPower,
)

FamilyName = Literal["clayton", "gumbel", "frank", "joe", "amh"]
OuterName = Literal["gumbel", "clayton", "inverse_gaussian", "nelsen12", "nelsen14"]
MixedName = Literal[FamilyName, "nelsen12", "nelsen14", "nelsen19", "nelsen20"]
FAMILIES: tuple[str, ...] = get_args(FamilyName)
MIXED_FAMILIES: tuple[str, ...] = get_args(MixedName)
OUTER_FAMILIES: tuple[str, ...] = get_args(OuterName)

OUTER_BY_TAIL = ("inverse_gaussian", "gumbel", "clayton", "nelsen14", "nelsen12")
"""The order in which the `tail` criterion tries them. It takes `FAMILIES` as they stand."""

MOST_BETA = 1e4
MOST_FITTED_BETA = 100.0


@dataclass(frozen=True)
class Family:
    name: str
    pieces: Callable[[float], tuple[Piece, ...]]
    """-log psi, innermost piece first."""
    allowed: tuple[float, float]
    """The values of theta that a document may hold."""
    fitted: tuple[float, float]
    """The values that an estimator searches: from the weakest dependence to a tau of about 0.99."""
    unit: float
    """The change in theta, near its lowest value, that adds about 1 to -log(1 - tau)."""
    edge: Callable[[float, float], Piece] | None = None
    """psi_parent^-1 o psi_child, from the two thetas."""
    absorbs_power: bool = False
    """Whether an outer power only multiplies theta."""

    def strength(self, theta: float) -> float:
        """The scale on which theta is searched: 0 at the weakest, and roughly -log(1 - tau)."""
        return math.log1p((theta - self.fitted[0]) / self.unit)

    def theta_at(self, strength: float) -> float:
        """The inverse of `strength`, exact at the ends of the range."""
        if strength >= self.strongest:
            return self.fitted[1]
        return min(self.fitted[0] + self.unit * math.expm1(max(strength, 0.0)), self.fitted[1])

    def leans_upwards(self, powered: bool) -> bool:
        """Whether large values cluster more than small ones, at a moderate tau."""
        return self.name in ("gumbel", "joe") or (powered and self.name != "clayton")

    @property
    def strongest(self) -> float:
        return self.strength(self.fitted[1])


_ALL = [
    Family(
        "clayton",
        lambda theta: (Logarithm(1.0 / theta),),
        allowed=(1e-8, 1e4),
        fitted=(1e-6, 200.0),
        unit=2.0,
        edge=lambda parent, child: TiltedPower(parent / child),
    ),
    Family(
        "gumbel",
        lambda theta: (Power(1.0 / theta),),
        allowed=(1.0, 1e4),
        fitted=(1.0, 100.0),
        unit=1.0,
        edge=lambda parent, child: Power(parent / child),
        absorbs_power=True,
    ),
    Family(
        "frank",
        lambda theta: (SibuyaSum(NO_EXPONENT, theta),),
        allowed=(1e-8, 500.0),
        fitted=(1e-6, 400.0),
        unit=7.0,
        edge=lambda parent, child: SibuyaSum(parent / child, child),
    ),
    Family(
        "joe",
        lambda theta: (SibuyaSum(1.0 / theta),),
        allowed=(1.0, 1e4),
        fitted=(1.0, 200.0),
        unit=1.8,
        edge=lambda parent, child: SibuyaSum(parent / child),
    ),
    Family(
        "amh",
        lambda theta: (GeometricSum(-math.log1p(-theta)),),
        allowed=(0.0, 1.0 - 1e-12),
        fitted=(0.0, 1.0 - 1e-6),
        unit=2.5,
        edge=lambda parent, child: GeometricSum(math.log1p((child - parent) / (1.0 - child))),
    ),
    Family(
        "inverse_gaussian",
        lambda theta: (TiltedPower(0.5, 0.5 / theta**2, 1.0 / theta),),
        allowed=(1e-8, 1e8),
        fitted=(1e-6, 1e3),
        unit=2.0,
    ),
    Family("nelsen12", lambda theta: (Power(1.0 / theta), Logarithm(1.0)), (1.0, 1e4), (1.0, 100.0), unit=1.0),
    Family("nelsen14", lambda theta: (Power(1.0 / theta), Logarithm(theta)), (1.0, 1e4), (1.0, 100.0), unit=1.5),
    Family(
        "nelsen19",
        lambda theta: (Logarithm(1.0, math.exp(theta)), Logarithm(1.0, theta)),
        allowed=(1e-6, 50.0),
        fitted=(1e-4, 30.0),
        unit=1.0,
        edge=lambda parent, child: TiltedPower(parent / child, math.exp(child), math.exp(parent)),
    ),
    Family(
        "nelsen20", lambda theta: (Logarithm(1.0, math.e), Logarithm(1.0 / theta)), (1e-6, 20.0), (1e-4, 10.0), unit=1.0
    ),
]
BY_NAME = {family.name: family for family in _ALL}
