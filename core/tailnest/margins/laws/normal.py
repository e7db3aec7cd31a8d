"""The standard normal law."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tailnest.margins.laws.base import ContinuousLaw
from tailnest.numerics.compiled import Floats


@dataclass(frozen=True)
class Normal(ContinuousLaw):
    def log_density(self, x: Floats) -> Floats:
        return -0.5 * (np.log(2 * np.pi) + np.square(x))

    def cdf(self, x: Floats) -> Floats:
        return special.ndtr(x)

    def at_scores(self, scores: Floats) -> Floats:
        return np.array(scores, dtype=np.float64)
