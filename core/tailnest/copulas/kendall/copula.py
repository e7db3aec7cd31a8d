"""The hierarchical Kendall copula of Brechmann (2014)."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tailnest.copulas.base import Copula, Document, Fork, Sampling, columns_of
from tailnest.copulas.kendall import dynamics
from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.kendall.samplers import methods
from tailnest.copulas.kendall.tree import Node, Tree, read_tree
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng

_NEIGHBOURS = 16


def _tau_of_neighbours(draws: Floats) -> Floats:
    """Kendall's tau from comparing each draw with the next few only, which adds 7% to its standard error."""
    tau = np.zeros((len(draws), len(draws)))
    for lag in range(1, _NEIGHBOURS + 1):
        signs = np.sign(draws - np.roll(draws, lag, axis=1)).astype(np.float32)
        tau += signs @ signs.T
    return tau / (_NEIGHBOURS * draws.shape[1])


class Cluster(NamedTuple):
    """A flat copula of assets, which is their exact joint law."""

    name: str | None
    copula: Copula
    columns: list[int]
    """Where its assets stand among those of the whole copula."""


class KendallCopula(Copula):
    """Clusters of assets, each summed up by K(C(u)), with a nesting copula that joins those uniforms.

    The density is the nesting copula's at the aggregated uniforms, times the clusters' own.
    """

    _root: Node

    def __init__(self, document: Document, assets: Sequence[str] | None = None) -> None:
        self._root = read_tree(document)
        self.assets = columns_of(self._root.assets, assets)[0]

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        return cls(document, assets)

    @classmethod
    def _of_tree(cls, root: Node, assets: tuple[str, ...]) -> Self:
        copula = cls.__new__(cls)
        copula._root, copula.assets = root, assets
        return copula

    def document(self) -> Document:
        return self._root.document()

    @property
    def _tree(self) -> Tree:
        return Tree(self._root, self.assets)

    @property
    def _nodes(self) -> list[Node]:
        return [self._root, *self._root.descendants()]

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {asset: j for j, asset in enumerate(self.assets)}

    @property
    def n_parameters(self) -> int:
        return sum(node.component.copula.n_parameters for node in self._nodes)

    def clusters(self) -> list[Cluster]:
        """The lowest clusters of two or more assets."""
        return [
            Cluster(name, child.component.copula, [self._columns[asset] for asset in child.assets])
            for node in self._nodes
            for child, name in zip(node.children, node.names, strict=True)
            if isinstance(child, Node) and child.is_cluster
        ]

    def forks(self) -> list[Fork]:
        forks: list[Fork] = []

        def visit(node: Node, parent: int | None, name: str | None) -> None:
            flat, index = node.component.copula, len(forks)
            if own := flat.forks():
                fork = own[0]
            else:
                fork = Fork(assets=[], family=flat.document()["type"], parameters=flat._parameters())
            # A nesting copula's tau is that of aggregated uniforms, not of assets.
            unknown = dict.fromkeys(("kendall_tau", "lower_tail_dependence", "upper_tail_dependence"))
            placed = {"assets": list(node.assets), "parent": parent, "name": name}
            forks.append(fork.model_copy(update=placed if node.is_cluster else placed | unknown))
            for child, sector in zip(node.children, node.names, strict=True):
                if isinstance(child, Node):
                    visit(child, index, sector)
                elif sector is not None:
                    forks.append(Fork(assets=[child], parent=index, name=sector, family="single"))

        visit(self._root, None, None)
        return forks

    def _between_siblings(self, matrices: list[Floats]) -> Floats:
        """Each node's matrix at the pairs of assets that are its own children, and NaN elsewhere."""
        result = np.where(np.eye(len(self.assets), dtype=bool), 1.0, np.nan)
        for node, matrix in zip(self._nodes, matrices, strict=True):
            inside = [j for j, child in enumerate(node.children) if isinstance(child, str)]
            columns = [self._columns[child] for child in node.children if isinstance(child, str)]
            result[np.ix_(columns, columns)] = matrix[np.ix_(inside, inside)]
        return result

    def tail_dependence(self) -> tuple[Floats, Floats]:
        flat = [node.component.copula.tail_dependence() for node in self._nodes]
        lower, upper = (self._between_siblings([tails[side] for tails in flat if tails]) for side in (0, 1))
        return lower, upper

    @property
    def _tau_draws(self) -> int:
        """Fewer for many assets, since the work grows with their square."""
        return 1000 * min(max(600 // len(self.assets), 2), 10)

    @cached_property
    def _simulated_tau(self) -> Floats:
        draws = self._sampler().draw(self._tau_draws, np.random.default_rng(0))
        tau = _tau_of_neighbours(draws)
        # The assets of an exchangeable cluster share their tau with any outsider, so averaging cuts the error.
        for cluster in self.clusters():
            if cluster.copula.document()["type"] in ("archimedean", "plackett", "independence"):
                tau[cluster.columns] = tau[cluster.columns].mean(axis=0)
                tau[:, cluster.columns] = tau[:, cluster.columns].mean(axis=1, keepdims=True)
        return (tau + tau.T) / 2

    def kendall_tau(self) -> Floats:
        tau = self._between_siblings([node.component.copula.kendall_tau() for node in self._nodes])
        if not np.isnan(tau).any():
            return tau
        warn(
            "simulated_tau",
            f"Kendall's tau between clusters has no closed form. It comes from {self._tau_draws:,} fixed draws, with "
            f"a standard error of about {0.71 / self._tau_draws**0.5:.3f} at most; within a cluster it is exact.",
            "info",
        )
        return np.where(np.isnan(tau), self._simulated_tau, tau)

    def _warn_if_numerical(self) -> None:
        if self._tree.numerical:
            warn(
                "numerical_cluster",
                "The distribution and Kendall functions of Gaussian and Student clusters are numerical: their "
                "aggregated uniforms are good to about 0.01, and are extrapolated within 0.0025 of 0 and 1.",
                "info",
            )

    def _log_density(self, u: Floats) -> Floats:
        self._warn_if_numerical()
        return self._tree.log_density(u)

    def _inputs(self, observations: Observations) -> tuple[Tails, Floats | float]:
        return self._root.inputs(dict(zip(self.assets, observations.values.T, strict=True)))

    def _log_likelihood(self, observations: Observations) -> float:
        if (dcc := dynamics.dynamics_of(self._root)) is None:
            return super()._log_likelihood(observations)
        self._warn_if_numerical()
        points, below = self._inputs(observations)
        return dynamics.nesting_log_likelihood(self._root, dcc, points) + float(np.sum(below))

    def _updated(self, observations: Observations) -> Copula:
        if (dcc := dynamics.dynamics_of(self._root)) is None:
            return self
        return self._of_tree(dynamics.carried_forward(self._root, dcc, self._inputs(observations)[0]), self.assets)

    def _below_nesting(self, draws: Floats, rng: Rng) -> Floats:
        return methods.best_placing(self._tree, draws, rng)

    def _sampler(self) -> Sampler:
        return methods.best_sampler(self._tree)

    def _chosen_sampler(self, sampling: Sampling) -> Sampler:
        self._warn_if_numerical()
        return methods.chosen_sampler(self._tree, sampling)

    def _check_sampling(self, sampling: Sampling, size: int) -> None:
        methods.check_size(self._tree, sampling, size)
