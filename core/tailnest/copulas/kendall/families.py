"""The flat copulas that a `kendall` model may choose from, and the model that fits each."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

from tailnest.copulas.archimedean import ArchimedeanModel, OpacModel
from tailnest.copulas.bivariate import ArchimaxModel, PlackettModel
from tailnest.copulas.elliptical import GaussianModel, StudentModel
from tailnest.copulas.independence import IndependenceModel
from tailnest.copulas.kendall.components.elliptical import LARGEST_CLUSTER
from tailnest.copulas.model import CopulaModel

NestingFamily = Literal["gaussian", "student", "clayton", "gumbel", "frank", "joe", "amh", "independence"]
ClusterFamily = Literal[NestingFamily, "plackett", "archimax", "extreme_value"]

ELLIPTICAL = ("gaussian", "student")
MOST_CHILDREN = dict.fromkeys(ELLIPTICAL, LARGEST_CLUSTER) | {"plackett": 2, "archimax": 2, "extreme_value": 2}


def listed_families(choice: str | Sequence[str], auto: Sequence[str]) -> list[str]:
    return list(auto if choice == "auto" else [choice] if isinstance(choice, str) else dict.fromkeys(choice))


@cache
def flat_model(family: str, outer_power: bool, pickands: str) -> CopulaModel:
    others: dict[str, tuple[type[CopulaModel], dict[str, str]]] = {
        "gaussian": (GaussianModel, {"method": "ml"}),
        "student": (StudentModel, {"method": "ml"}),
        "independence": (IndependenceModel, {}),
        "plackett": (PlackettModel, {}),
        "archimax": (ArchimaxModel, {"pickands": pickands}),
        "extreme_value": (ArchimaxModel, {"family": "independence", "pickands": pickands}),
    }
    archimedean = (OpacModel if outer_power else ArchimedeanModel, {"family": family, "method": "ml"})
    model, options = others.get(family, archimedean)
    return model.model_validate(options | {"reflect": "none"})
