"""Lévy subordinated hierarchical Archimedean copulas (Zhu, Wang and Tan, 2016)."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, Self

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.families import OuterName
from tailnest.copulas.archimedean.generators.generator import Generator
from tailnest.copulas.archimedean.generators.pieces import Logarithm, Piece, Power, TiltedPower
from tailnest.copulas.archimedean.nested import NestedCopula, Node, read_nodes
from tailnest.copulas.archimedean.trees.engine import Nesting
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.base import Document
from tailnest.errors import InputError

SubordinatorName = Literal["stable", "gamma", "inverse_gaussian"]


class Subordinator(NamedTuple):
    piece: Callable[[float, float], Piece]
    """The Laplace exponent, from a and b."""
    allowed: tuple[float, float]
    """The range of a."""
    scaled: bool
    """Whether it has a b. Its a then weighs the exponent, and is large where the edge adds little dependence."""


SUBORDINATORS = {
    "stable": Subordinator(lambda a, _: Power(a), (1e-4, 1.0), scaled=False),
    "gamma": Subordinator(Logarithm, (1e-100, 1e100), scaled=True),
    "inverse_gaussian": Subordinator(lambda a, b: TiltedPower(0.5, b * b / 2.0, a * b), (1e-100, 1e100), scaled=True),
}
_ALLOWED_B = (1e-40, 1e40)
_LEAST_INDEX = 1e-100


class Edge(NamedTuple):
    subordinator: str
    a: float
    b: float | None = None

    @property
    def piece(self) -> Piece:
        return SUBORDINATORS[self.subordinator].piece(self.a, self.b or 1.0)


class _Inner(Node):
    subordinator: SubordinatorName
    a: float
    b: float | None = None


class _Root(Node):
    type: Literal["lshac"]
    family: OuterName
    theta: float


class LshacCopula(NestedCopula):
    """An outer generator, and a subordinator on the edge to every other fork. Build one with `load_copula`."""

    document_type = "lshac"

    def __init__(self, assets: Sequence[str], generator: Generator, tree: Tree, edges: Sequence[Edge]) -> None:
        self.assets, self.generator, self.tree, self.edges = tuple(assets), generator, tree, tuple(edges)
        for fork, edge in enumerate(self.edges, start=1):
            if problem := _problem(edge):
                raise InputError(f"In {self.name_of(fork)}: the {edge.subordinator} subordinator {problem}.")

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        tree, ordered, root, others = read_nodes(document, assets, _Root, _Inner)
        edges = [Edge(node.subordinator, node.a, node.b) for node in others]
        copula = cls(ordered, Generator(root.family, root.theta), tree, edges)
        for fork, generator in enumerate(copula.nesting.generators):
            if math.prod(piece.index_at_infinity or 1.0 for piece in generator.pieces) < _LEAST_INDEX:
                raise InputError(f"In {copula.name_of(fork)}: the exponents down to it multiply to under 1e-100.")
        return copula

    @cached_property
    def nesting(self) -> Nesting:
        generators, edges = [self.generator.chain], [self.generator.chain]
        for parent, edge in zip(self.tree.parents[1:], self.edges, strict=True):
            edges.append(Chain(edge.piece))
            generators.append(Chain(edge.piece, *generators[parent or 0].pieces))
        return Nesting(self.tree, generators, edges)

    def _family_at(self, fork: int) -> str:
        return self.edges[fork - 1].subordinator if fork else self.family

    def _fields(self, fork: int) -> Document:
        if fork == 0:
            return {"theta": self.generator.theta}
        return {name: value for name, value in self.edges[fork - 1]._asdict().items() if value is not None}

    @property
    def n_parameters(self) -> int:
        """One for each fork: a generator is unique only up to scale, so b adds nothing to a."""
        return len(self.tree)


def _problem(edge: Edge) -> str | None:
    subordinator = SUBORDINATORS[edge.subordinator]
    low, high = subordinator.allowed
    if not low <= edge.a <= high:
        return f"needs an a from {low:g} to {high:g}; got {edge.a:g}"
    if not subordinator.scaled:
        return None if edge.b is None else "has no b"
    if edge.b is None or not _ALLOWED_B[0] <= edge.b <= _ALLOWED_B[1]:
        return f"needs a b from {_ALLOWED_B[0]:g} to {_ALLOWED_B[1]:g}; got {edge.b}"
    return None
