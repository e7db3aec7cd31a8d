"""Maximising a log-likelihood of many parameters in a box."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy import linalg

from tailnest import notices, progress
from tailnest.numerics.compiled import Floats

_SPACING = 1e-6
_MOST_STEPS = 100
_NEAR_ZERO = 1e-3
_TOLERANCE = 0.005  # in log-likelihood: a tenth of a standard error


def climb(
    log_densities: Callable[[Floats], Floats], start: Floats, upper: Floats, cold: bool, rival: float = -np.inf
) -> tuple[Floats, float, bool]:
    """The best point between 0 and `upper`, its log-likelihood, and whether the search ended in time.

    The finite differences that give the gradient also give each row's score. Their outer product is the first Hessian
    (Berndt, Hall, Hall and Hausman) and BFGS updates correct it, which takes several times fewer steps than a start
    from the identity. The search gives up once a `rival` log-likelihood is far beyond what the steps promise.
    """
    point = np.clip(start, 3.0 * _NEAR_ZERO if cold else 0.0, upper)
    rows = log_densities(point)
    value, hessian = float(rows.sum()), None
    last_step = last_gradient = last_units = np.zeros(point.size)
    for iteration in range(_MOST_STEPS):
        scores = np.empty((point.size, rows.size))
        for k, offset in enumerate(np.where(point + _SPACING <= upper, _SPACING, -_SPACING)):
            progress.advance(1.0 - 0.8 ** (iteration + k / point.size))
            moved = point.copy()
            moved[k] += offset
            scores[k] = np.clip(log_densities(moved) - rows, -1e3, 1e3) / offset
        # The ridge keeps the steps short where the data say nothing.
        gradient, product = scores.sum(axis=1), scores @ scores.T + np.eye(point.size)
        units = np.sqrt(np.diag(product))
        if hessian is None:
            hessian = product
        else:
            # Next to 0 a few rows make the likelihood like a logarithm. The scores follow that change in curvature.
            rescaled = hessian * np.outer(units / last_units, units / last_units)
            hessian = _updated(rescaled, last_step, last_gradient - gradient)
        # For the same reason 0 is approached in stages: it is slow to get away from.
        furthest = np.where(point > _NEAR_ZERO, 0.9 * point, point)
        step = _step(hessian, gradient, np.maximum(-furthest, -1.0), np.minimum(upper - point, 1.0))
        promise = float(gradient @ step - step @ hessian @ step / 2.0)
        if value + (10.0 * promise + 5.0) * (1 if iteration else 3) < rival:
            return point, value, True
        found = _along(log_densities, point, value, step, upper, promise)
        if found is None:
            return point, value, True
        trial, trial_rows, trial_value = found
        gain, last_step, last_gradient, last_units = trial_value - value, trial - point, gradient, units
        point, rows, value = trial, trial_rows, trial_value
        if max(gain, promise) < _TOLERANCE:
            return point, value, True
    return point, value, False


def _along(
    log_densities: Callable[[Floats], Floats], point: Floats, value: float, step: Floats, upper: Floats, promise: float
) -> tuple[Floats, Floats, float] | None:
    """A better point in a step's direction, with its rows and their sum."""

    def at(length: float) -> tuple[Floats, Floats, float]:
        trial = np.clip(point + length * step, 0.0, upper)
        rows = log_densities(trial)
        return trial, rows, float(rows.sum())

    length, best = 1.0, at(1.0)
    while not best[2] > value:
        if promise < _TOLERANCE or length < 1e-5:
            return None
        length /= 3.0
        best = at(length)
    # Under a poor model the scores' product overstates the curvature, and a step gains more than it promised.
    while 1.0 <= length < 30.0 and best[2] - value > 1.4 * length * promise > _TOLERANCE:
        length *= 2.0
        if (further := at(length))[2] <= best[2]:
            break
        best = further
    return best


def warn_unfinished() -> None:
    notices.warn(
        "copula_not_converged",
        f"The likelihood was still rising after {_MOST_STEPS} steps. The copula is valid, and no worse than the "
        "pairwise estimate that the search began from.",
    )


def _updated(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    expected = hessian @ step
    curvature, found = step @ expected, step @ change
    if found < 0.2 * curvature:
        change = expected + 0.8 * curvature / (curvature - found) * (change - expected)
    return hessian - np.outer(expected, expected) / curvature + np.outer(change, change) / (step @ change)


def _step(hessian: Floats, gradient: Floats, lower: Floats, upper: Floats) -> Floats:
    """The quadratic model's peak within bounds, as a bounded least-squares problem."""
    factor = linalg.cholesky(hessian + np.diag(1e-10 * np.diag(hessian) + 1e-12 * hessian.max()))
    target = linalg.solve_triangular(factor, gradient, trans="T")
    return scipy.optimize.lsq_linear(factor, target, bounds=(lower, upper), method="bvls").x
