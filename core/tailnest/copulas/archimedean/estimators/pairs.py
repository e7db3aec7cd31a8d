"""Estimating one fork from the pairs of assets that first meet there: each pair has the fork's bivariate copula."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest import progress
from tailnest.copulas.archimedean.condition import Parameters
from tailnest.copulas.archimedean.estimators.condensing import FEWEST_ROWS, Condensed, condense
from tailnest.copulas.archimedean.estimators.pair_rows import Rows
from tailnest.copulas.archimedean.estimators.ranges import WARM, Ranges
from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.generator import chain_of, theta_with_tau
from tailnest.copulas.archimedean.trees.engine import Nesting
from tailnest.copulas.archimedean.trees.points import Levels
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats

_ONLY_PAIR = np.array([[0, 1]])
_ONE_PAIR_TOLERANCE = 0.1  # a last step of under half a standard error leaves about a hundredth of one
_FEWEST_CONDENSED_PAIRS = 2
_STRONGEST_CONDENSED_TAU = 0.6


@dataclass(frozen=True, eq=False)
class TreeData:
    """The rows that a tree is fitted to, in the forms that its forks share."""

    observations: Observations
    tree: Tree
    weights: Floats | None = None

    @cached_property
    def levels(self) -> Levels:
        return Levels.of(self.observations)

    @cached_property
    def condensed(self) -> Condensed:
        return condense(self.levels, self.tree, self.weights)

    def log_densities(self, nesting: Nesting) -> Floats:
        """Each row's term in the exact log-likelihood."""
        terms = nesting.log_density(self.levels)
        return terms if self.weights is None else terms * self.weights


class ForkPairs:
    def __init__(self, data: TreeData, fork: int, smooth: bool = False) -> None:
        """`smooth` promises generators whose log-density is smooth enough to condense, as those of `FAMILIES` are."""
        self._data, self._fork, self._smooth = data, fork, smooth
        self._pairs, self._everyone = data.tree.pairs[fork], np.arange(len(data.tree.below[fork]))

    @cached_property
    def taus(self) -> Floats:
        return self._data.tree.between(self._data.observations.kendall_tau, self._fork)

    @cached_property
    def _levels(self) -> Levels:
        return self._data.levels.columns(self._data.tree.below[self._fork])

    @cached_property
    def _rows(self) -> Rows:
        """All the pairs' rows, or the few weighted points that stand for them."""
        condensable = self._smooth and self._data.observations.ranked and len(self._pairs) >= _FEWEST_CONDENSED_PAIRS
        if condensable and self._data.observations.rows >= FEWEST_ROWS and self.taus.max() <= _STRONGEST_CONDENSED_TAU:
            levels, masses = self._data.condensed
            return Rows(*levels.select([0, 1]), _ONLY_PAIR, masses[self._fork])
        return Rows(*self._levels.select(self._everyone), self._pairs, self._data.weights)

    def likelihood(self, generator: Chain) -> float:
        """The mean of the pairs' log-likelihoods, but for a term that depends on the data alone."""
        return self._rows.likelihood(generator, 0)

    def pooled(self, ranges: Ranges, start: Parameters | None) -> Parameters:
        """The parameters that maximise the sum of the pairs' log-likelihoods."""
        start = start or ranges.with_tau(self.taus.mean())
        table, undone = _partly_inverted(self._rows.table, ranges)
        return ranges.best(_objective(self._rows._replace(table=table), ranges, undone), start, WARM)

    def inverse_tau(self, ranges: Ranges, start: Parameters | None) -> Parameters:
        """The theta whose tau is the mean of the pairs'."""
        return ranges.clip((theta_with_tau(ranges.family, float(self.taus.mean())), 1.0))

    def averaged(self, ranges: Ranges, start: Parameters | None) -> Parameters:
        """The mean of the pairs' own maximum likelihood estimates."""
        # A pair's estimate differs from the others' mostly as its tau does, which gives it a close start.
        strengths = -np.log1p(-np.clip(self.taus, 0.0, 0.98))
        free = np.array([high > low for low, high in ranges.box], dtype=np.float64)
        shifts = np.outer(strengths - strengths.mean(), free / max(free.sum(), 1.0))
        centre = np.array(ranges.point(start or ranges.with_tau(self.taus.mean())))
        table, undone = _partly_inverted(self._levels.log_depths, ranges)
        estimates, levels = [], Levels(table, self._levels.index)
        for done, (pair, shift) in enumerate(zip(self._pairs, shifts, strict=True)):
            progress.advance(done / len(shifts))
            first = ranges.at((centre + shift).tolist())
            rows = Rows(*levels.select(pair), _ONLY_PAIR, self._data.weights)
            estimates.append(ranges.best(_objective(rows, ranges, undone), first, _ONE_PAIR_TOLERANCE))
            centre += (ranges.point(estimates[-1]) - shift - centre) / (done + 2)
        return ranges.clip(np.mean(estimates, axis=0).tolist())


def _partly_inverted(table: Floats, ranges: Ranges) -> tuple[Floats, int]:
    """Where only the power is searched, the family's own inverse is needed just once. Also counts its pieces."""
    if ranges.theta[0] < ranges.theta[1] or ranges.family.absorbs_power:
        return table, 0
    fixed = chain_of(ranges.family, ranges.theta[0])
    return fixed.log_preimage(table.ravel()).reshape(table.shape), len(fixed.pieces)


def _objective(rows: Rows, ranges: Ranges, undone: int) -> Callable[[float, float], float]:
    return lambda theta, beta: rows.likelihood(chain_of(ranges.family, theta, beta), undone)
