"""One asset's model with nothing left to choose, and the layout of its parameters.

Every form keeps its parameters in a vector of the same slots, with zeros for the terms that it lacks.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tailnest.margins.laws import FAMILIES, Family
from tailnest.numerics.compiled import Flags, Floats, Integers

MU, OMEGA, ALPHA, GAMMA, BETA, TAIL, SKEW, ALPHA2, BETA2, AR1, AR2, MA1, MA2 = range(13)
SLOTS = 13
NAMES = ("mu", "omega", "alpha", "gamma", "beta", "tail", "skew", "alpha2", "beta2", "ar1", "ar2", "ma1", "ma2")
SHAPE = slice(TAIL, SKEW + 1)

LEAST_OMEGA = 1e-8  # of the window's variance, as in arch
_LARGEST_ROOT = 0.999
PERSISTENCE = {ALPHA: 1.0, GAMMA: 0.5, BETA: 1.0, ALPHA2: 1.0, BETA2: 1.0}


class Form(NamedTuple):
    mean: str = "constant"
    volatility: str = "garch"
    innovations: str = "student"
    arma_order: tuple[int, int] = (0, 0)
    garch_order: tuple[int, int] = (1, 1)
    ewma_decay: float = 0.94

    @property
    def family(self) -> Family:
        return FAMILIES[self.innovations]

    @property
    def logarithmic(self) -> bool:
        """Whether the recursion is in the logarithm of the variance."""
        return self.volatility == "egarch"

    @property
    def tuned(self) -> bool:
        """Whether the search in SIMD lanes covers it."""
        plain = self.arma_order == (0, 0) and max(self.garch_order) == 1 and not self.logarithmic
        return plain and self.innovations in ("student", "normal", "empirical")


class Region(NamedTuple):
    """The parameters that a form allows, for returns of variance 1: `rows @ x[free] >= floors`, the rest `fixed`."""

    free: Integers
    rows: Floats
    floors: Floats
    fixed: Floats

    def slack(self, point: Floats) -> Floats:
        return self.rows @ point[self.free] - self.floors

    def restrict(self, points: Floats) -> Floats:
        """The same points without the terms that the form lacks."""
        restricted = np.empty_like(points)
        restricted[...] = self.fixed
        restricted[..., self.free] = points[..., self.free]
        return restricted


Constraints = list[tuple[dict[int, float], float]]


def _mean_terms(form: Form) -> tuple[list[int], Constraints]:
    free = [] if form.mean == "zero" else [MU]
    constraints: Constraints = []
    # Up to two lags, the stationary and the invertible region are triangles.
    for first, lags, sign in ((AR1, form.arma_order[0], 1.0), (MA1, form.arma_order[1], -1.0)):
        free += range(first, first + lags)
        sides = [{first: 1.0, first + 1: -sign}, {first: -1.0, first + 1: -sign}, {first + 1: sign}]
        constraints += [(side, -_LARGEST_ROOT) for side in sides]
    return free, constraints


def _volatility_terms(form: Form) -> tuple[list[int], Constraints]:
    if form.logarithmic:
        # A negative alpha makes the filter chaotic: it never forgets its start.
        return [OMEGA, ALPHA, GAMMA, BETA], [({ALPHA: 1.0}, 0.0), ({BETA: 1.0}, 0.0), ({BETA: -1.0}, -1.0)]
    lags = [*[ALPHA, ALPHA2][: form.garch_order[0]], *[BETA, BETA2][: form.garch_order[1]]]
    free = {"ewma": [], "constant": [OMEGA], "garch": [OMEGA, *lags], "gjr": [OMEGA, GAMMA, *lags]}[form.volatility]
    constraints: Constraints = [({OMEGA: 1.0}, LEAST_OMEGA), *(({slot: 1.0}, 0.0) for slot in lags)]
    constraints.append(({slot: -weight for slot, weight in PERSISTENCE.items()}, -1.0))
    return free, constraints + ([({ALPHA: 1.0, GAMMA: 1.0}, 0.0)] if GAMMA in free else [])


@cache
def region(form: Form) -> Region:
    (mean, mean_limits), (volatility, volatility_limits) = _mean_terms(form), _volatility_terms(form)
    free, constraints = mean + volatility, mean_limits + volatility_limits
    for slot, (low, high) in zip((TAIL, SKEW), form.family.bounds, strict=False):
        free.append(slot)
        constraints += [({slot: 1.0}, low), ({slot: -1.0}, -high)]
    free.sort()
    rows = np.array([[row.get(slot, 0.0) for slot in free] for row, _ in constraints])
    binding = rows.any(axis=1)
    fixed = np.zeros(SLOTS)
    if form.volatility == "ewma":
        fixed[[ALPHA, BETA]] = 1.0 - form.ewma_decay, form.ewma_decay
    return Region(np.array(free, np.int64), rows[binding], np.array([low for _, low in constraints])[binding], fixed)


def rescaled(parameters: Floats, factor: Floats, logarithmic: Flags | bool) -> Floats:
    """The parameters, one row per asset, for the same returns multiplied by `factor`."""
    scaled = parameters.copy()
    scaled[:, MU] *= factor
    omega = parameters[:, OMEGA]
    scaled[:, OMEGA] = np.where(logarithmic, omega + 2 * (1 - parameters[:, BETA]) * np.log(factor), omega * factor**2)
    return scaled


def persistence(form: Form, parameters: Floats) -> float:
    """The share of a shock to the variance that is left a day later; 1 is the edge of stationarity."""
    if form.logarithmic:
        return float(parameters[BETA])
    return float(sum(weight * parameters[slot] for slot, weight in PERSISTENCE.items()))


def within_bounds(form: Form, parameters: Floats) -> Floats:
    """The same parameters without the rounding errors by which a search misses or oversteps a bound."""
    tidy = np.where(np.abs(parameters) < 1e-12, 0.0, parameters)
    lags = [ALPHA, ALPHA2, BETA, BETA2]
    tidy[lags] = np.maximum(tidy[lags], 0.0)
    while (excess := persistence(form, tidy) - 1) > 0:
        tidy[BETA if form.logarithmic else lags[np.argmax(tidy[lags])]] -= excess
    return tidy
