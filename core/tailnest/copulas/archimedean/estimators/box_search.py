"""Maximising a smooth function of one or two parameters in a box.

A backtest solves thousands of such problems, each from a start next to its answer. One Newton step then costs three
evaluations, where a SciPy optimiser would spend longer on its own set-up.
"""

import math
from collections.abc import Callable, Sequence

Point = tuple[float, float]
Box = tuple[Point, Point]
"""Each coordinate's lower and upper bound. A coordinate whose bounds meet is held fixed."""

_SPACING = 1e-4
_LONGEST_STEP = 1.0
_MOST_STEPS = 100


def maximise(function: Callable[[float, float], float], start: Point, box: Box, tolerance: float) -> Point:
    """Take Newton steps on finite differences; the last is the first that promises to gain less than `tolerance`."""
    x, y = clip(start, box)
    value, reach = function(x, y), _LONGEST_STEP
    for _ in range(_MOST_STEPS):
        model = _quadratic(function, (x, y), value, box)
        if not all(map(math.isfinite, model)):
            break
        while True:
            near = [(max(low, z - reach), min(high, z + reach)) for z, (low, high) in zip((x, y), box, strict=True)]
            gain, point = _best_within(model, (x, y), near)
            length = max(abs(point[0] - x), abs(point[1] - y))
            # A long step with little to gain crosses flat ground, where the model says little: look before taking it.
            if gain < tolerance and length < 0.02:
                return point
            trial = function(*point)
            if trial > value:
                break
            reach = length / 4.0
            if reach < 1e-12:
                return x, y
        (x, y), value, reach = point, trial, min(2.0 * reach, _LONGEST_STEP)
    return x, y


def clip(point: Point, box: Box) -> Point:
    return min(max(point[0], box[0][0]), box[0][1]), min(max(point[1], box[1][0]), box[1][1])


def _quadratic(function: Callable[[float, float], float], point: Point, value: float, box: Box) -> tuple[float, ...]:
    """The two slopes, the two curvatures and the cross term."""
    x, y = point
    slope_x, curve_x, dx, beside_x = _along(lambda z: function(z, y), x, value, box[0])
    slope_y, curve_y, dy, beside_y = _along(lambda z: function(x, z), y, value, box[1])
    cross = (function(x + dx, y + dy) - beside_x - beside_y + value) / (dx * dy) if dx and dy else 0.0
    return slope_x, slope_y, curve_x, curve_y, cross


def _along(function: Callable[[float], float], z: float, value: float, bounds: Point) -> tuple[float, ...]:
    """Slope and curvature from two more points inside the bounds; also the first one's offset and value."""
    above, below = bounds[1] - z, z - bounds[0]
    first = math.copysign(min(_SPACING, max(above, below) / 2.0), above - below)
    if abs(first) < 1e-9:
        return 0.0, -1.0, 0.0, value
    second = -first if min(above, below) >= abs(first) else 2.0 * first
    beside = function(z + first)
    near, far = (beside - value) / first, (function(z + second) - value) / second
    curve = 2.0 * (near - far) / (first - second)
    return near - curve * first / 2.0, curve, first, beside


def _best_within(model: tuple[float, ...], centre: Point, box: Sequence[Point]) -> tuple[float, Point]:
    """The quadratic's greatest gain in a box, and where: at its peak, or else on one of the sides."""
    gx, gy, xx, yy, xy = model
    x, y = centre
    (left, right), (bottom, top) = box
    determinant = xx * yy - xy * xy
    if xx < 0.0 and determinant > 0.0:
        dx, dy = (gy * xy - gx * yy) / determinant, (gx * xy - gy * xx) / determinant
        if left <= x + dx <= right and bottom <= y + dy <= top:
            return (gx * dx + gy * dy) / 2.0, (x + dx, y + dy)
    points = [centre, (left, bottom), (left, top), (right, bottom), (right, top)]
    if xx < 0.0:
        points += [(min(max(x - (gx + xy * (side - y)) / xx, left), right), side) for side in (bottom, top)]
    if yy < 0.0:
        points += [(side, min(max(y - (gy + xy * (side - x)) / yy, bottom), top)) for side in (left, right)]

    def gain(point: Point) -> float:
        dx, dy = point[0] - x, point[1] - y
        return dx * (gx + xx * dx / 2.0 + xy * dy) + dy * (gy + yy * dy / 2.0)

    best = max(points, key=gain)
    return gain(best), best
