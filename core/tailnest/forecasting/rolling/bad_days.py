"""Each day's chance that every asset falls together, beside the days on which they did (Zhu, Wang and Tan)."""

from collections.abc import Callable

import numpy as np

from tailnest.forecasting.report.bad_times import BadTime
from tailnest.forecasting.report.single_assets import asset_tails
from tailnest.forecasting.scenarios import Replay, Scenarios
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng
from tailnest.portfolio import moves_of
from tailnest.schema import Schema


class BadTimeSeries(Schema):
    """One kind of bad time over a backtest."""

    probabilities: list[float]
    """0 on a day when it was simulated and never drawn."""
    mean: float
    standard_deviation: float
    simulation_error: float
    """The part of that spread which is Monte Carlo error; 0 for a closed form."""
    waiting_months: float | None
    """At the mean probability; null if that is 0."""
    expected: float
    days: list[int]
    """The indices of the days on which it happened."""


class BadTimeRecord(Schema):
    """One model's one-day probabilities at one level."""

    model: str
    level: float
    bad_time: BadTimeSeries
    """Every asset is beyond its own VaR."""
    extreme_bad_time: BadTimeSeries
    """Every asset is beyond its own ES."""


def bad_day(scenarios: Scenarios, new_rng: Callable[[], Rng], changes: Floats) -> Floats:
    """Levels by (bad, extreme) by (its chance, that chance's error, whether these changes were one)."""
    forecast, blocks = scenarios.forecast, Replay(lambda: scenarios.blocks(new_rng()))
    times = [
        time
        for level in scenarios.settings.levels
        for time in BadTime.pair(asset_tails(scenarios, lambda: blocks, level), level)
    ]
    for block in blocks:
        for time in times:
            time.count(block)
    moves = moves_of(changes, forecast.absolute)
    found = []
    for time in times:
        chance, estimate = time.estimate(forecast.copula, 1.0)
        found.append((chance or 0.0, estimate.standard_error or 0.0, (moves <= time.thresholds).all()))
    return np.array(found, dtype=np.float64).reshape(-1, 2, 3)


def series_of(days: Floats, rows_in_month: float) -> BadTimeSeries:
    """From days by what `bad_day` gives."""
    chances, mean = days[:, 0], float(days[:, 0].mean())
    return BadTimeSeries(
        probabilities=chances.tolist(),
        mean=mean,
        standard_deviation=chances.std(),
        simulation_error=np.sqrt(np.mean(days[:, 1] ** 2)),
        waiting_months=1 / (rows_in_month * mean) if mean > 0 else None,
        expected=chances.sum(),
        days=np.flatnonzero(days[:, 2]).tolist(),
    )
