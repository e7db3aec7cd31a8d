"""Every model that a request can name."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, TypeVar, Union

from pydantic import BeforeValidator, Field

from tailnest import limits
from tailnest.copulas import (
    ArchimaxModel,
    ArchimedeanModel,
    Calibration,
    CalibrationField,
    Copula,
    CopulaModel,
    CriterionModel,
    FixedModel,
    GaussianModel,
    HacModel,
    HopacModel,
    IndependenceModel,
    KendallModel,
    LshacModel,
    Model,
    Observations,
    OpacModel,
    PlackettModel,
    StudentModel,
    VineModel,
    best_by_bic,
    check_model,
    compared_candidates,
    fit_copula,
    model_names,
    with_candidates,
)
from tailnest.errors import InputError
from tailnest.margins import Margins
from tailnest.schema import shorthand

_MOST_FULLY_CORRELATED = 250

ModelT = TypeVar("ModelT", bound=Model)

# Simplest first, since `auto` gives a tie to the earlier one.
_FAMILIES: list[type[CopulaModel]] = [
    IndependenceModel,
    GaussianModel,
    StudentModel,
    ArchimedeanModel,
    OpacModel,
    HacModel,
    HopacModel,
    LshacModel,
    PlackettModel,
    ArchimaxModel,
    KendallModel,
    VineModel,
]


def _one_of(*models: Any) -> Any:
    """The annotation for any of these models, given as an object or by its type alone."""
    types = tuple(model.model_fields["type"].default for model in models)
    tagged: Any = Annotated[Union[models], Field(discriminator="type")]  # noqa: UP007
    return Annotated[tagged, BeforeValidator(shorthand("type"), json_schema_input_type=tagged | Literal[types])]


if TYPE_CHECKING:
    _Candidate = CopulaModel
else:
    _Candidate = _one_of(*_FAMILIES, FixedModel)


class AutoModel(CriterionModel):
    """The best of several models by BIC; under the `tail` criterion, of those whose lower tail the data accept."""

    type: Literal["auto"] = "auto"
    candidates: list[_Candidate] = Field([family.model_validate({}) for family in _FAMILIES], min_length=1)
    """They share this model's margins, and its `reflect` and `criterion` unless they set their own."""

    reflects_itself: ClassVar[bool] = True
    most_quick_assets: ClassVar[int] = 10

    def check(self, assets: Sequence[str], rows: int) -> None:
        limits.MODELS.check(len(self.candidates), "candidates")
        for name, candidate in zip(model_names(self.candidates), self.candidates, strict=True):
            for field in ("margins", "calibration"):
                if getattr(candidate, field) not in (getattr(self, field), Model.model_fields[field].default):
                    raise InputError(f"Candidate {name} sets `{field}`; candidates share them, so set it on `auto`.")
        refusals = []
        for candidate in self._contenders():
            try:
                return check_model(candidate, assets, rows)
            except InputError as refusal:
                refusals.append(str(refusal))
        raise InputError("No candidate suits the data. " + " ".join(dict.fromkeys(refusals)))

    def _contenders(self) -> list[CopulaModel]:
        contenders = []
        for model in self.candidates:
            inherited: dict[str, Any] = {}
            if model.reflect == "auto" and not model.reflects_itself:
                inherited["reflect"] = self.reflect
            if isinstance(model, CriterionModel) and model.criterion is None:
                inherited["criterion"] = self.criterion
            contenders.append(model.model_copy(update=inherited))
        return contenders

    def estimate(self, observations: Observations) -> Copula:
        return best_by_bic(self._contenders(), observations, by_tail=self.criterion == "tail")

    def reestimate(self, observations: Observations, previous: Copula) -> Copula:
        candidates = compared_candidates(previous)
        winner = next(model for model, row in zip(self._contenders(), candidates, strict=True) if row.chosen)
        return with_candidates(fit_copula(winner, observations, previous, reselect=False), candidates)


class RecommendedModel(CopulaModel):
    """The default: a Student t copula on GJR margins, anchored to the portfolio's own record."""

    type: Literal["recommended"] = "recommended"
    margins: Margins | Literal["none"] = Margins(volatility="gjr")
    calibration: CalibrationField = Calibration(type="anchored")

    def estimate(self, observations: Observations) -> Copula:
        return self.for_assets(observations.dimension).estimate(observations)

    def for_assets(self, count: int) -> CopulaModel:
        correlation = "factor" if count > _MOST_FULLY_CORRELATED else "constant"
        return StudentModel(
            **dict(self) | {"type": "student", "name": self.name or self.type, "correlation": correlation}
        )


class HistoricalModel(Model):
    """The window's own returns as scenarios; `margins` is not used."""

    type: Literal["historical"] = "historical"


class FilteredHistoricalModel(Model):
    """The window's standardised residuals as scenarios, scaled to tomorrow's volatility."""

    type: Literal["filtered_historical"] = "filtered_historical"


if TYPE_CHECKING:
    AnyCopulaModel = CopulaModel
    AnyModel = Model
else:
    AnyCopulaModel = _one_of(RecommendedModel, *_FAMILIES, FixedModel, AutoModel)
    AnyModel = _one_of(RecommendedModel, *_FAMILIES, FixedModel, AutoModel, HistoricalModel, FilteredHistoricalModel)


def written_out(model: ModelT, assets: int, forecasting: bool) -> ModelT | CopulaModel:
    """A model as provenance shows it: `recommended` as what it stands for, and any with its defaults for this use."""
    return model.for_assets(assets) if isinstance(model, RecommendedModel) else model.written_out(forecasting)


def all_written_out(models: Sequence[Model], assets: int) -> list[Model]:
    """The models of a backtest, each keeping the name that tells it from the others."""
    named = [
        model.model_copy(update={"name": name}) if isinstance(model, RecommendedModel) else model
        for name, model in zip(model_names(models), models, strict=True)
    ]
    return [written_out(model, assets, forecasting=True) for model in named]
