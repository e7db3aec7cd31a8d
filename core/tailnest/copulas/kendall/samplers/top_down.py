"""Sampling from the top down: the nesting copula first, then each cluster on the level set that it was dealt."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy import special

from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM
from tailnest.copulas.kendall.components.component import WIDEST_LOGIT, Placer
from tailnest.copulas.kendall.tree import Node
from tailnest.copulas.latent import LatentLaw, Sampler
from tailnest.numerics.compiled import Floats, kernel
from tailnest.numerics.elementary import exp
from tailnest.numerics.random import Rng
from tailnest.numerics.tables import Grid, Tables

_TABULATED_TAIL = 3e-8
_TABLE_ERROR = 5e-6


@kernel
def _fill_expit(logit: Floats, out: Floats) -> None:
    for i in range(logit.size):
        out[i] = min(max(1.0 / (1.0 + exp(-logit[i])), SMALLEST_UNIFORM), LARGEST_UNIFORM)


class Coordinates:
    """One table for each child of a node, from the node's draws straight to the child's coordinate.

    For an Archimedean cluster that is the inverse of the Kendall function. It is solved exactly beyond the table, and
    in any cell whose midpoint shows an error: a large cluster with a discrete frailty has steps in it.
    """

    def __init__(self, functions: list[Callable[[Floats], Floats]], law: LatentLaw | None) -> None:
        self._functions, self._law = functions, law
        if law is None:
            grid = Grid.of_uniforms(octaves=25, octave_bits=4)
        else:
            reach = -float(law.quantile(np.array(_TABULATED_TAIL)))
            # A heavy-tailed law bends sharply at its centre.
            grid = Grid.of_reals(min(reach, 1e4), octave_bits=5 if reach < 200 else 7)
        nodes = grid.nodes
        logit = self._logit(np.concatenate([nodes, (nodes[1::3] + nodes[2::3]) / 2]))
        values, middles = np.split(np.array([function(logit) for function in functions]), [nodes.size], axis=1)
        left, right = values[:, :-1:3], values[:, 3::3]
        errors = np.abs((4 * (values[:, 1::3] + values[:, 2::3]) - left - right) / 6 - middles)
        # The slope that turns an error in the coordinate into one in logit v is the cell's least.
        slopes = np.abs(np.diff(values)) / np.maximum(np.diff(logit[: nodes.size]), 1e-300)
        values[:, 1::3][errors > _TABLE_ERROR * slopes.reshape(len(values), -1, 3).min(axis=2)] = np.nan
        self._tables = Tables(grid, values)

    def _logit(self, draws: Floats) -> Floats:
        if self._law is None:
            logit = special.logit(draws)
        else:
            logit = np.copysign(special.logit(self._law.cdf(-np.abs(draws))), draws)
        return np.clip(logit, -WIDEST_LOGIT, WIDEST_LOGIT)

    def __call__(self, draws: Floats) -> Floats:
        values, missed = self._tables(draws)
        for j in np.flatnonzero(np.isnan(values).any(axis=1)) if missed else ():
            beyond = np.isnan(values[j])
            values[j, beyond] = self._functions[j](self._logit(draws[j, beyond]))
        return values


class _Descent:
    """Turns the draws of a node's own copula into its assets' uniforms."""

    def __init__(
        self, node: Node, law: LatentLaw | None, rows: Mapping[str, int], placer_of: Callable[[Node], Placer]
    ) -> None:
        self._law = law
        self._assets = [(j, rows[child]) for j, child in enumerate(node.children) if isinstance(child, str)]
        self._nodes = [
            (j, placer_of(child), _Descent(child, None, rows, placer_of))
            for j, child in enumerate(node.children)
            if isinstance(child, Node)
        ]
        functions: list[Callable[[Floats], Floats]] = [np.asarray] * len(node.children)
        for j, placer, _ in self._nodes:
            functions[j] = placer.coordinate
        self._coordinates = Coordinates(functions, law) if self._nodes or law is not None else None

    def fill(self, draws: Floats, rng: Rng, out: Floats) -> None:
        coordinates = draws if self._coordinates is None else self._coordinates(draws)
        for j, row in self._assets:
            if self._law is None:
                out[row] = draws[j]
            else:
                _fill_expit(coordinates[j], out[row])
        for j, placer, below in self._nodes:
            below.fill(placer.place(coordinates[j], rng), rng, out)


def placed(root: Node, assets: tuple[str, ...], placer_of: Callable[[Node], Placer], draws: Floats, rng: Rng) -> Floats:
    """The assets' uniforms under given draws of the nesting copula, on the scale of its own sampler."""
    rows, out = {asset: j for j, asset in enumerate(assets)}, np.empty((len(assets), draws.shape[1]))
    _Descent(root, root.component.copula._sampler().law, rows, placer_of).fill(np.ascontiguousarray(draws), rng, out)
    return out


def top_down(root: Node, assets: tuple[str, ...], placer_of: Callable[[Node], Placer]) -> Sampler:
    nesting = root.component.copula._sampler()
    descent = _Descent(root, nesting.law, {asset: j for j, asset in enumerate(assets)}, placer_of)

    def draw(source: Callable[[int, Rng], Floats], size: int, rng: Rng) -> Floats:
        out = np.empty((len(assets), size))
        descent.fill(source(size, rng), rng, out)
        return out

    quick_draw = partial(draw, nesting.quick_draw) if nesting.quick_draw else None
    return Sampler(partial(draw, nesting.draw), block=4096 if len(assets) <= 64 else 2048, quick_draw=quick_draw)
