"""The tree of a hierarchical Kendall copula: its nodes, its density and its document."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from tailnest import limits, notices
from tailnest.copulas.archimedean import ArchimedeanCopula
from tailnest.copulas.base import SMALLEST_UNIFORM, Copula, Document
from tailnest.copulas.bivariate import ArchimaxCopula, PlackettCopula
from tailnest.copulas.elliptical import GaussianCopula, StudentCopula
from tailnest.copulas.independence import IndependenceCopula
from tailnest.copulas.kendall.components.component import Component, Tails
from tailnest.copulas.kendall.components.elliptical import LARGEST_CLUSTER, EllipticalComponent
from tailnest.copulas.kendall.components.exact import (
    ArchimaxComponent,
    ArchimedeanComponent,
    IndependenceComponent,
    PlackettComponent,
)
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError, explain, listed
from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema

_COMPONENTS: dict[type[Copula], Callable[[Any], Component]] = {
    ArchimedeanCopula: ArchimedeanComponent,
    IndependenceCopula: IndependenceComponent,
    PlackettCopula: PlackettComponent,
    ArchimaxCopula: ArchimaxComponent,
    GaussianCopula: EllipticalComponent,
    StudentCopula: EllipticalComponent,
}
_FLAT_TYPES = ("archimedean", "plackett", "archimax", "gaussian", "student", "independence")


def component_of(copula: Copula) -> Component:
    return _COMPONENTS[type(copula)](copula)


@dataclass(frozen=True, eq=False)
class Node:
    """A flat copula that joins assets and the aggregated uniforms of other nodes."""

    component: Component
    children: tuple["str | Node", ...]
    names: tuple[str | None, ...]
    """The sector of each child."""

    @cached_property
    def assets(self) -> tuple[str, ...]:
        return tuple(a for child in self.children for a in ((child,) if isinstance(child, str) else child.assets))

    @property
    def is_cluster(self) -> bool:
        return all(isinstance(child, str) for child in self.children)

    def descendants(self) -> Iterator["Node"]:
        """Every node below this one, parents first."""
        for child in self.children:
            if isinstance(child, Node):
                yield child
                yield from child.descendants()

    def inputs(self, columns: Mapping[str, Floats]) -> tuple[Tails, Floats | float]:
        """The points of this node's copula, and the summed log-densities of the nodes below."""
        values = []
        total: Floats | float = 0.0
        for child in self.children:
            if isinstance(child, str):
                values.append(Tails.of(columns[child]))
            else:
                points, below = child.inputs(columns)
                total = total + below + child.component.log_density(points)
                values.append(child.aggregate(points))
        return Tails.stacked(values), total

    def aggregate(self, points: Tails, rough: bool = False) -> Tails:
        values = self.component.aggregate(points, rough)
        if min(values.below.min(initial=1), values.above.min(initial=1)) >= SMALLEST_UNIFORM:
            return values
        notices.warn(
            "clamped_points",
            f"For the cluster of {listed(self.assets, 3)}, some points are so extreme that their aggregated uniform "
            "lies within 1e-308 of 0 or 1. They were taken to be that far; smaller clusters avoid this.",
        )
        return Tails(np.maximum(values.below, SMALLEST_UNIFORM), np.maximum(values.above, SMALLEST_UNIFORM))

    def document(self, root: bool = True) -> Document:
        flat, named = self.component.copula.document(), any(self.names)
        if self.is_cluster and not root and not named:
            return flat
        del flat["children"]
        children = [child if isinstance(child, str) else child.document(root=False) for child in self.children]
        return {"type": "kendall", "nesting": flat, "children": children} | (
            {"names": list(self.names)} if named else {}
        )


@dataclass(frozen=True, eq=False)
class Tree:
    """A root with the order of its assets' columns: all that a density or a sampler needs."""

    root: Node
    assets: tuple[str, ...]

    @property
    def numerical(self) -> bool:
        """Whether some cluster's distribution function is a numerical integral."""
        return any(node.component.numerical for node in self.root.descendants())

    def log_density(self, u: Floats) -> Floats:
        points, below = self.root.inputs(dict(zip(self.assets, u.T, strict=True)))
        return self.root.component.log_density(points) + below


def labels_of(children: Sequence[str | Node], names: Sequence[str | None]) -> tuple[str, ...]:
    """What a node's flat copula, and so its messages, call each child."""
    labels, taken = [], {child for child in children if isinstance(child, str)}
    for child, name in zip(children, names, strict=True):
        label = child if isinstance(child, str) else name or f"the cluster of {child.assets[0]}"
        while isinstance(child, Node) and label in taken:
            label += "'"
        labels.append(label)
        taken.add(label)
    return tuple(labels)


class _Document(Schema):
    type: Literal["kendall"]
    nesting: dict[str, Any]
    children: list[str | dict[str, Any]] = Field(min_length=1)
    names: list[str | None] | None = None


def read_tree(document: Document, place: str = "copula", depth: int = 1) -> Node:
    """The tree of a `kendall` document. `place` is where messages say that it stands."""
    limits.TREE_DEPTH.check(depth, "The copula")
    try:
        fields = _Document.model_validate(document)
    except ValidationError as error:
        raise explain(error, place) from None
    names = tuple(fields.names or [None] * len(fields.children))
    if len(names) != len(fields.children):
        raise InputError(f"{place}.names: needs one entry for each of the {len(fields.children)} children.")
    if "children" in fields.nesting:
        raise InputError(f"{place}.nesting: has no `children` of its own; it joins those of the kendall copula.")
    children = tuple(_read_child(child, f"{place}.children.{j}", depth + 1) for j, child in enumerate(fields.children))
    nesting = fields.nesting | {"children": list(labels_of(children, names))}
    return Node(_read_flat(nesting, f"{place}.nesting"), children, names)


def _read_child(child: str | Document, place: str, depth: int) -> str | Node:
    if isinstance(child, str):
        return child
    if child.get("type") == "kendall":
        node = read_tree(child, place, depth)
    else:
        component = _read_flat(child, place)
        node = Node(component, component.copula.assets, (None,) * component.dimension)
    if isinstance(flat := node.component.copula, GaussianCopula | StudentCopula) and flat._dynamics is not None:
        raise InputError(
            f"{place}: only the nesting copula at the root may have `dcc`; a cluster's correlation is constant."
        )
    if node.component.numerical and len(node.children) > LARGEST_CLUSTER:
        raise InputError(
            f"{place}: a Gaussian or Student cluster has at most {LARGEST_CLUSTER} children, because its distribution "
            f"function is a numerical integral; this one has {len(node.children)}."
        )
    # With one child, K(C(u)) is u.
    return node if len(node.children) > 1 else node.children[0]


def _read_flat(document: Document, place: str) -> Component:
    if document.get("type") not in _FLAT_TYPES:
        raise InputError(f"{place}.type: {document.get('type')!r} is not one of {listed(_FLAT_TYPES)}.")
    if "reflected" in document:
        raise InputError(f"{place}: `reflected` belongs at the root of the document.")
    try:
        return component_of(load_copula(document))
    except InputError as error:
        message = str(error)
        located = place + message.removeprefix("copula") if message.startswith("copula.") else f"{place}: {message}"
        raise type(error)(located) from None
