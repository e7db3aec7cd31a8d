"""Estimators of a HAC's or HOPAC's parameters on a known tree (Górecki, Hofert and Okhrin, 2021)."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest import progress
from tailnest.copulas.archimedean.condition import Parameters
from tailnest.copulas.archimedean.copula import ArchimedeanCopula, nesting_of
from tailnest.copulas.archimedean.estimators.choice import least_bic
from tailnest.copulas.archimedean.estimators.many_parameters import climb, warn_unfinished
from tailnest.copulas.archimedean.estimators.pairs import ForkPairs, TreeData
from tailnest.copulas.archimedean.estimators.ranges import Ranges
from tailnest.copulas.archimedean.generators.families import BY_NAME, FAMILIES, MIXED_FAMILIES, Family
from tailnest.copulas.archimedean.generators.generator import Generator, chain_of
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.numerics.compiled import Floats

ForkEstimator = Callable[[ForkPairs, Ranges, Parameters | None], Parameters]


@dataclass(frozen=True)
class NestedFit:
    """A fit to one tree, given the root's family. From a `previous` fit it keeps the families and restrictions."""

    data: TreeData
    family: str
    powered: bool
    beta_threshold: float
    mixed: bool = False
    previous: ArchimedeanCopula | None = None

    @property
    def tree(self) -> Tree:
        return self.data.tree

    def ranges_of(self, family: str) -> Ranges:
        return Ranges.whole(BY_NAME[family], self.powered)

    @cached_property
    def whole(self) -> Ranges:
        return self.ranges_of(self.family)

    def _visiting(self, fork: int, done: list[int]) -> AbstractContextManager[None]:
        """Progress is counted in pairs."""
        total, before = math.comb(self.tree.dimension, 2), sum(done)
        done.append(len(self.tree.pairs[fork]))
        return progress.span(before / total, (before + done[-1]) / total)

    def _pairs(self, fork: int, family: Family) -> ForkPairs:
        return ForkPairs(self.data, fork, smooth=family.name in FAMILIES)

    def _copula(self, parameters: Sequence[Parameters]) -> ArchimedeanCopula:
        return ArchimedeanCopula(self.data.observations.assets, self.family, self.tree, parameters)

    def top_down(self) -> ArchimedeanCopula:
        return self._descend(ForkPairs.averaged)

    def pooled(self) -> ArchimedeanCopula:
        return self._descend(ForkPairs.pooled)

    def itau(self) -> ArchimedeanCopula:
        return self._descend(ForkPairs.inverse_tau)

    def _descend(self, estimator: ForkEstimator) -> ArchimedeanCopula:
        """Fit each fork within what its parent leaves, in the likeliest of the families that may stand there."""
        generators: list[Generator] = []
        done: list[int] = []
        for fork, parent in enumerate(self.tree.parents):
            options = [self.whole] if parent is None else self._options(fork, generators[parent])
            fits = []
            with self._visiting(fork, done):
                for tried, ranges in enumerate(options):
                    with progress.span(tried / len(options), (tried + 1) / len(options)):
                        fits.append(Generator(ranges.family.name, *self._fit_fork(estimator, fork, ranges)))
            generators.append(fits[0] if len(fits) == 1 else self._likeliest(fork, fits))
        families, parameters = [g.family for g in generators], [(g.theta, g.beta) for g in generators]
        return ArchimedeanCopula(self.data.observations.assets, families, self.tree, parameters)

    def _options(self, fork: int, parent: Generator) -> list[Ranges]:
        """The parent's own family is first."""
        own = self.ranges_of(parent.family).below((parent.theta, parent.beta))
        if not self.mixed:
            return [own]
        names = [name for name in MIXED_FAMILIES if name != parent.family]
        if self.powered:
            # These two are Clayton's family under an outer power.
            names = [name for name in names if name not in ("nelsen12", "nelsen14")]
        if self.tree.subforks[fork]:
            # No other theta may stand under these two, so every fork below would have this one's dependence.
            names = [name for name in names if name not in ("nelsen14", "nelsen20")]
        options = [own, *filter(None, (self.ranges_of(name).under(parent) for name in names))]
        kept = [ranges for ranges in options if self.previous and ranges.family.name == self.previous.families[fork]]
        return kept or options

    def _likeliest(self, fork: int, fits: Sequence[Generator]) -> Generator:
        """A change of family must gain as much as AIC asks of a parameter."""

        def score(fit: Generator) -> float:
            return self._pairs(fork, BY_NAME[fit.family]).likelihood(fit.chain) + (fit is fits[0])

        return max(fits, key=score)

    def _fit_fork(self, estimator: ForkEstimator, fork: int, ranges: Ranges) -> Parameters:
        """A beta near 1 is set to 1 and theta is fitted again, so that the children may have their own theta.

        Keeping the estimate, as the paper does, can break the nesting condition.
        """
        pairs = self._pairs(fork, ranges.family)
        chooses = bool(self.tree.subforks[fork]) and ranges.beta[0] == 1.0 < ranges.beta[1]
        if self.previous is not None and self.previous.families[fork] == ranges.family.name:
            start = self.previous.parameters[fork]
            return estimator(pairs, ranges.without_power() if chooses and start[1] == 1.0 else ranges, start)
        with progress.span(0.0, 0.7 if chooses else 1.0):
            estimate = estimator(pairs, ranges, None)
        if chooses and 1.0 < estimate[1] <= self.beta_threshold:
            with progress.span(0.7, 1.0):
                return estimator(pairs, ranges.without_power(), None)
        return estimate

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
            pairs, start = self._pairs(fork, family), self.previous.parameters[fork] if self.previous else None
            with self._visiting(fork, done):
                estimates = []
                for tried, ranges in enumerate(options):
                    with progress.span(tried / len(options), (tried + 1) / len(options)):
                        estimates.append(pairs.averaged(ranges, start))
                parameters[fork] = max(estimates, key=lambda estimate: pairs.likelihood(chain_of(family, *estimate)))
        return self._copula([parameters[fork] for fork in range(len(self.tree))])

    def ml(self) -> ArchimedeanCopula:
        """Maximise the exact likelihood from the best of the other estimates, under that one's restrictions."""
        with progress.span(0.0, 0.2):
            starts, data = [self.pooled, self.top_down, self.bottom_up], self.data
            start = self.previous or least_bic(starts, lambda fit: fit(), data.observations, data.weights)
        steps = _Steps(self.tree, self.whole, start.parameters)

        def log_densities(point: Floats) -> Floats:
            return self.data.log_densities(nesting_of(self.whole.family, self.tree, steps.parameters(point)))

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
