"""A law's quantiles against normal scores, tabulated from its density alone."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy import special

from tailnest.margins.laws.normal import Normal
from tailnest.numerics.compiled import Floats

LAST_SCORE = 39.0  # the least positive float has a score of -38.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def tabulate(log_density: Callable[[Floats], Floats], knots: Floats) -> tuple[Floats, Floats, Floats]:
    """The knots within the range of scores, their normal scores, and the slope of the quantile in the score.

    `knots` reach so far that no mass is left outside, and the density is smooth between neighbours. Each tail is summed
    from its own end, in logarithms, so both keep their relative accuracy.
    """
    middles, halves = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    heights = log_density(middles + halves * _NODES[:, None])
    peaks = heights.max(axis=0)
    masses = peaks + np.log(halves * (_WEIGHTS @ np.exp(heights - peaks)))
    below, above = np.logaddexp.accumulate(masses), np.logaddexp.accumulate(masses[::-1])[::-1]
    scores = special.ndtri_exp(np.minimum(below[:-1], above[1:]) - below[-1])
    scores = np.where(below[:-1] < above[1:], scores, -scores)
    inside = np.abs(scores) < LAST_SCORE + 0.5
    points, scores = knots[1:-1][inside], scores[inside]
    return points, scores, np.exp(Normal().log_density(scores) - log_density(points) + below[-1])


class QuantileTable:
    """Cubic Hermite interpolation between a law's values and their normal scores, in both directions."""

    def __init__(self, log_density: Callable[[Floats], Floats], knots: Floats) -> None:
        self._points, self._scores, self._slopes = tabulate(log_density, knots)
        self._quantile = scipy.interpolate.CubicHermiteSpline(self._scores, self._points, self._slopes)

    def at_scores(self, scores: Floats) -> Floats:
        return self._quantile(np.clip(scores, self._scores[0], self._scores[-1]))

    def cdf(self, x: Floats) -> Floats:
        score = scipy.interpolate.CubicHermiteSpline(self._points, self._scores, 1 / self._slopes)
        return special.ndtr(score(np.clip(x, self._points[0], self._points[-1])))
