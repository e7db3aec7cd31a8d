"""One Newton step under linear constraints."""

import numpy as np

from tailnest.numerics.compiled import Floats, kernel, subroutine

_ON_BOUND = 1e-9
_STIFFNESS = 1e4
_OVERSTEP = 1e-9


@subroutine
def _exchange(tableau: Floats, pivot: int) -> None:
    """Swap the dependent and the independent variable of one row, by Gauss-Jordan elimination."""
    inverse = 1.0 / tableau[pivot, pivot]
    tableau[pivot, pivot] = -1.0
    for j in range(tableau.shape[1]):
        tableau[pivot, j] *= -inverse
    for i in range(tableau.shape[0]):
        factor = tableau[i, pivot]
        if i != pivot and factor != 0.0:
            tableau[i, pivot] = 0.0
            for j in range(tableau.shape[1]):
                tableau[i, j] += factor * tableau[pivot, j]


@subroutine
def _solve_unconstrained(
    tableau: Floats, curvature: Floats, gradient: Floats, rows: Floats, slack: Floats, damping: float
) -> bool:
    """Fill the tableau of the optimality conditions and eliminate the step; False if the curvature is not positive."""
    count, size = rows.shape
    for i in range(size + count):
        for j in range(size + count + 1):
            tableau[i, j] = 0.0
    for i in range(size):
        for j in range(size):
            tableau[i, j] = curvature[i, j]
        tableau[i, i] += damping * (abs(curvature[i, i]) + 1e-3)
        tableau[i, size + count] = -gradient[i]
    for c in range(count):
        tableau[size + c, size + count] = slack[c]
        norm = pull = 0.0
        for i in range(size):
            tableau[size + c, i] = rows[c, i]
            tableau[i, size + c] = -rows[c, i]
            norm += rows[c, i] * rows[c, i] / (abs(curvature[i, i]) + 1e-3)
            pull += rows[c, i] * gradient[i] / (abs(curvature[i, i]) + 1e-3)
        if damping > 0.0 and slack[c] < _ON_BOUND and pull < 0.0:
            # An optimum on a bound need not be concave across it. Stiffness there leaves steps along it unchanged.
            for i in range(size):
                for j in range(size):
                    tableau[i, j] += _STIFFNESS * rows[c, i] * rows[c, j] / norm
    for i in range(size):
        if not tableau[i, i] > 1e-10 * abs(curvature[i, i]) + 1e-12:
            return False
        _exchange(tableau, i)
    return True


@kernel
def newton_step(
    curvature: Floats, gradient: Floats, rows: Floats, slack: Floats, damping: float, step: Floats
) -> tuple[float, float]:
    """Find the `step` s that maximises g's - s'Cs / 2 subject to rows s + slack >= 0, by an active-set method.

    Marquardt's damping is raised until C is positive definite. Returns the gain that the undamped quadratic predicts
    (NaN if there is no step) and the damping used.
    """
    count, size = rows.shape
    last = size + count
    tableau = np.empty((last, last + 1))
    while not _solve_unconstrained(tableau, curvature, gradient, rows, slack, damping):
        damping = max(8.0 * damping, 1e-8)
        if damping > 1e12:
            return np.nan, damping
    active, room = np.empty(count), np.empty(count)
    for c in range(count):
        active[c], room[c] = 0.0, max(slack[c], 0.0)
    for _ in range(4 * count + 1):
        # The last column holds the multiplier of an active constraint, and the room that any other would have.
        reach, change = 1.0, -1
        for c in range(count):
            target = tableau[size + c, last]
            if active[c] == 0.0 and target < -1e-14 and room[c] < reach * (room[c] - target):
                reach, change = room[c] / (room[c] - target), c
        for c in range(count):
            if active[c] == 0.0:
                room[c] = max(room[c] + reach * (tableau[size + c, last] - room[c]), 0.0)
        if change < 0:
            for c in range(count):
                if active[c] == 1.0 and tableau[size + c, last] < -1e-10:
                    change = c
        if change < 0:
            gain, length = 0.0, 1.0
            for c in range(count):
                # Rounding in an ill-conditioned tableau must not carry the step out of bounds.
                approach, allowance = 0.0, max(slack[c], 0.0) + _OVERSTEP
                for i in range(size):
                    approach -= rows[c, i] * tableau[i, last]
                if approach * length > allowance:
                    length = allowance / approach
            for i in range(size):
                step[i] = length * tableau[i, last]
                gain += gradient[i] * tableau[i, last]
                for j in range(size):
                    gain -= 0.5 * curvature[i, j] * tableau[i, last] * tableau[j, last]
            return gain, damping
        active[change] = 1.0 - active[change]
        _exchange(tableau, size + change)
    return np.nan, damping
