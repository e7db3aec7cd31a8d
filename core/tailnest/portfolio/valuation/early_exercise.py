"""What the right to exercise early adds to a European option's price.

One trinomial lattice gives that premium at every spot, for one volatility and one rate. It values the American and the
European option side by side, so that most of its own error cancels, and it assumes nothing about where exercise pays:
at negative rates there can be two boundaries. Scenarios interpolate between lattices, which are built as they are met.
"""

import math

import numpy as np

from tailnest.numerics.compiled import Floats, Integers, kernel

# Lattices lie on a grid around today's volatility and rate. Past its edges the premium is held as it is there.
_VOLATILITY_STEP, _VOLATILITY_NODES = 0.08, 30
_RATE_STEP, _RATE_NODES = 0.004, 25
_STEPS, _MOST_STEPS = 400, 6400
_DEVIATIONS = 6.0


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
    american, european, next_american, next_european = payoff.copy(), payoff.copy(), payoff.copy(), payoff.copy()
    for step in range(1, steps + 1):
        for j in range(size - 2):
            held = down * american[j] + level * american[j + 1] + up * american[j + 2]
            next_american[j + 1] = max(held, payoff[j + 1])
        for j in range(size - 2):
            next_european[j + 1] = down * european[j] + level * european[j + 1] + up * european[j + 2]
        for edge in (0, size - 1):
            forward = math.exp(h * (edge - half) - dividend * step / steps) - math.exp(-interest * step / steps)
            next_european[edge] = max(sign * forward, 0.0)
            next_american[edge] = max(next_european[edge], payoff[edge], american[edge])
        american, next_american, european, next_european = next_american, american, next_european, european
    return american - european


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
        self._slots = np.full((2 * _VOLATILITY_NODES + 1, 2 * _RATE_NODES + 1), -1, np.int16)
        """Each node's place among the lattices that have been built."""
        self._steps, self._ends, self._values = np.empty(0), np.zeros(1, np.int64), np.empty(0, np.float32)

    def at(self, log_moneyness: Floats, volatility: Floats, rate: Floats) -> Floats:
        """Per unit of strike. `log_moneyness` and the result are strikes by scenarios."""
        across = np.log(np.maximum(volatility / self._volatility, 1e-9)) / _VOLATILITY_STEP
        across = np.clip(across, -_VOLATILITY_NODES, _VOLATILITY_NODES) + _VOLATILITY_NODES
        along = np.clip((rate - self._rate) / _RATE_STEP, -_RATE_NODES, _RATE_NODES) + _RATE_NODES
        if (missing := _missing_nodes(self._slots, across, along)).size:
            self._build(missing)
        return _interpolate(self._slots, self._steps, self._ends, self._values, log_moneyness, across, along)

    def slopes(self, log_moneyness: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Today's derivatives for each strike: the first two in log spot, and the first in volatility and in rate."""
        h = self._volatility * math.sqrt(1.5 * self._years / _STEPS)
        # Central differences over one step of the grid in each direction.
        x = log_moneyness[:, None] + h * np.array([0, -1, 1, 0, 0, 0, 0])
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
        steps: list[float] = []
        curves: list[Floats] = []
        for row, column in nodes.tolist():
            volatility = self._volatility * math.exp((row - _VOLATILITY_NODES) * _VOLATILITY_STEP)
            rate = self._rate + (column - _RATE_NODES) * _RATE_STEP
            step, curve = _premium_curve(self._sign, self._years, volatility, rate, self._dividend_yield)
            self._slots[row, column] = len(self._steps) + len(steps)
            steps.append(step)
            curves.append(curve)
        self._steps = np.append(self._steps, steps)
        self._ends = np.append(self._ends, self._ends[-1] + np.cumsum([len(curve) for curve in curves]))
        self._values = np.concatenate([self._values, *curves], dtype=np.float32)


@kernel
def _missing_nodes(slots: np.ndarray, across: Floats, along: Floats) -> Integers:
    wanted = np.zeros(slots.shape, np.bool_)
    for i in range(across.size):
        for row in (math.floor(across[i]), math.ceil(across[i])):
            for column in (math.floor(along[i]), math.ceil(along[i])):
                wanted[row, column] = True
    return np.argwhere(wanted & (slots < 0))


@kernel
def _interpolate(
    slots: np.ndarray, steps: Floats, ends: Integers, values: np.ndarray, x: Floats, across: Floats, along: Floats
) -> Floats:
    """Linear in each direction. Beyond a lattice's ends an option is worth its European price or its payoff."""
    premiums = np.zeros(x.shape)
    for i in range(across.size):
        for row in range(math.floor(across[i]), math.ceil(across[i]) + 1):
            for column in range(math.floor(along[i]), math.ceil(along[i]) + 1):
                slot, weight = slots[row, column], (1 - abs(across[i] - row)) * (1 - abs(along[i] - column))
                first, last = ends[slot], ends[slot + 1] - 1
                for k in range(x.shape[0]):
                    place = x[k, i] / steps[slot] + 0.5 * (first + last)
                    if first <= place < last:
                        j = int(place)
                        premiums[k, i] += weight * (values[j] + (place - j) * (values[j + 1] - values[j]))
    return premiums
