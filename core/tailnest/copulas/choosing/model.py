"""The models whose `auto` choices decide the tail."""

from abc import abstractmethod
from typing import Literal, Self

from tailnest.copulas.base import Copula
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats

Criterion = Literal["tail", "bic"]


class CriterionModel(CopulaModel):
    """A model with a `criterion`."""

    criterion: Criterion | None = None
    """What makes the `auto` choices: by default `tail` in `risk` and `backtest`, and `bic` elsewhere."""

    def written_out(self, forecasting: bool) -> Self:
        return self.model_copy(update={"criterion": self.criterion or ("tail" if forecasting else "bic")})


class ChoosingModel(CriterionModel):
    """A model of few parameters, so that its tails come from its form more than from the data."""

    @abstractmethod
    def contenders(self, observations: Observations) -> list[Self]:
        """Copies of this model with the choices made that decide the tail; the likeliest to suit returns is first."""

    @property
    @abstractmethod
    def survival_first(self) -> bool:
        """Whether a contender has more dependence in its upper tail, and so suits returns better when reflected."""

    def row_weights(self, rows: int) -> Floats | None:
        """How much each row counts, where they differ. The weights add up to the effective number of rows."""
        return None

    def on_average(self, copula: Copula) -> Copula:
        """The copula of the window as a whole, where a fit gives tomorrow's."""
        return copula

    def linkage_matrix(self, observations: Observations) -> Floats | None:
        """In SciPy's form, where the model finds its tree or its clusters in the data."""
        return None
