"""A day's forecast distribution beyond its VaR, in a fixed number of points.

The tail is cut into slices that narrow towards the worst losses, and the sketch holds each slice's mean loss, mildest
first. Its weighted mean is therefore the ES, exactly.
"""

import math

import numpy as np
import scipy

from tailnest.numerics.compiled import Floats, Integers

TAIL_POINTS = 32

_BEYOND = (np.arange(TAIL_POINTS, -1, -1) / TAIL_POINTS) ** 2  # the share of the tail beyond each edge
SLICE_WEIGHTS = -np.diff(_BEYOND)
_MIDDLES = 1 - (_BEYOND[:-1] + _BEYOND[1:]) / 2

_FEWEST_DEGREES = 2.5


def sketch_tail(worst: Floats, total: int, level: float) -> Floats:
    """The sketch from the largest of `total` equally likely losses, given in ascending order."""
    mass = (1 - level) * total
    descending = worst[::-1][: math.ceil(mass)]
    sums = np.zeros(descending.size + 1)
    np.cumsum(descending, out=sums[1:])
    at_edges = np.interp(mass * _BEYOND, np.arange(sums.size), sums)
    return (at_edges[:-1] - at_edges[1:]) / (mass * SLICE_WEIGHTS)


def student_tails(var: Floats, es: Floats, level: float) -> Floats:
    """Sketches for forecasts known only by VaR and ES: the tail of the centred Student t law with their ratio.

    A ratio outside the family's range takes the nearest shape, normal or 2.5 degrees of freedom. The tail starts at the
    VaR and has the ES as its mean in every case.
    """
    degrees = 1 / np.linspace(1e-6, 1 / _FEWEST_DEGREES, 81)[:, None]
    edges = scipy.stats.t.isf((1 - level) * _BEYOND[:-1], degrees)
    partial_means = (degrees + edges**2) / (degrees - 1) * scipy.stats.t.pdf(edges, degrees) / (1 - level)
    slices = -np.diff(partial_means, append=0.0) / SLICE_WEIGHTS
    shapes = (slices - edges[:, :1]) / (partial_means[:, :1] - edges[:, :1])
    excess = es - var
    relative = np.divide(excess, var, out=np.full(var.size, np.inf), where=var > 1e-12 * excess)
    known = partial_means[:, 0] / edges[:, 0] - 1
    matched = np.column_stack([np.interp(relative, known, shape) for shape in shapes.T])
    return var[:, None] + excess[:, None] * matched


def slices_at(depths: Floats) -> Integers:
    """The slice that holds each depth, a depth being the share of the tail that a loss exceeds."""
    return np.minimum((TAIL_POINTS * (1 - np.sqrt(1 - depths))).astype(np.int64), TAIL_POINTS - 1)


def depths_of(losses: Floats, var: Floats, tails: Floats) -> Floats:
    """The share of its own day's tail that each loss beyond the VaR exceeds."""
    knots = np.maximum.accumulate(np.column_stack([var, tails]), axis=1)
    shares = np.concatenate([[0.0], _MIDDLES])
    return np.array([np.interp(loss, row, shares, right=1.0) for loss, row in zip(losses, knots, strict=True)])
