"""The likeliest market move that loses a given amount.

Every ray from today's market is followed to where it first loses the amount. That leaves a search over directions
without a constraint, and whatever it finds loses the amount exactly.
"""

from collections.abc import Callable

import numpy as np
import scipy

from tailnest import progress
from tailnest.numerics.compiled import Floats

OfPoints = Callable[[Floats], Floats]
"""One value for each column."""

# In standard deviations.
_RADII = np.append(0.0, np.geomspace(1e-2, 1e4, 49))
_STEP = 1e-4
_VALUES_AT_ONCE = 2**21
_UNREACHED = 1e6


class LossSurface:
    """The points at which `losses` reach `target`, in coordinates that are uncorrelated and have unit variance."""

    def __init__(self, losses: OfPoints, target: float) -> None:
        self._losses, self._target = losses, target

    def _along(self, directions: Floats) -> Floats:
        """Directions by radii."""
        points = directions[:, :, None] * _RADII
        return self._losses(points.reshape(len(points), -1)).reshape(-1, _RADII.size)

    def near(self, directions: Floats) -> Floats:
        """A point near the surface for each of the directions that meets it."""
        lengths = np.linalg.norm(directions, axis=0)
        directions = directions[:, lengths > 0] / lengths[lengths > 0]
        pieces = np.array_split(directions, 1 + directions.size * _RADII.size // _VALUES_AT_ONCE, axis=1)
        losses = np.vstack([self._along(piece) for piece in pieces])
        rays = np.flatnonzero((losses >= self._target).any(axis=1))
        past = np.argmax(losses[rays] >= self._target, axis=1)
        before, after = losses[rays, past - 1], losses[rays, past]
        shares = (self._target - before) / (after - before)
        return directions[:, rays] * (_RADII[past - 1] + shares * (_RADII[past] - _RADII[past - 1]))

    def _met(self, direction: Floats) -> Floats | None:
        unit = direction[:, None] / np.linalg.norm(direction)
        if not (past := int(np.argmax(self._along(unit)[0] >= self._target))):
            return None

        def excess(radius: float) -> float:
            return float(self._losses(radius * unit)[0]) - self._target

        if excess(_RADII[past]) <= 0:
            return _RADII[past] * unit[:, 0]
        return scipy.optimize.brentq(excess, _RADII[past - 1], _RADII[past], xtol=1e-300, rtol=1e-13) * unit[:, 0]

    def cheapest(self, cost: OfPoints, starts: Floats, searches: int, steps: int) -> Floats | None:
        """The point of the surface with the least cost that is found from the best few `starts`."""
        best, least = None, np.inf

        def value_and_slope(direction: Floats) -> tuple[float, Floats]:
            nonlocal best, least
            progress.advance(0)
            if (point := self._met(direction)) is None:
                return _UNREACHED, np.zeros(direction.size)
            shifts = _STEP * np.eye(point.size)
            around = point[:, None] + np.hstack([shifts, -shifts, np.zeros((point.size, 1))])
            costs = cost(around)
            slope, normal = (np.subtract(*each[:-1].reshape(2, -1)) for each in (costs, self._losses(around)))
            if costs[-1] < least:
                best, least = point, costs[-1]
            if not (np.isfinite(costs).all() and normal @ point > 0):
                return _UNREACHED, np.zeros(direction.size)
            # Turning the ray also moves the point along it, to stay on the surface.
            slope -= (slope @ point) / (normal @ point) * normal
            return costs[-1], slope / (2 * _STEP) * np.linalg.norm(point) / np.linalg.norm(direction)

        for start in starts.T[np.argsort(cost(starts))[:searches]]:
            options = {"maxfun": steps, "ftol": 1e-11, "gtol": 1e-6}
            first = start * max(3 / np.linalg.norm(start), 1.0)
            scipy.optimize.minimize(value_and_slope, first, jac=True, method="L-BFGS-B", options=options)
        return best
