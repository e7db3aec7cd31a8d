"""Piecewise-cubic tables whose cell is read off a float's bits, with no search and no logarithm.

A float's bits grow with its value, linearly inside each octave. So they give a grid that is fine near the centre and
widens geometrically into the tails, which is what a quantile function needs. Each cell holds the cubic through its
four Chebyshev-Lobatto points. Outside the grid a table gives NaN, and the caller computes that value exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic

from tailnest.numerics.bits import bits_of, float_of
from tailnest.numerics.compiled import Floats, Singles, kernel
from tailnest.numerics.singles import tables as in_singles
from tailnest.numerics.vectors import load_vector, multiply_add, shuffled, store_vector

_HALF = 0x3FE0000000000000
_FOUR = 0x4010000000000000
_ONE = 0x3FF0000000000000
_CHUNK = 256


@dataclass(frozen=True)
class Grid:
    """Cells on either side of a centre: of 1/2 for uniforms, else of 0."""

    uniform: bool
    cells: int
    """On each side."""
    octave_bits: int
    """An octave holds 2 to this power cells."""

    @staticmethod
    @cache
    def of_uniforms(octaves: int = 20, octave_bits: int = 3) -> "Grid":
        """Geometric in min(u, 1 - u), down to 2^-(octaves + 1)."""
        return Grid(True, octaves << octave_bits, octave_bits)

    @staticmethod
    def of_reals(reach: float, octave_bits: int = 6) -> "Grid":
        """Geometric in |x| + 4, out to at least `reach`."""
        span = int(np.float64(reach + 4.0).view(np.int64)) - _FOUR
        return Grid(False, (span >> (52 - octave_bits)) + 1, octave_bits)

    @cached_property
    def nodes(self) -> Floats:
        """The ascending points at which to tabulate a function."""
        quarters = np.append((4 * np.arange(self.cells)[:, None] + [0, 1, 3]).ravel(), 4 * self.cells)
        offsets = quarters.astype(np.int64) << (50 - self.octave_bits)
        if self.uniform:
            tail = (_HALF - offsets).view(np.float64)
            return np.concatenate([tail[:0:-1], 1.0 - tail])
        size = (_FOUR + offsets).view(np.float64) - 4.0
        return np.concatenate([-size[:0:-1], size])

    @property
    def nodes_and_middles(self) -> Floats:
        """The nodes and then the middle of each cell, where `cell_errors` checks a table."""
        return np.concatenate([self.nodes, (self.nodes[1::3] + self.nodes[2::3]) / 2])

    def cell_errors(self, values: Floats) -> tuple[Floats, Floats]:
        """From functions at `nodes_and_middles`: their values at the nodes, and the error of each cell's cubic."""
        values, middles = np.split(values, [self.nodes.size], axis=1)
        left, right = values[:, :-1:3], values[:, 3::3]
        return values, np.abs((4 * (values[:, 1::3] + values[:, 2::3]) - left - right) / 6 - middles)


class Tables:
    """One function per row, on one grid."""

    def __init__(self, grid: Grid, values: Floats) -> None:
        """`values[j]` is function j at `grid.nodes`; a NaN leaves its cell to the caller."""
        self._grid = grid
        with np.errstate(all="ignore"):
            self._cubics = _cubics(values)

    @cached_property
    def _single_cubics(self) -> Singles:
        assert not self._grid.uniform, "single precision cannot tell uniforms apart near 1"
        with np.errstate(over="ignore"):
            cubics = self._cubics.astype(np.float32)
        cubics[np.isinf(cubics)] = np.nan
        return cubics

    def __call__(self, x: Floats | Singles, precision: type = np.float64) -> tuple[np.ndarray, bool]:
        """Function j at row j of a C-ordered `x`, and whether any value came out NaN.

        At single-precision points it takes half the time, and the values are good to single precision; only then
        can the result's `precision` be single too.
        """
        if x.dtype == np.float64:
            out = np.empty(x.shape)
            return out, _look_up(self._cubics, self._grid.uniform, self._grid.octave_bits, cast(Floats, x), out)
        if spare := -x.shape[1] % 8:
            values, missed = self(np.pad(cast(Singles, x), [(0, 0), (0, spare)], "edge"), precision)
            return np.ascontiguousarray(values[:, :-spare]), missed
        out = np.empty(x.shape, precision)
        return out, in_singles.look_up(self._single_cubics, self._grid.octave_bits, cast(Singles, x), out)

    def or_exactly(
        self, x: Floats | Singles, exact: Callable[[int, Floats], Floats], precision: type = np.float64
    ) -> np.ndarray:
        """Function j at row j, by `exact(j, points)` wherever the table has no value."""
        values, missed = self(x, precision)
        if missed:
            fill_gaps(values, x, exact)
        return values


def fill_gaps(values: np.ndarray, x: Floats | Singles, exact: Callable[[int, Floats], Floats]) -> None:
    for j in np.flatnonzero(np.isnan(values.min(axis=1))).tolist():
        gaps = np.isnan(values[j])
        values[j, gaps] = exact(j, x[j, gaps].astype(np.float64))


def _cubics(values: Floats) -> Floats:
    """Each cell's coefficients in t from 0 to 1, with a cell of NaN beyond either end."""
    first = values[:, :-1:3]
    b, c, d = (values[:, node::3] - first for node in (1, 2, 3))
    cubics = np.full((len(values), first.shape[1] + 2, 4), np.nan)
    inner = cubics[:, 1:-1]
    inner[..., 0], inner[..., 1] = first, 8 * b - 8 / 3 * c + d
    inner[..., 2], inner[..., 3] = -56 / 3 * b + 40 / 3 * c - 16 / 3 * d, 32 / 3 * (b - c) + 16 / 3 * d
    return cubics.reshape(len(values), -1)


@intrinsic
def _four_cubics(_context: Any, table: Any, places: Any, fractions: Any, values: Any, first: Any) -> Any:
    """values[i] = the cubic at table[places[i]:] at fractions[i], for four i from `first`.

    It loads each cubic as one vector and transposes the four. LLVM would read the 16 coefficients one by one.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table, places, fractions, values = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], arguments, strict=False)
        )
        first = arguments[4]

        starts = [builder.load(builder.gep(places, [builder.add(first, first.type(k))])) for k in range(4)]
        a, b, c, d = (load_vector(builder, table, start, 4) for start in starts)
        mix = partial(shuffled, builder)
        pairs = [(mix(a, b, lanes), mix(c, d, lanes)) for lanes in ([1, 5, 3, 7], [0, 4, 2, 6])]
        value, *lower = (mix(*pair, lanes) for lanes in ([2, 3, 6, 7], [0, 1, 4, 5]) for pair in pairs)
        t = load_vector(builder, fractions, first, 4)
        for coefficient in lower:
            value = multiply_add(builder, value, t, coefficient)
        store_vector(builder, value, values, first)

    return types.void(table, places, fractions, values, types.int64), generate


@kernel
def _look_up(cubics: Floats, uniform: bool, octave_bits: int, x: Floats, out: Floats) -> bool:
    """Cells are found in one vectorised loop and read in another, in chunks that fit the first-level cache."""
    last = cubics.shape[1] // 4 - 1
    centre, shift = (last + 1) // 2, 52 - octave_bits
    places, fractions, values = np.zeros(_CHUNK, np.int64), np.zeros(_CHUNK), np.empty(_CHUNK)
    missed = 0
    for j in range(x.shape[0]):
        table = cubics[j]
        for start in range(0, x.shape[1], _CHUNK):
            row, result = x[j, start : start + _CHUNK], out[j, start : start + _CHUNK]
            for i in range(row.size):
                value = row[i]
                distance = _HALF - bits_of(min(value, 1.0 - value)) if uniform else bits_of(abs(value) + 4.0) - _FOUR
                key = -distance if value < (0.5 if uniform else 0.0) else distance
                places[i] = 4 * min(max((key >> shift) + centre, 0), last)
                fractions[i] = float_of(((key << octave_bits) & 0xFFFFFFFFFFFFF) | _ONE) - 1.0
            # The last four may run past the row, onto places left by an earlier chunk.
            for i in range(0, row.size, 4):
                _four_cubics(table, places, fractions, values, i)
            for i in range(row.size):
                result[i] = values[i]
                missed += values[i] != values[i]
    return missed > 0
