"""Left tails of a density on the real line, accurate however small they are."""

from collections.abc import Callable

import numpy as np

from tailnest.numerics.compiled import Floats

_FINE, _COARSE = np.polynomial.legendre.leggauss(12), np.polynomial.legendre.leggauss(8)
_NODES = (np.concatenate([_FINE[0], _COARSE[0]]) + 1.0) / 2.0
_REACH = 1e10  # a tail like exp(x / (theta beta)) is spent within this for any allowed parameters


def log_cumulative(log_density: Callable[[Floats], Floats], ends: Floats, scale: float) -> Floats:
    """The logarithm of the integral from minus infinity to each end; `scale` is the density's shortest e-folding.

    The panels run between the sorted ends and double in width below the lowest. One is halved until two Gauss rules
    agree on it, relative to all the mass up to its end.
    """
    lowest = ends.min()
    below = lowest - scale * 2.0 ** np.arange(np.log2(_REACH / scale))
    knots, places = np.unique(np.concatenate([ends, below]), return_inverse=True)
    start, width, panel = knots[:-1], np.diff(knots), np.arange(knots.size - 1)
    masses = np.full(panel.size, -np.inf)
    for _ in range(50):
        logs = log_density(start[:, None] + width[:, None] * _NODES)
        peak = logs.max(axis=1)
        values = np.exp(logs - peak[:, None])
        fine, coarse = values[:, :12] @ _FINE[1] + 1e-300, values[:, 12:] @ _COARSE[1]
        log_unit = peak + np.log(width / 2.0)
        estimates, trial = np.log(fine) + log_unit, masses.copy()
        np.logaddexp.at(trial, panel, estimates)
        error = np.log(np.abs(fine - coarse) + 1e-300) + log_unit
        # The log density itself is good to a few units in its last place, and no better.
        rough = error > np.logaddexp.accumulate(trial)[panel] + np.log(1e-9 + 1e-14 * np.abs(peak))
        rough &= log_unit > -800.0
        if not rough.any():
            break
        np.logaddexp.at(masses, panel[~rough], estimates[~rough])
        half = width[rough] / 2.0
        start = np.concatenate([start[rough], start[rough] + half])
        width, panel = np.tile(half, 2), np.tile(panel[rough], 2)
    return np.logaddexp.accumulate(trial)[places[: ends.size] - 1]
