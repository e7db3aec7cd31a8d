"""The shape of a nested copula, without its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from tailnest.copulas.base import columns_of
from tailnest.limits import TREE_DEPTH
from tailnest.numerics.compiled import Floats, Integers


@dataclass(frozen=True)
class Tree:
    """Forks in depth-first order, root first. A child below `dimension` is that column; `dimension + k` is fork k."""

    dimension: int
    children: tuple[tuple[int, ...], ...]

    @staticmethod
    @cache
    def flat(dimension: int) -> "Tree":
        return Tree(dimension, (tuple(range(dimension)),))

    @classmethod
    def read(
        cls, root: Any, open_fork: Callable[[Any, str], Sequence[Any]], assets: Sequence[str] | None, place: str
    ) -> tuple[Self, tuple[str, ...]]:
        """The tree of nested nodes whose leaves are names, and its assets.

        `open_fork(node, place)` gives a node's children. It is called once for each fork, in the tree's order.
        """
        forks: list[list[str | int]] = []
        leaves: list[str] = []

        def visit(node: Any, path: str, depth: int) -> int:
            TREE_DEPTH.check(depth, f"The tree in `{place}`")
            fork = len(forks)
            forks.append([])
            for position, child in enumerate(open_fork(node, path)):
                if isinstance(child, str):
                    leaves.append(child)
                    forks[fork].append(child)
                else:
                    forks[fork].append(visit(child, f"{path}.children.{position}", depth + 1))
            return fork

        visit(root, place, 1)
        ordered, columns = columns_of(leaves, assets)
        column = dict(zip(leaves, columns, strict=True))
        children = [[column[c] if isinstance(c, str) else len(ordered) + c for c in fork] for fork in forks]
        return cls(len(ordered), tuple(map(tuple, children))), ordered

    def __len__(self) -> int:
        return len(self.children)

    @cached_property
    def leaves(self) -> list[Integers]:
        """The columns that are each fork's own children."""
        return [np.array([c for c in fork if c < self.dimension], dtype=np.int64) for fork in self.children]

    @cached_property
    def subforks(self) -> list[list[int]]:
        return [[c - self.dimension for c in fork if c >= self.dimension] for fork in self.children]

    @cached_property
    def parents(self) -> list[int | None]:
        parent = {child: fork for fork, children in enumerate(self.subforks) for child in children}
        return [parent.get(fork) for fork in range(len(self))]

    @cached_property
    def below(self) -> list[list[int]]:
        """All the columns under each fork, child by child."""
        under = {column: [column] for column in range(self.dimension)}
        for fork in reversed(range(len(self))):
            under[self.dimension + fork] = [column for child in self.children[fork] for column in under[child]]
        return [under[self.dimension + fork] for fork in range(len(self))]

    @cached_property
    def pairs(self) -> list[Integers]:
        """The pairs of assets that first meet at each fork, as positions in its `below`."""
        pairs = []
        for fork in self.children:
            sizes = [1 if child < self.dimension else len(self.below[child - self.dimension]) for child in fork]
            branch = np.repeat(np.arange(len(fork)), sizes)
            pairs.append(np.ascontiguousarray(np.argwhere(branch[:, None] < branch)))
        return pairs

    def between(self, matrix: Floats, fork: int) -> Floats:
        """A matrix's entries for the pairs that first meet at a fork."""
        first, second = np.array(self.below[fork])[self.pairs[fork]].T
        return matrix[first, second]

    def matrix(self, values: Sequence[float]) -> Floats:
        """For each pair of assets the value of the fork where they first meet, with 1 on the diagonal."""
        matrix = np.empty((self.dimension, self.dimension))
        for columns, value in zip(self.below, values, strict=True):
            matrix[np.ix_(columns, columns)] = value
        np.fill_diagonal(matrix, 1.0)
        return matrix
