"""The anchor: tomorrow's 95% ES, forecast from what today's holdings would have lost on each day of the window.

Filters on single assets miss changes in correlation, and a parsimonious copula misses hedges. That record sees both.
"""

import math
from typing import NamedTuple

import numpy as np

from tailnest.copulas import FIT_FAILURES
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.measures import Tail
from tailnest.forecasting.record import Losses, record_of
from tailnest.margins import FittedMargins, Margins, fewest_rows, fit_margins
from tailnest.market import Returns
from tailnest.notices import collecting, warn
from tailnest.numerics.compiled import Flags, Floats, kernel
from tailnest.portfolio import Moves

ANCHOR_LEVEL = 0.95
ANCHOR_MARGINS = Margins(volatility="gjr")

# Each filter is its pull towards the window's variance, and the weight of the latest day.
_FAST, _SLOW = (0.01, 0.10), (0.003, 0.02)
_LARGEST_SQUARE = 16.0
_DEVIATIONS_TO_SPREAD = 1.3
_SCENARIO_BAND = 1.3
_AMPLE_DAYS = 250
_TYPICAL_SHORTFALL = 2.18  # at 95%, of a Student t law with 8 degrees of freedom and variance 1


class Anchors(NamedTuple):
    """One-day ES at 95% for each account."""

    shortfalls: Floats
    filtered: Floats
    """By filtered historical simulation, which has a model's volatilities but the window's own dependence."""
    mean_gains: Floats


class Anchor:
    """Follows the anchors of some accounts from one window to the next."""

    def __init__(self, returns: Returns, price_cap: float) -> None:
        self._names, self._absolute, self._price_cap = returns.assets, returns.absolute, price_cap
        self._fitted: FittedMargins | None = None
        self._moving: Flags | None = None

    def forecast(self, losses: Losses, window: Floats, factors: FittedMargins | None, refit: bool = True) -> Anchors:
        """The mean of three forecasts for each account. `factors` are the window's `ANCHOR_MARGINS`, if it has any."""
        record = record_of(losses, window, self._names, self._absolute)
        spread = record.std(axis=1)
        moving = spread > 0
        anchors, filtered = np.zeros(len(record)), None
        if not moving.any():
            return Anchors(anchors, anchors, -record.mean(axis=1))
        series, spread = record[moving] / spread[moving, None], spread[moving]
        forecasts = [spread * _filtered_shortfall(series, *_FAST)]
        if (fitted := self._fit(series, moving, refit)) is not None:
            forecasts.append(spread * fitted.next_volatility * _shortfall(series / fitted.volatility.T))
        if factors is not None:
            scenarios = Moves.of_days(
                factors.next_mean + factors.next_volatility * factors.residuals, self._absolute, self._price_cap
            )
            # On a tight hedge, rescaling each leg by its own volatility makes up risk that is not there.
            others = np.mean(forecasts, axis=0)
            band = np.sort([others / _SCENARIO_BAND, others * _SCENARIO_BAND], axis=0)
            rescaled = losses(scenarios)
            forecasts.append(np.clip(_scenario_shortfall(rescaled[moving]), *band))
            filtered = _shortfall(rescaled)
        anchors[moving] = np.mean(forecasts, axis=0)
        return Anchors(anchors, anchors if filtered is None else filtered, -record.mean(axis=1))

    def of_whole_window(self, losses: Losses, window: Floats) -> Anchors:
        """The window's own ES, for one that stands for a period of stress and not for the day after it."""
        record = losses(Moves.of_days(window, self._absolute))
        shortfalls = np.array([Tail.of(row, ANCHOR_LEVEL).es(ANCHOR_LEVEL) for row in record])
        return Anchors(shortfalls, shortfalls, -record.mean(axis=1))

    def _fit(self, series: Floats, moving: Flags, refit: bool) -> FittedMargins | None:
        gains, same_accounts = -series.T, np.array_equal(moving, self._moving)  # type: ignore[arg-type]
        previous = self._fitted if same_accounts else None
        if previous is not None and not refit:
            return previous.filtered(gains)
        self._fitted = fit_anchor_margins(gains, tuple(map(str, range(len(series)))), previous)
        self._moving = moving
        return self._fitted


def anchor_margins_of(forecast: Forecast, factors: tuple[str, ...]) -> FittedMargins | None:
    """The forecast's own margins if they are of the anchor's kind, which spares a fit."""
    if forecast.margins is not None and forecast.margins.spec == ANCHOR_MARGINS:
        return forecast.margins
    return fit_anchor_margins(forecast.window, factors)


def fit_anchor_margins(
    changes: Floats, names: tuple[str, ...], previous: FittedMargins | None = None
) -> FittedMargins | None:
    """What such a fit has to say is of no use to the reader, unless there is none."""
    if len(changes) < fewest_rows(ANCHOR_MARGINS):
        return None
    try:
        with collecting():
            return fit_margins(ANCHOR_MARGINS, changes, names, previous, reselect=False)
    except FIT_FAILURES as error:
        warn("anchor_partial", f"A GJR fit of the anchor failed, so it rests on its other forecasts: {error}")
        return None


def _scenario_shortfall(losses: Floats) -> Floats:
    centred = losses - np.median(losses, axis=1, keepdims=True)
    spread = _DEVIATIONS_TO_SPREAD * np.abs(centred).mean(axis=1)
    return spread * _filtered_shortfall(centred / np.where(spread > 0, spread, 1.0)[:, None], *_SLOW)


def _filtered_shortfall(series: Floats, pull: float, weight: float) -> Floats:
    standardised = np.array(series, order="C")
    return _standardise(standardised, pull, weight) * _shortfall(standardised)


def _shortfall(standardised: Floats) -> Floats:
    """Each row's ES. A short window holds too few bad days, so there it leans on that of a typical law."""
    days = standardised.shape[1]
    count = days / round(1 / (1 - ANCHOR_LEVEL))
    worst = np.partition(standardised, days - math.ceil(count), axis=1)[:, -math.ceil(count) :]
    own = worst[:, 0] + (worst - worst[:, :1]).sum(axis=1) / count
    if days >= _AMPLE_DAYS:
        return own
    typical = _TYPICAL_SHORTFALL * np.sqrt((standardised**2).mean(axis=1))
    return typical + days / _AMPLE_DAYS * (own - typical)


@kernel
def _standardise(series: Floats, pull: float, weight: float) -> Floats:
    """Divide each x by sqrt(v) in place, and give tomorrow's sqrt(v).

    From v = 1, v <- pull + (1 - pull) ((1 - weight) v + weight min(x^2, 16 v)).
    """
    volatilities = np.empty(len(series))
    for j in range(len(series)):
        row, v = series[j], 1.0
        for t in range(row.size):
            x = row[t]
            row[t] = x / math.sqrt(v)
            v = pull + (1.0 - pull) * ((1.0 - weight) * v + weight * min(x * x, _LARGEST_SQUARE * v))
        volatilities[j] = math.sqrt(v)
    return volatilities
