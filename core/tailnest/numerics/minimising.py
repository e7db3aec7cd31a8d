"""Minimising a smooth cost of a few parameters, cheaply when yesterday's minimum is near."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import optimize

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


def minimise(cost: Cost, lower: Floats, upper: Floats, start: Floats, warm: bool) -> Floats:
    """Minimise inside a box, for parameters on a logarithmic or similar scale.

    From a warm start a Newton step shorter than 0.05 is final, since it leaves an error of about its square.
    """
    x = np.clip(start, lower, upper)
    for _ in range(3 if warm else 0):
        step = _newton_step(cost, x, 0.01)
        if step is None or np.abs(step).max() > 0.5 or (x + step < lower).any() or (x + step > upper).any():
            break
        x = x + step
        if np.abs(step).max() < 0.05:
            return x
    if x.size > 1:
        options = {"eps": 1e-5, "ftol": 1e-9, "gtol": 1e-3}
        return optimize.minimize(cost, x, method="L-BFGS-B", bounds=optimize.Bounds(lower, upper), options=options).x
    found = optimize.minimize_scalar(
        lambda value: cost(np.array([value])), bounds=(lower[0], upper[0]), method="bounded", options={"xatol": 1e-4}
    ).x
    return next((bound for bound in (lower, upper) if abs(found - bound[0]) < 1e-3), np.array([found]))
