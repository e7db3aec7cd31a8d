"""Estimating one fork from the pairs of assets that first meet there: each pair has the fork's bivariate copula."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tailnest import progress
from tailnest.copulas.archimedean.copula import Parameters
from tailnest.copulas.archimedean.estimators.ranges import WARM, Ranges
from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.generator import chain_of, theta_with_tau
from tailnest.copulas.archimedean.generators.transforms import pair_likelihood
from tailnest.copulas.archimedean.trees.points import Levels
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats, Integers

_ONLY_PAIR = np.array([[0, 1]])
_ONE_PAIR_TOLERANCE = 0.1  # a last step of under half a standard error leaves about a hundredth of one


class ForkPairs:
    def __init__(self, observations: Observations, levels: Levels, tree: Tree, fork: int) -> None:
        self._observations, self._tree, self._fork = observations, tree, fork
        self._levels, self._pairs = levels.columns(tree.below[fork]), tree.pairs[fork]
        self._everyone = np.arange(len(tree.below[fork]))

    @cached_property
    def taus(self) -> Floats:
        return self._tree.between(self._observations.kendall_tau, self._fork)

    @cached_property
    def _selection(self) -> tuple[Floats, Integers]:
        return self._levels.select(self._everyone)

    def likelihood(self, generator: Chain) -> float:
        """The mean of the pairs' log-likelihoods, but for a term that depends on the data alone."""
        return pair_likelihood(generator.program, 0, *self._selection, self._pairs)

    def pooled(self, ranges: Ranges, start: Parameters | None) -> Parameters:
        """The parameters that maximise the sum of the pairs' log-likelihoods."""
        start = start or ranges.with_tau(self.taus.mean())
        return ranges.best(self._objective(ranges)(self._everyone, self._pairs), start, WARM)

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
        estimates, objective = [], self._objective(ranges)
        for done, (pair, shift) in enumerate(zip(self._pairs, shifts, strict=True)):
            progress.advance(done / len(shifts))
            first = ranges.at((centre + shift).tolist())
            estimates.append(ranges.best(objective(pair, _ONLY_PAIR), first, _ONE_PAIR_TOLERANCE))
            centre += (ranges.point(estimates[-1]) - shift - centre) / (done + 2)
        return ranges.clip(np.mean(estimates, axis=0).tolist())

    def _objective(self, ranges: Ranges) -> Callable[[Integers, Integers], Callable[[float, float], float]]:
        """A maker of the likelihood in theta and beta of some pairs among some of the fork's assets."""
        levels, undone = self._levels, 0
        if ranges.theta[0] == ranges.theta[1] and not ranges.family.absorbs_power:
            # Only the power is searched, so the family's own inverse is needed just once.
            fixed, table = chain_of(ranges.family, ranges.theta[0]), levels.log_depths
            levels = Levels(fixed.log_preimage(table.ravel()).reshape(table.shape), levels.index)
            undone = len(fixed.pieces)

        def objective(assets: Integers, pairs: Integers) -> Callable[[float, float], float]:
            table, index = levels.select(assets)
            return lambda *at: pair_likelihood(chain_of(ranges.family, *at).program, undone, table, index, pairs)

        return objective
