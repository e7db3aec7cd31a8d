"""All the rows of all the pairs that meet at a fork, as weights on one small grid.

A pair's log-density is smooth in the two normal scores, so a polynomial through its values at Chebyshev nodes stands
for it. Its sum over pairs and rows is then a weighted sum of those values, and the weights depend on the data alone.
They factor, too: a fork's are one matrix product of its children's summed cardinal functions. So a fork of ten
thousand pairs costs no more to fit than a fork of one.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from tailnest.copulas.archimedean.trees.points import Levels
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.numerics.compiled import Floats

FEWEST_ROWS = 200
"""Fewer rows are no more work than the grid."""

_NODES = chebyshev.chebpts1(32)
_TO_CARDINAL = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_HALF_GRID = np.array(np.triu_indices(_NODES.size))
_TIMES_COUNTED = np.where(_HALF_GRID[0] == _HALF_GRID[1], 2.0, 1.0)


class Condensed(NamedTuple):
    grid: Levels
    """Half of it, as two assets: an Archimedean density is symmetric."""
    weights: Floats
    """For each fork, those that give the mean over its pairs."""


def condense(levels: Levels, tree: Tree, row_weights: Floats | None) -> Condensed:
    """`levels` are ranks, which share one table."""
    index = levels.index
    assert index is not None
    scores = special.ndtri(np.exp(-np.exp(levels.log_depths)))
    reach = float(np.abs(scores).max())
    cardinals = chebyshev.chebvander(scores / reach, _NODES.size - 1) @ _TO_CARDINAL
    weights = np.empty((len(tree), _HALF_GRID.shape[1]))

    def summed(node: int) -> Floats:
        """The cardinal functions on each row, summed over the assets below a node."""
        if node < tree.dimension:
            return cardinals.take(index[node], axis=0)
        fork = node - tree.dimension
        # Forks go before leaves, so that a long chain holds few arrays at a time.
        first, *others = sorted(tree.children[fork], reverse=True)
        total, grid = summed(first), np.zeros((_NODES.size, _NODES.size))
        for child in others:
            own = summed(child)
            grid += total.T @ (own if row_weights is None else own * row_weights[:, None])
            total += own
        weights[fork] = (grid + grid.T)[tuple(_HALF_GRID)] / _TIMES_COUNTED / len(tree.pairs[fork])
        return total

    summed(tree.dimension)
    return Condensed(Levels(np.log(-special.log_ndtr(reach * _NODES)), _HALF_GRID), weights)
