"""Regular vines, through pyvinecopulib. It is imported on first use, because it loads a plotting library."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from tailnest import notices, progress
from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM, Copula, Document, columns_of
from tailnest.copulas.latent import Sampler
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.errors import FitError, InputError, listed
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, uniforms
from tailnest.schema import Schema

PairFamily = Literal["independence", "gaussian", "student", "clayton", "gumbel", "frank", "joe"]

_PARAMETERS: dict[str, tuple[str, ...]] = {"independence": (), "gaussian": ("rho",), "student": ("rho", "df")}
_EDGE = 1e-10  # pyvinecopulib moves every uniform at least this far from 0 and 1
_LARGEST_RHO = 1 - 1e-6
_STRONGEST_TAU = 0.89  # the library's Frank copula stops here, and its other families soon after
_TAU_DRAWS = 4096
_MOST_PAIRS = 1000
_FEWEST_TREES = 3


class VineUnavailable(InputError):
    """The library has no build for some machines."""


def _library() -> Any:
    try:
        import pyvinecopulib
    except ImportError as error:
        raise VineUnavailable(
            f"The vine model needs the package pyvinecopulib, which does not load here ({error}). It has no wheel for "
            "Linux on arm64, and needs AVX2 on x86. Choose another model, or build it: pip install pyvinecopulib."
        ) from None
    return pyvinecopulib


def _library_family(family: str) -> Any:
    return getattr(_library().BicopFamily, "indep" if family == "independence" else family)


class _Edge(Schema):
    """The copula of `pair` given some other assets."""

    pair: tuple[str, str]
    given: list[str] = []
    family: PairFamily
    rotation: Literal[0, 90, 180, 270] = 0
    parameters: dict[str, float] = {}

    def __str__(self) -> str:
        return ", ".join(self.pair) + (f" given {listed(self.given)}" if self.given else "")

    def pair_copula(self) -> Any:
        names = _PARAMETERS.get(self.family, ("theta",))
        if set(self.parameters) != set(names):
            raise InputError(f"copula.trees, {self}: {self.family} takes the parameters [{listed(names)}].")
        if abs(self.parameters.get("rho", 0)) >= 1:
            raise InputError(f"copula.trees, {self}: rho must lie strictly between -1 and 1.")
        values = np.array([[self.parameters[name]] for name in names]) if names else np.empty((0, 0))
        try:
            return _library().Bicop(_library_family(self.family), self.rotation, values)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"copula.trees, {self}: {' '.join(str(error).split())}") from None


class _VineDocument(Schema):
    type: Literal["vine"]
    trees: list[list[_Edge]]
    children: list[str] = Field(min_length=2)


class VineCopula(Copula):
    """A regular vine. Pairs that its trees leave out are conditionally independent."""

    def __init__(self, document: Document, assets: Sequence[str] | None = None) -> None:
        self._document = _VineDocument.model_validate(document)
        self.assets, _ = columns_of(self._document.children, assets)
        self._vine = self._assemble()

    def _assemble(self) -> Any:
        dimension, trees = len(self.assets), self._document.trees
        label = {asset: j + 1 for j, asset in enumerate(self.assets)}
        for depth, tree in enumerate(trees):
            if depth >= dimension - 1 or len(tree) != dimension - 1 - depth:
                raise InputError(
                    f"copula.trees: tree {depth + 1} has {len(tree)} edges; a vine of {dimension} assets has "
                    f"{dimension - 1} in its first tree and one fewer in each of the next."
                )
            for edge in tree:
                named = {*edge.pair, *edge.given}
                if len(edge.given) != depth or len(named) != depth + 2 or not named <= label.keys():
                    raise InputError(
                        f"copula.trees, {edge}: an edge of tree {depth + 1} joins two of the children, "
                        f"given {depth} others."
                    )
        edges = {(label[edge.pair[0]], label[edge.pair[1]]): edge for tree in trees for edge in tree}
        triples = [[(*(label[a] for a in e.pair), [label[a] for a in e.given]) for e in tree] for tree in trees]
        try:
            structure = _library().RVineStructure.from_trees(dimension, triples)
        except (RuntimeError, ValueError, IndexError) as error:
            raise InputError(f"copula.trees do not form a regular vine: {error}") from None
        pairs, order = [], structure.order
        for depth in range(len(trees)):
            ends = [(order[e], structure.struct_array(depth, e)) for e in range(dimension - 1 - depth)]
            pairs.append(
                [edges[a, b].pair_copula() if (a, b) in edges else edges[b, a].pair_copula().flip() for a, b in ends]
            )
        return _library().Vinecop.from_structure(structure, pair_copulas=pairs)

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        return cls(document, assets)

    def document(self) -> Document:
        return self._document.model_dump(mode="json")

    @property
    def n_parameters(self) -> int:
        return sum(len(edge.parameters) for tree in self._document.trees for edge in tree)

    def _parameters(self) -> dict[str, float]:
        edges = [edge for tree in self._document.trees for edge in tree]
        return {
            f"{', '.join(sorted(edge.pair))}: {name}": value
            for edge in edges
            for name, value in edge.parameters.items()
        }

    def _first_tree(self) -> list[tuple[int, int, Any]]:
        edges = self._document.trees[0] if self._document.trees else []
        return [(self.assets.index(e.pair[0]), self.assets.index(e.pair[1]), e.pair_copula()) for e in edges]

    @cached_property
    def _tau(self) -> Floats:
        points = _library().utils.sobol(_TAU_DRAWS, len(self.assets), [1])
        tau = Observations(self.assets, self._vine.inverse_rosenblatt(points)).kendall_tau
        for a, b, pair in self._first_tree():
            tau[a, b] = tau[b, a] = pair.tau
        return tau

    def kendall_tau(self) -> Floats:
        if len(self.assets) > 2:
            notices.warn(
                "simulated_tau",
                "Outside the first tree, the Kendall's tau of a vine has no closed form. It comes from "
                f"{_TAU_DRAWS:,} fixed quasi-random draws, with a standard error of about 0.01 at most.",
                "info",
            )
        return self._tau.copy()

    def tail_dependence(self) -> tuple[Floats, Floats]:
        lower, upper = np.where(np.eye(len(self.assets), dtype=bool), 1.0, np.full((2, 1, 1), np.nan))
        for a, b, pair in self._first_tree():
            lower[a, b] = lower[b, a] = pair.taildep[0, 0]
            upper[a, b] = upper[b, a] = pair.taildep[1, 1]
        return lower, upper

    def _log_density(self, u: Floats) -> Floats:
        if not len(u):
            return np.empty(0)
        if u.min() < _EDGE or u.max() > 1 - _EDGE:
            notices.warn("clamped_points", f"A vine's density takes values within {_EDGE:g} of 0 or 1 as that far.")
        return self._vine.logpdf(np.asfortranarray(u))

    def _sampler(self) -> Sampler:
        def draw(size: int, rng: Rng) -> Floats:
            points = self._vine.inverse_rosenblatt(uniforms(rng, len(self.assets), size).T)
            return np.clip(points.T, SMALLEST_UNIFORM, LARGEST_UNIFORM, order="C")

        return Sampler(draw)


class VineModel(CopulaModel):
    """A regular vine chosen tree by tree (Dissmann and others, 2013), with each pair's family by AIC."""

    closed_under_reflection: ClassVar[bool] = True
    most_quick_assets: ClassVar[int] = 10

    type: Literal["vine"] = "vine"
    families: list[PairFamily] = Field(
        ["independence", "gaussian", "student", "clayton", "gumbel", "frank"], min_length=1
    )
    """The pair families to choose from, each in all of its rotations."""
    method: Literal["ml", "itau"] = "ml"
    """How the chosen pair copulas are fitted."""
    selection: Literal["ml", "itau"] = "itau"
    """How the candidates for a pair are fitted before AIC compares them; `ml` takes several times as long."""
    truncation: Annotated[int, Field(ge=1)] | Literal["auto", "none"] = "auto"
    """The trees to keep. `auto` keeps all for up to 45 assets, then about 1,000 pairs in at least three trees."""

    def check(self, assets: Sequence[str], rows: int) -> None:
        super().check(assets, rows)
        _library()
        if rows < 10:
            raise InputError(f"The vine model needs at least 10 rows; got {rows}.")

    def _trees(self, dimension: int) -> int:
        if self.truncation != "auto":
            return dimension - 1 if self.truncation == "none" else min(self.truncation, dimension - 1)
        pairs = np.cumsum(np.arange(dimension - 1, 0, -1))
        trees = min(max(int((pairs <= _MOST_PAIRS).sum()), _FEWEST_TREES), dimension - 1)
        if trees < dimension - 1:
            notices.warn(
                "vine_truncated",
                f"The vine keeps {trees} of its {dimension - 1} trees, which can understate the dependence of a "
                "broad portfolio. Set `truncation` to choose the number.",
            )
        return trees

    def estimate(self, observations: Observations) -> VineCopula:
        library = _library()
        controls = library.FitControlsVinecop(
            family_set=[_library_family(family) for family in self.families],
            parametric_method=_LIBRARY_METHOD[self.selection],
            selection_criterion="aic",
            trunc_lvl=self._trees(observations.dimension),
        )
        progress.advance(0.0)
        try:
            vine = library.Vinecop.from_data(np.asfortranarray(observations.values), controls)
        except RuntimeError as error:
            raise FitError(f"The vine could not be fitted: {error}") from None
        progress.advance(0.5)
        return _described(vine if self.selection == self.method else self._refitted(vine, observations), observations)

    def reestimate(self, observations: Observations, previous: Copula) -> VineCopula:
        if not isinstance(previous, VineCopula):
            return self.estimate(observations)
        # The library fits in place, so it gets a vine of its own.
        return _described(self._refitted(previous._assemble(), observations), observations)

    def _refitted(self, vine: Any, observations: Observations) -> Any:
        controls = _library().FitControlsBicop(parametric_method=_LIBRARY_METHOD[self.method])
        try:
            return vine.fit(np.asfortranarray(observations.values), controls)
        except RuntimeError as error:
            raise FitError(f"The vine could not be fitted: {error}") from None


_LIBRARY_METHOD = {"ml": "mle", "itau": "itau"}


def _described(vine: Any, observations: Observations) -> VineCopula:
    """The library's fitted vine as a copula of named assets."""
    assets, trees, extreme = observations.assets, [], []
    for tree in vine.get_trees():
        edges = []
        for edge in tree:
            pair = edge["pair_copula"]
            family = "independence" if pair.family.name == "indep" else pair.family.name
            parameters = dict(zip(_PARAMETERS.get(family, ("theta",)), pair.parameters.ravel().tolist(), strict=True))
            names = [assets[label - 1] for label in edge["conditioned"]]
            if not np.isfinite(pair.parameters).all():
                raise FitError(f"The vine's copula of {listed(names)} could not be fitted.")
            if "rho" in parameters:
                parameters["rho"] = min(max(parameters["rho"], -_LARGEST_RHO), _LARGEST_RHO)
            if abs(pair.tau) > _STRONGEST_TAU:
                extreme.append(" and ".join(names))
            given = [assets[label - 1] for label in edge["conditioning"]]
            edges.append(
                {"pair": names, "given": given, "family": family, "rotation": pair.rotation, "parameters": parameters}
            )
        trees.append(edges)
    if extreme:
        notices.warn(
            "parameter_at_bound",
            f"These pairs move almost as one, which the vine's pair families may understate: {listed(extreme)}.",
        )
    progress.advance(1.0)
    return VineCopula({"type": "vine", "trees": trees, "children": list(assets)})
