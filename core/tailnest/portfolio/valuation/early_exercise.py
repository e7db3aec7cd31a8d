"""What the right to exercise early adds to a European option's price.

One trinomial lattice gives that premium at every spot, for one volatility and one rate. It values the American and the
European option side by side, so that most of its own error cancels, and it assumes nothing about where exercise pays:
at negative rates there can be two boundaries. Scenarios interpolate between lattices, which are built as they are met.
"""

import math

import numpy as np

from tailnest.numerics import elementary
from tailnest.numerics.compiled import Floats, Integers, inline, kernel

# Lattices lie on a grid around today's volatility and rate. Past its edges the premium is held as it is there.
_VOLATILITY_STEP, _VOLATILITY_NODES = 0.08, 25
_RATE_STEP, _RATE_NODES = 0.005, 16
_ROWS, _COLUMNS = 2 * _VOLATILITY_NODES + 2, 2 * _RATE_NODES + 2
_STEPS, _MOST_STEPS = 400, 6400
_DEVIATIONS = 5.0


@kernel
def _lattice(sign: float, deviation: float, interest: float, dividend: float, steps: int, half: int) -> Floats:
    """The premium per unit of strike at log(spot / strike) = j h, for |j| <= half.

    The arguments are over the whole life, and h = deviation sqrt(1.5 / steps), which gives each branch about a third.
    """
    size = 2 * half + 1
    # Exercise gains the carry on what it receives and loses that on what it gives up.
    received, given = (dividend, interest) if sign > 0 else (interest, dividend)
    if received <= 0 and received <= given:
        return np.zeros(size)
    h = deviation * math.sqrt(1.5 / steps)
    payoff = np.maximum(sign * np.expm1(h * np.arange(-half, half + 1)), 0.0)
    drift = (interest - dividend - deviation**2 / 2) / (steps * h)
    moving = min(2 / 3 + drift**2, 1.0)
    # The difference of the branches makes the forward price exact.
    tilt = (math.expm1((interest - dividend) / steps) - moving * (math.cosh(h) - 1)) / math.sinh(h)
    tilt = min(max(tilt, -moving), moving)
    discount = math.exp(-interest / steps)
    up, level, down = discount * (moving + tilt) / 2, discount * (1 - moving), discount * (moving - tilt) / 2
    american, european, spare = payoff.copy(), payoff.copy(), np.empty(size)
    # At the edges there is no time value left, only the discounted spot and strike.
    lowest, highest, strike, kept = math.exp(-h * half), math.exp(h * half), 1.0, math.exp(-dividend / steps)
    for _ in range(steps):
        lowest, highest, strike = lowest * kept, highest * kept, strike * discount
        below, above = max(sign * (lowest - strike), 0.0), max(sign * (highest - strike), 0.0)
        spare[0], spare[-1] = max(below, american[0]), max(above, american[-1])
        for j in range(size - 2):
            held = down * american[j] + level * american[j + 1] + up * american[j + 2]
            spare[j + 1] = held if held > payoff[j + 1] else payoff[j + 1]
        american, spare = spare, american
        spare[0], spare[-1] = below, above
        for j in range(size - 2):
            spare[j + 1] = down * european[j] + level * european[j + 1] + up * european[j + 2]
        european, spare = spare, european
    premium = american - european
    premium[0] = premium[-1] = 0.0
    return premium


def _premium_curve(
    sign: float, years: float, volatility: float, rate: float, dividend_yield: float
) -> tuple[float, Floats]:
    """The step in log(spot / strike), and the premium per unit of strike at each step, centred on the strike."""
    deviation, carry = volatility * math.sqrt(years), abs(rate - dividend_yield) * years
    # Where carry outweighs volatility, the premium falls away within a short distance of the boundary.
    steps = int(min(_STEPS * max(1.0, 2 * carry / deviation) ** 2, _MOST_STEPS))
    h = deviation * math.sqrt(1.5 / steps)
    reach = min(_DEVIATIONS * deviation + carry + deviation**2 / 2, 3 * _DEVIATIONS * deviation, 40.0)
    return h, _lattice(sign, deviation, rate * years, dividend_yield * years, steps, math.ceil(reach / h) + 1)


class Premiums:
    """For the options of every strike that share a right, an expiry, a volatility and a rate."""

    def __init__(self, sign: float, years: float, volatility: float, rate: float, dividend_yield: float) -> None:
        self._sign, self._years, self._dividend_yield = sign, years, dividend_yield
        self._volatility, self._rate = volatility, rate
        self._lattices = np.zeros((_ROWS * _COLUMNS, 3), np.float32)
        """For each node, its lattice's steps per unit of log spot, its half width, and where its centre is stored."""
        self._values = np.zeros(2, np.float32)

    def at(self, moneyness: Floats, volatility: Floats, rate: Floats) -> Floats:
        """Per unit of strike. `moneyness`, spot over strike, and the result are strikes by scenarios."""
        nodes, across, along = _cells(volatility, self._volatility, rate, self._rate)
        if (missing := _missing_nodes(self._lattices, nodes, across, along)).size:
            self._build(missing)
        return _interpolate(self._lattices, self._values, np.log(moneyness), nodes, across, along)

    def slopes(self, moneyness: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Today's derivatives for each strike: the first two in log spot, and the first in volatility and in rate."""
        h = self._volatility * math.sqrt(1.5 * self._years / _STEPS)
        # Central differences over one step of the grid in each direction.
        x = moneyness[:, None] * np.exp(h * np.array([0, -1, 1, 0, 0, 0, 0]))
        volatility = self._volatility * np.exp(_VOLATILITY_STEP * np.array([0, 0, 0, -1, 1, 0, 0]))
        rate = self._rate + _RATE_STEP * np.array([0, 0, 0, 0, 0, -1, 1])
        today, below, above, calmer, wilder, cheaper, dearer = self.at(x, volatility, rate).T
        return (
            (above - below) / (2 * h),
            (above - 2 * today + below) / h**2,
            (wilder - calmer) / (2 * _VOLATILITY_STEP * self._volatility),
            (dearer - cheaper) / (2 * _RATE_STEP),
        )

    def _build(self, nodes: Integers) -> None:
        curves, stored = [self._values], len(self._values)
        for node in nodes.tolist():
            row, column = divmod(node, _COLUMNS)
            volatility = self._volatility * math.exp((row - _VOLATILITY_NODES) * _VOLATILITY_STEP)
            rate = self._rate + (column - _RATE_NODES) * _RATE_STEP
            step, curve = _premium_curve(self._sign, self._years, volatility, rate, self._dividend_yield)
            self._lattices[node] = 1 / step, len(curve) // 2, stored + len(curve) // 2
            curves.append(curve.astype(np.float32))
            stored += len(curve)
        # A lookup at the very end of a lattice reads one value past it.
        self._values = np.concatenate([*curves, np.zeros(1, np.float32)])


@kernel
def _cells(volatility: Floats, usual: float, rate: Floats, today: float) -> tuple[np.ndarray, Floats, Floats]:
    """The node at the corner of each scenario's cell, and how far into the cell it lies in volatility and in rate."""
    nodes, across, along = np.empty(rate.size, np.uint32), np.empty(rate.size), np.empty(rate.size)
    for i in range(rate.size):
        row = elementary.log_normal_range(max(volatility[i] / usual, 1e-9)) * (1 / _VOLATILITY_STEP)
        row = min(max(row, -_VOLATILITY_NODES), _VOLATILITY_NODES) + _VOLATILITY_NODES
        column = min(max((rate[i] - today) * (1 / _RATE_STEP), -_RATE_NODES), _RATE_NODES) + _RATE_NODES
        across[i], along[i] = row - np.floor(row), column - np.floor(column)
        # A scenario that is not a number must still point into the grid.
        node = np.floor(row) * _COLUMNS + np.floor(column)
        nodes[i] = np.uint32(node if node >= 0 else 0.0)
    return nodes, across, along


@kernel
def _missing_nodes(lattices: np.ndarray, nodes: np.ndarray, across: Floats, along: Floats) -> Integers:
    """A corner that has no weight needs no lattice, so a constant volatility or rate costs none."""
    wanted = np.zeros(len(lattices), np.bool_)
    for i in range(nodes.size):
        row, column = np.uint32(_COLUMNS * (across[i] > 0)), np.uint32(along[i] > 0)
        wanted[nodes[i]] = wanted[nodes[i] + row] = wanted[nodes[i] + column] = wanted[nodes[i] + row + column] = True
    return np.flatnonzero(wanted & (lattices[:, 0] == 0))


@inline
def _look_up(lattices: np.ndarray, values: np.ndarray, node: int, x: float) -> float:
    """Beyond a lattice's ends the premium is 0: an option there is worth its European price or its payoff."""
    at = np.uint64(node)
    half = np.float64(lattices[at, 1])
    place = x * lattices[at, 0]
    place = (min(place, half) if place > -half else -half) + lattices[at, 2]
    j = np.uint64(np.int64(place))
    return values[j] + (place - np.floor(place)) * (values[j + np.uint64(1)] - values[j])


@kernel
def _interpolate(
    lattices: np.ndarray, values: np.ndarray, x: Floats, nodes: np.ndarray, across: Floats, along: Floats
) -> Floats:
    """Linear in each direction."""
    premiums = np.empty(x.shape)
    for k in range(x.shape[0]):
        for i in range(nodes.size):
            calm, wild = nodes[i], nodes[i] + _COLUMNS
            low = _look_up(lattices, values, calm, x[k, i])
            low += along[i] * (_look_up(lattices, values, calm + 1, x[k, i]) - low)
            high = _look_up(lattices, values, wild, x[k, i])
            high += along[i] * (_look_up(lattices, values, wild + 1, x[k, i]) - high)
            premiums[k, i] = low + across[i] * (high - low)
    return premiums
