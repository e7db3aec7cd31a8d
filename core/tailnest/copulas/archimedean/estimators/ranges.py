"""Where an estimator may look for one fork's theta and beta, and what to say when it stops at the edge."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np

from tailnest import notices
from tailnest.copulas.archimedean.condition import Parameters, thetas_under
from tailnest.copulas.archimedean.estimators.box_search import Box, Point, maximise
from tailnest.copulas.archimedean.generators.families import MOST_FITTED_BETA, Family
from tailnest.copulas.archimedean.generators.generator import Generator, chain_of, theta_with_tau
from tailnest.copulas.observations import Observations
from tailnest.errors import listed

COLD, WARM = 1e-6, 1e-2
"""The log-likelihood that the last Newton step may promise. That step is still taken, and leaves about its square."""

_start_with_tau = cache(theta_with_tau)


@dataclass(frozen=True)
class Ranges:
    """A box of parameters. It is searched in theta's strength and log beta, which both add to -log(1 - tau)."""

    family: Family
    theta: Point
    beta: Point

    @classmethod
    def whole(cls, family: Family, powered: bool) -> Self:
        return cls(family, family.fitted, (1.0, MOST_FITTED_BETA if powered and not family.absorbs_power else 1.0))

    def without_power(self) -> "Ranges":
        return Ranges(self.family, self.theta, (1.0, 1.0))

    def below(self, parent: Parameters) -> "Ranges":
        """What the nesting condition leaves to a child."""
        theta, beta = parent
        free = beta == 1.0 and (self.family.edge is not None or self.family.name == "nelsen12")
        return Ranges(self.family, (theta, self.theta[1] if free else theta), (beta, self.beta[1]))

    def under(self, parent: Generator) -> "Ranges | None":
        """What it leaves under a parent of another family."""
        if (allowed := thetas_under(parent, self.family.name)) is None:
            return None
        low, high = max(self.theta[0], allowed[0]), min(self.theta[1], allowed[1])
        return Ranges(self.family, (low, high), self.beta) if low <= high else None

    def point(self, parameters: Parameters) -> Point:
        return self.family.strength(max(parameters[0], self.family.fitted[0])), math.log(parameters[1])

    @cached_property
    def box(self) -> Box:
        low, high = self.point((self.theta[0], self.beta[0])), self.point((self.theta[1], self.beta[1]))
        return (low[0], high[0]), (low[1], high[1])

    def at(self, point: Point) -> Parameters:
        """The parameters at a point of the box, which are exactly at a bound where the point is."""
        return self.clip((self.family.theta_at(point[0]), math.exp(point[1])))

    def clip(self, parameters: Sequence[float]) -> Parameters:
        return _within(parameters[0], self.theta), _within(parameters[1], self.beta)

    def with_tau(self, tau: float) -> Parameters:
        """A start that has about this tau, shared evenly between theta and beta where both are free."""
        tau = min(max(tau, 0.0), 0.98)
        share = 1.0 - math.sqrt(1.0 - tau) if self.beta[1] > 1.0 else tau
        theta = self.theta[0]
        if self.theta[1] > theta:
            theta = _within(_start_with_tau(self.family, round(float(share), 2)), self.theta)
        return self.clip((theta, (1.0 - chain_of(self.family, theta).kendall_tau) / (1.0 - tau)))

    def best(self, objective: Callable[[float, float], float], start: Parameters, tolerance: float) -> Parameters:
        """The theta and beta that maximise an objective."""
        theta_at = self.family.theta_at
        point = maximise(lambda x, y: objective(theta_at(x), math.exp(y)), self.point(start), self.box, tolerance)
        return self.at(point)

    def is_weakest(self, parameters: Parameters) -> bool:
        return parameters == (self.theta[0], self.beta[0])

    def is_strongest(self, parameters: Parameters) -> bool:
        """Whether a bound holds the dependence down; one on theta does not while beta can make up for it."""
        theta, beta = parameters
        return beta >= MOST_FITTED_BETA or (theta >= self.theta[1] and (beta == 1.0 or theta > 1.0))


def _within(value: float, bounds: Point) -> float:
    """Clip, and undo the rounding that a change of scale leaves beside a bound."""
    low, high = bounds
    return low if value <= low * (1.0 + 1e-13) else high if value >= high * (1.0 - 1e-13) else value


def warn_weakest(family: str, assets: Sequence[str]) -> None:
    notices.warn(
        "dependence_clamped",
        f"The data of {listed(assets, 4)} ask for less dependence than the {family} family has, so its parameter was "
        "held at the lowest value. If some assets move against the others, reflect them or use a student model.",
    )


def warn_strongest(family: str, assets: Sequence[str]) -> None:
    notices.warn(
        "dependence_clamped",
        f"The data of {listed(assets, 4)} ask for more dependence than the {family} family is fitted with, so its "
        "parameter was held at the highest value. Look for duplicated assets, or choose another family.",
    )


def warn_negative_pairs(observations: Observations) -> None:
    """Name the pairs whose tau is negative beyond doubt, since the copula gives every pair a positive one."""
    rows, dimension = observations.rows, observations.dimension
    error = math.sqrt((4 * rows + 10) / (9 * rows * max(rows - 1, 1)))
    # The least of many taus of independent pairs lies this many errors out by chance; 2.5 more is not chance.
    doubt = (math.sqrt(2.0 * math.log(dimension * (dimension - 1) / 2)) + 2.5) * error
    tau = observations.kendall_tau
    if count := int((tau < -doubt).sum()) // 2:
        first, second = (observations.assets[j] for j in np.unravel_index(tau.argmin(), tau.shape))
        notices.warn(
            "negative_dependence",
            f"An Archimedean tree has no negative dependence, but {count} pair(s) show it, most of all {first} and "
            f"{second} (tau {tau.min():.2f}). Reflect assets, or use a student or vine model.",
        )
