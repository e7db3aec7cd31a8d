"""The margins and the copula that are in force on each day of a rolling window."""

from dataclasses import dataclass, field
from functools import cached_property

from tailnest.copulas import FIT_FAILURES, Copula, CopulaModel, Model, Observations, carried_forward, fit_copula
from tailnest.forecasting.forecast import Forecast, observations_of
from tailnest.margins import FittedMargins, Margins, fit_margins
from tailnest.notices import Notice, collecting, warn
from tailnest.numerics.compiled import Floats

NO_MODEL = "historical_fallback"
"""The code of a day whose forecast is not the model's at all."""


@dataclass
class SharedMargins:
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
class Dependence:
    model: Model
    copula: Copula | None = None
    notices: list[Notice] = field(default_factory=list)

    def move_to(self, margins: SharedMargins, refit: bool, reselect: bool) -> None:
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

    def forecast(self, window: Floats, margins: FittedMargins | None, absolute: tuple[int, ...]) -> Forecast:
        if isinstance(self.model, CopulaModel) and self.copula is not None:
            return Forecast(window, margins, self.copula, self.model.sampling_options(), absolute)
        return Forecast(window, margins, absolute=absolute)


def _warn_of_fallback(subject: str, error: Exception, has_previous: bool, last_resort: str) -> None:
    code, used = (f"{subject}_failed", "the last fit") if has_previous else (NO_MODEL, last_resort)
    warn(code, f"The {subject} could not be fitted, so {used} was used: {error}")
