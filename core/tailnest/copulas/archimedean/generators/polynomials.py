"""The polynomials in a fork's frailty V whose expectation is a density.

Coefficients are positive and kept as logarithms, so nothing cancels and nothing overflows. A polynomial is in powers
of x = t V or, once it has crossed an edge between integer frailties, in the falling powers V (V - 1) ... (V - k + 1):
in that basis such an edge has a positive Bell table too.
"""

import math
from typing import NamedTuple

import numpy as np

from tailnest.copulas.archimedean.generators.transforms import LOG_ZERO
from tailnest.numerics.bits import bits_of, float_of
from tailnest.numerics.compiled import Floats, inline, kernel, subroutine
from tailnest.numerics.elementary import exp, log, log1p

_LN2 = math.log(2.0)
_CHUNK = 192


class Polynomial(NamedTuple):
    logs: Floats
    """The log coefficients: one row for each degree from `lowest` up, one column for each point."""
    lowest: int
    falling: bool = False

    @classmethod
    def monomial(cls, degree: int, size: int) -> "Polynomial":
        return cls(np.zeros((1, size)), degree)

    @property
    def degree(self) -> int:
        return self.lowest + len(self.logs) - 1

    def scaled(self, log_factor: Floats) -> "Polynomial":
        """p(factor x)."""
        logs = np.multiply.outer(np.arange(self.lowest, self.degree + 1.0), log_factor)
        logs += self.logs
        return Polynomial(logs, self.lowest)

    def in_falling_powers(self, log_t: Floats) -> "Polynomial":
        if self.falling:
            return self
        logs = _bell(self.logs, self.lowest, log_t, np.zeros(log_t.size), 0.0, 1.0, self.degree)
        return Polynomial(logs, 1, falling=True)

    def through(self, exponent: float, log_x: Floats, log_y: Floats, degree: int) -> "Polynomial":
        """Cross an edge whose partial Bell polynomials are X^j Y^k times those of a power; keep terms to `degree`."""
        return Polynomial(_bell(self.logs, self.lowest, log_x, log_y, 1.0, 1.0 - exponent, degree), 1, self.falling)

    def times(self, other: "Polynomial") -> "Polynomial":
        longer, shorter = (self, other) if len(self.logs) >= len(other.logs) else (other, self)
        logs = _product(longer.logs, shorter.logs, self.falling)
        return Polynomial(logs, 1 if self.falling else self.lowest + other.lowest, self.falling)


@inline
def _log_add(x: float, y: float) -> float:
    return max(x, y) + log1p(exp(-abs(x - y)))


@inline
def _split(value: float) -> tuple[float, float]:
    """(m, e) with exp(value) = m 2^e, for any value."""
    value = value if value > LOG_ZERO else LOG_ZERO
    power = np.floor(value * (1.0 / _LN2))
    return exp(min(max(value - power * _LN2, -1.0), 1.0)), power


@kernel
def _stirling_table(degree: int, kept: int, step: float, rest: float) -> Floats:
    """log s[j, k] for s[j + 1, k] = s[j, k - 1] + (step (j - k) + rest k) s[j, k] and s[0, 0] = 1."""
    table = np.full((degree + 1, kept + 1), LOG_ZERO)
    table[0, 0] = 0.0
    for j in range(degree):
        left, above, row = table[j], table[j, 1:], table[j + 1, 1:]
        for k in range(min(j + 1, kept)):
            factor = max(step * (j - k - 1) + rest * (k + 1), 0.0)
            row[k] = _log_add(left[k], log(factor) + above[k])
    return table


@kernel
def _bell(logs: Floats, lowest: int, log_x: Floats, log_y: Floats, step: float, rest: float, kept: int) -> Floats:
    """log q_k = log sum_j p_j X^j Y^k s[j, k] for k = 1 to `kept`.

    The terms of a sum can differ by more than the range of floats, and those that are smallest here can be the ones
    that count further up the tree. So each number is split once into a mantissa and a power of 2; aligning a term with
    the largest of its sum then takes a shift, where logarithms would take an exponential.
    """
    count, size = logs.shape
    table = _stirling_table(lowest + count - 1, kept, step, rest)
    table_mantissa, table_power = np.empty((count, kept)), np.empty((count, kept))
    for j in range(count):
        for k in range(kept):
            table_mantissa[j, k], table_power[j, k] = _split(table[lowest + j, k + 1])
    out = np.empty((kept, size))
    mantissas, powers = np.empty((count, _CHUNK)), np.empty((count, _CHUNK))
    largest, total = np.empty(_CHUNK), np.empty(_CHUNK)
    for start in range(0, size, _CHUNK):
        width = min(_CHUNK, size - start)
        x, y = log_x[start:], log_y[start:]
        for j in range(count):
            source = logs[j, start:]
            for i in range(width):
                mantissas[j, i], powers[j, i] = _split(source[i] + (lowest + j) * x[i])
        for k in range(kept):
            first = max(k + 1 - lowest, 0)
            for i in range(width):
                largest[i], total[i] = -math.inf, 0.0
            for j in range(first, count):
                power, shift = powers[j], table_power[j, k]
                for i in range(width):
                    largest[i] = max(largest[i], power[i] + shift)
            for j in range(first, count):
                mantissa, power, factor, shift = mantissas[j], powers[j], table_mantissa[j, k], table_power[j, k]
                for i in range(width):
                    below = max((power[i] + shift) - largest[i], -900.0)
                    total[i] += factor * mantissa[i] * float_of(bits_of(below + (2.0**52 + 1023.0)) << 52)
            target = out[k, start:]
            for i in range(width):
                target[i] = log(total[i]) + largest[i] * _LN2 + (k + 1) * y[i]
    return out


@subroutine
def _accumulate(target: Floats, first: Floats, second: Floats, constant: float) -> None:
    for i in range(target.size):
        target[i] = _log_add(target[i], first[i] + second[i] + constant)


@kernel
def _product(p: Floats, q: Floats, falling: bool) -> Floats:
    """The product's log coefficients.

    In falling powers (V)_j (V - j)_k = (V)_(j + k), so p is rewritten in powers of V - j for each term of q, by
    p_k += (k + 1) p_(k + 1); the rewritten p has a constant term.
    """
    size, extra = p.shape[1], 1 if falling else 0
    shifted, zeros = np.full((len(p) + extra, size), LOG_ZERO), np.zeros(size)
    for k in range(len(p)):
        for i in range(size):
            shifted[k + extra, i] = p[k, i]
    out = np.full((len(shifted) + len(q) - 1, size), LOG_ZERO)
    for j in range(len(q)):
        for k in range(len(shifted)):
            if falling and k < len(p):
                _accumulate(shifted[k], shifted[k + 1], zeros, math.log(k + 1.0))
            target, term, factor = out[j + k], shifted[k], q[j]
            if j == 0 or k == len(shifted) - 1:
                for i in range(size):
                    target[i] = term[i] + factor[i]
            else:
                _accumulate(target, term, factor, 0.0)
    return out


@kernel
def log_sum(logs: Floats) -> Floats:
    """The logarithm of each column's sum. `logs` is overwritten with the logarithm of each term's share of it."""
    count, size = logs.shape
    largest, total = np.full(size, LOG_ZERO), np.zeros(size)
    for j in range(count):
        for i in range(size):
            largest[i] = max(largest[i], logs[j, i])
    for j in range(count):
        row = logs[j]
        for i in range(size):
            row[i] -= largest[i]
            total[i] += exp(row[i])
    for i in range(size):
        total[i] = log(total[i])
        largest[i] += total[i]
    for j in range(count):
        row = logs[j]
        for i in range(size):
            row[i] -= total[i]
    return largest
