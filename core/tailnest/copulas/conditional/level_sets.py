"""A hierarchical Kendall copula given one asset.

The asset's cluster is drawn given the asset, which fixes the cluster's level. The node above is drawn given that, and
so on to the root. Every other cluster is placed on the level set that it was dealt, as usual.
"""

from collections.abc import Callable

import numpy as np

from tailnest.copulas.base import Copula
from tailnest.copulas.conditional.conditioner import Conditioner
from tailnest.copulas.kendall.components.component import Placer, Tails
from tailnest.copulas.kendall.copula import KendallCopula
from tailnest.copulas.kendall.samplers.top_down import _Descent
from tailnest.copulas.kendall.tree import Node
from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import Rng

ConditionerOf = Callable[[Copula], Conditioner | None]


def _exact_placer(node: Node) -> Placer:
    placer = node.component.exact_placer(False)
    assert placer is not None
    return placer


class _Ascent:
    """One node. Its assets are numbered in the order of `node.assets`, so that each child has a run of them."""

    def __init__(self, node: Node, conditioner_of: ConditionerOf) -> None:
        own = conditioner_of(node.component.copula)
        assert own is not None
        self._node, self._own = node, own
        self._descent = _Descent(node, own.law, {asset: row for row, asset in enumerate(node.assets)}, _exact_placer)
        sizes = [1 if isinstance(child, str) else len(child.assets) for child in node.children]
        self._child_of, self._firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
        self._below = {
            place: _Ascent(child, conditioner_of)
            for place, child in enumerate(node.children)
            if isinstance(child, Node)
        }

    def draw(self, rows: Integers, u: Floats, rng: Rng) -> tuple[Floats, Floats]:
        """The draws of the node's own copula, and its assets' uniforms."""
        children, known, finished = self._child_of[rows], u.copy(), []
        for place, child in self._below.items():
            if (chosen := np.flatnonzero(children == place)).size:
                points, assets = child.draw(rows[chosen] - self._firsts[place], u[chosen], rng)
                known[chosen] = child._node.component.aggregate(Tails.of(points.T), rough=True).uniforms
                finished.append((slice(*self._firsts[place : place + 2]), chosen, assets))
        draws, out = self._own.draw(children, known, rng), np.empty((len(self._child_of), u.size))
        self._descent.fill(draws, rng, out)
        for run, chosen, assets in finished:
            out[run, chosen] = assets
        return draws, out


def level_set_conditioner(copula: KendallCopula, conditioner_of: ConditionerOf) -> Conditioner | None:
    """None with an elliptical cluster, which cannot be drawn on a level set."""
    root = copula._root
    if any(node.component.numerical for node in root.descendants()):
        return None
    ascent, rows = _Ascent(root, conditioner_of), np.array([root.assets.index(asset) for asset in copula.assets])
    return Conditioner(lambda columns, u, rng: ascent.draw(rows[columns], u, rng)[1][rows])
