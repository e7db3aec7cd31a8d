"""Engle and Manganelli's (2004) test that nothing known the day before predicts an exceedance."""

import numpy as np

from tailnest.numerics.compiled import Floats, Integers, kernel
from tailnest.validation.backtests.coverage import chi_square
from tailnest.validation.backtests.hits import RightModel, Sequences
from tailnest.validation.backtests.outcome import NO_EXCEEDANCE, Outcome, monte_carlo_p_value, too_few

_LAGS = 4
_FEWEST_DAYS = 2 * _LAGS + 3  # one more row than regressors


def dynamic_quantile(hits: Sequences, null: RightModel, var: Floats) -> Outcome:
    """Regress hit - rate on a constant, the last four hits and the VaR; DQ = |fitted|^2 / (rate (1 - rate)).

    A regressor that the others determine, such as a constant VaR, is left out and takes a degree of freedom with it.
    """
    if hits.days < _FEWEST_DAYS:
        return too_few(hits.days, _FEWEST_DAYS, "days")
    if not hits.on.size:
        return NO_EXCEEDANCE
    centred = var - var[_LAGS:].mean()
    length = np.linalg.norm(centred[_LAGS:])
    moves = length > 1e-12 * np.linalg.norm(var[_LAGS:])
    regressor = centred / length if moves else np.zeros(hits.days)

    def regress(sequences: Sequences) -> tuple[Floats, int]:
        fitted = np.empty(sequences.starts.size - 1)
        gram, sums = np.empty((_LAGS + 2, _LAGS + 2)), np.empty(_LAGS + 2)
        rank = _fitted_squares(sequences.on, sequences.starts, regressor, null.rate, gram, sums, fitted)
        return fitted / (null.rate * (1 - null.rate)), rank

    (statistic,), rank = regress(hits)
    return chi_square(statistic, rank, monte_carlo_p_value(statistic, regress(null.sequences)[0]))


@kernel
def _fitted_squares(
    on: Integers, starts: Integers, regressor: Floats, rate: float, gram: Floats, sums: Floats, fitted: Floats
) -> int:
    """Fill in each sequence's sum of squared fitted values, and return the rank of the last one's regressors.

    The products of the columns (hits at lags 0 to 4, then `regressor`, which has mean 0) come from the hit days
    alone. Each regressor is then eliminated from their lower triangle, and adds what it explains of lag 0.
    """
    days, last = regressor.size, _LAGS + 1
    rows, rank, square = days - _LAGS, 1, 0.0
    for day in range(_LAGS, days):
        square += regressor[day] * regressor[day]
    for sequence in range(fitted.size):
        for a in range(last + 1):
            sums[a] = 0.0
            for b in range(a + 1):
                gram[a, b] = 0.0
        for i in range(starts[sequence], starts[sequence + 1]):
            for lag in range(_LAGS + 1):
                day = on[i] + lag
                if _LAGS <= day < days:
                    sums[lag] += 1.0
                    gram[last, lag] += regressor[day]
                    earlier = i
                    while earlier >= starts[sequence] and day - on[earlier] <= _LAGS:
                        gram[day - on[earlier], lag] += 1.0
                        earlier -= 1
        for a in range(last):
            for b in range(a + 1):
                gram[a, b] -= sums[a] * sums[b] / rows
        gram[last, last] = square
        explained, rank = (sums[0] - rows * rate) ** 2 / rows, 1
        for pivot in range(last, 0, -1):
            if gram[pivot, pivot] > 1e-9:
                rank += 1
                explained += gram[pivot, 0] ** 2 / gram[pivot, pivot]
                for a in range(1, pivot):
                    factor = gram[pivot, a] / gram[pivot, pivot]
                    for b in range(a + 1):
                        gram[a, b] -= factor * gram[pivot, b]
        fitted[sequence] = explained
    return rank
