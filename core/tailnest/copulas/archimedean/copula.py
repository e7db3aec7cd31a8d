"""Archimedean copulas of one family: flat or nested, with or without outer powers."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, Self

import numpy as np

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.families import BY_NAME, FAMILIES, Family, FamilyName
from tailnest.copulas.archimedean.generators.generator import Generator, chain_of
from tailnest.copulas.archimedean.generators.pieces import Power
from tailnest.copulas.archimedean.nested import NestedCopula, Node, read_nodes
from tailnest.copulas.archimedean.trees.engine import Nesting
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.base import LARGEST_UNIFORM, Document
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError, listed
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng

Parameters = tuple[float, float]
"""A fork's theta and beta."""


class _Inner(Node):
    theta: float
    beta: float = 1.0


class _Root(_Inner):
    type: Literal["archimedean"]
    family: FamilyName


def nesting_of(family: Family, tree: Tree, parameters: Sequence[Parameters]) -> Nesting:
    """The engine's form of parameters that meet the nesting condition."""
    generators = [chain_of(family, theta, beta) for theta, beta in parameters]
    edges = [
        generator if parent is None else _edge(family, parameters[parent], own)
        for generator, parent, own in zip(generators, tree.parents, parameters, strict=True)
    ]
    return Nesting(tree, generators, edges)


def _edge(family: Family, parent: Parameters, child: Parameters) -> Chain:
    assert family.edge is not None
    if family.absorbs_power:
        return Chain(family.edge(parent[0] * parent[1], child[0] * child[1]))
    return Chain(Power(parent[1] / child[1]), family.edge(parent[0], child[0]))


class ArchimedeanCopula(NestedCopula):
    """An AC, OPAC, HAC or HOPAC (Górecki, Hofert and Okhrin, 2021). Build one with `flat` or `load_copula`."""

    document_type = "archimedean"

    def __init__(self, assets: Sequence[str], family: str, tree: Tree, parameters: Sequence[Parameters]) -> None:
        self.assets, self.tree = tuple(assets), tree
        self.parameters = tuple((float(theta), float(beta)) for theta, beta in parameters)
        if family not in FAMILIES:
            raise InputError(f"family: {family!r} is not one of {listed(FAMILIES)}.")
        generators = []
        for fork, (theta, beta) in enumerate(self.parameters):
            try:
                generators.append(Generator(family, theta, beta))
            except InputError as error:
                raise InputError(f"In {self.name_of(fork)}: {error}") from None
            if theta < 0 and len(self.assets) > 2:
                raise InputError(f"In {self.name_of(fork)}: a negative theta makes a copula of two assets only.")
        self.generator = generators[0]
        for fork, parent in enumerate(tree.parents):
            if parent is not None:
                self._check_nesting(parent, fork)

    @classmethod
    def flat(cls, assets: Sequence[str], family: str, theta: float, beta: float = 1.0) -> Self:
        if len(assets) < 2 or len(set(assets)) < len(assets):
            raise InputError(f"A copula needs at least two assets, each named once; got {listed(assets)}.")
        return cls(assets, family, Tree.flat(len(assets)), [(theta, beta)])

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        tree, ordered, root, others = read_nodes(document, assets, _Root, _Inner)
        return cls(ordered, root.family, tree, [(node.theta, node.beta) for node in (root, *others)])

    def _check_nesting(self, parent: int, child: int) -> None:
        (theta, beta), (child_theta, child_beta) = self.parameters[parent], self.parameters[child]
        if BY_NAME[self.family].absorbs_power:
            holds, rule = child_theta * child_beta >= theta * beta, "a child's theta * beta is at least its parent's"
        elif beta == 1.0:
            holds, rule = child_theta >= theta, "a child's theta is at least its parent's"
        else:
            holds = child_theta == theta and child_beta >= beta
            rule = "under a parent whose beta is above 1, a child has the same theta and no smaller a beta"
        if not holds:
            raise InputError(
                f"The nesting condition fails between the parent, {self.name_of(parent)} (theta {theta!r}, beta "
                f"{beta!r}), and its child, {self.name_of(child)} (theta {child_theta!r}, beta {child_beta!r}): {rule}."
            )

    @cached_property
    def nesting(self) -> Nesting:
        # With a negative theta this is the copula of (U, 1 - V).
        parameters = [(abs(theta), beta) for theta, beta in self.parameters]
        return nesting_of(BY_NAME[self.family], self.tree, parameters)

    def _fields(self, fork: int) -> Document:
        theta, beta = self.parameters[fork]
        return {"theta": theta, "beta": beta}

    @property
    def n_parameters(self) -> int:
        """One for each fork, and one more where an outer power begins; below that, theta is inherited."""
        if BY_NAME[self.family].absorbs_power:
            return len(self.tree)
        powered = [beta > 1.0 for _, beta in self.parameters]
        begins = [own and (up is None or not powered[up]) for own, up in zip(powered, self.tree.parents, strict=True)]
        return len(self.tree) + sum(begins)

    def _log_density(self, u: Floats) -> Floats:
        if not self.generator.has_frailty:
            u = np.column_stack([u[:, 0], np.minimum(1.0 - u[:, 1], LARGEST_UNIFORM)])
        return super()._log_density(u)

    def _log_likelihood(self, observations: Observations) -> float:
        if not self.generator.has_frailty:
            observations = observations.reflected(np.array([False, True]))
        return super()._log_likelihood(observations)

    def _sampler(self) -> Sampler:
        return super()._sampler() if self.generator.has_frailty else Sampler(self._draw_mirrored)

    def _draw_mirrored(self, size: int, rng: Rng) -> Floats:
        draws = self.nesting.draw(size, rng)
        draws[1] = np.minimum(1.0 - draws[1], LARGEST_UNIFORM)
        return draws
