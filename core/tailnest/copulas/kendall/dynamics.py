"""A nesting copula whose correlations follow Engle's DCC recursion, on the clusters' aggregated uniforms."""

from dataclasses import replace

from tailnest.copulas.elliptical.copula import EllipticalCopula
from tailnest.copulas.elliptical.dcc import Dynamics
from tailnest.copulas.elliptical.model import best_dynamics
from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.kendall.components.scores import TabulatedScores
from tailnest.copulas.kendall.tree import Node, component_of
from tailnest.numerics.compiled import Floats


def dynamics_of(root: Node) -> Dynamics | None:
    nesting = root.component.copula
    return nesting._dynamics if isinstance(nesting, EllipticalCopula) else None


def _nesting(root: Node) -> EllipticalCopula:
    assert isinstance(root.component.copula, EllipticalCopula)
    return root.component.copula


def _with(root: Node, correlation: Floats, df: float, dynamics: Dynamics | None) -> Node:
    nesting = _nesting(root)
    return replace(root, component=component_of(nesting._assemble(nesting.assets, correlation, df, dynamics)))


def made_dynamic(root: Node, points: Tails, previous: Dynamics | None) -> Node:
    """The root's constant correlation becomes the long-run one; the pairs' likelihood gives the rest."""
    nesting, scores = _nesting(root), TabulatedScores(points)
    dynamics, df = best_dynamics(scores, Dynamics.log_pairs, nesting.correlation, nesting.df, previous)
    return _with(root, dynamics.forecast(scores.at(df)[0]), df, dynamics)


def carried_forward(root: Node, dynamics: Dynamics, points: Tails) -> Node:
    df = _nesting(root).df
    return _with(root, dynamics.forecast(TabulatedScores(points).at(df)[0]), df, dynamics)


def in_the_long_run(root: Node, dynamics: Dynamics) -> Node:
    return _with(root, dynamics.long_run, _nesting(root).df, None)


def nesting_log_likelihood(root: Node, dynamics: Dynamics, points: Tails) -> float:
    """Each day under its own correlation."""
    return dynamics.log_likelihood(TabulatedScores(points), _nesting(root).df)
