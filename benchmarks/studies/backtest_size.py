"""How often each backtest rejects at 5%, on GARCH(1,1) losses with Student t shocks (4 degrees of freedom).

Size: the forecasts are the true ones. Power: at 1,000 days the ES is 25% too low, either with the VaR right or with the
whole forecast scaled. A test that cannot be computed does not reject. Each cell is the exact test's rate in percent,
with the textbook test's in brackets. `python -m benchmarks.backtest_size N` sets the repetitions.
"""

import math
import sys
from collections import Counter

import numpy as np
from scipy import stats

from benchmarks.harness import Row
from tailnest.numerics.compiled import Floats
from tailnest.validation.backtests.battery import run_tests
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.backtests.tails import SLICE_WEIGHTS, sketch_tail
from tailnest.validation.tracking import stretch_tails

SHOCKS = stats.t(4, scale=math.sqrt(0.5))
LEVELS = (0.95, 0.99)
_FRESH_NULL_EVERY = 100
_GRID = 1_000_000


def garch_losses(days: int, repetitions: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Losses and their volatilities, one row for each repetition, after 200 days of burn-in."""
    shocks = SHOCKS.rvs((days + 200, repetitions), random_state=rng)
    variance = np.ones_like(shocks)
    for day in range(1, days + 200):
        variance[day] = 0.02 + (0.08 * shocks[day - 1] ** 2 + 0.90) * variance[day - 1]
    volatility = np.sqrt(variance[200:].T)
    return volatility * shocks[200:].T, volatility


def rejection_rates(
    days: int, level: float, repetitions: int, var_scale: float = 1.0, es_scale: float = 1.0
) -> dict[str, tuple[float, float]]:
    """Each test's share of exact and of textbook p-values at or below 0.05."""
    worst = SHOCKS.isf((np.arange(round((1 - level) * _GRID) + 2)[::-1] + 0.5) / _GRID)
    tail = sketch_tail(worst, _GRID, level)
    var, es = np.array(SHOCKS.ppf(level)), np.array(tail @ SLICE_WEIGHTS)
    tail = stretch_tails(tail, var, es, var_scale * var, es_scale * es)
    exact: Counter[str] = Counter()
    textbook: Counter[str] = Counter()
    losses, volatilities = garch_losses(days, repetitions, np.random.default_rng([days, round(1000 * level)]))
    for index, (loss, volatility) in enumerate(zip(losses, volatilities, strict=True)):
        if index % _FRESH_NULL_EVERY == 0:
            null = RightModel(days, level, seed=index)
        forecasts = (var_scale * var * volatility, es_scale * es * volatility, np.outer(volatility, tail))
        for name, outcome in run_tests(null, loss, *forecasts).items():
            exact[name] += outcome.reason is None and outcome.exact_p_value <= 0.05
            textbook[name] += outcome.reason is None and outcome.p_value <= 0.05
    return {name: (exact[name] / repetitions, textbook[name] / repetitions) for name in exact}


def _cells(rates: list[tuple[float, float]]) -> str:
    return " / ".join(f"{100 * exact:.1f} ({100 * textbook:.1f})" for exact, textbook in rates)


def run(repetitions: int = 400) -> list[Row]:
    error = math.sqrt(0.05 * 0.95 / repetitions)
    rows = [Row("Repetitions; standard error of a 5% rate", f"{repetitions:,}; {100 * error:.2f}")]
    sizes = [rejection_rates(days, level, repetitions) for level in LEVELS for days in (250, 500)]
    for name in sizes[0]:
        rates = [size[name] for size in sizes]
        measure = f"Size of {name}: 250 / 500 days at 0.95, then at 0.99"
        met = max(exact for exact, _ in rates) <= 0.05 + 3 * error
        rows.append(Row(measure, _cells(rates), "at most 5, within 3 standard errors", met))
    for level in LEVELS:
        cases = [
            rejection_rates(1000, level, repetitions // 2, *scales) for scales in ((1, 1), (0.75, 0.75), (1, 0.75))
        ]
        for name in list(cases[0])[-5:]:
            right, *wrong = rates = [case[name] for case in cases]
            measure = f"Power of {name} at {level}, half the repetitions: right / all scaled / ES alone"
            rows.append(Row(measure, _cells(rates), "above the first", min(exact for exact, _ in wrong) > right[0]))
    return rows


if __name__ == "__main__":
    for row in run(int(sys.argv[1])):
        print(f"| {row.measure} | {row.measured} | {row.met} |")
