"""What the copulas on a tree of edges share."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from pydantic import ValidationError

from tailnest.copulas.archimedean.generators.generator import Generator
from tailnest.copulas.archimedean.generators.polynomials import log_sum
from tailnest.copulas.archimedean.trees.engine import Nesting
from tailnest.copulas.archimedean.trees.points import Levels
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.base import Copula, Document, Fork
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError, explain, listed
from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema


class Node(Schema):
    """One fork of a document; its children are read in their turn."""

    children: list[Any]


Root = TypeVar("Root", bound=Node)
Inner = TypeVar("Inner", bound=Node)


def read_nodes(
    document: Document, assets: Sequence[str] | None, root: type[Root], inner: type[Inner]
) -> tuple[Tree, tuple[str, ...], Root, list[Inner]]:
    """A document's tree, its assets, its root and its other forks in the tree's order."""
    nodes: list[Any] = []

    def open_fork(fields: Any, place: str) -> list[Any]:
        if not isinstance(fields, dict):
            raise InputError(f"{place}: a child is an asset's name or a fork with `children`; got {fields!r:.40}.")
        try:
            nodes.append((inner if nodes else root).model_validate(fields))
        except ValidationError as error:
            raise explain(error, place) from None
        if len(nodes[-1].children) < 2:
            raise InputError(f"{place}.children: a fork needs at least two children.")
        return nodes[-1].children

    tree, ordered = Tree.read(document, open_fork, assets, "copula")
    return tree, ordered, nodes[0], nodes[1:]


class NestedCopula(Copula):
    """A root generator and a tree of edges; a flat copula is the tree of one fork."""

    document_type: ClassVar[str]
    tree: Tree
    generator: Generator
    """The root's."""

    @property
    @abstractmethod
    def nesting(self) -> Nesting: ...

    @abstractmethod
    def _fields(self, fork: int) -> Document:
        """What a document says of a fork, but for its children."""

    @abstractmethod
    def _family_at(self, fork: int) -> str: ...

    @property
    def family(self) -> str:
        return self.generator.family

    @property
    def is_flat(self) -> bool:
        return len(self.tree) == 1

    def name_of(self, fork: int) -> str:
        return f"the fork of {listed([self.assets[column] for column in self.tree.below[fork]], 4)}"

    def document(self) -> Document:
        nodes: dict[int, Any] = dict(enumerate(self.assets))
        for fork in reversed(range(len(self.tree))):
            children = [nodes.pop(child) for child in self.tree.children[fork]]
            nodes[len(self.assets) + fork] = {**self._fields(fork), "children": children}
        return {"type": self.document_type, "family": self.family, **nodes[len(self.assets)]}

    @cached_property
    def _dependence(self) -> list[tuple[float, float, float]]:
        """Each fork's tau, lower and upper tail dependence."""
        generators = [self.generator] if self.is_flat else self.nesting.generators
        return [(generator.kendall_tau, *generator.tail_dependence) for generator in generators]

    def kendall_tau(self) -> Floats:
        return self.tree.matrix([tau for tau, _, _ in self._dependence])

    def tail_dependence(self) -> tuple[Floats, Floats]:
        _, lower, upper = zip(*self._dependence, strict=True)
        return self.tree.matrix(lower), self.tree.matrix(upper)

    def forks(self) -> list[Fork]:
        forks = []
        for fork, (tau, lower, upper) in enumerate(self._dependence):
            parameters = {name: value for name, value in self._fields(fork).items() if not isinstance(value, str)}
            forks.append(
                Fork(
                    assets=[self.assets[column] for column in self.tree.below[fork]],
                    parent=self.tree.parents[fork],
                    family=self._family_at(fork),
                    parameters=parameters,
                    kendall_tau=tau,
                    lower_tail_dependence=lower,
                    upper_tail_dependence=upper,
                )
            )
        return forks

    def log_argument(self, u: Floats) -> Floats:
        """log t at each row of `u`, where C(u) = psi(t) for the root's generator."""
        if not self.is_flat:
            return self.generator.log_inverse(self.nesting.cdf(u))
        return log_sum(self.generator.log_inverse(u.T))

    def _cdf(self, u: Floats) -> Floats:
        return self.generator.psi_at_log(self.log_argument(u)) if self.is_flat else self.nesting.cdf(u)

    def _kendall_cdf(self, z: Floats) -> Floats | None:
        return self.generator.kendall_cdf(z, len(self.assets)) if self.is_flat else None

    def _log_density(self, u: Floats) -> Floats:
        return self.nesting.log_density(Levels.of_points(u))

    def _log_likelihood(self, observations: Observations) -> float:
        return float(self.nesting.log_density(Levels.of(observations)).sum())

    def _sampler(self) -> Sampler:
        block = 4096 if len(self.assets) <= 64 else 2048
        return Sampler(self.nesting.draw, block=block, quick=self.nesting.quick_sampler)
