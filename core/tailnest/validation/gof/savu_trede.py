"""Savu and Trede's (2008) chi-square statistic on the Kendall transform V = C(U)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tailnest.copulas import Copula, CopulaModel, KendallCopula, NestedCopula, load_copula, unmirror
from tailnest.numerics.compiled import Floats, Integers
from tailnest.schema import Schema

Binning = Literal["equal_width", "equal_probability"]

WIDE_BINS_BELOW = 10
"""The dimension from which nearly all of V falls in the first of equally wide bins."""

_LEAST_PROBABILITY = 1e-200  # keeps the statistic finite when a bin that the model rules out is not empty
_LOWEST_LOG_LEVEL = -700.0


class Histogram(Schema):
    """The counts of V in each bin, for a plot."""

    binning: Binning
    edges: list[float]
    observed: list[int]
    expected: list[float]


@dataclass(frozen=True, eq=False)
class Group:
    """Assets whose copula is tested as one: the whole model, or a cluster of a Kendall copula."""

    name: str | None
    copula: Copula
    columns: list[int]

    @cached_property
    def testable(self) -> bool:
        """Whether V and its law K both have a closed form."""
        middle = np.full((1, len(self.columns)), 0.5)
        return _is_flat(self.copula) or not (self.copula.kendall_cdf(0.5) is None or self.copula.cdf(middle) is None)


def groups_of(copula: Copula) -> list[Group]:
    inner = unmirror(copula)[0]
    if isinstance(inner, KendallCopula):
        return [Group(cluster.name, cluster.copula, list(cluster.columns)) for cluster in inner.clusters()]
    return [Group(None, inner, list(range(len(inner.assets))))]


def savu_trede_applies_to(copula: Copula) -> bool:
    return any(group.testable for group in groups_of(copula))


def savu_trede_applies_to_model(model: CopulaModel, assets: Sequence[str]) -> bool | None:
    """Whether the test will apply to the model's fit; None where only the fit can tell."""
    rule = _MODEL_RULES.get(model.type)
    return rule(model, assets) if rule else False


def _tree_rule(model: Any, assets: Sequence[str]) -> bool | None:
    if len(assets) == 2 or (model.structure and all(isinstance(child, str) for child in model.structure)):
        return True
    return None if model.collapse else False


def _kendall_rule(model: Any, assets: Sequence[str]) -> bool | None:
    families = {model.cluster_family} if isinstance(model.cluster_family, str) else set(model.cluster_family)
    elliptical = families & {"gaussian", "student"}
    if elliptical == families:
        return False
    branches = list(model.structure.values()) if isinstance(model.structure, dict) else model.structure or []
    # Clusters found in the data may all be single assets.
    return None if elliptical or len(branches) in (0, len(assets)) else True


def _auto_rule(model: Any, assets: Sequence[str]) -> bool | None:
    answers = {savu_trede_applies_to_model(candidate, assets) for candidate in model.candidates}
    return answers.pop() if len(answers) == 1 else None


_MODEL_RULES: dict[str, Callable[[Any, Sequence[str]], bool | None]] = {
    **dict.fromkeys(("archimedean", "opac", "independence", "plackett", "archimax"), lambda model, assets: True),
    **dict.fromkeys(("hac", "hopac", "lshac"), _tree_rule),
    "kendall": _kendall_rule,
    "auto": _auto_rule,
    "fixed": lambda model, assets: savu_trede_applies_to(load_copula(model.copula, assets)),
}


def _is_flat(copula: Copula) -> bool:
    return isinstance(copula, NestedCopula) and copula.is_flat


@dataclass(frozen=True)
class Bins:
    """How the unit interval is cut."""

    count: int
    binning: Binning | Literal["auto"]

    def statistic(self, group: Group, u: Floats) -> float:
        """The sum over bins of (observed - expected)^2 / expected, from the rows of all the assets."""
        observed, expected = self._counts(group, u)
        return float(((observed - expected) ** 2 / expected).sum())

    def histogram(self, group: Group, u: Floats) -> Histogram:
        observed, expected = self._counts(group, u)
        edges = np.linspace(0, 1, self.count + 1)
        if self._chosen(group) == "equal_probability":
            edges[1:-1] = _kendall_quantiles(group.copula, edges[1:-1])
        return Histogram(
            binning=self._chosen(group), edges=edges.tolist(), observed=observed.tolist(), expected=expected.tolist()
        )

    def _chosen(self, group: Group) -> Binning:
        if self.binning != "auto":
            return self.binning
        return "equal_width" if len(group.columns) < WIDE_BINS_BELOW else "equal_probability"

    def _counts(self, group: Group, rows: Floats) -> tuple[Integers, Floats]:
        copula, u = group.copula, rows[:, group.columns]
        edges = np.arange(1, self.count) / self.count
        if self._chosen(group) == "equal_width":
            values, probabilities = copula.cdf(u), _probabilities(copula, edges)
        else:
            values, probabilities = _aggregated(copula, u), np.full(self.count, 1 / self.count)
        assert values is not None
        return np.bincount(np.searchsorted(edges, values), minlength=self.count), len(u) * probabilities


def _probabilities(copula: Copula, edges: Floats) -> Floats:
    """The mass of K between the edges. In many dimensions K is 1 to every digit, so 1 - K takes over."""
    if isinstance(copula, NestedCopula):
        below, above = copula.generator.kendall(copula.generator.log_inverse(edges), len(copula.assets))
    else:
        below = _kendall_cdf(copula, edges)
        above = 1 - below
    from_below, from_above = np.diff(below, prepend=0.0, append=1.0), -np.diff(above, prepend=1.0, append=0.0)
    return np.maximum(np.where(np.append(below, 1.0) < 0.5, from_below, from_above), _LEAST_PROBABILITY)


def _aggregated(copula: Copula, u: Floats) -> Floats:
    """K(C(u)), which is uniform under the model."""
    return _kendall_cdf(copula, copula.cdf(u))


def _kendall_cdf(copula: Copula, levels: Floats | None) -> Floats:
    values = None if levels is None else copula.kendall_cdf(levels)
    assert values is not None
    return values


def _kendall_quantiles(copula: Copula, probabilities: Floats) -> Floats:
    """Bisection on the logarithm, because the first edges can be hundreds of orders of magnitude below 1."""
    low, high = np.full(probabilities.size, _LOWEST_LOG_LEVEL), np.zeros(probabilities.size)
    for _ in range(50):
        middle = (low + high) / 2
        short = _kendall_cdf(copula, np.exp(middle)) < probabilities
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.exp(high)
