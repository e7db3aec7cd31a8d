"""The models of a tree of Archimedean generators."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from tailnest import notices, progress
from tailnest.copulas.archimedean.copula import ArchimedeanCopula
from tailnest.copulas.archimedean.estimators.choice import least_bic
from tailnest.copulas.archimedean.estimators.nested import NestedFit
from tailnest.copulas.archimedean.estimators.pairs import TreeData
from tailnest.copulas.archimedean.estimators.ranges import warn_negative_pairs, warn_strongest, warn_weakest
from tailnest.copulas.archimedean.generators.families import BY_NAME, FAMILIES, FamilyName
from tailnest.copulas.archimedean.nested import NestedCopula
from tailnest.copulas.archimedean.trees import structure as structures
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.archimedean.trees.structure import Linkage, Structure
from tailnest.copulas.base import Copula
from tailnest.copulas.choosing.model import ChoosingModel
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.numerics.compiled import Floats

MANY_ASSETS = 50
"""Past this, BIC compares the families on this many of the assets, and the default method is `pooled`."""
MOST_ML_FORKS = 150

Exponent = Annotated[float, Field(ge=0, le=10)]


def _sectors_as_lists(value: Any) -> Any:
    return list(value.values()) if isinstance(value, dict) else value


class TreeModel(ChoosingModel):
    families: ClassVar[Sequence[str]]
    powered: ClassVar[bool] = False

    family: str
    method: str | None
    structure: Annotated[
        Structure | None,
        BeforeValidator(_sectors_as_lists, json_schema_input_type=Structure | dict[str, list[str]] | None),
    ] = None
    """Nested lists of assets, or `{sector: [assets]}`. By default the tree is estimated by clustering."""
    metric: Literal["tau", "tau_euclidean"] = "tau"
    """What is clustered: 1 - tau, or the Euclidean distance of the uniforms to a power, over a power of 1 + tau."""
    exponents: tuple[Exponent, Exponent] = (2.0, 3.0)
    """The two powers of `tau_euclidean`."""
    linkage: Linkage = "average"
    collapse: float = Field(0.0, ge=0, le=1)
    """Merge a fork into its parent if its tau is less than this much higher. 0 keeps every fork."""
    half_life: float | None = Field(None, ge=10)
    """The rows after which a row counts half as much in the fit. By default all count alike."""

    @property
    def _families(self) -> Sequence[str]:
        return self.families if self.family == "auto" else [self.family]

    def contenders(self, observations: Observations) -> list[Self]:
        return [self.model_copy(update={"family": family}) for family in self._families]

    @property
    def survival_first(self) -> bool:
        return BY_NAME[self.family].leans_upwards(self.powered)

    def row_weights(self, rows: int) -> Floats | None:
        if self.half_life is None:
            return None
        weights = 0.5 ** (np.arange(rows)[::-1] / self.half_life)
        return weights * weights.sum() / (weights @ weights)

    def check(self, assets: Sequence[str], rows: int) -> None:
        super().check(assets, rows)
        if self.method == "itau" and self.half_life is not None:
            raise InputError("half_life: it weighs a likelihood, and `itau` has none. Use the method `pooled`.")
        forks = len(assets) - 1 if self.structure is None else len(structures.given_tree(self.structure, assets))
        if self.method == "ml" and forks > MOST_ML_FORKS:
            raise InputError(
                f"method: `ml` fits up to {MOST_ML_FORKS} forks and this tree has {forks}. Use `pooled`, or give a "
                "`structure` with fewer forks."
            )

    @abstractmethod
    def _fit(self, observations: Observations, tree: Tree, families: Sequence[str]) -> NestedCopula: ...

    def linkage_matrix(self, observations: Observations) -> Floats | None:
        if self.structure is not None:
            return None
        if self.metric == "tau":
            return structures.linkage_of(observations.kendall_tau, self.linkage)
        return structures.tau_euclidean_linkage(observations, self.exponents, self.linkage)

    def _tree(self, observations: Observations) -> Tree:
        if (linkage := self.linkage_matrix(observations)) is None:
            tree = structures.given_tree(self.structure or [], observations.assets)
        else:
            tree = structures.clustered_tree(linkage)
        return structures.collapsed(tree, observations.kendall_tau, self.collapse)

    def estimate(self, observations: Observations) -> NestedCopula:
        tree = self._tree(observations)
        families, spent = self._families, 0.0
        if len(families) > 1 and observations.dimension > MANY_ASSETS:
            # Evenly along the tree's leaves, so that every large branch has its say.
            places = np.linspace(0, observations.dimension - 1, MANY_ASSETS).round().astype(np.int64)
            columns, spent = [tree.below[0][place] for place in places], 0.2
            with progress.span(0.0, spent), notices.collecting():
                scout = self.model_copy(update={"method": "pooled"})
                families = [
                    scout._fit(observations.columns(columns), structures.pruned(tree, columns), families).family
                ]
        with progress.span(spent, 1.0):
            copula = self._fit(observations, tree, families)
        if copula.generator.has_frailty:
            warn_negative_pairs(observations)
        if self.structure is not None:
            _warn_inverted(copula, observations)
        return copula


def _warn_inverted(copula: NestedCopula, observations: Observations) -> None:
    """Name the first group of a given structure that is clearly less dependent within than with its surroundings."""
    tree = copula.tree
    taus = [float(tree.between(observations.kendall_tau, fork).mean()) for fork in range(len(tree))]
    for fork, parent in enumerate(tree.parents):
        if parent is not None and taus[fork] < taus[parent] - 1.5 / observations.rows**0.5:
            notices.warn(
                "structure_conflict",
                f"In {copula.name_of(fork)} the mean tau is {taus[fork]:.2f}, below its parent's {taus[parent]:.2f}, "
                "but a fork cannot be less dependent than its parent. Change `structure`, or use a kendall model.",
            )
            return


class _FamiliesModel(TreeModel):
    families: ClassVar[Sequence[str]] = FAMILIES

    family: FamilyName | Literal["auto"] = "auto"
    """`auto` leaves it to the `criterion`."""
    mixed: bool = False
    """Whether a fork may take another family than its parent's, where the nesting condition allows."""

    def check(self, assets: Sequence[str], rows: int) -> None:
        super().check(assets, rows)
        if self.mixed and self.method in ("bottom_up", "ml"):
            raise InputError(
                f"mixed: families are chosen from the root down; use `top_down` or `pooled`, not `{self.method}`."
            )

    @property
    def _beta_threshold(self) -> float:
        return 1.0

    def _problem(self, data: TreeData, family: str) -> NestedFit:
        return NestedFit(data, family, self.powered, self._beta_threshold, self.mixed)

    def _fit(self, observations: Observations, tree: Tree, families: Sequence[str]) -> ArchimedeanCopula:
        data = TreeData(observations, tree, self.row_weights(observations.rows))
        return least_bic(families, lambda name: self._solve(self._problem(data, name)), observations, data.weights)

    def reestimate(self, observations: Observations, previous: Copula) -> NestedCopula:
        if not isinstance(previous, ArchimedeanCopula) or previous.assets != observations.assets:
            return self.estimate(observations)
        data = TreeData(observations, previous.tree, self.row_weights(observations.rows))
        return self._solve(replace(self._problem(data, previous.family), previous=previous))

    def _solve(self, problem: NestedFit) -> ArchimedeanCopula:
        method = self.method or ("top_down" if problem.tree.dimension <= MANY_ASSETS else "pooled")
        copula = getattr(problem, method)()
        if problem.whole.is_weakest(copula.parameters[0]):
            warn_weakest(copula.family, copula.assets)
        for fork, parameters in enumerate(copula.parameters):
            if problem.ranges_of(copula.families[fork]).is_strongest(parameters):
                warn_strongest(copula.families[fork], [copula.assets[column] for column in copula.tree.below[fork]])
                break
        return copula


class HacModel(_FamiliesModel):
    """A hierarchical Archimedean copula: one theta for each fork."""

    type: Literal["hac"] = "hac"
    method: Literal["top_down", "pooled", "bottom_up", "ml", "itau"] | None = None
    """By default `top_down` up to 50 assets, else `pooled`."""


class HopacModel(_FamiliesModel):
    """A hierarchical outer power Archimedean copula (Górecki, Hofert and Okhrin, 2021)."""

    type: Literal["hopac"] = "hopac"
    method: Literal["top_down", "pooled", "bottom_up", "ml"] | None = None
    """By default `top_down` up to 50 assets, else `pooled`."""
    beta_threshold: float = Field(1.05, ge=1)
    """A parent's beta up to this is set to 1, which frees its children's theta."""

    powered: ClassVar[bool] = True

    @property
    def _beta_threshold(self) -> float:
        return self.beta_threshold
