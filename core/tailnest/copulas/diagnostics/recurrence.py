"""How often each tree, and each fork, comes back when a model is fitted to moving windows."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from tailnest.copulas.base import Copula
from tailnest.schema import Schema

Groups = Sequence[Sequence[str]]
"""A tree as the assets under each of its forks."""

_Shape = frozenset[frozenset[str]]
_MOST_TREES = 10


class RecurringTree(Schema):
    structure: list[Any]
    """Nested lists, as a model's `structure` takes them."""
    windows: int
    share: float
    fitted: bool
    """Whether it is the tree of the fit to all the rows."""


class TreesOverTime(Schema):
    windows: int
    """Those whose fit is a tree."""
    distinct: int
    trees: list[RecurringTree]
    """The ten most frequent."""
    by_window: list[int | None]
    """Each window's tree, as its place among all trees in that order; null where there was none."""
    fork_shares: list[float]
    """For each of the result's `forks`, the share of the windows that have a fork of the same assets."""


def groups_in(copula: Copula) -> list[list[str]]:
    return [fork.assets for fork in copula.forks()]


def _shape(groups: Groups) -> _Shape:
    return frozenset(frozenset(group) for group in groups if len(group) > 1)


def _structure(shape: _Shape, assets: Sequence[str]) -> list[Any]:
    """From the smallest fork up, each takes the place of its first asset."""
    nodes: dict[str, Any] = {asset: asset for asset in assets}
    for group in sorted(shape, key=len):
        members = [asset for asset in nodes if asset in group]
        nodes[members[0]] = [nodes[members[0]], *map(nodes.pop, members[1:])]
    return nodes[assets[0]]


def trees_over_time(fitted: Groups, windows: Sequence[Groups], assets: Sequence[str]) -> TreesOverTime | None:
    """None unless some window has a tree of more than one fork."""
    shapes = [_shape(groups) for groups in windows]
    if all(len(shape) < 2 for shape in shapes):
        return None
    counts = Counter(shape for shape in shapes if shape)
    places, total = {shape: place for place, (shape, _) in enumerate(counts.most_common())}, counts.total()
    forks = Counter(group for groups in windows for group in set(map(frozenset, groups)))
    return TreesOverTime(
        windows=total,
        distinct=len(counts),
        trees=[
            RecurringTree(
                structure=_structure(shape, assets), windows=count, share=count / total, fitted=shape == _shape(fitted)
            )
            for shape, count in counts.most_common(_MOST_TREES)
        ],
        by_window=[places.get(shape) for shape in shapes],
        fork_shares=[forks[frozenset(group)] / total for group in fitted],
    )
