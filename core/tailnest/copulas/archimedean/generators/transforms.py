"""Kernels that pass arrays through a composition of Bernstein functions.

A program has one row `(form, a, b, c)` for each function, innermost first. There are three forms, and each one's
inverse has the same form, so that one loop serves both directions:

    POWER     h(t) = t^a
    TILTED    h(t) = c ((1 + t/b)^a - 1)
    COMPOUND  h(t) = -log g(e^-t),  g(w) = (1 - (1 - q w)^a) / (1 - e^-ab),  q = 1 - e^-b

The state holds log t beside t, which leaves the range of floats under strong dependence. It also holds the elasticity
t h'/h and the bend t |h''|/h' of the composition so far: unlike the derivatives, these stay near 1.

The work is cut into short loops over short chunks: a loop that chains several elementary functions waits on each.
"""

import math
from typing import Any

import numpy as np

from tailnest.numerics.compiled import Floats, Integers, inline, kernel, reduction, subroutine
from tailnest.numerics.elementary import exp, expm1, log, log1p, log_normal_range
from tailnest.numerics.random import exponential_at

POWER, TILTED, COMPOUND = 0.0, 1.0, 2.0
VALUE, LOG_VALUE, ELASTICITY, BEND, LOG_PULL = range(5)
"""The rows of a state. The pull X of the last function gives its derivatives: t^j |h^(j)| grows like X^j."""

# Plain True and False would each compile a version of the callee.
_YES: Any = np.bool_(True)
_NO: Any = np.bool_(False)
_ROWS = 8  # with three for scratch
_CHUNK = 416  # rows a multiple of 4 KiB apart would collide in the cache

LOG_ZERO = -1e300
"""Stands for log 0 and for whatever underflows even as a logarithm; unlike -inf, it can be subtracted from itself."""


@subroutine
def _power(a: float, state: Floats, size: int, slopes: bool) -> None:
    t, s, elasticity, bend, log_pull = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND], state[LOG_PULL]
    for i in range(size):
        s[i] *= a
        t[i] = exp(s[i])
    for i in range(size if slopes else 0):
        bend[i] += (1.0 - a) * elasticity[i]
        elasticity[i] *= a
        log_pull[i] = 0.0


@subroutine
def _tilted(a: float, b: float, c: float, state: Floats, size: int, slopes: bool, logs: bool) -> None:
    t, s, elasticity, bend, log_pull = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND], state[LOG_PULL]
    shifted, growth = state[5], state[6]
    per_b, log_b, log_c, first_slope = 1.0 / b, math.log(b), math.log(c), c * a / b
    log_first_slope, linear_below = math.log(first_slope), log_b - 40.0 - math.log(max(a, 1.0))
    for i in range(size):
        z = min(t[i] * per_b, 1e18)
        rounded = 1.0 + z
        # What rounding 1 + z lost matters only for a small z, where 1 - z is 1 / (1 + z).
        near = log_normal_range(rounded) + (z - (rounded - 1.0)) * max(1.0 - z, 0.0)
        shifted[i] = s[i] - log_b if s[i] > log_b + 40.0 else near
    if a < 1e-50 and not logs:
        for i in range(size):
            growth[i] = a * shifted[i]
    else:
        for i in range(size):
            growth[i] = expm1(a * shifted[i])
    for i in range(size if slopes else 0):
        z, bounded = min(t[i] * per_b, 1e18), min(growth[i], 1e18)
        both = z / ((1.0 + z) * bounded)
        linear = s[i] < linear_below
        bend[i] += 0.0 if linear else (1.0 - a) * (both * bounded) * elasticity[i]
        elasticity[i] *= 1.0 if linear else both * a * (1.0 + bounded)
        log_pull[i] = (s[i] - log_b) - shifted[i]
    for i in range(size):
        t[i] = t[i] * first_slope if s[i] < linear_below else c * growth[i]
    for i in range(size if logs else 0):
        log_value = log_c + a * shifted[i] if a * shifted[i] > 40.0 else log_normal_range(t[i])
        s[i] = s[i] + log_first_slope if s[i] < linear_below else log_value


@inline
def _minus_log(gap: float, x: float) -> float:
    """-log x, given both x and its gap to 1, so that it is accurate at either end."""
    rounded = 1.0 - gap if gap < 0.5 else x
    return -log(rounded) + ((gap - (1.0 - rounded)) * (1.0 + gap) if abs(gap) < 0.5 else 0.0)


@subroutine
def _compound(a: float, b: float, state: Floats, size: int, slopes: bool, logs: bool) -> None:
    t, s, elasticity, bend, log_pull = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND], state[LOG_PULL]
    depth, g, gap = state[5], state[6], state[7]
    heavy = b == math.inf
    q, rest, odds, norm = -math.expm1(-b), math.exp(-b), math.expm1(b), -1.0 / math.expm1(-a * b)
    floor = 1.0 / math.expm1(a * b)
    first_slope = 1.0 if heavy else a * odds * floor
    log_q, log_first_slope = math.log(abs(q)), math.log(first_slope)
    # Below this h is linear or, with a heavy tail, 1 - e^-t is t and about to underflow.
    vanishing = -660.0 if heavy else -40.0 - math.log(max(abs(odds) * max(a, 1.0), 1.0))
    for i in range(size):
        # Past 200, h(t) - t is constant to the last digit, and e^-t would soon underflow.
        g[i], gap[i] = q * exp(-min(t[i], 200.0)), -expm1(-min(t[i], 200.0))
    for i in range(size):
        base = rest + q * gap[i]
        deep = heavy & (s[i] < vanishing)
        depth[i] = -s[i] if deep else _minus_log(g[i], base)
        log_pull[i] = 1.0 if deep else t[i] * g[i] / base  # the pull itself, until the slopes are done
    if not heavy:
        for i in range(size):
            gap[i] = a * log1p(odds * gap[i])
    if abs(a) < 1e-50:
        for i in range(size):
            g[i], gap[i] = a * depth[i] * norm, gap[i] * norm
    else:
        for i in range(size):
            gap[i] = norm if heavy else -expm1(-gap[i]) * norm
        for i in range(size):
            g[i], gap[i] = -expm1(-a * depth[i]) * norm, gap[i] * exp(-a * depth[i])
    for i in range(size):
        value = _minus_log(gap[i], g[i]) + max(t[i] - 200.0, 0.0)
        remainder = gap[i] + floor if floor >= 0.0 else norm - g[i]  # norm e^(-a depth), without cancellation
        g[i] = a * remainder / (g[i] * value)  # the elasticity over the pull
        gap[i] = t[i] * first_slope if (s[i] < vanishing) & (not heavy) else value
    for i in range(size if slopes else 0):
        limiting = (a * depth[i] > 660.0) if heavy else s[i] < vanishing
        own = (a * log_pull[i] if heavy else 1.0) if limiting else log_pull[i] * g[i]
        bend[i] += (t[i] + (1.0 - a) * log_pull[i] - own * gap[i]) * elasticity[i]
        elasticity[i] *= own
    for i in range(size):
        log_pull[i] = (s[i] + depth[i]) + (log_q - t[i])
        t[i] = gap[i]
    for i in range(size if logs else 0):
        limiting = (a * depth[i] > 660.0) if heavy else s[i] < vanishing
        s[i] = (-a * depth[i] if heavy else s[i] + log_first_slope) if limiting else log(t[i])


@subroutine
def _run(program: Floats, state: Floats, size: int, inverse: bool, slopes: bool, logs: bool) -> None:
    """Apply a program, or its inverse, to the first `size` logarithms in `state[LOG_VALUE]`.

    Without `slopes` the last three rows are not kept up; without `logs` the final logarithm is not taken.
    """
    count = len(program)
    t, s, elasticity, bend = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND]
    if count == 0 or program[count - 1 if inverse else 0, 0] != POWER:
        for i in range(size):
            t[i] = exp(s[i])
    for i in range(size if slopes else 0):
        elasticity[i], bend[i] = 1.0, 0.0
    for step in range(count):
        row, logged = program[count - 1 - step if inverse else step], logs or step < count - 1
        form, a, b, c = row[0], 1.0 / row[1] if inverse else row[1], row[2], row[3]
        if form == POWER:
            _power(a, state, size, slopes)
        elif form == TILTED:
            _tilted(a, c if inverse else b, b if inverse else c, state, size, slopes, logged)
        else:
            _compound(a, row[1] * b if inverse else b, state, size, slopes, logged)


@kernel
def transformed(program: Floats, log_t: Floats, inverse: bool) -> Floats:
    """The state after a program, or after its inverse."""
    out, state = np.empty((5, log_t.size)), np.empty((_ROWS, _CHUNK))
    for start in range(0, log_t.size, _CHUNK):
        source, size = log_t[start:], min(_CHUNK, log_t.size - start)
        for i in range(size):
            state[LOG_VALUE, i] = source[i]
        _run(program, state, size, inverse, _YES, _YES)
        for row in range(5):
            target = out[row, start:]
            for i in range(size):
                target[i] = state[row, i]
    return out


def leaf_terms(program: Floats, log_depths: Floats, index: Integers) -> tuple[Floats, Floats]:
    """For psi = exp(-program), and log(-log u) in `log_depths[index]`: s = log psi^-1(u), and each column's sum of
    log |ds/du|."""
    return _gathered(transformed(program, log_depths, True), log_depths, index)


@kernel
def _gathered(state: Floats, log_depths: Floats, index: Integers) -> tuple[Floats, Floats]:
    s, slope = state[LOG_VALUE], state[ELASTICITY]
    for i in range(slope.size):
        slope[i] = log(slope[i]) - log_depths[i] + exp(log_depths[i])
    logs, slopes = np.empty(index.shape), np.zeros(index.shape[1])
    for j in range(index.shape[0]):
        for i in range(index.shape[1]):
            place = np.uint64(index[j, i])
            logs[j, i] = s[place]
            slopes[i] += slope[place]
    return logs, slopes


@reduction
def _pair_sum(state: Floats, gaps: Floats, shares: Floats, size: int) -> float:
    """With elasticity e and bend r, t^2 psi''(t) = psi e H (e H + r) for psi = exp(-H)."""
    h, elasticity, bend, factors = state[VALUE], state[ELASTICITY], state[BEND], state[5]
    total = 0.0
    for i in range(size):
        rate = elasticity[i] * h[i]
        factors[i] = rate * (rate + max(bend[i], 0.0)) / (shares[i] * shares[i])
        total -= h[i] + gaps[i]
    # One logarithm serves four factors.
    quarter = (size + 3) // 4
    for i in range(size, 4 * quarter):
        factors[i] = 1.0
    second, third, fourth = factors[quarter:], factors[2 * quarter :], factors[3 * quarter :]
    for i in range(quarter):
        total += log(factors[i] * second[i] * third[i] * fourth[i])
    return total


@kernel
def pair_likelihood(program: Floats, undone: int, table: Floats, index: Integers, pairs: Integers) -> float:
    """The bivariate log-likelihood of psi = exp(-program), averaged over pairs of rows of `index`.

    `table` holds log(-log u), with the last `undone` functions of the program already inverted. The terms that depend
    on nothing but those and the data are left out.
    """
    inverted = transformed(program[: len(program) - undone], table, _YES)
    inverse, slope = inverted[LOG_VALUE], inverted[ELASTICITY]
    for i in range(slope.size):
        slope[i] = log(slope[i])
    logs, margins = np.empty(index.shape), np.empty(len(index))
    for j in range(len(index)):
        margin = 0.0
        for i in range(index.shape[1]):
            place = np.uint64(index[j, i])
            logs[j, i] = inverse[place]
            margin += slope[place]
        margins[j] = margin
    state, gaps, shares = np.empty((_ROWS, _CHUNK)), np.empty(_CHUNK), np.empty(_CHUNK)
    s, total = state[LOG_VALUE], 0.0
    for p in range(len(pairs)):
        total += margins[pairs[p, 0]] + margins[pairs[p, 1]]
        for start in range(0, index.shape[1], _CHUNK):
            first, second = logs[pairs[p, 0], start:], logs[pairs[p, 1], start:]
            size = min(_CHUNK, first.size)
            for i in range(size):
                gaps[i] = abs(first[i] - second[i])
                shares[i] = 1.0 + exp(-gaps[i])
            for i in range(size):
                s[i] = max(first[i], second[i]) + log_normal_range(shares[i])
            _run(program, state, size, _NO, _YES, _NO)
            total += _pair_sum(state, gaps, shares, size)
    return total / len(pairs) if total > LOG_ZERO else LOG_ZERO


@kernel
def draw_leaves(program: Floats, log_frailty: Floats, key: np.uint64, rows: Integers, out: Floats) -> None:
    """Fill `out[rows]` with psi(E / V), strictly inside (0, 1)."""
    state = np.empty((_ROWS, _CHUNK))
    h, s = state[VALUE], state[LOG_VALUE]
    for j in range(rows.size):
        for start in range(0, log_frailty.size, _CHUNK):
            frailty, u = log_frailty[start:], out[rows[j], start:]
            size, first = min(_CHUNK, frailty.size), j * log_frailty.size + start
            for i in range(size):
                s[i] = exponential_at(key, first + i)
            for i in range(size):
                s[i] = log_normal_range(s[i]) - frailty[i]
            _run(program, state, size, _NO, _NO, _NO)
            for i in range(size):
                u[i] = min(exp(-min(h[i], 708.0)), 1.0 - 2.0**-53)
