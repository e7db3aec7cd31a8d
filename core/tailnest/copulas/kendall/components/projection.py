"""Exact draws on a level set of an Archimedean copula: u = psi(t S), with S uniform on the simplex."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tailnest.copulas.archimedean import Generator
from tailnest.copulas.archimedean.generators.logits import Logits
from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM
from tailnest.numerics.compiled import Floats, Singles, kernel
from tailnest.numerics.elementary import exp
from tailnest.numerics.random import Rng, exponential_at, new_key, uniform_at, uniforms
from tailnest.numerics.singles import elementary as singles
from tailnest.numerics.singles.random import single_exponentials
from tailnest.numerics.tables import Grid, Tables

_MOST_SORTED = 8
_GRID = Grid.of_uniforms(octaves=28, octave_bits=6)  # its lower half is geometric, which suits psi
_WIDEST_LOG = 600.0


@kernel
def _fill_simplex(key: np.uint64, log_t: Floats, log_unit: float, out: Floats) -> bool:
    """Make column i uniform on the simplex whose entries sum to exp(log_t[i] - log_unit), if floats can hold that.

    Few entries are the gaps between sorted uniforms, which need no logarithm; many are normalised exponentials.
    """
    count, size = out.shape
    scale, extreme = np.empty(size), 0
    for i in range(size):
        scale[i] = exp(log_t[i] - log_unit)
        extreme += abs(log_t[i] - log_unit) > _WIDEST_LOG
    if count > _MOST_SORTED:
        total = np.zeros(size)
        for j in range(count):
            row = out[j]
            for i in range(size):
                row[i] = exponential_at(key, j * size + i)
                total[i] += row[i]
        for i in range(size):
            scale[i] /= total[i]
        for j in range(count):
            row = out[j]
            for i in range(size):
                row[i] *= scale[i]
        return extreme == 0
    for j in range(count - 1):
        row = out[j]
        for i in range(size):
            row[i] = uniform_at(key, j * size + i)
        for k in range(j):
            earlier = out[k]
            for i in range(size):
                earlier[i], row[i] = min(earlier[i], row[i]), max(earlier[i], row[i])
    last, before = out[count - 1], out[count - 2]
    for i in range(size):
        last[i] = (1.0 - before[i]) * scale[i]
    for j in range(count - 2, 0, -1):
        row, before = out[j], out[j - 1]
        for i in range(size):
            row[i] = (row[i] - before[i]) * scale[i]
    first = out[0]
    for i in range(size):
        first[i] *= scale[i]
    return extreme == 0


@kernel
def _share_out(log_t: Singles, weights: Singles) -> None:
    """Overwrite each column of weights with the logarithms of its t, split in proportion to them."""
    scale = np.zeros(log_t.size, np.float32)
    for j in range(len(weights)):
        row = weights[j]
        for i in range(row.size):
            scale[i] += row[i]
    for i in range(scale.size):
        scale[i] = np.float32(1) / scale[i]
    for j in range(len(weights)):
        row = weights[j]
        for i in range(row.size):
            row[i] = singles.log(row[i] * scale[i]) + log_t[i]


def _exact_psi(generator: Generator, log_t: Floats) -> Floats:
    return np.clip(generator.psi_at_log(log_t), SMALLEST_UNIFORM, LARGEST_UNIFORM)


class Projection:
    """The projected sampler. psi comes from a table over the t that are likely, and is exact outside it."""

    def __init__(self, generator: Generator, dimension: int) -> None:
        self._generator, self._dimension = generator, dimension

    @cached_property
    def _log_unit(self) -> float:
        return float(self._generator.log_inverse(np.array([1e-6]))[0]) + math.log(2)

    @cached_property
    def _psi(self) -> Tables:
        nodes = _GRID.nodes
        lower = self._generator.psi_at_log(np.log(nodes[: nodes.size // 2 + 1]) + self._log_unit)
        values = np.full((1, nodes.size), np.nan)
        values[0, : lower.size] = lower
        return Tables(_GRID, values)

    def quick(self) -> Callable[[Singles, Rng], Singles] | None:
        if not self._generator.has_frailty or (logits := Logits.of([self._generator.chain])) is None:
            return None

        def place(log_t: Singles, rng: Rng) -> Singles:
            shares = single_exponentials(rng, self._dimension, log_t.size)
            _share_out(log_t, shares)
            return logits(shares.reshape(1, -1)).reshape(shares.shape)

        return place

    def __call__(self, log_t: Floats, rng: Rng) -> Floats:
        key, t = new_key(rng), np.empty((self._dimension, log_t.size))
        if not _fill_simplex(key, log_t, self._log_unit, t):
            _fill_simplex(key, np.zeros(log_t.size), 0.0, t)
            return _exact_psi(self._generator, log_t + np.log(np.maximum(t, SMALLEST_UNIFORM)))
        u, missed = self._psi(t.reshape(1, -1))
        if missed:
            beyond = np.flatnonzero(np.isnan(u))
            u[0, beyond] = _exact_psi(self._generator, np.log(t.take(beyond) + SMALLEST_UNIFORM) + self._log_unit)
        return u.reshape(t.shape)


def conditional_draws(generator: Generator, dimension: int, log_t: Floats, rng: Rng) -> Floats:
    """The conditional inverse method: child j takes the share 1 - w^(1 / (d - j)) of the t that is still left."""
    left = np.log(uniforms(rng, dimension - 1, log_t.size)) / np.arange(dimension - 1, 0, -1)[:, None]
    logs = np.tile(log_t, (dimension, 1))
    logs[1:] += np.cumsum(left, axis=0)
    logs[:-1] += np.log(-np.expm1(left))
    return _exact_psi(generator, logs)
