"""The components whose Kendall function and level sets have closed forms."""

from functools import partial

import numpy as np
from scipy import special

from tailnest.copulas.archimedean import ArchimedeanCopula, Generator
from tailnest.copulas.archimedean.generators.families import MOST_FITTED_BETA
from tailnest.copulas.bivariate import ArchimaxCopula, PlackettCopula
from tailnest.copulas.bivariate.search import Search, search_over, theta_range
from tailnest.copulas.independence import IndependenceCopula
from tailnest.copulas.kendall.components.component import Component, Placer, Tails
from tailnest.copulas.kendall.components.projection import Projection, conditional_draws
from tailnest.copulas.kendall.components.radius import Radius
from tailnest.errors import InputError
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, uniforms


def _log_inverse(generator: Generator, points: Tails) -> Floats:
    """log psi^-1(u). Near 1 it is linear in log(1 - u), so it is carried on from the nearest float."""
    u = points.uniforms
    logs = generator.log_inverse(u)
    if (near := points.above < 1e-4).any():
        u, start = u[near], logs[near]
        slope = np.exp(generator.log_inverse_slope(u) + np.log1p(-u) - start)
        logs[near] = start + slope * np.log(points.above[near] / (1 - u))
    return logs


class _RadialComponent(Component):
    """A copula of the form psi(t), where t is homogeneous in the children's psi^-1(u)."""

    radius: Radius

    def _log_argument(self, logs: Floats) -> Floats:
        by_child = np.ascontiguousarray(logs.T)
        top = by_child.max(axis=0)
        return top + np.log(np.exp(by_child - top).sum(axis=0))

    def aggregate(self, points: Tails, rough: bool = False) -> Tails:
        return self.radius.kendall(self._log_argument(_log_inverse(self.radius.generator, points)), rough)

    def level_at(self, logit: Floats) -> Floats:
        return self.radius.generator.psi_at_log(self.radius.log_quantile(logit))


class ArchimedeanComponent(_RadialComponent):
    def __init__(self, copula: ArchimedeanCopula) -> None:
        if not copula.is_flat:
            raise InputError(
                "A cluster of a kendall copula is flat, because a nested Archimedean copula has no Kendall function "
                "in closed form. For more levels, give the cluster the type `kendall`."
            )
        self.copula = copula
        self.radius = Radius(copula.generator, self.dimension)

    def log_density(self, points: Tails) -> Floats:
        generator = self.radius.generator
        logs = _log_inverse(generator, points)
        joint = generator.log_derivative(self._log_argument(logs), self.dimension)
        return joint - generator.log_derivative(logs, 1).sum(axis=1)

    def exact_placer(self, conditional: bool) -> Placer:
        shape = (self.radius.generator, self.dimension)
        if conditional:
            return Placer(self.radius.log_quantile, partial(conditional_draws, *shape))
        projection = Projection(*shape)
        return Placer(self.radius.log_quantile, projection, projection.quick)

    def search(self, outer_power: bool) -> Search | None:
        generator = self.radius.generator
        ranges = [theta_range(generator)]
        if outer_power and generator.family != "gumbel" and generator.has_frailty:
            ranges.append((generator.beta, 1.0, MOST_FITTED_BETA))
        return search_over(ranges, lambda values: ArchimedeanCopula.flat(self.copula.assets, generator.family, *values))


class IndependenceComponent(ArchimedeanComponent):
    def __init__(self, copula: IndependenceCopula) -> None:
        self.copula = copula
        self.radius = Radius(Generator("gumbel", 1.0), self.dimension)

    def log_density(self, points: Tails) -> Floats:
        return np.zeros(len(points.below))

    def search(self, outer_power: bool) -> None:
        return None


class ArchimaxComponent(_RadialComponent):
    copula: ArchimaxCopula

    def __init__(self, copula: ArchimaxCopula) -> None:
        self.copula = copula
        self.radius = Radius(copula.generator, 2, copula.pickands.kendall_tau)

    def _log_argument(self, logs: Floats) -> Floats:
        return self.copula._log_argument(logs)

    def log_density(self, points: Tails) -> Floats:
        return self.copula._log_density_at(_log_inverse(self.copula.generator, points))

    def exact_placer(self, conditional: bool) -> Placer:
        return Placer(self.radius.log_quantile, self.copula._on_level_set)

    def search(self, outer_power: bool) -> Search:
        return self.copula._search()


class PlackettComponent(Component):
    copula: PlackettCopula

    def __init__(self, copula: PlackettCopula) -> None:
        self.copula = copula

    def log_density(self, points: Tails) -> Floats:
        return self.copula._log_density(points.below)

    def aggregate(self, points: Tails, rough: bool = False) -> Tails:
        # The copula is its own survival copula, which gives 1 - C without cancellation.
        rest = points.above.sum(axis=1) - self.copula._cdf(points.above)
        return Tails(*self.copula._kendall_tails(np.maximum(self.copula._cdf(points.below), 1e-290), rest))

    def level_at(self, logit: Floats) -> Floats:
        return special.expit(self.copula._level_logit(logit))

    def exact_placer(self, conditional: bool) -> Placer:
        def place(level_logit: Floats, rng: Rng) -> Floats:
            return self.copula._on_level_set(special.expit(level_logit), uniforms(rng, level_logit.size))

        return Placer(self.copula._level_logit, place)

    def search(self, outer_power: bool) -> Search:
        return self.copula._search()
