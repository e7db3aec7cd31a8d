"""The law that gives each residual of the window the same chance."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tailnest.margins.laws.base import Law
from tailnest.numerics.compiled import Floats


@dataclass(frozen=True, eq=False)
class Empirical(Law):
    values: Floats
    """The residuals in order, less `centre` and divided by `spread`."""
    centre: float
    spread: float

    smooth = False

    @classmethod
    def of(cls, residuals: Floats) -> "Empirical":
        centre, spread = float(residuals.mean()), float(residuals.std()) or 1.0
        return cls((np.sort(residuals) - centre) / spread, centre, spread)

    def cdf(self, x: Floats) -> Floats:
        return np.searchsorted(self.values, x, side="right") / len(self.values)

    def quantile(self, u: Floats) -> Floats:
        return self.values.take(np.ceil(np.multiply(u, len(self.values))).astype(np.int64) - 1, mode="clip")

    def at_scores(self, scores: Floats) -> Floats:
        return self.quantile(special.ndtr(scores))

    def uniforms(self, x: Floats) -> Floats:
        """For the residuals that made the law, their average ranks over n + 1."""
        standardised = (x - self.centre) / self.spread
        below, up_to = self.values.searchsorted(standardised, "left"), self.values.searchsorted(standardised, "right")
        return (below + up_to + 1) / (2 * len(self.values) + 2)
