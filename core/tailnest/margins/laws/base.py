"""What every innovation law offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailnest.numerics.compiled import Floats

_LEAST_UNIFORM = 2.0**-53  # so that 1 - u is strictly inside (0, 1) too


class Law(ABC):
    smooth = True
    """Whether the quantile function can be interpolated."""

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles at u = Phi(score), which keeps the upper tail as exact as the lower."""

    def quantile(self, u: Floats) -> Floats:
        return self.at_scores(special.ndtri(u))

    def uniforms(self, x: Floats) -> Floats:
        """The probability transform, strictly inside (0, 1)."""
        return np.clip(self.cdf(x), _LEAST_UNIFORM, 1 - _LEAST_UNIFORM)


class ContinuousLaw(Law):
    @abstractmethod
    def log_density(self, x: Floats) -> Floats: ...


@dataclass(frozen=True)
class Family:
    """Laws with no, one or two parameters: a tail weight, then a skew.

    Estimators work in the reciprocal of the first, in which the likelihood stays curved as the law nears the normal.
    `bounds` and `start` are in those terms.
    """

    law: Callable[..., ContinuousLaw]
    names: tuple[str, ...] = ()
    bounds: tuple[tuple[float, float], ...] = ()
    start: tuple[float, ...] = ()

    def natural(self, shape: Floats) -> tuple[float, ...]:
        """The parameters that `names` names."""
        return (1 / float(shape[0]), float(shape[1]))[: len(self.names)] if self.names else ()

    def at(self, shape: Floats) -> ContinuousLaw:
        return self.law(*self.natural(shape))
