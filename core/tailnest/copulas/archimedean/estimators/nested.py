"""Estimators of a HAC's or HOPAC's parameters on a known tree (Górecki, Hofert and Okhrin, 2021)."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest import progress
from tailnest.copulas.archimedean.copula import ArchimedeanCopula, Parameters, nesting_of
from tailnest.copulas.archimedean.estimators.choice import least_bic
from tailnest.copulas.archimedean.estimators.many_parameters import climb, warn_unfinished
from tailnest.copulas.archimedean.estimators.pairs import ForkPairs
from tailnest.copulas.archimedean.estimators.ranges import Ranges
from tailnest.copulas.archimedean.generators.generator import chain_of
from tailnest.copulas.archimedean.trees.points import Levels
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats

ForkEstimator = Callable[[ForkPairs, Ranges, Parameters | None], Parameters]


@dataclass(frozen=True)
class NestedFit:
    """One family's fit to one tree. With `previous` parameters it starts from them and keeps their restrictions."""

    observations: Observations
    tree: Tree
    whole: Ranges
    beta_threshold: float
    previous: Sequence[Parameters] | None = None

    @cached_property
    def _levels(self) -> Levels:
        return Levels.of(self.observations)

    @contextmanager
    def _visiting(self, fork: int, done: list[int]) -> Iterator[ForkPairs]:
        """A fork's pairs, with progress counted in pairs."""
        total, before = math.comb(self.tree.dimension, 2), sum(done)
        done.append(len(self.tree.pairs[fork]))
        with progress.span(before / total, (before + done[-1]) / total):
            yield ForkPairs(self.observations, self._levels, self.tree, fork)

    def _copula(self, parameters: Sequence[Parameters]) -> ArchimedeanCopula:
        return ArchimedeanCopula(self.observations.assets, self.whole.family.name, self.tree, parameters)

    def top_down(self) -> ArchimedeanCopula:
        return self._descend(ForkPairs.averaged)

    def pooled(self) -> ArchimedeanCopula:
        return self._descend(ForkPairs.pooled)

    def itau(self) -> ArchimedeanCopula:
        return self._descend(ForkPairs.inverse_tau)

    def _descend(self, estimator: ForkEstimator) -> ArchimedeanCopula:
        """Fit each fork within what its parent leaves.

        A beta near 1 is set to 1 and theta is fitted again, so that the children may have their own theta. Keeping
        the estimate, as the paper does, can break the nesting condition.
        """
        parameters: list[Parameters] = []
        done: list[int] = []
        for fork, parent in enumerate(self.tree.parents):
            ranges = self.whole if parent is None else self.whole.below(parameters[parent])
            chooses = bool(self.tree.subforks[fork]) and ranges.beta[0] == 1.0 < ranges.beta[1]
            with self._visiting(fork, done) as pairs:
                if self.previous is not None:
                    start = self.previous[fork]
                    estimate = estimator(
                        pairs, ranges.without_power() if chooses and start[1] == 1.0 else ranges, start
                    )
                    parameters.append(estimate)
                    continue
                with progress.span(0.0, 0.7 if chooses else 1.0):
                    estimate = estimator(pairs, ranges, None)
                if chooses and 1.0 < estimate[1] <= self.beta_threshold:
                    with progress.span(0.7, 1.0):
                        estimate = estimator(pairs, ranges.without_power(), None)
                parameters.append(estimate)
        return self._copula(parameters)

    def bottom_up(self) -> ArchimedeanCopula:
        """Fit each fork within what its children leave.

        That is no outer power and no larger a theta, unless the children share one theta and all have outer powers:
        the fork may then take that theta and a smaller power, if its pairs' likelihood is the better for it.
        """
        family = self.whole.family
        parameters: dict[int, Parameters] = {}
        done: list[int] = []
        for fork in reversed(range(len(self.tree))):
            options = [self.whole]
            if children := [parameters[child] for child in self.tree.subforks[fork]]:
                thetas, betas = zip(*children, strict=True)
                options = [Ranges(family, (family.fitted[0], min(thetas)), (1.0, 1.0))]
                if min(thetas) == max(thetas) and min(betas) > 1.0:
                    options.append(Ranges(family, (thetas[0], thetas[0]), (1.0, min(betas))))
            with self._visiting(fork, done) as pairs:
                estimates = []
                for tried, ranges in enumerate(options):
                    with progress.span(tried / len(options), (tried + 1) / len(options)):
                        estimates.append(pairs.averaged(ranges, self.previous[fork] if self.previous else None))
                parameters[fork] = max(estimates, key=lambda estimate: pairs.likelihood(chain_of(family, *estimate)))
        return self._copula([parameters[fork] for fork in range(len(self.tree))])

    def ml(self) -> ArchimedeanCopula:
        """Maximise the exact likelihood from the best of the other estimates, under that one's restrictions."""
        with progress.span(0.0, 0.2):
            starts = [self.pooled, self.top_down, self.bottom_up]
            start = self.previous or least_bic(starts, lambda fit: fit(), self.observations).parameters
        steps = _Steps(self.tree, self.whole, start)

        def log_densities(point: Floats) -> Floats:
            return nesting_of(self.whole.family, self.tree, steps.parameters(point)).log_density(self._levels)

        with progress.span(0.2, 1.0):
            point, _, finished = climb(log_densities, steps.start, steps.upper, cold=self.previous is None)
        if not finished:
            warn_unfinished()
        return self._copula(steps.parameters(point))


class _Steps:
    """The free parameters as steps up from the parent's, so that the nesting condition is a box."""

    def __init__(self, tree: Tree, whole: Ranges, start: Sequence[Parameters]) -> None:
        self._tree, self._whole = tree, whole
        points = np.array([whole.point(parameters) for parameters in start])
        origins = np.array([(0.0, 0.0) if parent is None else points[parent] for parent in tree.parents])
        has_subforks = np.array([bool(subforks) for subforks in tree.subforks])
        free_beta = ((points[:, 1] > 0.0) | ~has_subforks) & (whole.beta[1] > 1.0)
        self._free = np.column_stack([origins[:, 1] == 0.0, free_beta])
        self.start = (points - origins)[self._free]
        self.upper = np.broadcast_to([high for _, high in whole.box], points.shape)[self._free]

    def parameters(self, point: Floats) -> list[Parameters]:
        steps = np.zeros((len(self._tree), 2))
        steps[self._free] = point
        parameters: list[Parameters] = []
        for parent, (theta_step, beta_step) in zip(self._tree.parents, steps.tolist(), strict=True):
            ranges = self._whole if parent is None else self._whole.below(parameters[parent])
            strength, log_beta = ranges.point((ranges.theta[0], ranges.beta[0]))
            parameters.append(ranges.at((strength + theta_step, log_beta + beta_step)))
        return parameters
