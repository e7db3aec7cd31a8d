"""Estimators of a flat copula's theta and beta. Each takes the data, the ranges and perhaps a start."""

from collections.abc import Callable

import numpy as np

from tailnest.copulas.archimedean.condition import Parameters
from tailnest.copulas.archimedean.copula import nesting_of
from tailnest.copulas.archimedean.estimators.pairs import ForkPairs, TreeData
from tailnest.copulas.archimedean.estimators.ranges import COLD, WARM, Ranges
from tailnest.copulas.archimedean.generators.generator import chain_of, theta_with_tau
from tailnest.copulas.archimedean.generators.polynomials import log_sum
from tailnest.copulas.archimedean.generators.transforms import leaf_terms
from tailnest.copulas.archimedean.trees.points import Levels
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats, kernel


def mean_tau(observations: Observations) -> float:
    dimension = observations.dimension
    return float(observations.kendall_tau.sum() - dimension) / (dimension * (dimension - 1))


def _likelihood(observations: Observations, ranges: Ranges) -> Callable[[float, float], float]:
    """The log-likelihood in theta and beta, up to a constant."""
    levels, tree = Levels.of(observations), Tree.flat(observations.dimension)
    if observations.dimension == 2:
        pair = ForkPairs(TreeData(observations, tree), 0)
        return lambda theta, beta: pair.likelihood(chain_of(ranges.family, theta, beta))
    return lambda theta, beta: float(nesting_of(ranges.family, tree, [(theta, beta)]).log_density(levels).sum())


def maximum_likelihood(observations: Observations, ranges: Ranges, start: Parameters | None) -> Parameters:
    likelihood = _likelihood(observations, ranges)
    return ranges.best(likelihood, start or ranges.with_tau(mean_tau(observations)), WARM if start else COLD)


def inverse_tau(observations: Observations, ranges: Ranges, start: Parameters | None) -> Parameters:
    """Match the mean of the pairs' taus. With an outer power a whole curve does, and the likelihood picks the point."""
    family, tau = ranges.family, min(mean_tau(observations), 0.99)
    strongest = theta_with_tau(family, tau)
    if ranges.beta[1] == 1.0:
        return strongest, 1.0

    def matched(theta: float) -> Parameters:
        return ranges.clip((theta, (1.0 - chain_of(family, theta).kendall_tau) / (1.0 - tau)))

    likelihood, curve = _likelihood(observations, ranges), Ranges(family, (ranges.theta[0], strongest), (1.0, 1.0))
    theta, _ = curve.best(lambda theta, _: likelihood(*matched(theta)), start or ranges.with_tau(tau), COLD)
    return matched(theta)


def pairwise(observations: Observations, ranges: Ranges, start: Parameters | None) -> Parameters:
    pairs = ForkPairs(TreeData(observations, Tree.flat(observations.dimension)), 0)
    return pairs.averaged(ranges, start)


@kernel
def _empirical_copula(u: Floats) -> Floats:
    """The share of the rows that lie at or below each row."""
    rows, dimension = u.shape
    shares = np.zeros(rows)
    for i in range(rows):
        for other in range(rows):
            j = 0
            while j < dimension and u[other, j] <= u[i, j]:
                j += 1
            shares[i] += j == dimension
        shares[i] /= rows
    return shares


def least_distance(observations: Observations, ranges: Ranges, start: Parameters | None) -> Parameters:
    """Minimise S_n, the sum over the rows of the squared distance to the empirical copula."""
    empirical = _empirical_copula(np.require(observations.values, requirements=["C", "W"]))
    table, index = Levels.of(observations).select(np.arange(observations.dimension))
    # On this scale a gain means about as much as one in log-likelihood, whatever the dimension.
    scale = 1.0 / float(np.mean(empirical**2))

    def closeness(theta: float, beta: float) -> float:
        generator = chain_of(ranges.family, theta, beta)
        log_t = log_sum(leaf_terms(generator.program, table, index)[0])
        return -scale * float(np.sum((np.exp(generator.log_psi(log_t)) - empirical) ** 2))

    return ranges.best(closeness, start or ranges.with_tau(mean_tau(observations)), COLD)


ESTIMATORS = {"ml": maximum_likelihood, "itau": inverse_tau, "pairwise": pairwise, "sn": least_distance}
