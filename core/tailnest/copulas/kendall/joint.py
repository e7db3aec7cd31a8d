"""Joint maximum likelihood, by sweeps that improve one flat copula at a time.

A cluster's parameters also act through the uniforms that it hands up, which sequential estimation ignores.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tailnest import progress
from tailnest.copulas.base import Copula
from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.kendall.sequential import Fitted, Fitter
from tailnest.copulas.kendall.tree import Node, component_of
from tailnest.copulas.model import CopulaModel
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.minimising import minimise

_SWEEPS = 40
_SMALLEST_GAIN = 1e-3

Path = tuple[int, ...]


@dataclass(frozen=True)
class _State:
    """A tree with every node's points, so that a change costs only the nodes above it."""

    fitted: Fitted
    parts: tuple["_State", ...] = ()

    @classmethod
    def of(cls, tree: str | Node, fitter: Fitter) -> "_State":
        if isinstance(tree, str):
            return cls(fitter.asset(tree))
        return cls.over(tree, tuple(cls.of(child, fitter) for child in tree.children))

    @classmethod
    def over(cls, node: Node, parts: tuple["_State", ...]) -> "_State":
        node = replace(node, children=tuple(part.fitted.tree for part in parts))
        return cls(Fitted(node, Tails.stacked([part.fitted.values for part in parts])), parts)

    @property
    def node(self) -> Node:
        assert isinstance(self.fitted.tree, Node)
        return self.fitted.tree

    @property
    def log_likelihood(self) -> float:
        return self.fitted.log_likelihood + sum(part.log_likelihood for part in self.parts)

    def paths(self) -> Iterator[tuple[Path, Node]]:
        """Every node, children first."""
        for j, part in enumerate(self.parts):
            if part.parts:
                yield from (((j, *path), node) for path, node in part.paths())
        yield (), self.node

    def with_copula(self, path: Path, copula: Copula) -> "_State":
        if not path:
            node = replace(self.node, component=component_of(copula))
            return _State(Fitted(node, self.fitted.points), self.parts)
        j = path[0]
        return self.over(
            self.node, (*self.parts[:j], self.parts[j].with_copula(path[1:], copula), *self.parts[j + 1 :])
        )


def _improved(state: _State, path: Path, node: Node, outer_power: bool) -> _State:
    if (search := node.component.search(outer_power)) is None:
        return state

    def moved(point: Floats) -> _State:
        return state.with_copula(path, search.build(np.clip(point, search.lower, search.upper)))

    def cost(point: Floats) -> float:
        value = -moved(point).log_likelihood
        return value if math.isfinite(value) else 1e100

    trial = moved(minimise(cost, search.lower, search.upper, search.point, warm=True))
    return trial if trial.log_likelihood > state.log_likelihood else state


def maximise(start: Node, fitter: Fitter, model_of: Callable[[Copula], CopulaModel], outer_power: bool) -> Node:
    """The tree of greatest likelihood, from the sequential estimate."""
    if any(node.component.numerical for node in start.descendants()):
        warn(
            "joint_partial",
            "Gaussian and Student clusters keep their sequential estimates: their Kendall function is numerical.",
            "info",
        )
    state = _State.of(start, fitter)
    for sweep in range(_SWEEPS):
        before, done = state.log_likelihood, 1 - 0.5**sweep
        for path, node in list(state.paths()):
            state = _improved(state, path, node, outer_power)
            progress.advance(done)
        if (root := state.node).component.numerical:
            nesting = root.component.copula
            parts = [part.fitted for part in state.parts]
            with progress.span(done, done):
                trial = _State(fitter.join(parts, root.names, [model_of(nesting)], nesting), state.parts)
            state = trial if trial.log_likelihood > state.log_likelihood else state
        if state.log_likelihood - before < _SMALLEST_GAIN:
            return state.node
    warn("not_converged", f"Joint maximum likelihood was still improving after {_SWEEPS} sweeps over the clusters.")
    return state.node
