"""Euler contributions: each holding's expected loss at the VaR, and beyond it."""

from collections.abc import Callable, Iterable

import numpy as np

from tailnest.forecasting.measures import Tail, tail_size
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves

VALUES_AT_ONCE = 2**22


class Sums:
    """The running sums that one level's contributions need.

    The VaR share is a straight line fitted to the holding's loss against the portfolio's, over the scenarios ranked
    near the VaR, and read at the VaR. The holdings' lines add up to the identity, so the shares add up to the VaR.
    """

    def __init__(self, tail: Tail, level: float, holdings: int) -> None:
        self.total, self.var, self.count = tail.total, tail.var(level), tail_size(tail.total, level)
        self.low, self.high = tail.around(level)
        self.boundary = tail.boundary(level)
        self.design, self.moments = np.zeros((2, 2)), np.zeros((holdings, 2))
        self.near_squares, self.near_weight_squares = np.zeros(holdings), 0.0
        # Beyond the boundary and on it, the sums of w and w^2, then those of w x, w^2 x and w^2 x^2 for a loss x.
        self.masses, self.sums = np.zeros((2, 2)), np.zeros((2, 3, holdings))

    def add(self, losses: Floats, parts: Floats, squares: Floats, weights: Floats) -> None:
        """`squares` are those of the `parts`."""
        near = weights * ((losses >= self.low) & (losses <= self.high))
        basis = np.stack([np.ones(losses.size), losses - self.var])
        self.design += (near * basis) @ basis.T
        self.moments += parts @ (near * basis).T
        self.near_squares += squares @ near
        self.near_weight_squares += float(near @ near)
        for side, chosen in enumerate((losses > self.boundary, losses == self.boundary)):
            if chosen.any():
                own = weights * chosen
                self.masses[side] += own.sum(), own @ own
                self.sums[side] += parts @ own, parts @ own**2, squares @ own**2

    def shares(self, var_standard_error: float) -> Floats:
        """Rows by (VaR, ES, and the standard error of each)."""
        mass = self.design[0, 0]
        if self.high > self.low:
            lines = np.linalg.solve(self.design, self.moments.T).T
        else:
            lines = np.column_stack([self.moments[:, 0] / mass, np.zeros(len(self.moments))])
        var, slope = lines.T
        near = mass**2 / self.near_weight_squares
        noise = np.maximum(self.near_squares - (lines * self.moments).sum(axis=1), 0) / mass / max(near - 2, 1)
        entering = np.array([1.0, (self.count - self.masses[0, 0]) / self.masses[1, 0]]) / self.count
        es, first, second = np.tensordot(entering, self.sums, 1)
        # The influence of a scenario on an ES share is its hit times the holding's loss beyond its VaR share.
        spread = second - 2 * first * var + entering @ self.masses[:, 1] * var**2
        spread -= self.count / self.total * (es - var) ** 2
        errors = np.sqrt(noise + (slope * var_standard_error) ** 2), np.sqrt(np.maximum(spread, 0) / self.count)
        return np.column_stack([var, es, *errors])


def contributions(
    blocks: Iterable[Moves],
    losses: Floats,
    tail: Tail,
    gains: Callable[[Moves], Floats],
    rows: int,
    var_errors: dict[float, float],
    weights: Floats | None,
) -> dict[float, Floats]:
    """The shares at each level of `var_errors`. `gains` has a row for each holding or group, and sees the tail only."""
    sums = {level: Sums(tail, level, rows) for level in var_errors}
    lowest, start = min(level.low for level in sums.values()), 0
    for block in blocks:
        own = losses[start : start + block.scenarios]
        own_weights = np.ones(own.size) if weights is None else weights[start : start + own.size]
        start += own.size
        chosen = np.flatnonzero(own >= lowest)
        for piece in np.array_split(chosen, 1 + chosen.size * rows // VALUES_AT_ONCE):
            parts = -gains(block.where(piece))
            squares = parts**2
            for level in sums.values():
                level.add(own[piece], parts, squares, own_weights[piece])
    return {level: sums[level].shares(error) for level, error in var_errors.items()}
