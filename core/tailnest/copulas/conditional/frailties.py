"""A nested Archimedean copula given one leaf, through the frailties on the way down to it.

A leaf at u = psi(t) weighs its fork's frailty X by X exp(-t X). If X is a subordinator at time V, it then becomes the
same subordinator tilted by exp(-t X), plus one jump drawn in proportion to its size. And V is weighed in the same way,
by V exp(-h(t) V), so the rule repeats up to the root. Every other fork is drawn as usual.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.pieces import GeometricSum, Logarithm, Power, SibuyaSum, TiltedPower
from tailnest.copulas.archimedean.generators.stable import log_tilted_stable
from tailnest.copulas.archimedean.trees.engine import Nesting
from tailnest.copulas.conditional.conditioner import Conditioner
from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import Rng, exponentials

_LOG_COUNTABLE = 25.0


def _log_gamma(shape: float, size: int, rng: Rng) -> Floats:
    """A small shape underflows; a draw of shape + 1 times a power of a uniform has the same law."""
    return np.log(rng.standard_gamma(shape + 1.0, size)) - exponentials(rng, size) / shape


def _stable_with_jump(a: float, log_mass: Floats, rng: Rng) -> Floats:
    if a >= 1:
        return log_mass
    return np.logaddexp(log_tilted_stable(a, log_mass, rng), _log_gamma(1 - a, log_mass.size, rng))


def _power(piece: Power, log_time: Floats, log_t: Floats, rng: Rng) -> Floats:
    return _stable_with_jump(piece.a, log_time + piece.a * log_t, rng) - log_t


def _tilted_power(piece: TiltedPower, log_time: Floats, log_t: Floats, rng: Rng) -> Floats:
    growth = np.logaddexp(0.0, log_t - math.log(piece.scale))
    log_mass = log_time + math.log(piece.weight) + piece.a * growth
    return _stable_with_jump(piece.a, log_mass, rng) - growth - math.log(piece.scale)


def _logarithm(piece: Logarithm, log_time: Floats, log_t: Floats, rng: Rng) -> Floats:
    log_shape = np.logaddexp(0.0, log_time + math.log(piece.weight))
    log_gamma = np.log(rng.standard_gamma(np.exp(np.minimum(log_shape, 600.0)))) + np.maximum(log_shape - 600.0, 0.0)
    return log_gamma - np.logaddexp(math.log(piece.scale), log_t)


def _log_extra_count(tilt: float, log_t: Floats, log_gamma: Floats, rng: Rng) -> Floats:
    """The log of a negative binomial count whose chance is (1 - e^-tilt) e^-t, from its gamma variable."""
    log_rate = np.logaddexp(-tilt if tilt > 36.0 else math.log(-math.log1p(-math.exp(-tilt))), log_t)
    log_mean = log_gamma - np.where(log_rate < -30.0, log_rate, np.log(np.expm1(np.exp(log_rate))))
    counts = rng.poisson(np.exp(np.minimum(log_mean, _LOG_COUNTABLE)))
    return np.where(log_mean > _LOG_COUNTABLE, log_mean, np.log(counts))


def _geometric_sum(piece: GeometricSum, log_time: Floats, log_t: Floats, rng: Rng) -> Floats:
    log_gamma = np.log(rng.standard_gamma(np.rint(np.exp(log_time)) + 1))
    return np.logaddexp(log_time, _log_extra_count(piece.tilt, log_t, log_gamma, rng))


def _sibuya_sum(piece: SibuyaSum, log_time: Floats, log_t: Floats, rng: Rng) -> Floats:
    """One of the terms is the jump."""
    jump = np.logaddexp(0.0, _log_extra_count(piece.tilt, log_t, _log_gamma(1 - piece.a, log_t.size, rng), rng))
    several = np.flatnonzero(log_time > math.log(1.5))
    if several.size:
        log_others = log_time[several] + np.log1p(-np.exp(-log_time[several]))
        jump[several] = np.logaddexp(jump[several], _tilted_terms(piece, log_others, log_t[several], rng))
    return jump


def _tilted_terms(piece: SibuyaSum, log_count: Floats, log_t: Floats, rng: Rng) -> Floats:
    """A sum of terms tilted by exp(-t X), by rejection in runs so short that each often stands."""
    counts = np.rint(np.exp(np.minimum(log_count, _LOG_COUNTABLE)))
    cost = np.exp(log_count + Chain(piece).log_value(log_t)) - np.exp(log_count + log_t)
    runs = np.clip(np.ceil(cost), 1, counts).astype(np.int64)
    owner, firsts = np.repeat(np.arange(runs.size), runs), np.cumsum(runs) - runs
    lengths = (counts[owner] + np.arange(owner.size) - firsts[owner]) // runs[owner]
    log_lengths = np.where(log_count[owner] < _LOG_COUNTABLE, np.log(lengths), (log_count - np.log(runs))[owner])
    sums, pending = np.empty(owner.size), np.arange(owner.size)
    while pending.size:
        sums[pending] = piece.subordinate(log_lengths[pending], rng)
        tilt = log_t[owner[pending]]
        excess = np.exp(tilt + sums[pending]) - np.exp(tilt + log_lengths[pending])
        pending = pending[excess > exponentials(rng, pending.size)]
    return np.logaddexp.reduceat(sums, firsts)


_WEIGHED: dict[type, Callable[[Any, Floats, Floats, Rng], Floats]] = {
    Power: _power,
    TiltedPower: _tilted_power,
    Logarithm: _logarithm,
    GeometricSum: _geometric_sum,
    SibuyaSum: _sibuya_sum,
}


class _EdgeAbove(Chain):
    """An edge under which the known leaf lies in the draws `above`, at these values of log t."""

    def __init__(self, edge: Chain, steps: list[Chain], above: Integers, log_t: Floats) -> None:
        self.pieces, self.program = edge.pieces, edge.program
        self._steps, self.above, self._log_t = steps, above, log_t
        self.log_time = np.empty(0)
        """The parent's log frailty in those draws."""

    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        self.log_time = weighed = log_time[self.above]
        arguments = [self._log_t]
        for step in self._steps[:-1]:
            arguments.append(step.log_value(arguments[-1]))
        for piece, log_t in reversed(list(zip(self.pieces, arguments, strict=False))):
            weighed = _WEIGHED[type(piece)](piece, weighed, log_t, rng)
        elsewhere = np.ones(log_time.size, bool)
        elsewhere[self.above] = False
        frailties = np.empty(log_time.size)
        frailties[self.above] = weighed
        if elsewhere.any():
            frailties[elsewhere] = super().subordinate(log_time[elsewhere], rng)
        return frailties


def frailty_conditioner(nesting: Nesting) -> Conditioner | None:
    if any(type(piece) not in _WEIGHED for edge in nesting.edges for piece in edge.pieces):
        return None
    tree = nesting.tree
    holds = [np.isin(np.arange(tree.dimension), below) for below in tree.below]
    steps = [[Chain(piece) for piece in edge.pieces] for edge in nesting.edges]

    def draw(columns: Integers, u: Floats, rng: Rng) -> Floats:
        log_depths, edges = np.log(-np.log(u)), []
        for fork, edge in enumerate(nesting.edges):
            above = np.flatnonzero(holds[fork][columns])
            edges.append(_EdgeAbove(edge, steps[fork], above, nesting.generators[fork].log_preimage(log_depths[above])))
        # Logarithms overflow only under a gamma edge so brief that the assets below it are locked together.
        with np.errstate(all="ignore"):
            out = replace(nesting, edges=edges).draw(u.size, rng)
        for fork, briefest in nesting._locks.items():
            locked = edges[fork].above[edges[fork].log_time < briefest]
            out[np.ix_(np.array(tree.below[fork]), locked)] = u[locked]
        out[columns, np.arange(u.size)] = u
        return out

    return Conditioner(draw)
