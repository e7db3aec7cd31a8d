"""Choosing and fitting an LSHAC's outer generator and subordinators on a known tree (Zhu, Wang and Tan, 2016).

Every candidate has one parameter for each fork, so the lowest BIC is the highest likelihood.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailnest import progress
from tailnest.copulas.archimedean.estimators.box_search import maximise
from tailnest.copulas.archimedean.estimators.many_parameters import climb, warn_unfinished
from tailnest.copulas.archimedean.estimators.pairs import ForkPairs, TreeData
from tailnest.copulas.archimedean.estimators.ranges import WARM, Ranges
from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.families import BY_NAME
from tailnest.copulas.archimedean.generators.generator import Generator, chain_of
from tailnest.copulas.archimedean.lshac import SUBORDINATORS, Edge, LshacCopula
from tailnest.copulas.archimedean.trees.engine import Nesting
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats

MOST_STRENGTH = math.log(100.0)
EXHAUSTIVE_EDGES = 4
"""A binary tree of six assets has this many."""

_MEDIAN = np.array([math.log(math.log(2.0))])
_LEAST_BEND = 1e-6


def _log_median(generator: Chain) -> float:
    return min(max(float(generator.log_preimage(_MEDIAN)[0]), -200.0), 200.0)


def edge_at(subordinator: str, strength: float, parent: Chain) -> Edge:
    """The edge of a given strength, which is 0 where the child adds nothing to its parent's dependence.

    The a of a gamma or inverse Gaussian edge is in units of the parent's t, which differ by orders of magnitude
    between generators. So the strength is that of a over psi_parent^-1(1/2).
    """
    if not SUBORDINATORS[subordinator].scaled:
        return Edge(subordinator, math.exp(-strength))
    return Edge(subordinator, math.exp(_log_median(parent)) / (math.expm1(strength) + _LEAST_BEND), 1.0)


def strength_of(edge: Edge, parent: Chain) -> float:
    if not SUBORDINATORS[edge.subordinator].scaled:
        return -math.log(edge.a)
    return math.log1p(max(math.exp(_log_median(parent)) / edge.a - _LEAST_BEND, 0.0))


@dataclass(frozen=True, eq=False)
class Candidate:
    family: str
    subordinators: tuple[str, ...]
    strengths: Floats
    """The root's, then each edge's."""
    log_likelihood: float = -math.inf
    finished: bool = True

    @classmethod
    def of(cls, copula: LshacCopula) -> "Candidate":
        generators, parents = copula.nesting.generators, copula.tree.parents[1:]
        strengths = [strength_of(edge, generators[up or 0]) for edge, up in zip(copula.edges, parents, strict=True)]
        root = BY_NAME[copula.family].strength(copula.generator.theta)
        return cls(copula.family, tuple(edge.subordinator for edge in copula.edges), np.array([root, *strengths]))


class LshacFit:
    def __init__(self, observations: Observations, tree: Tree, weights: Floats | None = None) -> None:
        self._data, self._tree = TreeData(observations, tree, weights), tree
        self._fitted_forks: dict[tuple[object, ...], tuple[float, Chain, float]] = {}

    def _build(self, candidate: Candidate, strengths: Floats) -> tuple[Nesting, list[Edge]]:
        family = BY_NAME[candidate.family]
        root = chain_of(family, family.theta_at(strengths[0]))
        generators, chains, edges = [root], [root], []
        for fork, subordinator in enumerate(candidate.subordinators, start=1):
            parent = generators[self._tree.parents[fork] or 0]
            edges.append(edge_at(subordinator, float(strengths[fork]), parent))
            chains.append(Chain(edges[-1].piece))
            generators.append(Chain(*chains[-1].pieces, *parent.pieces))
        return Nesting(self._tree, generators, chains), edges

    def copula(self, candidate: Candidate) -> LshacCopula:
        if not candidate.finished:
            warn_unfinished()
        generator = Generator(candidate.family, BY_NAME[candidate.family].theta_at(float(candidate.strengths[0])))
        edges = self._build(candidate, candidate.strengths)[1]
        return LshacCopula(self._data.observations.assets, generator, self._tree, edges)

    def _scored(self, candidate: Candidate) -> Candidate:
        densities = self._data.log_densities(self._build(candidate, candidate.strengths)[0])
        return replace(candidate, log_likelihood=float(densities.sum()))

    def maximised(self, candidate: Candidate, cold: bool, rival: float = -math.inf) -> Candidate:
        """The candidate with the strengths that maximise the exact likelihood."""
        upper = np.array([BY_NAME[candidate.family].strongest] + [MOST_STRENGTH] * len(candidate.subordinators))

        def log_densities(point: Floats) -> Floats:
            return self._data.log_densities(self._build(candidate, point)[0])

        strengths, value, finished = climb(log_densities, candidate.strengths, upper, cold, rival)
        return replace(candidate, strengths=strengths, log_likelihood=value, finished=finished)

    def pooled(self, family: str, choices: Sequence[Sequence[str]], start: Floats | None = None) -> Candidate:
        """Fit the forks from the root down by their pairs' likelihood, which also picks each edge from its choices."""
        paths: list[tuple[str, ...]] = []
        fits: list[tuple[float, Chain, float]] = []
        for fork, parent in enumerate(self._tree.parents):
            progress.advance(fork / len(self._tree))
            options = [(family,)] if parent is None else [(*paths[parent], name) for name in choices[fork - 1]]
            for path in options:
                # Candidates that agree down to a fork share its fit.
                if (fork, *path) not in self._fitted_forks:
                    above = None if parent is None else fits[parent][1]
                    first = None if start is None else float(start[fork])
                    self._fitted_forks[fork, *path] = self._fit_fork(fork, path[-1], above, first)
            paths.append(max(options, key=lambda path: self._fitted_forks[fork, *path][2]))
            fits.append(self._fitted_forks[fork, *paths[-1]])
        return Candidate(family, tuple(path[-1] for path in paths[1:]), np.array([fit[0] for fit in fits]))

    def _fit_fork(self, fork: int, name: str, parent: Chain | None, start: float | None) -> tuple[float, Chain, float]:
        """A fork's strength, its generator and its pairs' likelihood; `name` is its family or subordinator."""
        pairs = ForkPairs(self._data, fork)
        if parent is None:
            family = BY_NAME[name]
            theta, _ = pairs.pooled(Ranges.whole(family, False), None if start is None else (family.theta_at(start), 1))
            return family.strength(theta), chain_of(family, theta), 0.0

        def generator(strength: float) -> Chain:
            return Chain(edge_at(name, strength, parent).piece, *parent.pieces)

        if start is None:
            start = math.log(max(1.0 - parent.kendall_tau, 0.01) / max(1.0 - pairs.taus.mean(), 0.01))
        box = (0.0, MOST_STRENGTH), (0.0, 0.0)
        strength, _ = maximise(lambda x, _: pairs.likelihood(generator(x)), (start, 0.0), box, WARM)
        return strength, generator(strength), pairs.likelihood(generator(strength))

    def exhaustive(self, families: Sequence[str], subordinators: Sequence[str], exact: bool) -> Candidate:
        """The best of every family with every assignment of subordinators."""
        assignments = list(itertools.product([[name] for name in subordinators], repeat=len(self._tree) - 1))
        candidates = []
        for done, (family, choices) in enumerate(itertools.product(families, assignments)):
            with progress.listening(None):
                candidates.append(self._scored(self.pooled(family, choices)))
            progress.advance(0.2 * done / len(families) / len(assignments))
        with progress.span(0.2, 1.0):
            return self._race(candidates) if exact else _likeliest(*candidates)

    def _race(self, candidates: Sequence[Candidate]) -> Candidate:
        """The best after maximising each. The likeliest winners go first, so that the others can be given up early."""
        ordered = sorted(candidates, key=lambda candidate: -candidate.log_likelihood)
        best = ordered[0]
        for done, candidate in enumerate(ordered):
            with progress.span(done / len(ordered), (done + 1) / len(ordered)):
                best = _likeliest(self.maximised(candidate, cold=True, rival=best.log_likelihood), best)
        return best

    def greedy(self, families: Sequence[str], subordinators: Sequence[str], exact: bool) -> Candidate:
        """Choose the edges from the root down; if `exact`, then try the other subordinators on each edge in turn."""
        if len(families) == 1 and not exact:
            return self.pooled(families[0], [subordinators] * (len(self._tree) - 1))
        candidates, share = [], 0.2 if exact else 1.0
        for done, family in enumerate(families):
            with progress.span(share * done / len(families), share * (done + 1) / len(families)):
                candidates.append(self._scored(self.pooled(family, [subordinators] * (len(self._tree) - 1))))
        if not exact:
            return _likeliest(*candidates)
        with progress.span(0.2, 0.8):
            fitted = self._race(candidates)
        swapped = fitted
        for edge, name in itertools.product(range(len(self._tree) - 1), subordinators):
            progress.advance(0.8)
            if name != swapped.subordinators[edge]:
                swapped = _likeliest(swapped, self._scored(self._swapped(swapped, edge, name)))
        with progress.span(0.8, 1.0):
            return fitted if swapped is fitted else self.maximised(swapped, cold=False)

    def _swapped(self, candidate: Candidate, edge: int, name: str) -> Candidate:
        """The candidate with another subordinator on one edge, and that fork's tau kept."""
        generators = self._build(candidate, candidate.strengths)[0].generators
        parent, tau = generators[self._tree.parents[edge + 1] or 0], generators[edge + 1].kendall_tau

        def closeness(strength: float, _: float) -> float:
            return -((Chain(edge_at(name, strength, parent).piece, *parent.pieces).kendall_tau - tau) ** 2)

        strengths = candidate.strengths.copy()
        strengths[edge + 1], _ = maximise(closeness, (strengths[edge + 1], 0.0), ((0.0, MOST_STRENGTH), (0, 0)), 1e-8)
        subordinators = (*candidate.subordinators[:edge], name, *candidate.subordinators[edge + 1 :])
        return Candidate(candidate.family, subordinators, strengths)


def _likeliest(*candidates: Candidate) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.log_likelihood)
