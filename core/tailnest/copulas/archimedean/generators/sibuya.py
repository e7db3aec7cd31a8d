"""Sums of Sibuya variables, tilted or not, as logarithms: P(J = k) is proportional to q^k Gamma(k - a) / k!."""

import math

import numpy as np

from tailnest.numerics.compiled import Floats, kernel
from tailnest.numerics.random import exponential_at, uniform_at

_TABLE = 4096


def tail_table(a: float, b: float) -> Floats:
    """P(J > k) for k = 1 to 4,096, with q = 1 - e^-b."""
    q, k = -math.expm1(-b), np.arange(1.0, _TABLE)
    masses = np.cumprod(np.concatenate([[a * q / -math.expm1(-a * b)], q * (k - a) / (k + 1.0)]))
    tails = 1.0 - np.cumsum(masses)
    # What rounding leaves of an exhausted tail is no mass.
    return np.where(tails > 1e-14, tails, 0.0)


@kernel
def _log_far_term(a: float, log_rate: float, key: np.uint64, index: int) -> tuple[float, int]:
    """log J beyond the table, and the next unused draw of the stream.

    There x = J - a/2 has the density x^(-1 - a) exp(-rate x), rounded, to within 1e-8 of each probability. The
    envelope of log x drops the second factor up to rate x = 1 and is the tangent from there on.
    """
    start = math.log(_TABLE + 0.5 - 0.5 * a)
    knee = max(start, -log_rate)
    decay = math.exp(log_rate + knee) if knee < math.inf else 0.0
    body = -math.expm1(-a * (knee - start)) / a
    tail = math.exp(-a * (knee - start) - min(decay, 1.0)) / (a + decay)
    while True:
        place, slack = uniform_at(key, index) * (body + tail), exponential_at(key, index + 1)
        index += 2
        if place < body:
            log_x = start - math.log1p(-a * place) / a
            cost = math.exp(log_rate + log_x)
        else:
            beyond = -math.log((place - body) / tail) / (a + decay)
            log_x, cost = knee + beyond, decay * (math.expm1(beyond) - beyond)
        if slack > cost:
            return (math.log(np.floor(math.exp(log_x) + 0.5 * a + 0.5)) if log_x < 36.0 else log_x), index


@kernel
def log_sums(a: float, log_rate: float, tails: Floats, counts: Floats, key: np.uint64) -> Floats:
    """The logarithm of a sum of `counts[i]` terms, for each i; `log_rate` is log(-log q).

    Most terms are 1, so the loop skips from one larger term to the next.
    """
    out = np.empty(counts.size)
    mean_skip = -1.0 / math.log1p(-tails[0]) if tails[0] > 0.0 else math.inf
    index = 0
    for i in range(counts.size):
        left, near, log_far = counts[i], counts[i], -math.inf
        while left > 0.0:
            left -= np.floor(exponential_at(key, index) * mean_skip) + 1.0
            level = uniform_at(key, index + 1) * tails[0]
            index += 2
            if left < 0.0:
                break
            if level < tails[-1]:
                log_term, index = _log_far_term(a, log_rate, key, index)
                near, log_far = near - 1.0, max(log_far, log_term) + math.log1p(math.exp(-abs(log_far - log_term)))
                continue
            low, high = 0, 1
            while tails[high] > level:
                low, high = high, 2 * high + 1
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if tails[middle] > level else (low, middle)
            near += high
        out[i] = log_far + math.log1p(near * math.exp(-log_far)) if log_far > 0.0 else math.log(near)
    return out
