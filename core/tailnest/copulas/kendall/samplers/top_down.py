"""Sampling from the top down: the nesting copula first, then each cluster on the level set that it was dealt."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM
from tailnest.copulas.kendall.components.component import Placer
from tailnest.copulas.kendall.tree import Node
from tailnest.copulas.latent import WIDEST_LOGIT, LatentLaw, Logistic, Sampler
from tailnest.numerics.compiled import Floats, Singles, kernel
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
        logit = self._logit(grid.nodes_and_middles)
        values, errors = grid.cell_errors(np.array([function(logit) for function in functions]))
        # The slope that turns an error in the coordinate into one in logit v is the cell's least.
        slopes = np.abs(np.diff(values)) / np.maximum(np.diff(logit[: grid.nodes.size]), 1e-300)
        values[:, 1::3][errors > _TABLE_ERROR * slopes.reshape(len(values), -1, 3).min(axis=2)] = np.nan
        self._tables = Tables(grid, values)

    def _logit(self, draws: Floats) -> Floats:
        if self._law is None:
            logit = special.logit(draws)
        else:
            logit = np.copysign(special.logit(self._law.cdf(-np.abs(draws))), draws)
        return np.clip(logit, -WIDEST_LOGIT, WIDEST_LOGIT)

    def __call__(self, draws: Floats | Singles, precision: type = np.float64) -> np.ndarray:
        return self._tables.or_exactly(draws, lambda j, beyond: self._functions[j](self._logit(beyond)), precision)


class _Descent:
    """Turns the draws of a node's own copula into its assets' uniforms."""

    def __init__(
        self,
        node: Node,
        law: LatentLaw | None,
        rows: Mapping[str, int],
        placer_of: Callable[[Node], Placer],
        placed_law: Logistic | None = None,
    ) -> None:
        """`law` is that of the node's draws, and `placed_law` that of the draws which the placers make below it."""
        self._law, self._size = law, len(node.children)
        self._assets = [(j, rows[child]) for j, child in enumerate(node.children) if isinstance(child, str)]
        self._nodes = [
            (j, placer_of(child), _Descent(child, placed_law, rows, placer_of, placed_law))
            for j, child in enumerate(node.children)
            if isinstance(child, Node)
        ]

    @cached_property
    def _coordinates(self) -> Coordinates | None:
        if not self._nodes and self._law in (None, Logistic()):
            return None
        functions: list[Callable[[Floats], Floats]] = [np.asarray] * self._size
        for j, placer, _ in self._nodes:
            functions[j] = placer.coordinate
        return Coordinates(functions, self._law)

    def fill(self, draws: Floats, rng: Rng, out: Floats) -> None:
        coordinates = draws if self._coordinates is None else self._coordinates(draws)
        for j, row in self._assets:
            if self._law is None:
                out[row] = draws[j]
            else:
                _fill_expit(coordinates[j], out[row])
        for j, placer, below in self._nodes:
            below.fill(placer.place(coordinates[j], rng), rng, out)

    @cached_property
    def _quick_places(self) -> list[Callable[[Singles, Rng], Singles] | None]:
        return [placer.quick() for _, placer, _ in self._nodes]

    @property
    def is_quick(self) -> bool:
        return None not in self._quick_places and all(below.is_quick for _, _, below in self._nodes)

    def fill_logits(self, draws: Singles, rng: Rng, out: Singles) -> None:
        """As `fill`, in single precision."""
        coordinates = draws if self._coordinates is None else self._coordinates(draws, np.float32)
        for j, row in self._assets:
            out[row] = coordinates[j]
        for (j, _, below), place in zip(self._nodes, self._quick_places, strict=True):
            assert place is not None
            below.fill_logits(place(coordinates[j], rng), rng, out)


def placed(root: Node, assets: tuple[str, ...], placer_of: Callable[[Node], Placer], draws: Floats, rng: Rng) -> Floats:
    """The assets' uniforms under given draws of the nesting copula, on the scale of its own sampler."""
    rows, out = {asset: j for j, asset in enumerate(assets)}, np.empty((len(assets), draws.shape[1]))
    _Descent(root, root.component.copula._sampler().law, rows, placer_of).fill(np.ascontiguousarray(draws), rng, out)
    return out


def top_down(root: Node, assets: tuple[str, ...], placer_of: Callable[[Node], Placer]) -> Sampler:
    nesting, rows = root.component.copula._sampler(), {asset: j for j, asset in enumerate(assets)}
    descent, block = _Descent(root, nesting.law, rows, placer_of), 4096 if len(assets) <= 64 else 2048

    def draw(size: int, rng: Rng) -> Floats:
        out = np.empty((len(assets), size))
        descent.fill(nesting.draw(size, rng), rng, out)
        return out

    def quick() -> Sampler | None:
        if (source := nesting.quick()) is None:
            return None
        in_logits = _Descent(root, source.law, rows, placer_of, Logistic())

        def draw_logits(size: int, rng: Rng) -> Singles:
            out = np.empty((len(assets), size), np.float32)
            in_logits.fill_logits(source.draw(size, rng), rng, out)
            return out

        return Sampler(draw_logits, Logistic(), 2 * block) if in_logits.is_quick else None

    return Sampler(draw, block=block, quick=quick)
