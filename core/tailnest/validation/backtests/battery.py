"""Everything that is reported of one series of forecasts at one level."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from tailnest.brevity import Brief
from tailnest.numerics.compiled import Flags, Floats, Integers
from tailnest.validation.backtests import coverage, durations, shortfall
from tailnest.validation.backtests.dynamic_quantile import dynamic_quantile
from tailnest.validation.backtests.hits import RightModel, Sequences
from tailnest.validation.backtests.outcome import Outcome
from tailnest.validation.scoring import joint_losses, quantile_losses, unusable_es

Dates = NDArray[np.datetime64]

_HIT_TESTS: dict[str, Callable[[Sequences, RightModel], Outcome]] = {
    "kupiec": coverage.kupiec,
    "binomial": coverage.binomial,
    "first_failure": coverage.first_failure,
    "independence": coverage.independence,
    "conditional_coverage": coverage.conditional_coverage,
    "haas": durations.haas,
    "weibull": durations.weibull,
    "gmm2": partial(durations.gmm, order=2),
    "gmm5": partial(durations.gmm, order=5),
}
_ES_TESTS: dict[str, Callable[[shortfall.Shortfalls], Outcome]] = {
    "acerbi_szekely_z1": shortfall.acerbi_szekely_z1,
    "acerbi_szekely_z2": shortfall.acerbi_szekely_z2,
    "mcneil_frey": shortfall.mcneil_frey,
    "du_escanciano_unconditional": shortfall.du_escanciano_unconditional,
    "du_escanciano_conditional": shortfall.du_escanciano_conditional,
}
_YEARLY_TESTS = ("kupiec", "independence", "conditional_coverage", "weibull")
_NO_DAY = Outcome(reason="No tested day falls in this year.")

_ROLLING_WINDOW = 500
_ROLLING_STEP = 5


class Tested(Brief):
    """The days whose losses do not overlap. Beyond a one-day horizon, the tests and the light rest on these alone."""

    days: list[int]
    """Their indices."""
    exceedances: int
    expected: float


class YearScore(Brief):
    """The record of one calendar year."""

    year: int
    days: int
    exceedances: int
    expected: float
    tested: Tested | None = None
    traffic_light: coverage.Light
    quantile_loss: float
    tests: dict[str, Outcome]


class ViolationRatio(Brief):
    """The share of days with an exceedance in a moving window, to be compared with 1 - level."""

    window: int
    last_days: list[int]
    """The index of each window's last day."""
    ratios: list[float]
    mean_absolute_deviation: float
    """The mean distance of the ratios from 1 - level."""


class LevelRecord(Brief):
    """A series of forecasts at one level, and how it fared."""

    level: float
    var: list[float]
    es: list[float] | None
    exceedances: int
    expected: float
    exceedance_days: list[int]
    """The indices of the days on which the loss was beyond the VaR."""
    tested: Tested | None = None
    """Null at a horizon of one day, where every day is tested."""
    traffic_light: coverage.Light
    quantile_loss: float
    fissler_ziegel_loss: float | None
    reason: str | None = None
    """Why there is no Fissler-Ziegel loss."""
    tests: dict[str, Outcome]
    years: list[YearScore]
    """Empty without dates."""
    violation_ratio: ViolationRatio


def run_tests(
    null: RightModel, losses: Floats, var: Floats, es: Floats | None, tails: Floats | None
) -> dict[str, Outcome]:
    """Every VaR and ES test by name, on the days that `null` tests."""
    losses, var = losses[null.tested], var[null.tested]
    hits = Sequences.observed(losses > var)
    tests = {name: test(hits, null) for name, test in _HIT_TESTS.items()}
    tests["dynamic_quantile"] = dynamic_quantile(hits, null, var)
    if es is None or tails is None:
        return tests | dict.fromkeys(_ES_TESTS, Outcome(reason=unusable_es(None)))
    record = shortfall.Shortfalls(hits, null, losses, var, es[null.tested], tails[null.tested])
    return tests | {name: test(record) for name, test in _ES_TESTS.items()}


def assess(
    null: RightModel, losses: Floats, var: Floats, es: Floats | None, tails: Floats | None, dates: Dates | None
) -> LevelRecord:
    """Test and score the forecasts for the level of `null`."""
    hits = losses > var
    daily_loss = quantile_losses(losses, var, null.rate)
    reason = unusable_es(es)
    tested_days = np.arange(hits.size)[null.tested]
    return LevelRecord(
        level=null.level,
        var=var.tolist(),
        es=None if es is None else es.tolist(),
        exceedances=int(hits.sum()),
        expected=null.expected_in(hits.size),
        exceedance_days=np.flatnonzero(hits).tolist(),
        tested=_tested(hits, tested_days, null),
        traffic_light=coverage.traffic_light(int(hits[tested_days].sum()), null.days, null.rate),
        quantile_loss=daily_loss.mean(),
        fissler_ziegel_loss=None if es is None or reason else joint_losses(losses, var, es, null.rate).mean(),
        reason=reason,
        tests=run_tests(null, losses, var, es, tails),
        years=[] if dates is None else _by_year(hits, daily_loss, dates, null),
        violation_ratio=_violation_ratio(hits, null.rate),
    )


def _tested(hits: Flags, days: Integers, null: RightModel) -> Tested | None:
    if null.horizon == 1:
        return None
    return Tested(days=days.tolist(), exceedances=int(hits[days].sum()), expected=null.expected_in(days.size))


@lru_cache(maxsize=64)
def _yearly_null(days: int, level: float) -> RightModel:
    """Only Weibull's law is simulated. With one seed, all years, models and books of a length share that work."""
    return RightModel(days, level, seed=0)


def _by_year(hits: Flags, daily_loss: Floats, dates: Dates, null: RightModel) -> list[YearScore]:
    years = dates.astype("datetime64[Y]").astype(np.int64) + 1970
    scores = []
    for year in np.unique(years):
        days = np.flatnonzero(years == year)
        tested_days = days[days % null.horizon == 0]
        sequence = Sequences.observed(hits[tested_days])
        yearly_null = _yearly_null(sequence.days, null.level)
        scores.append(
            YearScore(
                year=int(year),
                days=days.size,
                exceedances=int(hits[days].sum()),
                expected=null.expected_in(days.size),
                tested=_tested(hits, tested_days, null),
                traffic_light=coverage.traffic_light(sequence.on.size, sequence.days, null.rate),
                quantile_loss=daily_loss[days].mean(),
                tests={
                    name: _HIT_TESTS[name](sequence, yearly_null) if sequence.days else _NO_DAY
                    for name in _YEARLY_TESTS
                },
            )
        )
    return scores


def _violation_ratio(hits: Flags, rate: float) -> ViolationRatio:
    """Górecki, Hofert and Okhrin's 500-day window in steps of five, cut to half the days in a shorter backtest."""
    window = min(_ROLLING_WINDOW, max(hits.size // 2, 1))
    ends = np.arange(window, hits.size + 1, _ROLLING_STEP)
    so_far = np.concatenate([[0], np.cumsum(hits)])
    ratios = (so_far[ends] - so_far[ends - window]) / window
    return ViolationRatio(
        window=window,
        last_days=(ends - 1).tolist(),
        ratios=ratios.tolist(),
        mean_absolute_deviation=np.abs(ratios - rate).mean(),
    )
