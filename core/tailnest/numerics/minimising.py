"""Minimising a smooth cost of a few parameters, cheaply when yesterday's minimum is near."""

import itertools
from collections.abc import Callable

import numpy as np
import scipy

from tailnest.numerics.compiled import Floats

Cost = Callable[[Floats], float]


def _newton_step(cost: Cost, x: Floats, width: float) -> Floats | None:
    """The step to the minimum of the finite-difference quadratic, if it has one."""
    steps = width * np.eye(x.size)
    centre = cost(x)
    ahead, behind = (np.array([cost(x + sign * step) for step in steps]) for sign in (1, -1))
    curvature = np.diag(ahead + behind - 2 * centre)
    for i, j in itertools.combinations(range(x.size), 2):
        curvature[i, j] = curvature[j, i] = cost(x + steps[i] + steps[j]) - ahead[i] - ahead[j] + centre
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
        return None
    return -width * np.linalg.solve(curvature, (ahead - behind) / 2)


def settled_near(cost: Cost, lower: Floats, upper: Floats, start: Floats, steps: int, last: float) -> Floats | None:
    """Where so many Newton steps lead, once one is shorter than `last`, which leaves an error of about its square."""
    x = np.clip(start, lower, upper)
    for _ in range(steps):
        step = _newton_step(cost, x, 0.01)
        if step is None or np.abs(step).max() > 1 or (x + step < lower).any() or (x + step > upper).any():
            return None
        x = x + step
        if np.abs(step).max() < last:
            return x
    return None


def minimise(cost: Cost, lower: Floats, upper: Floats, start: Floats, warm: bool) -> Floats:
    """Minimise inside a box, for parameters on a logarithmic or similar scale."""
    if warm and (near := settled_near(cost, lower, upper, start, 3, 0.05)) is not None:
        return near
    x = np.clip(start, lower, upper)
    if x.size > 1:
        bounds, options = scipy.optimize.Bounds(lower, upper), {"eps": 1e-5, "ftol": 1e-9, "gtol": 1e-3}
        return scipy.optimize.minimize(cost, x, method="L-BFGS-B", bounds=bounds, options=options).x
    found = scipy.optimize.minimize_scalar(
        lambda value: cost(np.array([value])), bounds=(lower[0], upper[0]), method="bounded", options={"xatol": 1e-4}
    ).x
    return next((bound for bound in (lower, upper) if abs(found - bound[0]) < 1e-3), np.array([found]))
