"""Draws on the scale that a sampler makes them, before any costly step to uniforms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng

WIDEST_LOGIT = 40.0
"""Draws further into a tail than this, once in 10^17, are taken to be this far."""


class LatentLaw(Protocol):
    """The law of every asset's draws, symmetric about 0."""

    def cdf(self, x: Floats) -> Floats: ...

    def quantile(self, u: Floats) -> Floats: ...


@dataclass(frozen=True)
class Normal:
    def cdf(self, x: Floats) -> Floats:
        return special.ndtr(x)

    def quantile(self, u: Floats) -> Floats:
        return special.ndtri(u)


@dataclass(frozen=True)
class Logistic:
    """The law of logit u."""

    def cdf(self, x: Floats) -> Floats:
        return special.expit(x)

    def quantile(self, u: Floats) -> Floats:
        return special.logit(u)


@dataclass(frozen=True)
class Student:
    df: float

    def cdf(self, x: Floats) -> Floats:
        return special.stdtr(self.df, x)

    def quantile(self, u: Floats) -> Floats:
        return special.stdtrit(self.df, u)


@dataclass(frozen=True)
class Sampler:
    """A copula's sampler with its set-up done, so that it can be called block after block."""

    draw: Callable[[int, Rng], np.ndarray]
    """`draw(size, rng)` gives a new C-ordered array with one row per asset and one column per draw."""
    law: LatentLaw | None = None
    """The law of the draws; None for uniforms strictly inside (0, 1)."""
    block: int = 2048
    """The draws to ask for at once. A method whose error shrinks with the sample's size sets a large one."""
    independent: bool = True
    """Whether the draws within a block are independent; blocks always are."""
    quick: Callable[[], "Sampler | None"] = lambda: None
    """Sets up a sampler in single precision, where there is one."""

    def for_losses(self) -> "Sampler":
        """The fastest sampler whose uniforms are good to about five digits: far inside any Monte Carlo error."""
        return self.quick() or self


def quick_block(dimension: int) -> int:
    """Enough draws to repay the calls that make them, and few enough to stay in the cache."""
    return 64 * (min(max(2**11 // dimension, 8), 127) | 1)
