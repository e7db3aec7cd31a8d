"""The tails of a broad portfolio, under a copula and in the data.

A likelihood of d assets has d - 1 terms for how they differ and one for how they move together, so the more assets
there are, the less it says about a portfolio. These measures see the portfolio alone, and need no margins.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM, Copula
from tailnest.copulas.observations import Observations
from tailnest.notices import warn
from tailnest.numerics.compiled import Flags, Floats

REJECTIONS = ("dependence_understated", "dependence_overstated")
"""The warnings of a fit whose lower tail the data reject."""

_TAIL = 0.025
_FEWEST_TAIL_ROWS = 10
_ERROR_OF_ONE_ROW = 0.25
"""A tail's mean over k rows has a relative error of this over sqrt(k); 0.22 for a normal law at 2.5%."""
_UPPER_WEIGHT = 0.25
_DRAWS, _MANY_ASSETS = 16_384, 100
_CLEAR_ERRORS, _MATERIAL_GAP = 2.5, 0.1


class Profile(NamedTuple):
    """Of the assets' mean normal score on a day."""

    lower: float
    """Its expected shortfall."""
    upper: float
    """The same for a short position."""
    deviation: float
    """Its standard deviation."""
    dispersion: float
    """That of the assets around it, which is what a hedged portfolio is left with."""


def _profile(means: Floats, squares: Floats, weights: Floats, tail: float) -> Profile:
    """From each row's mean score and mean squared score."""
    order = np.argsort(means)
    ordered, shares = means[order], weights[order] / weights.sum()

    def shortfall(losses: Floats, chances: Floats) -> float:
        return float(np.diff(np.minimum(np.cumsum(chances), tail), prepend=0.0) @ losses) / tail

    variance = float(shares @ ordered**2)
    measures = (
        shortfall(-ordered, shares),
        shortfall(ordered[::-1], shares[::-1]),
        math.sqrt(variance),
        math.sqrt(max(float(shares @ squares[order]) - variance, 0.0)),
    )
    # Twins have no dispersion and a perfect hedge has no tail; neither should make a ratio infinite.
    return Profile(*(max(measure, 0.05) for measure in measures))


@dataclass(frozen=True)
class Comparison:
    """A copula's profile over the data's."""

    ratios: Profile
    rows: float
    error: float
    """The standard error of a tail's log ratio."""

    @property
    def misfit(self) -> float:
        """A sum of squared standard errors. The upper tail counts for less, since most portfolios are long."""
        lower, upper, _, dispersion = np.log(self.ratios) / self.error
        return float(lower**2 + _UPPER_WEIGHT * upper**2 + dispersion**2)

    def _is_clear(self, ratio: float) -> bool:
        return abs(math.log(ratio)) > max(_CLEAR_ERRORS * self.error, _MATERIAL_GAP)

    @property
    def _is_narrow(self) -> bool:
        # 6% short, and two standard errors more.
        return self.ratios.deviation < 0.94 - math.sqrt(2 / self.rows)

    @property
    def is_rejected(self) -> bool:
        return self._is_narrow or self._is_clear(self.ratios.lower)

    def warn(self, name: str, advice: str, anchored: bool) -> None:
        """An anchor mends the scale, so that the figures can still be used."""
        lower, upper, deviation, _ = self.ratios
        opening = f"Under the fitted {name} copula, the sum of the assets' normal scores has"
        if self._is_narrow or (lower < 1 and self._is_clear(lower)):
            warn(
                "dependence_understated",
                f"{opening} {lower:.0%} of the lower tail and {deviation:.0%} of the standard deviation that it has "
                f"in the data, so the copula gives a broad long portfolio too low a VaR. {advice}",
                "caution" if anchored else "serious",
            )
        elif self._is_clear(lower):
            warn(
                "dependence_overstated",
                f"{opening} {lower:.0%} of the lower tail that it has in the data, so the copula gives a broad long "
                f"portfolio too high a VaR. {advice}",
            )
        if self._is_clear(upper):
            warn(
                "upper_tail_misfit",
                f"{opening} {upper:.0%} of the upper tail that it has in the data, so the copula gives a broad short "
                f"portfolio too {'low' if upper < 1 else 'high'} a VaR. The student model treats both tails alike.",
                "caution" if upper < 1 else "info",
            )


@dataclass(frozen=True, eq=False)
class BroadPortfolio:
    """Equal parts of every asset's normal score, short in those that move against the rest."""

    observations: Observations
    opposed: Flags
    weights: Floats | None = None

    @property
    def rows(self) -> float:
        return self.observations.rows if self.weights is None else float(self.weights.sum())

    @property
    def _tail(self) -> float:
        return min(max(_TAIL, _FEWEST_TAIL_ROWS / self.rows), 0.25)

    def _moments(self, uniforms: Floats) -> Floats:
        """The mean and the mean square of the scores in each column."""
        scores, signs = special.ndtri(uniforms), np.where(self.opposed, -1.0, 1.0)
        return np.array([signs @ scores, np.einsum("ji,ji->i", scores, scores)]) / len(signs)

    @cached_property
    def _observed(self) -> Profile:
        rows = self.observations.rows
        # The middle of each rank's interval leaves a margin's tail as long as a normal law's; rank / (n + 1) cuts it.
        means, squares = self._moments((self.observations.doubled_ranks - 1) / (2 * rows))
        return _profile(means, squares, np.ones(rows) if self.weights is None else self.weights, self._tail)

    def compare(self, copula: Copula) -> Comparison:
        """The draws are the same for every seed, so that a choice depends on the data alone."""
        sampler, rng = copula._sampler(), np.random.default_rng(0)
        size = _DRAWS if self.observations.dimension <= _MANY_ASSETS else _DRAWS // 2
        block, blocks = min(sampler.block, size), []
        for _ in range(size // block):
            draws = sampler.draw(block, rng)
            if sampler.law is not None:
                draws = np.clip(sampler.law.cdf(draws), SMALLEST_UNIFORM, LARGEST_UNIFORM)
            blocks.append(self._moments(draws))
        means, squares = np.concatenate(blocks, axis=1)
        modelled = _profile(means, squares, np.ones(means.size), self._tail)
        error = _ERROR_OF_ONE_ROW * math.sqrt((1 / self.rows + 1 / means.size) / self._tail)
        return Comparison(Profile(*np.divide(modelled, self._observed).tolist()), self.rows, error)
