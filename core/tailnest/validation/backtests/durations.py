"""The VaR tests on the days between exceedances, which are geometric under a right model."""

import math

import numpy as np

from tailnest.numerics.compiled import Floats, Integers, reduction
from tailnest.numerics.elementary import exp
from tailnest.validation.backtests.coverage import chi_square, rate_ratio
from tailnest.validation.backtests.hits import RightModel, Sequences
from tailnest.validation.backtests.outcome import NO_EXCEEDANCE, Outcome, monte_carlo_p_value, too_few

_LARGEST_SHAPE = 10.0  # as in rugarch; the likelihood has no maximum when the durations are all equal


def haas(hits: Sequences, null: RightModel) -> Outcome:
    """Kupiec's statistic plus a time-until-failure statistic for every duration (Haas, 2001)."""
    if not hits.on.size:
        return NO_EXCEEDANCE

    def statistics(sequences: Sequences) -> Floats:
        by_duration = rate_ratio(1, np.arange(1, hits.days + 1), null.rate)
        waits = sequences.totals(by_duration[sequences.durations - 1])
        return rate_ratio(sequences.counts, hits.days, null.rate) + waits

    statistic = statistics(hits)[0]
    simulated = null.distribution("haas", lambda: statistics(null.sequences))
    return chi_square(statistic, hits.on.size + 1, monte_carlo_p_value(statistic, simulated))


def gmm(hits: Sequences, null: RightModel, order: int) -> Outcome:
    """The J test that the geometric law's first orthonormal polynomials have mean 0 (Candelon et al., 2011)."""
    if not hits.on.size:
        return NO_EXCEEDANCE
    p, v = null.rate, np.arange(hits.days + 1)
    polynomials = [np.zeros(v.size), np.ones(v.size)]
    for j in range(order):
        factor = ((1 - p) * (2 * j + 1) + p * (j - v + 1)) / ((j + 1) * math.sqrt(1 - p))
        polynomials.append(factor * polynomials[-1] - j / (j + 1) * polynomials[-2])

    def statistics(sequences: Sequences) -> Floats:
        return sum(sequences.totals(m[sequences.durations]) ** 2 for m in polynomials[2:]) / sequences.counts

    statistic = statistics(hits)[0]
    simulated = null.distribution(("gmm", order), lambda: statistics(null.sequences))
    return chi_square(statistic, order, monte_carlo_p_value(statistic, simulated))


def weibull(hits: Sequences, null: RightModel) -> Outcome:
    """Weibull against exponential durations (Christoffersen and Pelletier, 2004); the exact law is given the count."""
    count = hits.on.size
    if count < 2:
        return too_few(count, 2, "exceedances")
    log_days = np.log(np.maximum(np.arange(hits.days + 1.0), 1.0))

    def statistics(sequences: Sequences) -> Floats:
        ratios = np.empty(sequences.starts.size - 1)
        _weibull_ratios(sequences.on.reshape(-1, count), log_days, np.empty(count + 1), ratios)
        return np.maximum(ratios, 0.0)

    statistic = statistics(hits)[0]
    simulated = null.distribution(("weibull", count), lambda: statistics(null.rearranged(count)))
    return chi_square(statistic, 1, monte_carlo_p_value(statistic, simulated))


@reduction
def _weibull_ratios(on: Integers, log_days: Floats, spells: Floats, ratios: Floats) -> None:
    """Twice the gain of l(b) = k (log b - log sum D^b) + b sum' log D from b = 1 to its maximum, for each row.

    D are the spells, of which the k between hits (sum') are uncensored. l is concave, so Newton's method serves.
    """
    k, last_day = on.shape[1] - 1, log_days.size - 2
    for row in range(on.shape[0]):
        mean_log = 0.0
        for i in range(k):
            spells[i] = log_days[on[row, i + 1] - on[row, i]]
            mean_log += spells[i] / k
        size = k
        if on[row, 0] > 0:
            spells[size] = log_days[on[row, 0] + 1]
            size += 1
        if on[row, k] < last_day:
            spells[size] = log_days[last_day - on[row, k]]
            size += 1
        shape, at_one, profile = 1.0, 0.0, 0.0
        for iteration in range(60):
            total, first, second = 0.0, 0.0, 0.0
            for i in range(size):
                x = spells[i] - mean_log
                weight = exp(shape * x)
                total += weight
                first += weight * x
                second += weight * x * x
            profile = math.log(shape / total)
            if iteration == 0:
                at_one = profile
            slope = 1.0 / shape - first / total
            step = slope / (1.0 / (shape * shape) + second / total - (first / total) ** 2)
            moved = shape + step if step > -0.5 * shape else 0.5 * shape
            moved = moved if moved < _LARGEST_SHAPE else _LARGEST_SHAPE
            if abs(moved - shape) < 1e-4 * shape:
                # The quadratic model gives the gain that is left, to third order.
                profile += slope * (moved - shape) * (1.0 - 0.5 * (moved - shape) / step) if step != 0.0 else 0.0
                break
            shape = moved
        ratios[row] = 2.0 * k * (profile - at_one)
