"""What a family offers towards rare events: exact draws of all assets, given the value of one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM
from tailnest.copulas.latent import LatentLaw
from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import Rng

DrawGiven = Callable[[Integers, Floats, Rng], Floats]


@dataclass(frozen=True)
class Conditioner:
    """A sampler in which each draw has one variable set beforehand."""

    draw: DrawGiven
    """`draw(variables, u, rng)` has a row for each asset, and column i has `variables[i]` at its quantile `u[i]`."""
    law: LatentLaw | None = None
    """The law of the draws; None for uniforms."""
    sums: Floats | None = None
    """Further variables, numbered on from the assets: each row times the draws has that law too."""

    def variables(self, draws: Floats) -> Floats:
        return draws if self.sums is None else np.vstack([draws, self.sums @ draws])


def inside(u: Floats) -> Floats:
    return np.clip(u, SMALLEST_UNIFORM, LARGEST_UNIFORM)
