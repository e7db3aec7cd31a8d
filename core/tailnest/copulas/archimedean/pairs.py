"""Estimating one fork from the pairs of assets that first meet there: each pair has the fork's bivariate copula."""

from functools import cached_property

import numpy as np

from tailnest import progress
from tailnest.copulas.archimedean.chain import Chain
from tailnest.copulas.archimedean.copula import Parameters
from tailnest.copulas.archimedean.generator import chain_of
from tailnest.copulas.archimedean.levels import Levels
from tailnest.copulas.archimedean.ranges import WARM, Ranges
from tailnest.copulas.archimedean.transforms import pair_likelihood
from tailnest.copulas.archimedean.tree import Tree
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats

_ONLY_PAIR = np.array([[0, 1]])


class ForkPairs:
    def __init__(self, observations: Observations, levels: Levels, tree: Tree, fork: int) -> None:
        self._observations, self._levels, self._tree, self._fork = observations, levels, tree, fork
        self._columns, self._pairs = np.array(tree.below[fork]), tree.pairs[fork]

    @cached_property
    def taus(self) -> Floats:
        return self._tree.between(self._observations.kendall_tau, self._fork)

    @cached_property
    def _selection(self) -> tuple[Floats, np.ndarray]:
        return self._levels.select(self._columns)

    def likelihood(self, generator: Chain) -> float:
        """The mean of the pairs' log-likelihoods."""
        return pair_likelihood(generator.program, *self._selection, self._pairs)

    def pooled(self, ranges: Ranges, start: Parameters | None) -> Parameters:
        """The parameters that maximise the sum of the pairs' log-likelihoods."""
        start = start or ranges.with_tau(self.taus.mean())
        return ranges.best(lambda theta, beta: self.likelihood(chain_of(ranges.family, theta, beta)), start, WARM)

    def averaged(self, ranges: Ranges, start: Parameters | None) -> Parameters:
        """The mean of the pairs' own maximum likelihood estimates."""
        # A pair's estimate differs from the others' mostly as its tau does, which gives it a close start.
        strengths = -np.log1p(-np.clip(self.taus, 0.0, 0.98))
        free = np.array([high > low for low, high in ranges.box], dtype=np.float64)
        shifts = np.outer(strengths - strengths.mean(), free / max(free.sum(), 1.0))
        centre = np.array(ranges.point(start or ranges.with_tau(self.taus.mean())))
        estimates = []
        for done, (pair, shift) in enumerate(zip(self._columns[self._pairs], shifts, strict=True)):
            progress.advance(done / len(shifts))
            estimates.append(self._of_one_pair(pair, ranges, ranges.at((centre + shift).tolist())))
            centre += (ranges.point(estimates[-1]) - shift - centre) / (done + 2)
        return ranges.clip(np.mean(estimates, axis=0).tolist())

    def _of_one_pair(self, columns: np.ndarray, ranges: Ranges, start: Parameters) -> Parameters:
        table, index = self._levels.select(columns)

        def likelihood(theta: float, beta: float) -> float:
            return pair_likelihood(chain_of(ranges.family, theta, beta).program, table, index, _ONLY_PAIR)

        return ranges.best(likelihood, start, WARM)
