"""What a hierarchical Kendall copula needs of each flat copula in its tree."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM, Copula
from tailnest.copulas.bivariate.search import Search
from tailnest.numerics.compiled import Floats, Singles
from tailnest.numerics.random import Rng


class Tails(NamedTuple):
    """Uniforms and their complements. An aggregated uniform is often nearer to 1 than a float can be."""

    below: Floats
    above: Floats

    @classmethod
    def of(cls, u: Floats) -> "Tails":
        return cls(u, 1.0 - u)

    @classmethod
    def stacked(cls, columns: Sequence["Tails"]) -> "Tails":
        return cls(np.array([column.below for column in columns]).T, np.array([column.above for column in columns]).T)

    @property
    def uniforms(self) -> Floats:
        return np.clip(self.below, SMALLEST_UNIFORM, LARGEST_UNIFORM)

    def latent(self, quantile: Callable[[Floats], Floats]) -> Floats:
        """The quantiles of a symmetric law, each from its own tail."""
        return np.copysign(quantile(np.minimum(self.below, self.above)), self.below - self.above)


class Placer(NamedTuple):
    """A way to draw a cluster given its aggregated uniform v."""

    coordinate: Callable[[Floats], Floats]
    """A smooth function of logit v, such as the inverse Kendall function. The sampler tabulates it."""
    place: Callable[[Floats, Rng], Floats]
    """For each coordinate one column of the cluster's uniforms."""
    quick: Callable[[], Callable[[Singles, Rng], Singles] | None] = lambda: None
    """Sets up a `place` that gives logits in single precision, where there is one."""


class Component(ABC):
    """A flat copula C with Kendall function K. Points have one column for each of its children."""

    numerical: ClassVar[bool] = False
    """Whether C and K are approximations."""

    copula: Copula

    @property
    def dimension(self) -> int:
        return len(self.copula.assets)

    @abstractmethod
    def log_density(self, points: Tails) -> Floats: ...

    @abstractmethod
    def aggregate(self, points: Tails, rough: bool = False) -> Tails:
        """K(C(u)). `rough` asks for only five digits of a small 1 - K, which is enough to fit by."""

    @abstractmethod
    def level_at(self, logit: Floats) -> Floats:
        """The z at which logit K(z) is `logit`."""

    @abstractmethod
    def exact_placer(self, conditional: bool) -> Placer | None:
        """Exact draws on a level set: by conditional inversion if asked, else in the fastest way."""

    def log_likelihood(self, points: Tails) -> float:
        return float(self.log_density(points).sum())

    def level(self, u: Floats) -> Floats:
        """C(u)."""
        values = self.copula._cdf(u)
        assert values is not None
        return values

    def kendall_cdf(self, z: Floats) -> Floats:
        values = self.copula.kendall_cdf(z)
        assert values is not None
        return values

    def search(self, outer_power: bool) -> Search | None:
        """The parameters that joint maximum likelihood may move."""
        return None
