"""Forecasting day after day from a rolling window, in blocks of days that each start cold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tailnest import progress
from tailnest.copulas import FIT_FAILURES, Copula, CopulaModel, Model, Observations, carried_forward, fit_copula
from tailnest.forecasting.forecast import Forecast, margins_of, observations_of
from tailnest.forecasting.measures import Tail
from tailnest.forecasting.scenarios import Scenarios, Simulation
from tailnest.margins import FittedMargins, Margins, fit_margins
from tailnest.market import Returns
from tailnest.notices import Notice, collecting, warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import stream
from tailnest.portfolio import Ledger
from tailnest.validation import sketch_tail

_BLOCK_DAYS = 50
_DAY_STREAMS = 1
NO_MODEL = "historical_fallback"
"""The code of a day whose forecast is not the model's at all."""


@dataclass(frozen=True)
class Rolling:
    """Forecasts for every return after the first `window`; day 0 is the first of those."""

    ledger: Ledger
    window: int
    refit_every: int
    settings: Simulation
    seed: int

    @property
    def returns(self) -> Returns:
        return self.ledger.returns

    @property
    def days(self) -> int:
        return len(self.returns.values) - self.window

    def losses(self) -> Floats:
        """What the portfolio really lost on each forecast day."""
        return np.array([self.ledger.realised_loss(self.window + day) for day in range(self.days)])

    def blocks(self, models: Sequence[Model]) -> list["DayBlock"]:
        """Models that share margins share a block, and so those fits."""
        groups: dict[tuple[Margins | None, int], dict[int, Model]] = {}
        for index, model in enumerate(models):
            groups.setdefault((margins_of(model), model.reselect_every), {})[index] = model
        return [
            DayBlock(self, group, range(start, min(start + _BLOCK_DAYS, self.days)))
            for start in range(0, self.days, _BLOCK_DAYS)
            for group in groups.values()
        ]

    def last_refit(self, day: int) -> int:
        return day - day % self.refit_every

    def last_selection(self, day: int, reselect_every: int) -> int:
        """The first refit in the interval of `reselect_every` days that holds this day's refit."""
        start = self.last_refit(day) // reselect_every * reselect_every
        return start + -start % self.refit_every

    def stream_key(self, day: int) -> int:
        """A date keeps its random numbers when the backtest around it grows or shrinks."""
        dates = self.returns.dates
        return day if dates is None else int(dates[self.window + day].astype(np.int64)) + 10**6


@dataclass
class _SharedMargins:
    spec: Margins | None
    assets: tuple[str, ...]
    fitted: FittedMargins | None = None
    fit_notices: list[Notice] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def move_to(self, window: Floats, refit: bool, reselect: bool) -> None:
        self.__dict__.pop("observations", None)
        if self.spec is None:
            return
        if refit or self.fitted is None:
            with collecting() as self.fit_notices:
                try:
                    self.fitted = fit_margins(self.spec, window, self.assets, self.fitted, reselect or not self.fitted)
                except FIT_FAILURES as error:
                    _warn_of_fallback("margins", error, self.fitted is not None, "historical simulation")
                else:
                    self.notices = self.fit_notices
                    return
        with collecting() as notices:
            if self.fitted is not None:
                self.fitted = self.fitted.filtered(window)
        self.notices = self.fit_notices + notices

    @cached_property
    def observations(self) -> Observations:
        assert self.spec is not None and self.fitted is not None
        return observations_of(self.spec, self.fitted, self.assets)


@dataclass
class _Dependence:
    model: Model
    copula: Copula | None = None
    notices: list[Notice] = field(default_factory=list)

    def move_to(self, margins: _SharedMargins, refit: bool, reselect: bool) -> None:
        if not isinstance(self.model, CopulaModel) or margins.fitted is None:
            return
        if refit or self.copula is None:
            with collecting() as self.notices:
                try:
                    self.copula = fit_copula(self.model, margins.observations, self.copula, reselect)
                    return
                except FIT_FAILURES as error:
                    _warn_of_fallback("copula", error, self.copula is not None, "filtered historical simulation")
        if self.copula is not None:
            self.copula = carried_forward(self.copula, margins.observations)

    def forecast(self, window: Floats, margins: FittedMargins | None) -> Forecast:
        if isinstance(self.model, CopulaModel) and self.copula is not None:
            return Forecast(window, margins, self.copula, self.model.sampling_options())
        return Forecast(window, margins)


def _warn_of_fallback(subject: str, error: Exception, has_previous: bool, last_resort: str) -> None:
    code, used = (f"{subject}_failed", "the last fit") if has_previous else (NO_MODEL, last_resort)
    warn(code, f"The {subject} could not be fitted, so {used} was used: {error}")


@dataclass(frozen=True)
class DayBlock:
    rolling: Rolling
    models: dict[int, Model]
    """By their place in the request."""
    days: range

    def compute(self) -> dict[str, Any]:
        """Each model's forecasts as days by levels by (VaR, ES, the tail's sketch), and its notices by day."""
        rolling, first = self.rolling, next(iter(self.models.values()))
        margins = _SharedMargins(margins_of(first), rolling.returns.assets)
        states = [_Dependence(model) for model in self.models.values()]
        tracks: list[dict[str, Any]] = [{"index": index, "forecasts": [], "notices": []} for index in self.models]
        # The choices and the fit that are in force on the first day may stem from before it.
        start = self.days.start
        schedule = sorted({rolling.last_selection(start, first.reselect_every), rolling.last_refit(start), *self.days})
        for step, day in enumerate(schedule):
            window = rolling.returns.values[day : day + rolling.window]
            refit, reselect = day == rolling.last_refit(day), day == rolling.last_selection(day, first.reselect_every)
            with progress.span(step / len(schedule), step / len(schedule)):
                margins.move_to(window, refit, reselect)
                for state, track in zip(states, tracks, strict=True):
                    state.move_to(margins, refit, reselect)
                    if day in self.days:
                        with collecting() as drawing:
                            track["forecasts"].append(self._measure(state.forecast(window, margins.fitted), day))
                        notices = margins.notices + state.notices + drawing
                        track["notices"] += [(day, notice.code, notice.message) for notice in notices]
        return {"tracks": [track | {"forecasts": np.array(track["forecasts"])} for track in tracks]}

    def _measure(self, forecast: Forecast, day: int) -> Floats:
        rolling, levels = self.rolling, self.rolling.settings.levels
        try:
            scenarios = Scenarios(forecast, rolling.settings, rolling.ledger.at(rolling.window + day))
            losses = scenarios.losses(scenarios.blocks(stream(rolling.seed, _DAY_STREAMS, rolling.stream_key(day))))
        except FIT_FAILURES as error:
            if forecast.margins is None:
                raise
            warn(NO_MODEL, f"The fitted model could not be simulated, so historical simulation was used: {error}")
            return self._measure(Forecast(forecast.window), day)
        tail = Tail.of(losses, min(levels))
        return np.array([[tail.var(x), tail.es(x), *sketch_tail(tail.worst, tail.total, x)] for x in levels])
