"""A copula's parameters as an optimiser sees them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailnest.copulas.archimedean import Generator
from tailnest.copulas.archimedean.generators.families import BY_NAME
from tailnest.copulas.base import Copula
from tailnest.numerics.compiled import Floats


class Search(NamedTuple):
    """A copula as a point in the box of its family's parameters, on a scale that suits an optimiser."""

    point: Floats
    lower: Floats
    upper: Floats
    build: Callable[[Floats], Copula]


def search_over(ranges: list[tuple[float, float, float]], build: Callable[[list[float]], Copula]) -> Search:
    """Search parameters given as (value, least, most) through asinh, which is linear near 0 and logarithmic beyond."""
    value, least, most = np.array(ranges).T
    least, most = np.minimum(least, value), np.maximum(most, value)
    point, lower, upper = np.arcsinh([value, least, most])
    return Search(point, lower, upper, lambda x: build(np.clip(np.sinh(x), least, most).tolist()))


def theta_range(generator: Generator) -> tuple[float, float, float]:
    """A generator's theta, and the range on its side of independence."""
    least, most = BY_NAME[generator.family].fitted
    return (generator.theta, least, most) if generator.theta >= 0 else (generator.theta, -most, -least)
