"""The model of a Lévy subordinated tree."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field

from tailnest.copulas.archimedean.estimators.lshac import EXHAUSTIVE_EDGES, MOST_STRENGTH, Candidate, LshacFit
from tailnest.copulas.archimedean.estimators.ranges import warn_strongest, warn_weakest
from tailnest.copulas.archimedean.generators.families import BY_NAME, OUTER_BY_TAIL, OuterName
from tailnest.copulas.archimedean.lshac import LshacCopula, SubordinatorName
from tailnest.copulas.archimedean.nested import NestedCopula
from tailnest.copulas.archimedean.nested_models import MANY_ASSETS, TreeModel
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.base import Copula
from tailnest.copulas.observations import Observations


class LshacModel(TreeModel):
    """A Lévy subordinated hierarchical Archimedean copula (Zhu, Wang and Tan, 2016)."""

    families: ClassVar[Sequence[str]] = OUTER_BY_TAIL

    type: Literal["lshac"] = "lshac"
    family: OuterName | Literal["auto"] = "auto"
    """The outer generator."""
    subordinators: Annotated[
        Annotated[list[SubordinatorName], Field(min_length=1)] | Literal["auto"],
        BeforeValidator(
            lambda value: [value] if isinstance(value, str) and value != "auto" else value,
            json_schema_input_type=list[SubordinatorName] | SubordinatorName | Literal["auto"],
        ),
    ] = "auto"
    """Those that each edge is chosen from; `auto` is all three."""
    method: Literal["ml", "pooled"] | None = None
    """The exact likelihood or the pairs'; by default `ml` under BIC and up to 50 assets."""
    metric: Literal["tau", "tau_euclidean"] = "tau_euclidean"

    def contenders(self, observations: Observations) -> list[Self]:
        """The other subordinators strengthen the lower tail, so stable edges alone are the last resort."""
        contenders = super().contenders(observations)
        if self.subordinators != "auto":
            return contenders
        return contenders + [model.model_copy(update={"subordinators": ["stable"]}) for model in contenders[:2]]

    def _is_exact(self, observations: Observations) -> bool:
        if self.method:
            return self.method == "ml"
        # The exact likelihood trades the forks near the root, which decide a portfolio's tail, for the many below.
        return self.criterion != "tail" and observations.dimension <= MANY_ASSETS

    def _fit(self, observations: Observations, tree: Tree, families: Sequence[str]) -> LshacCopula:
        names = get_args(SubordinatorName) if self.subordinators == "auto" else list(dict.fromkeys(self.subordinators))
        fit = LshacFit(observations, tree, self.row_weights(observations.rows))
        search = fit.exhaustive if len(tree) - 1 <= EXHAUSTIVE_EDGES else fit.greedy
        return _finished(fit, search(families, names, self._is_exact(observations)))

    def reestimate(self, observations: Observations, previous: Copula) -> NestedCopula:
        if not isinstance(previous, LshacCopula) or previous.assets != observations.assets:
            return self.estimate(observations)
        fit = LshacFit(observations, previous.tree, self.row_weights(observations.rows))
        start = Candidate.of(previous)
        if self._is_exact(observations):
            return _finished(fit, fit.maximised(start, cold=False))
        return _finished(fit, fit.pooled(start.family, [[name] for name in start.subordinators], start.strengths))


def _finished(fit: LshacFit, candidate: Candidate) -> LshacCopula:
    copula = fit.copula(candidate)
    if candidate.strengths[0] <= 0.0:
        warn_weakest(copula.family, copula.assets)
    bounds = [BY_NAME[copula.family].strongest] + [MOST_STRENGTH] * len(copula.edges)
    for fork in np.flatnonzero(candidate.strengths >= np.array(bounds) - 1e-9)[:1]:
        warn_strongest(copula.family, [copula.assets[column] for column in copula.tree.below[fork]])
    return copula
