"""The `kendall` model: where its clusters come from, and which families it tries."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tailnest import progress
from tailnest.copulas.archimedean import FAMILIES
from tailnest.copulas.archimedean.generators.families import BY_NAME
from tailnest.copulas.archimedean.trees.structure import Structure, check_structure
from tailnest.copulas.base import Copula, Sampling
from tailnest.copulas.bivariate import ArchimaxModel
from tailnest.copulas.bivariate.pickands import PickandsFamily
from tailnest.copulas.choosing.model import ChoosingModel
from tailnest.copulas.elliptical.dcc import Dynamics
from tailnest.copulas.kendall import clustering, dynamics, joint
from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.kendall.copula import KendallCopula
from tailnest.copulas.kendall.families import (
    ELLIPTICAL,
    MOST_CHILDREN,
    ClusterFamily,
    NestingFamily,
    flat_model,
    listed_families,
)
from tailnest.copulas.kendall.samplers.methods import check_options
from tailnest.copulas.kendall.sequential import Fitted, Fitter, report
from tailnest.copulas.kendall.tree import Node
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.reflection import mirror, unmirror
from tailnest.errors import InputError, listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats

_MANY_ASSETS = 50


class KendallModel(ChoosingModel):
    """A hierarchical Kendall copula: a copula for each cluster, and a nesting copula between the clusters."""

    type: Literal["kendall"] = "kendall"
    structure: Structure | dict[str, Structure] | None = None
    """Nested lists of assets, or `{sector: [assets]}`. By default the clusters are found in the data."""
    linkage: clustering.Linkage = "average"
    """For clusters from the data: the mean distance between two groups, or that between their aggregated values."""
    clusters: int | None = Field(None, ge=1)
    """For clusters from the data: how many, single assets included. By default the `criterion` decides."""
    cluster_family: ClusterFamily | Literal["auto"] | Annotated[list[ClusterFamily], Field(min_length=1)] = "auto"
    """From a list, each cluster takes the best by AIC; `auto` is the five Archimedean families."""
    nesting_family: NestingFamily | Literal["auto"] | Annotated[list[NestingFamily], Field(min_length=1)] = "auto"
    """The copula at the root; `auto` is the best by AIC of Gaussian, Student t and the Archimedean families."""
    correlation: Literal["constant", "dcc"] = "constant"
    """With `dcc`, the correlations of a Gaussian or Student t nesting copula change from day to day."""
    outer_power: bool = False
    """Whether the Archimedean copulas also fit an outer power."""
    pickands: PickandsFamily | Literal["auto"] = "auto"
    """The Pickands function of `archimax` and `extreme_value` clusters."""
    method: Literal["sequential", "joint"] = "sequential"
    sampling: Sampling = Sampling()
    """How `risk` and `backtest` draw from the fit."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_options(self.sampling)
        if self.structure is not None and (self.clusters is not None or self.linkage != "average"):
            raise ValueError("`clusters` and `linkage` find clusters in the data, so they cannot go with `structure`")
        if self.sampling.method in ("projected", "conditional") and set(self._cluster_families) & set(ELLIPTICAL):
            raise ValueError(f"Gaussian and Student clusters have no exact sampler such as `{self.sampling.method}`")
        if self.correlation == "dcc" and (self.method == "joint" or set(self._nesting_families) - set(ELLIPTICAL)):
            raise ValueError(
                "`correlation: dcc` needs the `sequential` method and a gaussian or student `nesting_family`"
            )
        return self

    def on_average(self, copula: Copula) -> Copula:
        inner, flipped = unmirror(copula)
        if not isinstance(inner, KendallCopula) or (dcc := dynamics.dynamics_of(inner._root)) is None:
            return copula
        return mirror(KendallCopula._of_tree(dynamics.in_the_long_run(inner._root, dcc), inner.assets), flipped)

    def sampling_options(self) -> Sampling:
        return self.sampling

    @property
    def _cluster_families(self) -> list[str]:
        return listed_families(self.cluster_family, FAMILIES)

    @property
    def _nesting_families(self) -> list[str]:
        return listed_families(
            self.nesting_family, ELLIPTICAL if self.correlation == "dcc" else (*ELLIPTICAL, *FAMILIES)
        )

    @property
    def _is_exchangeable(self) -> bool:
        """Whether the nesting copula treats all pairs of clusters alike."""
        return not set(self._nesting_families) & set(ELLIPTICAL)

    def contenders(self, observations: Observations) -> list[Self]:
        """BIC's cut, then ever finer ones: one uniform carries less of a cluster the larger it is."""
        if self.structure is not None or self.clusters is not None:
            return [self]
        dimension = observations.dimension
        merges = dict.fromkeys(max(dimension // part, 1) for part in (4, 10, 25))
        if dimension <= _MANY_ASSETS or self._is_exchangeable:
            return [self, *(self.model_copy(update={"clusters": dimension - count}) for count in merges)]
        # Among many assets BIC's search is most of the work and ends on clusters that are too large, and no one
        # parameter can join so many clusters.
        nesting = "student" if self.nesting_family == "auto" else self.nesting_family
        return [self.model_copy(update={"clusters": dimension - count, "nesting_family": nesting}) for count in merges]

    @property
    def survival_first(self) -> bool:
        return any(BY_NAME[name].leans_upwards(self.outer_power) for name in self._cluster_families if name in FAMILIES)

    def linkage_matrix(self, observations: Observations) -> Floats | None:
        return clustering.linkage_matrix(observations, self.linkage) if self.structure is None else None

    def _branches(self) -> tuple[list[Any], list[str | None]]:
        """The root's children in `structure`, and their names."""
        if isinstance(self.structure, dict):
            return list(self.structure.values()), list(self.structure)
        return list(self.structure or []), [None] * len(self.structure or [])

    def check(self, assets: Sequence[str], rows: int) -> None:
        super().check(assets, rows)
        if self.clusters is not None and self.clusters > len(assets):
            raise InputError(f"clusters: {len(assets)} assets cannot form {self.clusters} clusters.")
        if self.structure is None:
            return
        branches = [_pruned(branch) for branch in self._branches()[0]]
        check_structure(branches, assets)
        pending = [branch for branch in branches if not isinstance(branch, str)]
        while pending:
            self._cluster_models(branch := pending.pop())
            pending += [child for child in branch if not isinstance(child, str)]

    def _model(self, family: str) -> CopulaModel:
        return flat_model(family, self.outer_power, self.pickands)

    def _cluster_models(self, children: list[Any]) -> list[CopulaModel]:
        families = [f for f in self._cluster_families if len(children) <= MOST_CHILDREN.get(f, math.inf)]
        if not families:
            most = max(MOST_CHILDREN[family] for family in self._cluster_families)
            raise InputError(
                f"cluster_family: {listed(self._cluster_families)} joins at most {most} children, and the cluster of "
                f"{listed(_leaves(children), 4)} has {len(children)}. Split it, or list an Archimedean family as well."
            )
        return [self._model(family) for family in families]

    def cluster_model(self, copula: Copula) -> CopulaModel:
        """The flat model that refits one of the tree's copulas within its family."""
        document = copula.document()
        if "pickands" in document:
            return ArchimaxModel(family=document["family"], pickands=document["pickands"]["family"], reflect="none")
        return self._model(document["family" if "family" in document else "type"])

    def estimate(self, observations: Observations) -> KendallCopula:
        self.check(observations.assets, observations.rows)
        fitter = Fitter(observations)

        def fit(branch: Any) -> Fitted:
            if isinstance(branch, str):
                return fitter.asset(branch)
            parts = [fit(child) for child in branch]
            return fitter.join(parts, [None] * len(parts), self._cluster_models(branch))

        @cache
        def fit_group(group: clustering.Group) -> Fitted:
            return fit(_pruned([observations.assets[j] for j in group]))

        def score(group: clustering.Group) -> tuple[float, Tails]:
            return fit_group(group).criterion(math.log(observations.rows)), fit_group(group).values

        with progress.span(0, 0.6):
            if self.structure is not None:
                branches, names = self._branches()
                parts = []
                for j, branch in enumerate(branches):
                    with progress.span(j / len(branches), (j + 1) / len(branches)):
                        parts.append(fit(_pruned(branch)))
            else:
                largest = max(MOST_CHILDREN.get(family, observations.dimension) for family in self._cluster_families)
                if self.clusters is None:
                    groups = clustering.best_cut(observations, self.linkage, largest, self._is_exchangeable, score)
                else:
                    groups = clustering.cut_into(self.clusters, observations, self.linkage, largest)
                parts, names = [fit_group(group) for group in groups], [None] * len(groups)
        families = self._nesting_families if len(parts) > 1 else ["independence"]
        with progress.span(0.6, 0.7):
            root = fitter.join(parts, names, [self._model(family) for family in families])
        with progress.span(0.7, 1):
            return self._finished(root, fitter, observations)

    def reestimate(self, observations: Observations, previous: Copula) -> KendallCopula:
        if not isinstance(previous, KendallCopula):
            return self.estimate(observations)
        fitter = Fitter(observations)

        def refit(tree: str | Node) -> Fitted:
            if isinstance(tree, str):
                return fitter.asset(tree)
            parts, copula = [refit(child) for child in tree.children], tree.component.copula
            return fitter.join(parts, tree.names, [self.cluster_model(copula)], copula)

        return self._finished(refit(previous._root), fitter, observations, dynamics.dynamics_of(previous._root))

    def _finished(
        self, fitted: Fitted, fitter: Fitter, observations: Observations, previous: Dynamics | None = None
    ) -> KendallCopula:
        report(fitted.notices)
        root = fitted.tree
        assert isinstance(root, Node)
        if self.method == "joint":
            root = joint.maximise(root, fitter, self.cluster_model, self.outer_power)
        if self.correlation == "dcc" and len(root.children) > 1:
            root = dynamics.made_dynamic(root, fitted.points, previous)
        elif self.correlation == "dcc":
            warn("dcc_unused", "All the assets form one cluster, so no correlation is left for DCC to move.")
        return KendallCopula._of_tree(root, observations.assets)


def _pruned(branch: Any) -> Any:
    """A list of one child is that child."""
    if isinstance(branch, str):
        return branch
    return _pruned(branch[0]) if len(branch) == 1 else [_pruned(child) for child in branch]


def _leaves(branch: Any) -> list[str]:
    return [branch] if isinstance(branch, str) else [leaf for child in branch for leaf in _leaves(child)]
