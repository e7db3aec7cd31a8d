"""Archimedean copulas: flat or nested, of one family or several, with or without outer powers."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, Self

import numpy as np

from tailnest.copulas.archimedean.condition import Parameters, edge_between, edge_within, rule_for
from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.families import BY_NAME, MIXED_FAMILIES, Family, MixedName
from tailnest.copulas.archimedean.generators.generator import Generator, chain_of
from tailnest.copulas.archimedean.nested import NestedCopula, Node, read_nodes
from tailnest.copulas.archimedean.trees.engine import Nesting
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.base import LARGEST_UNIFORM, Document
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError, listed
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng


class _Inner(Node):
    family: MixedName | None = None
    theta: float
    beta: float = 1.0


class _Root(_Inner):
    type: Literal["archimedean"]
    family: MixedName


def nesting_of(family: Family, tree: Tree, parameters: Sequence[Parameters]) -> Nesting:
    """The engine's form of parameters that meet the nesting condition."""
    generators = [chain_of(family, theta, beta) for theta, beta in parameters]
    edges = [
        generator if parent is None else edge_within(family, parameters[parent], own)
        for generator, parent, own in zip(generators, tree.parents, parameters, strict=True)
    ]
    return Nesting(tree, generators, edges)


class ArchimedeanCopula(NestedCopula):
    """An AC, OPAC, HAC or HOPAC (Górecki, Hofert and Okhrin, 2021). Build one with `flat` or `load_copula`."""

    document_type = "archimedean"

    def __init__(
        self, assets: Sequence[str], family: str | Sequence[str], tree: Tree, parameters: Sequence[Parameters]
    ) -> None:
        """`family` is one for all the forks, or one for each."""
        self.assets, self.tree = tuple(assets), tree
        self.parameters = tuple((float(theta), float(beta)) for theta, beta in parameters)
        self.families = (family,) * len(tree) if isinstance(family, str) else tuple(family)
        self._generators = [self._generator(fork) for fork in range(len(tree))]
        self.generator = self._generators[0]
        self._edges = [self._edge(up, fork) for fork, up in enumerate(tree.parents) if up is not None]

    @classmethod
    def flat(cls, assets: Sequence[str], family: str, theta: float, beta: float = 1.0) -> Self:
        if len(assets) < 2 or len(set(assets)) < len(assets):
            raise InputError(f"A copula needs at least two assets, each named once; got {listed(assets)}.")
        return cls(assets, family, Tree.flat(len(assets)), [(theta, beta)])

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        tree, ordered, root, others = read_nodes(document, assets, _Root, _Inner)
        families: list[str] = [root.family]
        for node, parent in zip(others, tree.parents[1:], strict=True):
            families.append(node.family or families[parent or 0])
        return cls(ordered, families, tree, [(node.theta, node.beta) for node in (root, *others)])

    def _generator(self, fork: int) -> Generator:
        family, (theta, beta) = self.families[fork], self.parameters[fork]
        if family not in MIXED_FAMILIES:
            raise InputError(f"family: {family!r} is not one of {listed(MIXED_FAMILIES, 9)}.")
        try:
            generator = Generator(family, theta, beta)
        except InputError as error:
            raise InputError(f"In {self.name_of(fork)}: {error}") from None
        if theta < 0 and len(self.assets) > 2:
            raise InputError(f"In {self.name_of(fork)}: a negative theta makes a copula of two assets only.")
        return generator

    def _edge(self, parent: int, child: int) -> Chain:
        upper, lower = self._generators[parent], self._generators[child]
        if (edge := edge_between(upper, lower)) is not None:
            return edge

        def described(fork: int) -> str:
            (theta, beta), family = self.parameters[fork], self.families[fork]
            named = f"{family}, " if upper.family != lower.family else ""
            return f"{self.name_of(fork)} ({named}theta {theta!r}, beta {beta!r})"

        raise InputError(
            f"The nesting condition fails between the parent, {described(parent)}, and its child, {described(child)}: "
            f"{rule_for(upper, lower)}."
        )

    @cached_property
    def nesting(self) -> Nesting:
        # With a negative theta this is the copula of (U, 1 - V).
        chains = [chain_of(BY_NAME[g.family], abs(g.theta), g.beta) for g in self._generators]
        return Nesting(self.tree, chains, [chains[0], *self._edges])

    def _family_at(self, fork: int) -> str:
        return self.families[fork]

    def _fields(self, fork: int) -> Document:
        (theta, beta), parent = self.parameters[fork], self.tree.parents[fork]
        changes = parent is not None and self.families[fork] != self.families[parent]
        return ({"family": self.families[fork]} if changes else {}) | {"theta": theta, "beta": beta}

    @property
    def n_parameters(self) -> int:
        """One for each fork, and one more where an outer power begins; below that, theta is inherited."""
        powered = [g.beta > 1.0 and g.family not in ("gumbel", "nelsen12") for g in self._generators]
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
