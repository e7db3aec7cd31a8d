"""Euler contributions: each holding's expected loss at the VaR, and beyond it."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from tailnest.forecasting.measures import Tail, tail_size
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves

_VALUES_AT_ONCE = 2**22


class _Sums:
    """The running sums that one level's contributions need.

    The VaR share is a straight line fitted to the holding's loss against the portfolio's, over the scenarios ranked
    near the VaR, and read at the VaR. The holdings' lines add up to the identity, so the shares add up to the VaR.
    """

    def __init__(self, tail: Tail, level: float, holdings: int) -> None:
        self.total, self.var, self.count = tail.total, tail.var(level), tail_size(tail.total, level)
        rank, reach = level * (tail.total - 1), max(min(self.count / 2, 2 * self.count**0.8), 8)
        self.low, self.high = tail.at_rank(math.floor(rank - reach)), tail.at_rank(math.ceil(rank + reach))
        self.boundary = tail.boundary(level)
        self.beyond, self.tied = np.count_nonzero(tail.worst > self.boundary), 0
        self.design, self.moments = np.zeros((2, 2)), np.zeros((holdings, 2))
        self.near_squares, self.sums = np.zeros(holdings), np.zeros((2, 2, holdings))

    def add(self, losses: Floats, parts: Floats) -> None:
        near = (losses >= self.low) & (losses <= self.high)
        basis = np.stack([np.ones(np.count_nonzero(near)), losses[near] - self.var])
        self.design += basis @ basis.T
        self.moments += parts[:, near] @ basis.T
        self.near_squares += (parts[:, near] ** 2).sum(axis=1)
        self.tied += int(np.count_nonzero(losses == self.boundary))
        for sums, chosen in zip(self.sums, (losses > self.boundary, losses == self.boundary), strict=True):
            sums += parts[:, chosen].sum(axis=1), (parts[:, chosen] ** 2).sum(axis=1)

    def shares(self, var_standard_error: float) -> Floats:
        """Rows by (VaR, ES, and the standard error of each)."""
        near = self.design[0, 0]
        if self.high > self.low:
            lines = np.linalg.solve(self.design, self.moments.T).T
        else:
            lines = np.column_stack([self.moments[:, 0] / near, np.zeros(len(self.moments))])
        var, slope = lines.T
        noise = np.maximum(self.near_squares - (lines * self.moments).sum(axis=1), 0) / max(near - 2, 1)
        es, squares = (self.sums[0] + self.sums[1] * (self.count - self.beyond) / self.tied) / self.count
        # The influence of a scenario on an ES share is its hit times the holding's loss beyond its VaR share.
        spread = squares - 2 * es * var + var**2 - self.count / self.total * (es - var) ** 2
        errors = np.sqrt(noise / near + (slope * var_standard_error) ** 2), np.sqrt(np.maximum(spread, 0) / self.count)
        return np.column_stack([var, es, *errors])


def contributions(
    blocks: Iterable[Moves],
    losses: Floats,
    tail: Tail,
    gains: Callable[[Moves], Floats],
    rows: int,
    var_errors: dict[float, float],
) -> dict[float, Floats]:
    """The shares at each level of `var_errors`. `gains` has a row for each holding or group, and sees the tail only."""
    sums = {level: _Sums(tail, level, rows) for level in var_errors}
    lowest, start = min(level.low for level in sums.values()), 0
    for block in blocks:
        own = losses[start : start + block.scenarios]
        start += own.size
        chosen = np.flatnonzero(own >= lowest)
        for piece in np.array_split(chosen, 1 + chosen.size * rows // _VALUES_AT_ONCE):
            parts = -gains(block.where(piece))
            for level in sums.values():
                level.add(own[piece], parts)
    return {level: sums[level].shares(error) for level, error in var_errors.items()}
