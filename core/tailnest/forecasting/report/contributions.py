"""Euler contributions: each holding's expected loss at the VaR, and beyond it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailnest.forecasting.measures import Tail, tail_size
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves

VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Shares:
    """What some scenarios say of one level's contributions, in sums that can be pooled with those of others.

    The VaR share is a straight line fitted to the holding's loss against the portfolio's, over the scenarios ranked
    near the VaR, and read at the VaR. The holdings' lines add up to the identity, so the shares add up to the VaR.
    """

    total: int
    count: float
    """Of the scenarios that enter the ES."""
    centre: float
    """The loss from which the lines are measured."""
    low: float
    high: float
    design: Floats
    moments: Floats
    near_squares: Floats
    near_weight_squares: float
    tail_loss: float
    tail_sums: Floats
    """Of w x, w^2 x and w^2 x^2 for a holding's loss x and its weight w in the ES."""
    tail_weight_squares: float

    def _about(self, centre: float) -> Self:
        shift = np.array([[1.0, 0.0], [self.centre - centre, 1.0]])
        return replace(self, centre=centre, design=shift @ self.design @ shift.T, moments=self.moments @ shift.T)

    def __add__(self, other: Self) -> Self:
        other = other._about(self.centre)
        sums = {name: value + vars(other)[name] for name, value in vars(self).items()}
        sums |= {"centre": self.centre, "low": min(self.low, other.low), "high": max(self.high, other.high)}
        return type(self)(**sums)

    def at(self, var: float, es: float, var_standard_error: float) -> Floats:
        """Rows by (VaR, ES, and the standard error of each), which add up to these figures of all the scenarios.

        Each pooled section has a boundary of its own. The scenarios between that and the common one lie near the
        VaR, so the lines give what they change.
        """
        mass = self.design[0, 0]
        if self.high > self.low:
            lines = np.linalg.solve(self.design, self.moments.T).T
        else:
            lines = np.column_stack([self.moments[:, 0] / mass, np.zeros(len(self.moments))])
        slope = lines[:, 1]
        at_var = lines[:, 0] + slope * (var - self.centre)
        near = mass**2 / self.near_weight_squares
        noise = np.maximum(self.near_squares - (lines * self.moments).sum(axis=1), 0) / mass / max(near - 2, 1)
        beyond, first, second = self.tail_sums / self.count
        # The influence of a scenario on an ES share is its hit times the holding's loss beyond its VaR share.
        spread = second - 2 * first * at_var + self.tail_weight_squares / self.count * at_var**2
        spread -= self.count / self.total * (beyond - at_var) ** 2
        errors = np.sqrt(noise + (slope * var_standard_error) ** 2), np.sqrt(np.maximum(spread, 0) / self.count)
        return np.column_stack([at_var, beyond + slope * (es - self.tail_loss / self.count), *errors])


class Sums:
    """Gathers one level's `Shares` from scenarios whose tail is known, and which are a `share` of all."""

    def __init__(self, tail: Tail, level: float, holdings: int, share: float) -> None:
        self._tail, self._level, self.var, self.boundary = tail, level, tail.var(level), tail.boundary(level)
        self.low, self.high = tail.around(level, share)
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

    def shares(self) -> Shares:
        count = tail_size(self._tail.total, self._level)
        entering = np.array([1.0, (count - self.masses[0, 0]) / self.masses[1, 0]])
        return Shares(
            total=self._tail.total,
            count=count,
            centre=self.var,
            low=self.low,
            high=self.high,
            design=self.design,
            moments=self.moments,
            near_squares=self.near_squares,
            near_weight_squares=self.near_weight_squares,
            tail_loss=count * self._tail.es(self._level),
            tail_sums=np.tensordot(entering, self.sums, 1),
            tail_weight_squares=float(entering @ self.masses[:, 1]),
        )


def contributions(
    blocks: Iterable[Moves],
    losses: Floats,
    weights: Floats | None,
    sums: Sequence[Sums],
    gains: Callable[[Moves], Floats],
) -> list[Shares]:
    """Complete the `sums`. `gains` has a row for each holding or group, and sees the tail only."""
    lowest, rows, start = min(level.low for level in sums), len(sums[0].moments), 0
    for block in blocks:
        own = losses[start : start + block.scenarios]
        own_weights = np.ones(own.size) if weights is None else weights[start : start + own.size]
        start += own.size
        chosen = np.flatnonzero(own >= lowest)
        for piece in np.array_split(chosen, 1 + chosen.size * rows // VALUES_AT_ONCE):
            parts = -gains(block.where(piece))
            squares = parts**2
            for level in sums:
                level.add(own[piece], parts, squares, own_weights[piece])
    return [level.shares() for level in sums]
