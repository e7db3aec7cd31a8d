"""The tests that compare the empirical copula with the fitted one, and so apply to every model."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from tailnest import progress
from tailnest.copulas import Copula, Observations
from tailnest.numerics.bits import count_ones
from tailnest.numerics.compiled import Floats, Integers, kernel
from tailnest.numerics.random import Rng
from tailnest.schema import Schema
from tailnest.validation.gof.draws import Histories, arranged_like

_WORDS = 8
_MOST_KENDALL_LEVELS = 200


class KendallCurve(Schema):
    """For each level, the share of days that lie above at most that share of the other days in every asset."""

    levels: list[float]
    empirical: list[float]
    model: list[float]


@dataclass(frozen=True, eq=False)
class Confrontation:
    """Observations beside the copula that was fitted to them, neither being reflected any longer."""

    observations: Observations
    copula: Copula
    histories: int
    """The artificial histories that stand in for a closed form where the copula has none."""
    rng: Rng

    def cramer_von_mises(self) -> float:
        """Sn, the sum over the days of (C_n(u) - C(u))^2 (Genest, Rémillard and Beaudoin, 2009)."""
        rows = self.observations.rows
        # C_n counts a whole group of ties, so C is taken at the group's upper end.
        lift = (self._upper_ranks - self.observations.doubled_ranks / 2).T / (rows + 1)
        fitted = self.copula.cdf(np.minimum(self.observations.values + lift, 1.0))
        return float(((self._below / rows - (self._simulated[0] if fitted is None else fitted)) ** 2).sum())

    def kendall_process(self) -> float:
        """n times the integral of (K_n - K)^2 dK, where K is the mean of K_n under the model at this very n.

        The limit K, as used by Genest, Quessy and Rémillard (2006), is far from that mean in many dimensions.
        """
        empirical, model = self._kendall_functions
        return float(self.observations.rows * (empirical - model) ** 2 @ np.diff(model, prepend=0.0))

    def kendall_curve(self) -> KendallCurve:
        empirical, model = self._kendall_functions
        levels = _kendall_counts(self.observations.rows) / (self.observations.rows - 1)
        return KendallCurve(levels=levels.tolist(), empirical=empirical.tolist(), model=model.tolist())

    def share_above_another(self) -> float:
        """The share of the days that lie above some other day in every asset."""
        return float((self._below > 1).mean())

    @cached_property
    def _upper_ranks(self) -> Integers:
        """For each asset and day, the days on which the asset was no higher."""
        doubled = self.observations.doubled_ranks
        return np.array([(ranks + np.bincount(ranks)[ranks] - 1) // 2 for ranks in doubled])

    @cached_property
    def _below(self) -> Integers:
        return count_below(self._upper_ranks, self._upper_ranks)

    @cached_property
    def _kendall_functions(self) -> tuple[Floats, Floats]:
        levels, weights = _kendall_quadrature(self.observations.rows)
        limit = self.copula.kendall_cdf(levels)
        return _kendall_function(self._below), self._simulated[1] if limit is None else weights @ limit

    @cached_property
    def _simulated(self) -> tuple[Floats, Floats]:
        """The means, over histories drawn from the copula, of C_n at the observations and of K_n."""
        rows, source, ascending = self.observations.rows, Histories(self.copula), np.sort(self._upper_ranks, axis=1)
        cdf, kendall = np.zeros(rows), np.zeros(_kendall_counts(rows).size)
        for done in range(self.histories):
            progress.advance(done / self.histories)
            ranks = arranged_like(source.draw(rows, self.rng), ascending)
            cdf += count_below(ranks, self._upper_ranks) / rows
            kendall += _kendall_function(count_below(ranks, ranks))
        return cdf / self.histories, kendall / self.histories


@lru_cache(maxsize=4)
def _kendall_counts(rows: int) -> Integers:
    """The numbers of other days at which Kendall functions are compared; dense near 0, where they are steep."""
    return np.unique((np.linspace(0, 1, _MOST_KENDALL_LEVELS) ** 2 * (rows - 2)).astype(np.int64))


def _kendall_function(below: Integers) -> Floats:
    return np.cumsum(np.bincount(below - 1, minlength=below.size))[_kendall_counts(below.size)] / below.size


@lru_cache(maxsize=4)
def _kendall_quadrature(rows: int) -> tuple[Floats, Floats]:
    """Levels and weights that turn the Kendall function K into the mean of K_n.

    Given C(U) = v, the other days below U are Binomial(n - 1, v), so P(at most k) = E K(B), B ~ Beta(k + 1, n - 1 - k).
    The cells are even on the arcsine scale, where every such B has about the same spread.
    """
    cells = 100 + int(12 * math.sqrt(rows))
    grid = np.sin(np.linspace(0, np.pi / 2, 2 * cells + 1)) ** 2
    counts = _kendall_counts(rows)[:, None]
    return grid[1::2], np.diff(special.betainc(counts + 1, rows - 1 - counts, grid[::2]), axis=1)


def count_below(ranks: Integers, points: Integers) -> Integers:
    """For each column of `points`, the columns of `ranks` that exceed it in no row. Both hold numbers from 1 to n."""
    size = ranks.shape[1]
    counts = np.zeros(points.shape[1], np.int64)
    sets, common = np.empty((size + 1) * _WORDS, np.uint64), np.empty(counts.size * _WORDS, np.uint64)
    _count_below(np.ascontiguousarray(ranks), np.ascontiguousarray(points), sets, common, counts)
    return counts


@kernel
def _count_below(ranks: Integers, points: Integers, sets: np.ndarray, common: np.ndarray, counts: Integers) -> None:
    """512 days at a time: `sets` holds, for each rank, the days at or below it, and a point intersects its d sets."""
    dimension, size = ranks.shape
    for start in range(0, size, 64 * _WORDS):
        for k in range(common.size):
            common[k] = ~np.uint64(0)
        for j in range(dimension):
            for k in range(sets.size):
                sets[k] = 0
            for bit in range(min(64 * _WORDS, size - start)):
                sets[ranks[j, start + bit] * _WORDS + (bit >> 6)] |= np.uint64(1) << np.uint64(bit & 63)
            for k in range(sets.size - _WORDS):
                sets[k + _WORDS] |= sets[k]
            for i in range(counts.size):
                # Unsigned indices spare the check for negative ones, so the words go as one vector.
                first = np.uint64(points[j, i] * _WORDS)
                for word in range(_WORDS):
                    common[i * _WORDS + word] &= sets[first + np.uint64(word)]
        for i in range(counts.size):
            for word in range(_WORDS):
                counts[i] += count_ones(common[i * _WORDS + word])
