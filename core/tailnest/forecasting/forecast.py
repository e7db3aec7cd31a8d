"""A model fitted to one window: all that is needed to draw tomorrow's returns."""

from dataclasses import dataclass, field

from tailnest.copulas import Copula, CopulaModel, Model, Observations, Sampling, check_model
from tailnest.errors import InputError, TooFewRows
from tailnest.margins import FittedMargins, Margins, fewest_rows
from tailnest.market import Returns
from tailnest.models import HistoricalModel
from tailnest.numerics.compiled import Floats

_UNFILTERED = Margins(mean="zero", volatility="constant", innovations="empirical")
_FEWEST_DAYS = 20


@dataclass(frozen=True)
class Forecast:
    """Without a copula the window's own days are the scenarios; without margins they are not filtered either."""

    window: Floats
    margins: FittedMargins | None = None
    copula: Copula | None = None
    sampling: Sampling = field(default_factory=Sampling)
    absolute: tuple[int, ...] = ()
    """The factors whose changes are absolute."""


def margins_of(model: Model) -> Margins | None:
    """The margins that a forecast fits. `none` becomes the returns' own empirical distribution."""
    if isinstance(model, HistoricalModel):
        return None
    return _UNFILTERED if model.margins == "none" else model.margins


def observations_of(spec: Margins, margins: FittedMargins, assets: tuple[str, ...]) -> Observations:
    if spec.transform == "parametric":
        return Observations(assets, margins.uniforms())
    return Observations.from_ranks(assets, margins.residuals)


def fewest_days(model: Model) -> int:
    spec = margins_of(model)
    return max(_FEWEST_DAYS, 0 if spec is None else fewest_rows(spec))


def check_forecast(model: Model, returns: Returns, window: int) -> None:
    """Refuse a model that cannot forecast from `window` of these returns."""
    if returns.holds == "uniforms":
        raise InputError("This dataset holds uniforms, which serve `fit` and `gof` only; risk needs prices or returns.")
    if window < fewest_days(model):
        raise TooFewRows(
            f"Too few rows: the {model.type} model needs a window of at least {fewest_days(model)} returns, "
            f"and this one has {window}."
        )
    if isinstance(model, CopulaModel):
        check_model(model, returns.assets, window)
