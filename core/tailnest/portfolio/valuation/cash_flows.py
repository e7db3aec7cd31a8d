"""The fixed payments of bonds, swaps and forwards on one curve.

A payment at time t gains its present value times expm1(-t dz(t)). Between two points of the curve that is a smooth
function of t, so a scenario needs it only at a few times, to which the present values are shared out beforehand.
"""

import math
from collections.abc import Sequence

import numpy as np

from tailnest.market import Factors
from tailnest.numerics.compiled import Floats, Integers
from tailnest.portfolio.instruments.legs import Payments
from tailnest.portfolio.valuation.coupons import accrued, schedule
from tailnest.portfolio.valuation.part import BASIS_POINT, Close, Part

_LONGEST_SEGMENT = 2.5
# Chebyshev points of a segment, and the matrix that turns powers of a place in it into their Lagrange weights.
_POINTS = (1 - np.cos(np.pi * (np.arange(5) + 0.5) / 5)) / 2
_LAGRANGE = np.linalg.inv(np.vander(_POINTS))


class PaymentsBatch:
    """Legs that share a curve, and a column of spreads if they have one."""

    def __init__(self, rows: Integers, legs: Sequence[Payments], factors: Factors, first: Close) -> None:
        """`first` is the earliest close at which they will be valued."""
        self.currency, self.rows = legs[0].currency, rows
        self.curve = factors.curve(legs[0].curve or "")
        self.spread_factor = factors.places[legs[0].spread] if isinstance(legs[0].spread, str) else None
        self.spread = np.array([0.0 if isinstance(leg.spread, str) else leg.spread for leg in legs])
        self.face, self.stake = np.array([(leg.face, leg.stake) for leg in legs]).T
        self.flows = schedule(legs, first.day)
        self.edges = _segments(self.curve.years, first.years_to(self.flows.paid).max(initial=1.0))

    def discounted(self, close: Close) -> tuple[Integers, Floats, Floats]:
        """The leg, the time and the present value per unit of face of each payment that is still to come."""
        ahead = self.flows.paid > close.day
        leg, times = self.flows.leg[ahead], close.years_to(self.flows.paid[ahead])
        rates = self.curve.rates(close.levels, times) + self.spread[leg]
        if self.spread_factor is not None:
            rates += close.levels[self.spread_factor]
        return leg, times, self.flows.amount[ahead] * np.exp(-rates * times)

    def at(self, close: Close) -> Part:
        return _PaymentsPart(self, close)


class _PaymentsPart(Part):
    def __init__(self, batch: PaymentsBatch, close: Close) -> None:
        leg, times, per_face = batch.discounted(close)
        present, count = per_face * batch.face[leg], len(batch.rows)
        self.rows, self._stake = batch.rows, batch.stake
        self.values = np.bincount(leg, present, count).astype(float)
        self._dv01 = np.bincount(leg, present * times * BASIS_POINT, count).astype(float)

        grid, places, shares = _on_grid(times, batch.edges)
        cells = (leg[:, None] * len(grid) + places).ravel()
        weights = np.bincount(cells, (present[:, None] * shares).ravel(), count * len(grid))
        self.weights = weights.reshape(count, len(grid))

        before, after, weight = batch.curve.around(grid)
        loadings, point = np.zeros((len(grid), len(close.levels))), np.arange(len(grid))
        loadings[point, before] = 1 - weight
        loadings[point, after] += weight
        if batch.spread_factor is not None:
            loadings[:, batch.spread_factor] = 1.0
        self._factors = np.flatnonzero(loadings.any(axis=0))
        self._exponents = (-grid[:, None] * loadings * close.scales)[:, self._factors]

    def changes(self, moves: Floats) -> Floats:
        exponents = self._exponents @ moves[self._factors]
        return np.expm1(exponents, out=exponents)

    def stakes(self) -> Floats:
        return self._stake * self.values

    def sensitivities(self) -> dict[str, Floats]:
        return {"dv01": self._dv01}


def _segments(years: Floats, longest: float) -> Floats:
    """The edges of segments from 0 to past the last payment, none of which holds a kink of the curve."""
    kinks = [0.0, *years[years < longest].tolist(), longest]
    pieces = [
        np.linspace(start, end, math.ceil((end - start) / _LONGEST_SEGMENT), endpoint=False)
        for start, end in zip(kinks, kinks[1:], strict=False)
    ]
    return np.concatenate([*pieces, [longest]])


def _on_grid(times: Floats, edges: Floats) -> tuple[Floats, Integers, Floats]:
    """A grid of times, and for each payment its places on it with their shares. Few dates are their own grid."""
    segment = np.searchsorted(edges, times) - 1
    occupied = np.bincount(segment, minlength=len(edges) - 1) > 0
    if len(times) <= 4 * len(_POINTS) * len(edges):
        distinct, place = np.unique(times, return_inverse=True)
        if len(distinct) <= len(_POINTS) * occupied.sum():
            return distinct, place[:, None], np.ones((len(times), 1))
    starts, widths = edges[:-1], np.diff(edges)
    grid = (starts[occupied, None] + widths[occupied, None] * _POINTS).ravel()
    places = len(_POINTS) * (np.cumsum(occupied) - 1)[segment, None] + np.arange(len(_POINTS))
    return grid, places, np.vander((times - starts[segment]) / widths[segment], len(_POINTS)) @ _LAGRANGE


def implied_spreads(legs: Sequence[Payments], clean: Floats, factors: Factors, close: Close) -> tuple[Floats, Floats]:
    """The spread that gives each bond on one curve its clean price per 100, and its clean price without a spread."""
    leg, times, present = PaymentsBatch(np.arange(len(legs)), legs, factors, close).discounted(close)
    interest = accrued(legs, close.day)
    dirty, spreads = clean / 100 + interest, np.zeros(len(legs))
    # The log of a price is convex and nearly straight in the spread, so Newton's steps converge from anywhere.
    with np.errstate(all="ignore"):
        for _ in range(50):
            values = present * np.exp(-spreads[leg] * times)
            prices = np.bincount(leg, values)
            step = np.log(prices / dirty) * prices / np.bincount(leg, values * times)
            spreads += step
            if not (np.abs(step) > 1e-13).any():
                break
    return spreads, 100 * (np.bincount(leg, present) - interest)
