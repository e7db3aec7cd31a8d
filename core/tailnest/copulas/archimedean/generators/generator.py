"""The generator of a flat Archimedean copula, with its derivatives, Kendall function and frailty."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.families import BY_NAME, MOST_BETA, Family
from tailnest.copulas.archimedean.generators.negative_frank import NegativeFrank
from tailnest.copulas.archimedean.generators.pieces import Power
from tailnest.copulas.archimedean.generators.quadrature import log_cumulative
from tailnest.errors import InputError, listed
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng

_SMALL_SURVIVAL = 1e-4  # above this, 1 - K by subtraction keeps ten digits
_BLOCK = 4096


def chain_of(family: Family, theta: float, beta: float = 1.0) -> Chain:
    return Chain(Power(1.0 / beta), *family.pieces(theta))


def theta_with_tau(family: Family, tau: float) -> float:
    """The theta that has this Kendall's tau, or the end of the fitted range that comes nearest."""

    def excess(strength: float) -> float:
        return chain_of(family, family.theta_at(strength)).kendall_tau - tau

    if excess(0.0) >= 0.0:
        return family.fitted[0]
    if excess(family.strongest) <= 0.0:
        return family.fitted[1]
    return family.theta_at(scipy.optimize.brentq(excess, 0.0, family.strongest, xtol=1e-14))


def _family(name: str) -> Family:
    if name not in BY_NAME:
        raise InputError(f"family: {name!r} is not one of {listed(list(BY_NAME))}.")
    return BY_NAME[name]


def _over(values: ArrayLike, function: Callable[[Floats], Floats]) -> Floats:
    """Apply a function of one-dimensional arrays to an array of any shape, in blocks that stay in the cache."""
    array = np.asarray(values, dtype=np.float64)
    flat = np.require(array.ravel(), requirements=["C", "W"])
    if flat.size <= _BLOCK:
        return function(flat).reshape(array.shape)
    blocks = [function(flat[start : start + _BLOCK]) for start in range(0, flat.size, _BLOCK)]
    return np.concatenate(blocks).reshape(array.shape)


@dataclass(frozen=True)
class Generator:
    """psi(t^(1 / beta)) for a family's psi. Methods take and give arrays of any shape."""

    family: str
    theta: float
    beta: float = 1.0

    def __post_init__(self) -> None:
        low, high = _family(self.family).allowed
        signed = self.family == "frank"
        if not low <= (abs(self.theta) if signed else self.theta) <= high:
            either = ", or as much below 0 for two assets" if signed else ""
            raise InputError(f"theta of {self.family} lies from {low:.12g} to {high:.12g}{either}; got {self.theta:g}.")
        if not 1.0 <= self.beta <= MOST_BETA:
            raise InputError(f"beta, the outer power, lies from 1 to {MOST_BETA:g}; got {self.beta:g}.")
        if self.beta != 1.0 and not self.has_frailty:
            raise InputError(f"An outer power needs a positive theta; got {self.theta:g}.")

    @classmethod
    def from_tau(cls, family: str, tau: float) -> Self:
        """The member of a family with this Kendall's tau or, where there is none up to 0.99, the nearest."""
        if family == "frank" and tau < 0.0:
            return cls(family, -theta_with_tau(BY_NAME[family], -tau))
        return cls(family, theta_with_tau(_family(family), tau))

    @property
    def has_frailty(self) -> bool:
        return self.theta >= 0.0

    @cached_property
    def _form(self) -> Chain | NegativeFrank:
        return chain_of(BY_NAME[self.family], self.theta, self.beta) if self.has_frailty else NegativeFrank(self.theta)

    @property
    def chain(self) -> Chain:
        if isinstance(self._form, NegativeFrank):
            raise InputError("A Frank copula with a negative theta has no frailty, and exists for two assets only.")
        return self._form

    @property
    def kendall_tau(self) -> float:
        return self._form.kendall_tau

    @property
    def tail_dependence(self) -> tuple[float, float]:
        """Lower and upper."""
        return self._form.tail_dependence

    def psi_at_log(self, log_t: ArrayLike) -> Floats:
        return _over(log_t, lambda s: np.exp(self._form.log_psi(s)))

    def psi(self, t: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self.psi_at_log(np.log(t))

    def log_inverse(self, u: ArrayLike) -> Floats:
        return _over(u, self._form.log_inverse)

    def inverse(self, u: ArrayLike) -> Floats:
        return np.exp(self.log_inverse(u))

    def log_inverse_slope(self, u: ArrayLike) -> Floats:
        """log |(psi^-1)'(u)|."""
        return -self.log_derivative(self.log_inverse(u), 1)

    def log_derivative(self, log_t: ArrayLike, order: int) -> Floats:
        """log |psi^(order)(t)| for t > 0."""
        if order == 0:
            return _over(log_t, self._form.log_psi)
        return _over(log_t, lambda s: self._form.log_moments(s, order, np.zeros(1)) - order * s)

    def log_derivatives(self, log_t: ArrayLike, order: int) -> Floats:
        """The orders from 0 to `order`, along a new first axis."""
        return np.stack([self.log_derivative(log_t, k) for k in range(order + 1)])

    def kendall_cdf(self, levels: ArrayLike, dimension: int) -> Floats:
        """K(z) = P(C(U) <= z) for the copula of `dimension` assets."""
        return self._kendall_cdf(self.log_inverse(levels), dimension)

    def _kendall_cdf(self, log_t: ArrayLike, dimension: int) -> Floats:
        """The sum over k < dimension of t^k |psi^(k)(t)| / k!."""
        log_weights = -special.gammaln(np.arange(2.0, dimension + 1.0))

        def series(s: Floats) -> Floats:
            finite = np.isfinite(s)
            terms = self._form.log_moments(np.where(finite, s, 0.0), 1, log_weights) if dimension > 1 else -np.inf
            return np.minimum(np.exp(self._form.log_psi(s)) + np.exp(terms) * finite, 1.0)

        return _over(log_t, series)

    def kendall(self, log_t: ArrayLike, dimension: int) -> tuple[Floats, Floats]:
        """K and 1 - K at z = psi(t), each accurate relative to its own size."""
        s = np.asarray(log_t, dtype=np.float64)
        cdf = self._kendall_cdf(s, dimension)
        survival = np.asarray(1.0 - cdf)
        small = (survival < _SMALL_SURVIVAL) & np.isfinite(s)
        if small.any():
            # 1 - K is the distribution function of t, whose logarithm has the density t^d |psi^(d)(t)| / (d - 1)!.
            weight = np.array([-math.lgamma(dimension)])

            def log_density(x: Floats) -> Floats:
                return _over(x, lambda block: self._form.log_moments(block, dimension, weight))

            survival[small] = np.exp(log_cumulative(log_density, s[small], 1.0 / dimension))
            cdf[small] = 1.0 - survival[small]
        return cdf, survival

    def log_frailty(self, size: int, rng: Rng) -> Floats:
        """Draws of log V, where psi is the Laplace transform of V."""
        return self.chain.subordinate(np.zeros(size), rng)
