"""Where the searches in SIMD lanes start, and which of their ends to keep.

A GARCH likelihood often has two local maxima, and their order changes as the window rolls. A cold fit starts from a
spread of points. A warm one follows yesterday's best and its runner-up, and sends out scouts from the cold starts, in
turn, for maxima that are new.
"""

from typing import NamedTuple

import numpy as np

from tailnest.margins.estimators.lane_search import maximise
from tailnest.margins.form import ALPHA, BETA, GAMMA, LEAST_OMEGA, MU, OMEGA, SLOTS, TAIL, Form, region
from tailnest.margins.window import Window
from tailnest.numerics.compiled import Flags, Floats, Integers

MOST_PASSES = 150
_SCOUTED_DAYS = 1200  # a short window has more maxima and cheaper passes, so it gets this many days' worth of scouts
_CLEAR_EVIDENCE = 16.0
_ROUTINE = 7  # one fit in so many scouts for every asset; a prime, so that each start has its turn
_HOPELESS = 20.0  # a maximum this far behind is not worth following
_SAME = 1e-6  # log-likelihoods this close belong to one maximum

# alpha, beta, the long-run variance against the window's, and 1 / nu
_STARTS = np.array(
    [
        (0.06, 0.92, 1.0, 0.14),
        (0.15, 0.45, 1.0, 0.18),
        (0.01, 0.988, 1.0, 0.14),
        (0.10, 0.78, 1.0, 0.14),
        (0.0, 0.9995, 0.2, 0.18),
        (0.12, 0.02, 1.0, 0.18),
        (0.02, 0.94, 1.0, 0.10),
        (0.35, 0.62, 3.0, 0.28),
        (0.0, 0.9995, 4.0, 0.28),
        (0.02, 0.70, 1.0, 0.10),
    ]
)
_SCOUT_STARTS = np.array([2, 5, 4, 3, 6, 8])


class Estimates(NamedTuple):
    """One row per asset, for returns of variance 1."""

    parameters: Floats
    likelihoods: Floats
    converged: Flags
    rivals: Floats
    """The second-best local maximum, or NaN."""


def cold_starts(form: Form, window: Window, which: Integers) -> Floats:
    """The starting points of these numbers: starts by assets by slots."""
    alpha, beta, level, tail = _STARTS[which].T[:, :, None]
    allowed = region(form)
    variance = 1.7 * window.spread**2 if TAIL in allowed.free else np.ones(len(window.spread))
    points = np.zeros((len(which), len(variance), SLOTS))
    points[..., MU], points[..., ALPHA], points[..., BETA], points[..., TAIL] = window.mean, alpha, beta, tail
    if GAMMA in allowed.free:
        points[..., ALPHA], points[..., GAMMA] = alpha / 2, alpha
    memory = alpha * (ALPHA in allowed.free) + beta * (BETA in allowed.free)
    points[..., OMEGA] = np.maximum((1 - memory) * level * variance, LEAST_OMEGA)
    return allowed.restrict(points)


def _memory(beta: Floats) -> Floats:
    return -np.log(1.002 - beta)


def _scouts(form: Form, window: Window, warm: Floats, turn: int) -> Floats:
    """Today's cold starts, each far in beta from its asset's known maxima; NaN for the assets that go without.

    New maxima appear where the evidence that shocks move the variance is weak. n alpha^2 / (1 - beta^2) measures it.
    """
    daily = min(max(round(_SCOUTED_DAYS / window.days), 1), 3) if ALPHA in region(form).free else 0
    covered = (np.abs(_memory(warm[:, None, :, BETA]) - _memory(_STARTS[_SCOUT_STARTS, 1, None])) < 0.6).any(axis=0)
    turns = (turn * daily + np.arange(daily))[:, None] % np.maximum((~covered).sum(axis=0), 1)
    assets = np.arange(len(window.scale))
    scouts = cold_starts(form, window, _SCOUT_STARTS)[np.argsort(covered, axis=0, kind="stable")[turns, assets], assets]
    alpha, beta = warm[0, :, ALPHA] + warm[0, :, GAMMA] / 2, warm[0, :, BETA]
    clear = (window.days * alpha**2 > _CLEAR_EVIDENCE * (1 - beta**2)) & np.isnan(warm[1:, :, 0]).all(axis=0)
    scouts[:, clear & (turn % _ROUTINE != 0)] = np.nan
    return scouts


def estimate_tuned(form: Form, window: Window, warm: Floats | None = None, turn: int = 0) -> Estimates:
    """Fit a form that is `tuned` to every asset. `warm` holds known maxima: any number by assets by slots, or NaN."""
    allowed = region(form)
    if warm is None:
        points = cold_starts(form, window, np.arange(len(_STARTS) if ALPHA in allowed.free else 1))
    else:
        points = np.concatenate([allowed.restrict(warm), _scouts(form, window, warm, turn)])
        points[..., OMEGA] = np.maximum(points[..., OMEGA], LEAST_OMEGA * (OMEGA in allowed.free))
    # Backwards, so that the long searches begin first and the short ones fill the lanes at the end.
    starts, owners = (np.ascontiguousarray(index[::-1]) for index in np.nonzero(~np.isnan(points.sum(axis=2))))
    ends, values, settled = points[starts, owners], np.full(len(owners), -np.inf), np.zeros(len(owners), np.bool_)
    known = starts < (0 if warm is None else len(warm))
    maximise(window.series, window.backcast(form), owners, ends, known, *allowed[:3], MOST_PASSES, values, settled)
    likelihoods, converged = np.full(points.shape[:2], -np.inf), np.zeros(points.shape[:2], np.bool_)
    points[starts, owners], likelihoods[starts, owners], converged[starts, owners] = ends, values, settled
    return best_of(points, likelihoods, converged)


def best_of(points: Floats, likelihoods: Floats, converged: Flags) -> Estimates:
    """Each asset's best and second-best among the ends of its searches. Of equals, the first that converged wins."""
    assets = np.arange(points.shape[1])
    top = likelihoods >= likelihoods.max(axis=0) - _SAME
    best = np.argmax(top * (1 + converged), axis=0)
    others = np.where(top | ~converged | (likelihoods < likelihoods.max(axis=0) - _HOPELESS), -np.inf, likelihoods)
    second = np.argmax(others, axis=0)
    rivals = np.where(np.isfinite(others[second, assets])[:, None], points[second, assets], np.nan)
    return Estimates(points[best, assets], likelihoods[best, assets], converged[best, assets], rivals)
