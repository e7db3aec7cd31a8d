"""Sequences of exceedances: the one that was observed, and those that a right model would have given."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.numerics.bits import count_ones
from tailnest.numerics.compiled import Flags, Floats, Integers, kernel
from tailnest.numerics.random import Rng, new_key, stream, uniform_at, uniforms

STREAM = 2**31 + 7
"""The first spawn key of every draw made for scoring; no day or block has so high a number."""

_MOST_DRAWS = 4_000_000


def log_choose(n: Integers | int, k: Integers) -> Floats:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def tail_probability(level: float) -> float:
    """1 - level without the binary residue that would make 500 days expect 5.000000000000004 exceedances."""
    return float(f"{1 - level:.12g}")


def replications(hits: float) -> int:
    """9,999, or fewer where sequences of so many exceedances would take too long."""
    return int(np.clip(_MOST_DRAWS // max(hits, 1), 199, 9_999))


@dataclass(frozen=True, eq=False)
class Sequences:
    """Hit sequences of equal length, end to end. Sequence i has hits on `on[starts[i]:starts[i + 1]]`, from day 0.

    The observed sequence is a batch of one, so it goes through the same code as the simulated ones.
    """

    days: int
    on: Integers
    starts: Integers

    @classmethod
    def observed(cls, hits: Flags) -> "Sequences":
        on = np.flatnonzero(hits).astype(np.int64)
        return cls(hits.size, on, np.array([0, on.size], np.int64))

    @classmethod
    def scattered(cls, days: int, counts: Integers, rng: Rng) -> "Sequences":
        """Sequences with the given numbers of hits, every placement being equally likely."""
        starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        on = np.empty(starts[-1], np.int64)
        _scatter(new_key(rng), days, starts, np.zeros(days // 64 + 1, np.uint64), on)
        return cls(days, on, starts)

    @property
    def counts(self) -> Integers:
        return np.diff(self.starts)

    @cached_property
    def durations(self) -> Integers:
        """The days since the previous hit; for a sequence's first hit, its day counted from 1."""
        durations = np.diff(self.on, prepend=0)
        durations[self.starts[:-1]] = self.on[self.starts[:-1]] + 1
        return durations

    def totals(self, values: Floats) -> Floats:
        """Each sequence's sum of a value per hit. No sequence may be empty."""
        return np.add.reduceat(values, self.starts[:-1])


@kernel
def _scatter(key: np.uint64, days: int, starts: Integers, taken: np.ndarray, on: Integers) -> None:
    """Floyd's sampling without replacement into a bit set, which is then read off in order."""
    one = np.uint64(1)
    for row in range(starts.size - 1):
        last = days - (starts[row + 1] - starts[row])
        for i in range(starts[row], starts[row + 1]):
            day = int(uniform_at(key, i) * (last + 1))
            if (taken[day >> 6] >> np.uint64(day & 63)) & one:
                day = last
            taken[day >> 6] |= one << np.uint64(day & 63)
            last += 1
        i = starts[row]
        for word in range(taken.size):
            bits = taken[word]
            taken[word] = 0
            while bits:
                on[i] = 64 * word + count_ones(~bits & (bits - one))
                bits &= bits - one
                i += 1


class RightModel:
    """The null hypothesis for one level and number of days: independent hits at rate 1 - level.

    Its draws depend on the seed, the level and the days alone, so all the models of a backtest can share it.

    Losses over `horizon` days overlap, so even a right model's hits come in runs. They are independent on every
    `horizon`-th day, which `tested` picks out and `days` counts.
    """

    def __init__(self, days: int, level: float, seed: int, horizon: int = 1) -> None:
        self.horizon, self.tested = horizon, slice(0, days, horizon)
        self.days, self.level, self.rate = len(range(days)[self.tested]), level, tail_probability(level)
        self.expected = self.expected_in(self.days)
        self._seed = seed
        self._distributions: dict[Hashable, Floats] = {}

    def expected_in(self, days: int) -> float:
        return float(f"{days * self.rate:.12g}")

    def rng(self, *purpose: int) -> Rng:
        return stream(self._seed, STREAM, int(np.float64(self.level).view(np.int64)), *purpose)

    @cached_property
    def count_probabilities(self) -> Floats:
        """The chance of 0, 1, ..., `days` hits."""
        # Importing scipy.stats would cost a twentieth of a 500-day backtest.
        counts = np.arange(self.days + 1)
        log_of_one = counts * np.log(self.rate) + (self.days - counts) * np.log1p(-self.rate)
        return np.exp(log_choose(self.days, counts) + log_of_one)

    @cached_property
    def sequences(self) -> Sequences:
        """Sequences given at least one hit, since most statistics exist only then."""
        rng = self.rng(0)
        cumulative = np.cumsum(self.count_probabilities[1:])
        counts = 1 + np.searchsorted(cumulative, cumulative[-1] * rng.random(replications(self.expected)))
        return Sequences.scattered(self.days, counts, rng)

    @cached_property
    def depths(self) -> Floats:
        """For each hit of `sequences`, the share of the forecast tail that its loss exceeds."""
        return uniforms(self.rng(1), self.sequences.on.size)

    def rearranged(self, count: int) -> Sequences:
        """Sequences given exactly `count` hits, whose law does not depend on the rate."""
        return Sequences.scattered(self.days, np.full(replications(count), count), self.rng(2, count))

    def distribution(self, name: Hashable, simulate: Callable[[], Floats]) -> Floats:
        """The simulated values of a statistic that is the same for every model, made once."""
        if name not in self._distributions:
            self._distributions[name] = simulate()
        return self._distributions[name]
