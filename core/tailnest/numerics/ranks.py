"""Average ranks and Kendall's tau."""

import itertools

import numpy as np
from numpy.typing import NDArray

from tailnest.numerics.bits import count_ones
from tailnest.numerics.compiled import Flags, Floats, Integers, inline, kernel, subroutine

_BIT_PARALLEL_ROWS = 20_000  # beyond this, sorting's n log n beats n^2 / 64
_CACHED_SERIES = 16

Words = NDArray[np.uint64]


def doubled_ranks(series: Floats) -> tuple[Integers, Integers]:
    """Twice the average rank (2 to 2n) within each row of `series`, and each row's sorting order."""
    series = np.ascontiguousarray(series)
    order = np.argsort(series, axis=1)
    return _doubled_ranks(series, order), order


@kernel
def _doubled_ranks(series: Floats, order: Integers) -> Integers:
    ranks = np.empty(series.shape, np.int64)
    size = series.shape[1]
    for j in range(series.shape[0]):
        first = 0
        while first < size:
            last = first + 1
            while last < size and series[j, order[j, last]] == series[j, order[j, first]]:
                last += 1
            for k in range(first, last):
                ranks[j, order[j, k]] = first + last + 1
            first = last
    return ranks


def kendall_tau(ranks: Integers, order: Integers) -> Floats:
    """The matrix of tau-b from `doubled_ranks`. A series that never moves has tau 0 with every other."""
    dimension, size = ranks.shape
    tau = np.eye(dimension)
    if size > _BIT_PARALLEL_ROWS:
        from scipy import stats

        for a, b in itertools.combinations(range(dimension), 2):
            tau[a, b] = tau[b, a] = np.nan_to_num(stats.kendalltau(ranks[a], ranks[b]).statistic)
        return tau
    pairs = size * (size - 1) // 2
    # Ties alone lower the sum of the squared ranks.
    tied = np.einsum("ji,ji->j", ranks, ranks) < 4 * size * (size + 1) * (2 * size + 1) // 6
    joint_ties = _joint_ties(ranks, order) if tied.any() else np.zeros((dimension, dimension), np.int64)
    untied = pairs - np.diag(joint_ties)
    comparable = untied[:, None] + untied[None, :] - pairs + joint_ties
    scale = np.sqrt(np.outer(untied, untied).astype(np.float64))
    np.divide(2 * _concordant_pairs(ranks, order, tied) - comparable, scale, out=tau, where=scale > 0)
    return tau


@kernel
def _concordant_pairs(ranks: Integers, order: Integers, tied: Flags) -> Integers:
    """Count the pairs of days that two series order alike, 64 pairs to an instruction.

    `below[j]` holds, for each day, the set of days in the current 64 on which series j was lower. Between two series
    without ties, the days before those 64 need no count: a pair is above in both unless it is below in one.
    """
    dimension, size = ranks.shape
    counts, later = np.zeros((dimension, dimension), np.int64), np.empty(dimension, np.int64)
    below = np.empty((dimension, size), np.uint64)
    for start in range(0, size, 64):
        stop = min(start + 64, size)
        for j in range(dimension):
            _mark_lower_days(ranks[j], order[j], start, below[j])
            later[j] = _in_common(below[j], below[j], stop, size)
        for tile in range(0, dimension, _CACHED_SERIES):
            for pair in range(_CACHED_SERIES * min(tile + _CACHED_SERIES, dimension)):
                a, b = tile + pair % _CACHED_SERIES, pair // _CACHED_SERIES
                if not b <= a < dimension:
                    continue
                first, second = below[a], below[b]
                both = _in_common(first, second, stop, size)
                if tied[a] or tied[b]:
                    counts[a, b] += both + _in_common(first, second, 0 * stop, stop)
                else:
                    neither = (stop - start) * (size - stop) - later[a] - later[b] + both
                    counts[a, b] += both + neither + _in_common(first, second, start, stop)
    for a in range(dimension):
        for b in range(a):
            counts[b, a] = counts[a, b]
    return counts


@inline
def _in_common(first: Words, second: Words, start: int, stop: int) -> int:
    total = 0
    for i in range(np.uint64(start), np.uint64(stop)):
        total += count_ones(first[i] & second[i])
    return total


@subroutine
def _mark_lower_days(ranks: Integers, order: Integers, start: int, below: Words) -> None:
    """Walk the days upwards, adding each to a running set without a branch, which would be mispredicted."""
    seen = lower = np.uint64(0)
    previous = 0
    for k in range(order.size):
        day = np.uint64(order[k])
        lower = lower if ranks[day] == previous else seen
        below[day], previous = lower, ranks[day]
        place = np.uint64(order[k] - start)
        seen |= np.uint64(place < np.uint64(64)) << (place & np.uint64(63))


@kernel
def _joint_ties(ranks: Integers, order: Integers) -> Integers:
    """Count the pairs of days that are tied in both of two series."""
    dimension, size = ranks.shape
    ties = np.zeros((dimension, dimension), np.int64)
    tally = np.zeros(2 * size + 1, np.int64)
    for a in range(dimension):
        first = 0
        while first < size:
            last = first + 1
            while last < size and ranks[a, order[a, last]] == ranks[a, order[a, first]]:
                last += 1
            if last - first > 1:
                for b in range(dimension):
                    for k in range(first, last):
                        ties[a, b] += tally[ranks[b, order[a, k]]]
                        tally[ranks[b, order[a, k]]] += 1
                    for k in range(first, last):
                        tally[ranks[b, order[a, k]]] = 0
            first = last
    return ties
