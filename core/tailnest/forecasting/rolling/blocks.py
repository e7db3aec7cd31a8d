"""Forecasting day after day from a rolling window, in blocks of days that each start cold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from tailnest import progress
from tailnest.copulas import FIT_FAILURES, Model
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.anchor import ANCHOR_MARGINS, Anchor, Anchors, fit_anchor_margins
from tailnest.forecasting.forecast import Forecast, margins_of
from tailnest.forecasting.outcome import outcome_of
from tailnest.forecasting.rolling.bad_days import bad_day
from tailnest.forecasting.rolling.fits import NO_MODEL, Dependence, SharedMargins
from tailnest.forecasting.scaling import Unscaled
from tailnest.forecasting.scenarios import Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.margins import FittedMargins, Margins
from tailnest.market import Dates, Returns
from tailnest.notices import collecting, warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import stream
from tailnest.portfolio import Ledger
from tailnest.validation import sketch_tail

_BLOCK_DAYS = 50
_HORIZON_STREAMS, _ONE_DAY_STREAMS = 1, 3

# What is kept of each day's forecast, for each account and level.
VAR, ES, ONE_DAY_VAR, MULTIPLIER = range(4)
SKETCH = slice(4, None)


@dataclass(frozen=True)
class Rolling:
    """Forecasts at each close from which a whole horizon follows. Day 0 has `window + lead` returns before it."""

    ledger: Ledger
    window: int
    refit_every: int
    settings: Simulation
    seed: int
    lead: int = 0
    """The days before day 0 that could be forecast too, as a tracked model needs."""
    bad_times: bool = False
    """Whether to find each day's chance that every asset falls together."""

    @property
    def returns(self) -> Returns:
        return self.ledger.returns

    @cached_property
    def books(self) -> tuple[str, ...]:
        return self.ledger.books

    @property
    def days(self) -> int:
        return len(self.returns.values) - self.close(0) - self.settings.horizon + 1

    @property
    def dates(self) -> Dates | None:
        """The first day of each forecast's horizon."""
        dates = self.returns.dates
        return None if dates is None else dates[self.close(0) : self.close(self.days)]

    def close(self, day: int) -> int:
        return self.window + self.lead + day

    def first_day(self, model: Model) -> int:
        return -min(self.lead, model.calibration.days) if model.calibration.type == "tracked" else 0

    def losses(self, horizon: int, first_day: int = 0) -> Floats:
        """What the portfolio and then each book really lost after each forecast: accounts by days."""
        losses = np.empty((1 + len(self.books), self.days - first_day))
        for day in range(first_day, self.days):
            whole, books = self.ledger.realised_losses(self.close(day), horizon)
            losses[:, day - first_day] = whole, *(books.get(path, 0.0) for path in self.books)
        return losses

    def blocks(self, models: Sequence[Model]) -> list["DayBlock"]:
        """Models that share margins share a block, and so those fits."""
        groups: dict[tuple[range, Margins | None, int], dict[int, Model]] = {}
        for index, model in enumerate(models):
            first, length = self.first_day(model), self._block_days(model)
            for start in range(first // length * length, self.days, length):
                days = range(max(start, first), min(start + length, self.days))
                groups.setdefault((days, margins_of(model), model.reselect_every), {})[index] = model
        blocks = [DayBlock(self, group, days) for (days, _, _), group in groups.items()]
        return sorted(blocks, key=lambda block: block.days.start)

    def _block_days(self, model: Model) -> int:
        """Shorter blocks keep more workers busy, and are worth it where a cold start costs little."""
        margins = margins_of(model)
        if margins is None or "auto" in (margins.mean, margins.volatility, margins.innovations):
            return _BLOCK_DAYS
        return _BLOCK_DAYS // 2 if model.starts_cheaply() and self.refit_every == 1 else _BLOCK_DAYS

    def last_refit(self, day: int) -> int:
        return max(day - day % self.refit_every, -self.lead)

    def last_selection(self, day: int, reselect_every: int) -> int:
        """The first refit in the interval of `reselect_every` days that holds this day's refit."""
        start = self.last_refit(day) // reselect_every * reselect_every
        return min(max(start + -start % self.refit_every, -self.lead), self.last_refit(day))

    def stream_key(self, day: int) -> int:
        """A date keeps its random numbers when the backtest around it grows or shrinks."""
        dates = self.returns.dates
        return day % 2**32 if dates is None else int(dates[self.close(day)].astype(np.int64)) + 10**6


class _RollingAnchor:
    """The anchors of a block's days, which all its anchored models share."""

    def __init__(self, rolling: Rolling, margins: SharedMargins) -> None:
        self._assets, self._margins = rolling.returns.assets, margins
        self._anchor = Anchor(rolling.returns, rolling.settings.price_cap)
        self._factors: FittedMargins | None = None

    def move_to(self, window: Floats, accounts: Accounts, refit: bool) -> Anchors:
        if self._margins.spec == ANCHOR_MARGINS:
            self._factors = self._margins.fitted
        elif refit or self._factors is None:
            self._factors = fit_anchor_margins(window, self._assets, self._factors)
        else:
            self._factors = self._factors.filtered(window)
        return self._anchor.forecast(accounts.losses, window, self._factors, refit)


@dataclass(frozen=True)
class DayBlock:
    rolling: Rolling
    models: dict[int, Model]
    """By their place in the request."""
    days: range
    fitted_from: int | None = None
    """For a piece of a block: the block's first day. The fits are made again from there, so the numbers stay."""

    def compute(self) -> dict[str, Any]:
        """Each model's forecasts as days by accounts by levels by what is kept, and its notices by day."""
        rolling, returns, first = self.rolling, self.rolling.returns, next(iter(self.models.values()))
        margins = SharedMargins(margins_of(first), returns.assets)
        anchored = any(model.calibration.type == "anchored" for model in self.models.values())
        anchor = _RollingAnchor(rolling, margins) if anchored else None
        states = [Dependence(model) for model in self.models.values()]
        tracks: list[dict[str, Any]] = [
            {"index": index, "forecasts": [], "bad_days": [], "notices": []} for index in self.models
        ]
        # The choices and the fit that are in force on the first day may stem from before it.
        start = self.days.start if self.fitted_from is None else self.fitted_from
        fitted_days = range(start, self.days.stop)
        schedule = sorted(
            {rolling.last_selection(start, first.reselect_every), rolling.last_refit(start), *fitted_days}
        )
        for step, day in enumerate(schedule):
            close = rolling.close(day)
            window = returns.values[close - rolling.window : close]
            refit, reselect = day == rolling.last_refit(day), day == rolling.last_selection(day, first.reselect_every)
            with progress.span(step / len(schedule), step / len(schedule)):
                margins.move_to(window, refit, reselect)
                accounts = Accounts(held := rolling.ledger.at(close))
                accounts.add_books(held, rolling.books)
                with collecting() as anchoring:
                    anchors = None if anchor is None else anchor.move_to(window, accounts, refit)
                for state, track in zip(states, tracks, strict=True):
                    state.move_to(margins, refit, reselect)
                    if day not in self.days:
                        continue
                    forecast = state.forecast(window, margins.fitted, returns.absolute)
                    with collecting() as drawing:
                        track["forecasts"].append(self._measure(state.model, forecast, accounts, anchors, day))
                    if rolling.bad_times and day >= 0:
                        track["bad_days"].append(self._bad_day(forecast, accounts, day).tolist())
                    notices = margins.notices + state.notices + drawing
                    if state.model.calibration.type == "anchored":
                        notices += anchoring
                    track["notices"] += [(day, notice.code, notice.message, notice.severity) for notice in notices]
        return {"tracks": [track | {"forecasts": np.array(track["forecasts"])} for track in tracks]}

    def _bad_day(self, forecast: Forecast, accounts: Accounts, day: int) -> Floats:
        rolling = self.rolling
        new_rng = partial(stream, rolling.seed, _ONE_DAY_STREAMS, rolling.stream_key(day))
        changes = rolling.returns.values[rolling.close(day)]
        # `_measure` has said what there is to say of this forecast, and has fallen back in the same way.
        with collecting():
            try:
                return bad_day(Scenarios(forecast, rolling.settings, accounts).for_one_day(), new_rng, changes)
            except FIT_FAILURES:
                if forecast.margins is None:
                    raise
        return self._bad_day(Forecast(forecast.window, absolute=forecast.absolute), accounts, day)

    def _measure(
        self, model: Model, forecast: Forecast, accounts: Accounts, anchors: Anchors | None, day: int
    ) -> Floats:
        rolling, settings, calibration = self.rolling, self.rolling.settings, model.calibration.type
        key = rolling.stream_key(day)
        try:
            scenarios = Scenarios(forecast, settings, accounts)
            outcome = one_day = outcome_of(scenarios, scenarios.blocks(stream(rolling.seed, _HORIZON_STREAMS, key)))
            if settings.horizon > 1 and calibration != "none":
                scenarios = scenarios.for_one_day()
                one_day = outcome_of(scenarios, scenarios.blocks(stream(rolling.seed, _ONE_DAY_STREAMS, key)))
        except FIT_FAILURES as error:
            if forecast.margins is None:
                raise
            warn(NO_MODEL, f"The fitted model could not be simulated, so historical simulation was used: {error}")
            return self._measure(model, Forecast(forecast.window, absolute=forecast.absolute), accounts, anchors, day)
        multipliers = np.ones(len(accounts))
        if calibration == "anchored" and anchors is not None:
            unscaled = Unscaled.of(accounts, one_day, outcome, max(settings.levels))
            multipliers = unscaled.anchored(anchors, settings.horizon)
        return np.array(
            [
                [
                    [tail.var(x), tail.es(x), daily.var(x), multiplier, *sketch_tail(tail.worst, tail.total, x)]
                    for x in settings.levels
                ]
                for tail, daily, multiplier in zip(outcome.tails, one_day.tails, multipliers, strict=True)
            ]
        )
