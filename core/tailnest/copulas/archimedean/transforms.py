"""Kernels that pass arrays through a composition of Bernstein functions.

A program has one row `(form, a, b, c)` for each function, innermost first. There are three forms, and each one's
inverse has the same form, so that one loop serves both directions:

    POWER     h(t) = t^a
    TILTED    h(t) = c ((1 + t/b)^a - 1)
    COMPOUND  h(t) = -log g(e^-t),  g(w) = (1 - (1 - q w)^a) / (1 - e^-ab),  q = 1 - e^-b

The state holds log t beside t, which leaves the range of floats under strong dependence. It also holds the elasticity
t h'/h and the bend t |h''|/h' of the composition so far: unlike the derivatives, these stay near 1.
"""

import math

import numpy as np

from tailnest.numerics.compiled import Floats, Integers, inline, kernel, reduction
from tailnest.numerics.elementary import exp, expm1, log, log1p
from tailnest.numerics.random import exponential_at

POWER, TILTED, COMPOUND = 0.0, 1.0, 2.0
VALUE, LOG_VALUE, ELASTICITY, BEND, LOG_PULL = range(5)
"""The rows of a state. The pull X of the last function gives its derivatives: t^j |h^(j)| grows like X^j."""

LOG_ZERO = -1e300
"""Stands for log 0 and for whatever underflows even as a logarithm; unlike -inf, it can be subtracted from itself."""


@kernel
def _power(a: float, state: Floats) -> None:
    t, s, elasticity, bend = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND]
    for i in range(s.size):
        s[i] *= a
        t[i] = exp(s[i])
        bend[i] += (1.0 - a) * elasticity[i]
        elasticity[i] *= a
    state[LOG_PULL][:] = 0.0


@kernel
def _tilted(a: float, b: float, c: float, state: Floats) -> None:
    t, s, elasticity, bend, log_pull = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND], state[LOG_PULL]
    per_b, log_b, log_c, first_slope = 1.0 / b, math.log(b), math.log(c), c * a / b
    log_first_slope, linear_below = math.log(first_slope), -40.0 - math.log(max(a, 1.0))
    for i in range(s.size):
        z, log_z = min(t[i] * per_b, 1e18), s[i] - log_b
        shifted = log_z if log_z > 40.0 else log1p(z)
        growth = expm1(a * shifted)
        pull = z / (1.0 + z)
        linear = log_z < linear_below
        log_value = log_c + a * shifted if a * shifted > 40.0 else log(c * growth)
        t[i] = t[i] * first_slope if linear else c * growth
        s[i] = s[i] + log_first_slope if linear else log_value
        bend[i] += (1.0 - a) * pull * elasticity[i]
        elasticity[i] *= 1.0 if linear else pull * (a + a / growth)
        log_pull[i] = log_z - shifted


@inline
def _minus_log(gap: float, x: float) -> float:
    """-log x, given both x and its gap to 1, so that it is accurate at either end."""
    rounded = 1.0 - gap if gap < 0.5 else x
    return -log(rounded) + ((gap - (1.0 - rounded)) / rounded if gap < 0.5 else 0.0)


@kernel
def _compound(a: float, b: float, state: Floats) -> None:
    t, s, elasticity, bend, log_pull = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND], state[LOG_PULL]
    heavy = b == math.inf
    q, rest, odds, norm = -math.expm1(-b), math.exp(-b), math.expm1(b), -1.0 / math.expm1(-a * b)
    log_q = math.log(abs(q))
    first_slope = 1.0 if heavy else a * odds / math.expm1(a * b)
    log_first_slope = math.log(first_slope)
    # Below this h is linear or, with a heavy tail, 1 - e^-t is t and about to underflow.
    vanishing_below = -660.0 if heavy else -40.0 - math.log(max(abs(odds) * max(a, 1.0), 1.0))
    for i in range(s.size):
        # Past 200, h(t) - t is constant to the last digit, and e^-t would soon underflow.
        near = min(t[i], 200.0)
        w, gap = exp(-near), -expm1(-near)
        base = rest + q * gap
        vanishing = s[i] < vanishing_below
        depth = -s[i] if heavy & vanishing else _minus_log(q * w, base)
        shrunk, grown = exp(-a * depth), -expm1(-a * depth)
        share = 1.0 if heavy else -expm1(-a * log1p(odds * gap))
        value = _minus_log(shrunk * share * norm, grown * norm) + (t[i] - near)
        pull = 1.0 if heavy & vanishing else t[i] * q * w / base
        limiting = (a * depth > 660.0) if heavy else vanishing
        own = (a if heavy else 1.0) if limiting else pull * (a * shrunk) / (grown * value)
        bend[i] += (t[i] + (1.0 - a) * pull - own * value) * elasticity[i]
        elasticity[i] *= own
        log_pull[i] = (s[i] + depth) + (log_q - t[i])
        s[i] = (-a * depth if heavy else s[i] + log_first_slope) if limiting else log(value)
        t[i] = t[i] * first_slope if vanishing & (not heavy) else value


@kernel
def _run(program: Floats, state: Floats, inverse: bool) -> None:
    """Apply a program, or its inverse, to the logarithms in `state[LOG_VALUE]`."""
    count = len(program)
    t, s = state[VALUE], state[LOG_VALUE]
    if count == 0 or program[count - 1 if inverse else 0, 0] != POWER:
        for i in range(s.size):
            t[i] = exp(s[i])
    state[ELASTICITY][:] = 1.0
    state[BEND][:] = 0.0
    for step in range(count):
        row = program[count - 1 - step if inverse else step]
        form, a, b, c = row[0], 1.0 / row[1] if inverse else row[1], row[2], row[3]
        if form == POWER:
            _power(a, state)
        elif form == TILTED:
            _tilted(a, c if inverse else b, b if inverse else c, state)
        else:
            _compound(a, row[1] * b if inverse else b, state)


@kernel
def transformed(program: Floats, log_t: Floats, inverse: bool) -> Floats:
    """The state after a program, or after its inverse."""
    state = np.empty((5, log_t.size))
    s = state[LOG_VALUE]
    for i in range(s.size):
        s[i] = log_t[i]
    _run(program, state, inverse)
    return state


@kernel
def leaf_terms(program: Floats, log_depths: Floats, index: Integers) -> tuple[Floats, Floats]:
    """s = log psi^-1(u) and log |ds/du| for psi = exp(-program), at the u whose log(-log u) are `log_depths[index]`."""
    state = transformed(program, log_depths, np.bool_(True))
    s, slope = state[LOG_VALUE], state[ELASTICITY]
    for i in range(s.size):
        slope[i] = log(slope[i]) - log_depths[i] + exp(log_depths[i])
    logs, slopes = np.empty(index.shape), np.empty(index.shape)
    for j in range(index.shape[0]):
        for i in range(index.shape[1]):
            place = np.uint64(index[j, i])
            logs[j, i], slopes[j, i] = s[place], slope[place]
    return logs, slopes


@reduction
def _total(terms: Floats) -> float:
    total = 0.0
    for i in range(terms.size):
        total += terms[i]
    return total


@kernel
def pair_likelihood(program: Floats, log_depths: Floats, index: Integers, pairs: Integers) -> float:
    """The bivariate log-likelihood of psi = exp(-H), averaged over pairs of rows of `index`.

    With elasticity e and bend r, t^2 psi''(t) = psi e H (e H + r).
    """
    logs, slopes = leaf_terms(program, log_depths, index)
    size = index.shape[1]
    margins = np.empty(len(index))
    for j in range(len(index)):
        margins[j] = _total(slopes[j])
    state, gaps, shares = np.empty((5, size)), np.empty(size), np.empty(size)
    h, s, elasticity, bend = state[VALUE], state[LOG_VALUE], state[ELASTICITY], state[BEND]
    total = 0.0
    for p in range(len(pairs)):
        first, second = logs[pairs[p, 0]], logs[pairs[p, 1]]
        for i in range(size):
            gaps[i] = abs(first[i] - second[i])
            shares[i] = 1.0 + exp(-gaps[i])
            s[i] = max(first[i], second[i]) + log(shares[i])
        _run(program, state, np.bool_(False))
        for i in range(size):
            rate = elasticity[i] * h[i]
            gaps[i] = log(rate * (rate + max(bend[i], 0.0)) / (shares[i] * shares[i])) - h[i] - gaps[i]
        total += _total(gaps) + margins[pairs[p, 0]] + margins[pairs[p, 1]]
    return total / len(pairs) if total > LOG_ZERO else LOG_ZERO


@kernel
def draw_leaves(program: Floats, log_frailty: Floats, key: np.uint64, rows: Integers, out: Floats) -> None:
    """Fill `out[rows]` with psi(E / V), strictly inside (0, 1)."""
    size = log_frailty.size
    state = np.empty((5, size))
    h, s = state[VALUE], state[LOG_VALUE]
    for j in range(rows.size):
        for i in range(size):
            s[i] = log(exponential_at(key, j * size + i)) - log_frailty[i]
        _run(program, state, np.bool_(False))
        u = out[rows[j]]
        for i in range(size):
            u[i] = min(exp(-min(h[i], 708.0)), 1.0 - 2.0**-53)
