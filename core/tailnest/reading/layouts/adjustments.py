"""Adjusting prices by a column of factors. Vendors differ on what a factor means, so the prices settle it."""

import numpy as np

from tailnest.market import Floats

# A step beyond this is a split, which the price shows. A dividend is lost among ordinary moves.
_SPLIT = 0.15


def adjust(prices: Floats, factors: Floats) -> Floats:
    """One asset's prices in date order, with the steps that its factors mark taken out. The last stays as quoted."""
    rows = np.flatnonzero(prices > 0)
    if len(rows) < 2 or not (factors[rows] > 0).any():
        return prices
    moves = np.diff(np.log(prices[rows]))
    marked = (factors[rows] > 0) & (factors[rows] != 1)
    one_by_one = marked[1:].any() and not (marked[1:] & marked[:-1]).any()
    steps = np.log(np.where(marked, factors[rows], 1.0))[1:] if one_by_one else _changes(factors[rows])
    if (splits := np.abs(steps) > _SPLIT).any():
        # A factor may multiply or divide, or be there for information beside prices that are adjusted already.
        sign = min((0, 1, -1), key=lambda sign: np.abs(moves + sign * steps)[splits].sum())
    else:
        # What is paid out lowers the price, so an adjustment raises that day's return.
        sign = 0 if one_by_one else int(np.sign(steps.sum()))
    if not sign:
        return prices
    adjusted = prices.copy()
    adjusted[rows[:-1]] /= np.exp(sign * np.cumsum(steps[::-1])[::-1])
    return adjusted


def _changes(factors: Floats) -> Floats:
    """The log of each day's event, from factors that accumulate events rather than mark them one by one."""
    known = np.flatnonzero(factors > 0)
    steps = np.zeros(len(factors))
    steps[known[1:]] = np.diff(np.log(factors[known]))
    return steps[1:]
