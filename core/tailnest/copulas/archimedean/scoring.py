"""Maximising a log-likelihood of many parameters in a box."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

from tailnest import notices, progress
from tailnest.numerics.compiled import Floats

_SPACING = 1e-6
_MOST_STEPS = 100
_TOLERANCE = 0.005  # in log-likelihood: a tenth of a standard error


def climb(
    log_densities: Callable[[Floats], Floats], start: Floats, upper: Floats, rival: float = -np.inf
) -> tuple[Floats, float, bool]:
    """The best point between 0 and `upper`, its log-likelihood, and whether the search ended in time.

    The finite differences that give the gradient also give each row's score. Their outer product is the first Hessian
    (Berndt, Hall, Hall and Hausman) and BFGS updates correct it, which takes several times fewer steps than a start
    from the identity. The search gives up once a `rival` log-likelihood is far beyond what the steps promise.
    """
    point = np.clip(start, 0.0, upper)
    rows = log_densities(point)
    value, hessian = float(rows.sum()), None
    last_step = last_gradient = np.zeros(point.size)
    for iteration in range(_MOST_STEPS):
        scores = np.empty((point.size, rows.size))
        for k, offset in enumerate(np.where(point + _SPACING <= upper, _SPACING, -_SPACING)):
            progress.advance(1.0 - 0.8 ** (iteration + k / point.size))
            moved = point.copy()
            moved[k] += offset
            scores[k] = np.clip(log_densities(moved) - rows, -1e3, 1e3) / offset
        gradient = scores.sum(axis=1)
        if hessian is None:
            # The ridge keeps the steps short where the data say nothing.
            hessian = scores @ scores.T + np.eye(point.size)
        else:
            hessian = _updated(hessian, last_step, last_gradient - gradient)
        step = _step(hessian, gradient, np.maximum(-point, -1.0), np.minimum(upper - point, 1.0))
        promise = float(gradient @ step - step @ hessian @ step / 2.0)
        if iteration > 0 and value + 10.0 * promise + 5.0 < rival:
            return point, value, True
        for _ in range(12):
            trial = np.clip(point + step, 0.0, upper)
            if (trial_value := float((trial_rows := log_densities(trial)).sum())) > value:
                break
            if promise < _TOLERANCE:
                return point, value, True
            step /= 3.0
        else:
            return point, value, True
        gain, last_step, last_gradient = trial_value - value, trial - point, gradient
        point, rows, value = trial, trial_rows, trial_value
        if max(gain, promise) < _TOLERANCE:
            return point, value, True
    return point, value, False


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
    return optimize.lsq_linear(factor, target, bounds=(lower, upper), method="bvls").x
