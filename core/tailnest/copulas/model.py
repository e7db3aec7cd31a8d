"""What every model offers: a model says what to fit, and fitting it gives a copula."""

import itertools
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field

from tailnest.copulas.base import Copula, Sampling
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.margins import Margins
from tailnest.schema import Schema, shorthand


class Calibration(Schema):
    """How forecasts are scaled: not at all, by their record of exceedances, or to the portfolio's own losses."""

    type: Literal["none", "tracked", "anchored"] = "none"
    step: float = Field(0.05, gt=0, le=1)
    """For `tracked`: how far one exceedance moves the logarithm of the multiplier."""
    days: int = Field(250, ge=1)
    """For `tracked`: the past days whose exceedances make the multiplier."""


CalibrationField = Annotated[
    Calibration,
    BeforeValidator(shorthand("type"), json_schema_input_type=Calibration | Literal["none", "tracked", "anchored"]),
]


class Model(Schema):
    """The options that all models share."""

    type: str
    name: str | None = Field(None, min_length=1, max_length=200)
    margins: Margins | Literal["none"] = Margins()
    calibration: CalibrationField = Calibration()
    reflect: Literal["auto", "none", "all"] | list[str] = "auto"
    reselect_every: int = Field(50, ge=1)
    """In a backtest: the days after which every `auto` choice is made again, from past data only."""

    most_quick_assets: ClassVar[int] = 100

    def check(self, assets: Sequence[str], rows: int) -> None:
        """Raise InputError for whatever can be known to be wrong before fitting. It must be cheap."""

    def written_out(self, forecasting: bool) -> Self:
        """This model with the defaults that depend on its use filled in, as provenance shows it."""
        return self

    def starts_cheaply(self) -> bool:
        """Whether a cold fit costs about as much as a few warm ones."""
        return True

    def is_quick(self, assets: int) -> bool:
        """Whether one cold fit takes seconds at most, so that its job may go ahead of batch work."""
        return assets <= self.most_quick_assets


class CopulaModel(Model):
    """A model whose dependence is a copula. Its methods see data that is already reflected."""

    fewest_assets: ClassVar[int] = 2
    closed_under_reflection: ClassVar[bool] = False
    """Whether the family holds every reflection of its members, so that `reflect: auto` has nothing to choose."""
    reflects_itself: ClassVar[bool] = False
    """Whether `estimate` deals with `reflect` itself, and so sees the data as it is."""
    steerable: ClassVar[bool] = False
    """Whether its copulas can take Sobol draws."""

    def check(self, assets: Sequence[str], rows: int) -> None:
        if len(assets) < self.fewest_assets:
            raise InputError(f"The {self.type} model needs at least {self.fewest_assets} assets; got {len(assets)}.")

    @abstractmethod
    def estimate(self, observations: Observations) -> Copula:
        """Fit from a cold start, making every `auto` choice."""

    def reestimate(self, observations: Observations, previous: Copula) -> Copula:
        """Fit similar data, starting from an earlier fit of this model and keeping its `auto` choices."""
        return self.estimate(observations)

    def starts_cheaply(self) -> bool:
        return False

    def grows_linearly(self) -> bool:
        """Whether its cost grows with the assets, and not with their pairs, so that it may take thousands."""
        return False

    def sampling_options(self) -> Sampling:
        """How `risk` and `backtest` draw from the fitted copula."""
        return Sampling()


def model_names(models: Sequence[Model]) -> list[str]:
    """A distinct name for each model: its own, else its type, with its options where types repeat."""
    given = [model.name for model in models if model.name]
    if twice := [name for name in given if given.count(name) > 1]:
        raise InputError(f"Two models are named {twice[0]!r}; give each its own `name`.")
    names: list[str] = []
    for model in models:
        name = model.name or model.type
        alike = [other for other in models if other.type == model.type]
        if not model.name and len(alike) > 1:
            # A criterion is written out for all of them, and so tells them apart only if it differs.
            shared = len({getattr(other, "criterion", None) for other in alike}) == 1
            unsaid = {"type", "criterion"} if shared else {"type"}
            options = _option_words(model.model_dump(exclude_defaults=True, exclude=unsaid))
            name += f" ({', '.join(options)})" if options else ""
        taken = names if model.name else names + given
        names.append(next(n for k in itertools.count(1) if (n := name if k == 1 else f"{name} {k}") not in taken))
    return names


def _option_words(options: dict[str, Any]) -> list[str]:
    words = []
    for field, value in options.items():
        if isinstance(value, str):
            words.append(f"{field} {value}" if value in ("none", "all", "auto") else value)
        elif field in ("margins", "calibration"):
            words += _option_words(value)
    return words
