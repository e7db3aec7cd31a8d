"""A composition of pieces: an edge h of the tree or, as psi = exp(-h), a generator.

A generator is thus the edge from an independence copula, whose frailty is 1, and needs no code of its own.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.copulas.archimedean.generators.pieces import Logarithm, Piece, Power
from tailnest.copulas.archimedean.generators.polynomials import Polynomial, log_sum
from tailnest.copulas.archimedean.generators.transforms import ELASTICITY, LOG_PULL, LOG_VALUE, VALUE, transformed
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng

# Tanh-sinh nodes on (0, 1), as log(-log u), and their weights times -u log u.
_STEPS = np.arange(-200, 201) / 64.0
_DEPTHS = -special.log_expit(np.pi * np.sinh(_STEPS))
_LOG_DEPTHS = np.log(_DEPTHS)
_WEIGHTS = np.pi / 64.0 * np.cosh(_STEPS) * np.exp(-2.0 * _DEPTHS) * -np.expm1(-_DEPTHS) * _DEPTHS


class Chain:
    """Pieces applied in turn, innermost first. Arrays are one-dimensional and contiguous."""

    def __init__(self, *pieces: Piece) -> None:
        kept: list[Piece] = []
        for piece in pieces:
            if kept and isinstance(piece, Power) and isinstance(last := kept[-1], Power):
                kept[-1] = Power(last.a * piece.a)
            elif not piece.is_identity:
                kept.append(piece)
        self.pieces = tuple(kept)
        self.program = np.array([piece.row() for piece in kept]) if kept else np.empty((0, 4))

    def log_value(self, log_t: Floats) -> Floats:
        return transformed(self.program, log_t, False)[LOG_VALUE]

    def log_preimage(self, log_h: Floats) -> Floats:
        return transformed(self.program, log_h, True)[LOG_VALUE]

    def subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        """A child's log frailty, given its parent's."""
        for piece in reversed(self.pieces):
            log_time = piece.subordinate(log_time, rng)
        return log_time

    def quick_subordinate(self, log_time: Floats, rng: Rng) -> Floats:
        for piece in reversed(self.pieces):
            log_time = piece.quick_subordinate(log_time, rng)
        return log_time

    def carry(self, polynomial: Polynomial, log_t: Floats, to_one: bool = False) -> tuple[Polynomial, Floats]:
        """Rewrite a polynomial in the child's frailty as one in the parent's; also give log h(t).

        `to_one` says that the parent's frailty is 1, where every falling power but the first vanishes.
        """
        for position, piece in enumerate(self.pieces):
            state = transformed(self.program[position : position + 1], log_t, False)
            log_h, log_x = state[LOG_VALUE], state[LOG_PULL]
            log_y = np.log(state[ELASTICITY]) - log_x
            degree = polynomial.degree
            if piece.counts:
                polynomial = polynomial.in_falling_powers(log_t)
                log_x, log_y = log_x - log_t, log_y + log_h
                degree = 1 if to_one and position == len(self.pieces) - 1 else degree
            polynomial, log_t = polynomial.through(self.program[position, 1], log_x, log_y, degree), log_h
        return polynomial, log_t

    def log_expectation(self, polynomial: Polynomial, log_t: Floats) -> Floats:
        """log E[p(V) exp(-t V)] over the frailty V of the generator."""
        polynomial, log_h = self.carry(polynomial, log_t, to_one=True)
        at_one = polynomial.logs[0] if polynomial.falling else log_sum(polynomial.scaled(log_h).logs)
        return at_one - np.exp(log_h)

    def log_psi(self, log_t: Floats) -> Floats:
        return -transformed(self.program, log_t, False)[VALUE]

    def log_inverse(self, u: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.log_preimage(np.log(-np.log(u)))

    def log_moments(self, log_t: Floats, lowest: int, log_weights: Floats) -> Floats:
        """log sum_k weight_k t^k |psi^(k)(t)|, over the orders from `lowest` (at least 1) up."""
        return self.log_expectation(Polynomial(np.repeat(log_weights[:, None], log_t.size, axis=1), lowest), log_t)

    @cached_property
    def kendall_tau(self) -> float:
        """1 - 4 times the integral of t |psi'(t)| over u = psi(t)."""
        growth = transformed(self.program, _LOG_DEPTHS, True)[ELASTICITY]
        # Where log t overflows, it grows without bound against log h and the integrand is 0.
        integral = float(np.nansum(_WEIGHTS / growth))
        return max(round(1.0 - 4.0 * integral, 14), 0.0)

    @property
    def tail_dependence(self) -> tuple[float, float]:
        """The limits psi(2t) / psi(t) at infinity, and 2 - (1 - psi(2t)) / (1 - psi(t)) at 0."""
        return self._lower_tail(), 2.0 - 2.0 ** math.prod(piece.index_at_zero for piece in self.pieces)

    def _lower_tail(self) -> float:
        """Follow t and 2t outwards: a logarithm turns their ratio into a difference, which any later piece closes."""
        log_ratio = math.log(2.0)
        for position, piece in enumerate(self.pieces):
            if isinstance(piece, Logarithm):
                return math.exp(-piece.weight * log_ratio) if position == len(self.pieces) - 1 else 1.0
            log_ratio *= piece.index_at_infinity
        return 0.0
