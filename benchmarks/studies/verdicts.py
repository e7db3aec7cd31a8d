"""How often verdicts and model comparisons are wrong, on GARCH(1,1) losses with Student t shocks.

The cells of a verdict are the percentages of Fails and of Doubtful. Beyond one day the losses are overlapping sums of
independent normal ones, whose true VaR and ES are known.
`python -m benchmarks.studies.verdicts N` sets the repetitions.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.harness import Row
from benchmarks.studies.backtest_size import SHOCKS, garch_losses
from tailnest.numerics.compiled import Floats
from tailnest.validation.backtests.battery import LevelRecord, assess
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.backtests.tails import SLICE_WEIGHTS, sketch_tail
from tailnest.validation.ranking import rank
from tailnest.validation.verdict import judge

_FRESH_NULL_EVERY = 100
_GRID = 1_000_000
_SEVERAL = (0.95, 0.975, 0.99)

Scale = Callable[[Floats], Floats]
"""The volatility that a model forecasts, from the true one."""


class Study:
    """Repeated backtests of one length."""

    def __init__(self, days: int, levels: Sequence[float], repetitions: int, horizon: int = 1) -> None:
        self.days, self.levels, self.horizon = days, levels, horizon
        rng = np.random.default_rng([days, horizon])
        self.law = SHOCKS if horizon == 1 else stats.norm
        if horizon == 1:
            self.losses, self.volatilities = garch_losses(days, repetitions, rng)
        else:
            daily = rng.standard_normal((repetitions, days + horizon - 1)) / math.sqrt(horizon)
            self.losses = np.lib.stride_tricks.sliding_window_view(daily, horizon, axis=1).sum(axis=2)
            self.volatilities = np.ones_like(self.losses)

    def backtests(
        self, scales: Sequence[Scale], law: Any = None
    ) -> Iterator[tuple[list[list[LevelRecord]], Floats, list[RightModel]]]:
        """For each repetition: every model's records, the losses and the null hypotheses."""
        shapes = [_shape(law or self.law, level) for level in self.levels]
        for index, (losses, volatility) in enumerate(zip(self.losses, self.volatilities, strict=True)):
            if index % _FRESH_NULL_EVERY == 0:
                nulls = [RightModel(self.days, level, index, self.horizon) for level in self.levels]
            records = [
                [
                    assess(null, losses, var * forecast, es * forecast, np.outer(forecast, tail), None)
                    for null, (var, es, tail) in zip(nulls, shapes, strict=True)
                ]
                for forecast in (scale(volatility) for scale in scales)
            ]
            yield records, losses, nulls


def _shape(law: Any, level: float) -> tuple[float, float, Floats]:
    worst = law.isf((np.arange(round((1 - level) * _GRID) + 2)[::-1] + 0.5) / _GRID)
    tail = sketch_tail(worst, _GRID, level)
    return law.ppf(level), float(tail @ SLICE_WEIGHTS), tail


def times(factor: float) -> Scale:
    return lambda volatility: factor * volatility


def verdict_rates(study: Study, scale: Scale, law: Any = None) -> tuple[float, float, float]:
    """The shares of Fails and of Doubtful, and the largest share of rejections by any one test."""
    outcomes: Counter[str] = Counter()
    rejections: Counter[tuple[float, str]] = Counter()
    for (records,), losses, _ in study.backtests([scale], law):
        outcomes[judge(records, losses, study.horizon).outcome] += 1
        for record in records:
            for name, test in record.tests.items():
                rejections[record.level, name] += test.reason is None and test.exact_p_value <= 0.05
    total = outcomes.total()
    return outcomes["fails"] / total, outcomes["doubtful"] / total, max(rejections.values()) / total


def comparison_rates(study: Study, rival: float) -> tuple[float, float]:
    """How often the right model is out of the confidence set, and is beaten by Diebold and Mariano's test at 5%."""
    out, beaten = [], []
    for records, losses, nulls in study.backtests([times(1), times(rival)]):
        comparison = rank(["right", "rival"], records, losses, nulls)[0].levels[0].quantile_loss
        test = comparison.diebold_mariano
        out.append(comparison.in_confidence_set is False)
        beaten.append(test is not None and test.p_value is not None and test.p_value <= 0.05)
    return float(np.mean(out)), float(np.mean(beaten))


def _case(days: int, levels: Sequence[float], horizon: int) -> str:
    return f"{days:,} days at {', '.join(map(str, levels))}, horizon {horizon}"


def size_rows(repetitions: int) -> Iterator[Row]:
    allowance = 2 * math.sqrt(0.05 * 0.95 / repetitions)
    cases = [(250, [0.99], 1), (1000, [0.99], 1), (250, _SEVERAL, 1), (1000, [0.95], 10), (2500, [0.99], 10)]
    for days, levels, horizon in cases:
        fails, doubtful, worst = verdict_rates(Study(days, levels, repetitions, horizon), times(1))
        cells = f"{100 * fails:.1f} / {100 * doubtful:.1f}; no test rejects more than {100 * worst:.1f}"
        yield Row(f"Right model, {_case(days, levels, horizon)}", cells, "at most 5 fail", fails <= 0.05 + allowance)


def power_rows(repetitions: int) -> Iterator[Row]:
    wrong: dict[str, tuple[Scale, Any]] = {
        "30% too low": (times(0.7), None),
        "Twice too high": (times(2), None),
        "Five times too high": (times(5), None),
        "Constant volatility": (lambda volatility: np.full_like(volatility, np.sqrt((volatility**2).mean())), None),
        "Normal tails": (times(1), stats.norm),
    }
    studies = [Study(days, [0.99], repetitions) for days in (250, 1000)]
    for name, (scale, law) in wrong.items():
        rates = [verdict_rates(study, scale, law) for study in studies]
        cells = "; ".join(f"{100 * fails:.0f} / {100 * doubtful:.0f}" for fails, doubtful, _ in rates)
        yield Row(f"{name}: 250 days at 0.99; 1,000 days", cells)


def comparison_rows(repetitions: int) -> Iterator[Row]:
    allowance = 2 * math.sqrt(0.1 * 0.9 / repetitions)
    for days, level, horizon in [(250, 0.99, 1), (320, 0.99, 1), (500, 0.99, 1), (500, 0.95, 10), (2500, 0.99, 10)]:
        out, beaten = comparison_rates(Study(days, [level], repetitions, horizon), rival=0.95)
        measure = f"Right model against one 5% lower, {_case(days, [level], horizon)}: out of the set / beaten"
        yield Row(measure, f"{100 * out:.1f} / {100 * beaten:.1f}", "at most 10 / 5", out <= 0.1 + allowance)


def run(repetitions: int = 400) -> list[Row]:
    return [*size_rows(repetitions), *power_rows(repetitions // 4), *comparison_rows(repetitions // 2)]


if __name__ == "__main__":
    for row in run(int(sys.argv[1])):
        print(f"| {row.measure} | {row.measured} | {row.met} |")
