"""Finding clusters in the data: merge by the distance sqrt(1 - Spearman's rho), and cut the dendrogram by BIC."""

import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
import scipy
from scipy import special

from tailnest import progress
from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats

Linkage = Literal["average", "kendall"]
Group = tuple[int, ...]
Merges = Iterator[tuple[Group, Group, float]]
"""Two groups, and their distance."""

_KENDALL_LINKAGE_ROWS = 2048


def _standardised(series: Floats) -> Floats:
    """Rows whose inner products are their correlations; 0 for one that never moves."""
    centred = series - series.mean(axis=-1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-9)


def _average_merges(observations: Observations, largest: int) -> Merges:
    ranks = _standardised(observations.doubled_ranks.astype(np.float64))
    distances = scipy.spatial.distance.squareform(np.sqrt(np.maximum(1 - ranks @ ranks.T, 0)), checks=False)
    groups: list[Group] = [(j,) for j in range(observations.dimension)]
    linkage = scipy.cluster.hierarchy.linkage(distances, "average")
    for (a, b, _, size), height in zip(linkage.astype(int), linkage[:, 2], strict=True):
        groups.append(tuple(sorted(groups[a] + groups[b])))
        if size <= largest:
            yield groups[a], groups[b], height


def _kendall_merges(observations: Observations, largest: int) -> Merges:
    """A group stands for the ranks of its empirical copula at each day, which is its empirical K(C(u))."""
    if observations.rows > _KENDALL_LINKAGE_ROWS:
        warn(
            "clustering_rows",
            f"The `kendall` linkage found the clusters from the last {_KENDALL_LINKAGE_ROWS} rows.",
            "info",
        )
    series = observations.values[-_KENDALL_LINKAGE_ROWS:].T
    # One bit for each pair of days: whether the second lies below the first in every asset of the group.
    dominated = [np.packbits(row[None, :] <= row[:, None], axis=1) for row in series]
    ranks = _standardised(scipy.stats.rankdata(series, axis=1))
    groups: list[Group] = [(j,) for j in range(len(series))]
    sizes = np.ones(len(series))
    rho = np.where(np.eye(len(series), dtype=bool) | (largest < 2), -np.inf, ranks @ ranks.T)
    while np.isfinite(rho.max()):
        a, b = divmod(int(rho.argmax()), len(rho))
        yield groups[a], groups[b], math.sqrt(max(1 - rho[a, b], 0))
        groups[a], sizes[a], sizes[b] = tuple(sorted(groups[a] + groups[b])), sizes[a] + sizes[b], np.inf
        dominated[a] &= dominated[b]
        ranks[a] = _standardised(scipy.stats.rankdata(np.bitwise_count(dominated[a]).sum(axis=1)))
        rho[a] = rho[:, a] = np.where(sizes + sizes[a] <= largest, ranks @ ranks[a], -np.inf)
        rho[a, a] = rho[b] = rho[:, b] = -np.inf


_LINKAGES: dict[Linkage, Callable[[Observations, int], Merges]] = {
    "average": _average_merges,
    "kendall": _kendall_merges,
}


def linkage_matrix(observations: Observations, linkage: Linkage) -> Floats:
    """All the merges, in SciPy's form."""
    numbers: dict[Group, int] = {(j,): j for j in range(observations.dimension)}
    rows = []
    for first, second, height in _LINKAGES[linkage](observations, observations.dimension):
        rows.append((numbers[first], numbers[second], height, len(first + second)))
        numbers[tuple(sorted(first + second))] = len(numbers)
    return np.array(rows, dtype=np.float64)


def cuts(observations: Observations, linkage: Linkage, largest: int) -> Iterator[list[Group]]:
    """The groups of columns after each merge, none of which has more than `largest`."""
    groups: set[Group] = {(j,) for j in range(observations.dimension)}
    for first, second, _ in _LINKAGES[linkage](observations, largest):
        groups = groups - {first, second} | {tuple(sorted(first + second))}
        yield sorted(groups)


def cut_into(count: int, observations: Observations, linkage: Linkage, largest: int) -> list[Group]:
    groups: list[Group] = [(j,) for j in range(observations.dimension)]
    remaining = cuts(observations, linkage, largest)
    while len(groups) > count:
        if (following := next(remaining, None)) is None:
            raise InputError(
                f"clusters: with at most {largest} assets in each, as this `cluster_family` needs, the data gives no "
                f"fewer than {len(groups)} clusters; got {count}."
            )
        groups = following
    return groups


def _nesting_bic(scores: Floats, exchangeable: bool) -> float:
    """The BIC of a Gaussian copula of these normal scores, which stands in for the nesting copula."""
    count, rows = scores.shape
    scatter = scores @ scores.T / rows
    scale = np.sqrt(np.maximum(scatter.diagonal(), 1e-12))
    correlation = (1 - 1e-6) * scatter / np.outer(scale, scale)
    if exchangeable and count > 1:
        correlation[:] = correlation[np.triu_indices(count, 1)].mean()
    np.fill_diagonal(correlation, 1.0)
    misfit = np.linalg.slogdet(correlation)[1] + np.trace(np.linalg.solve(correlation, scatter) - scatter)
    return float(rows * misfit + math.log(rows) * (1 if exchangeable else math.comb(count, 2)))


def best_cut(
    observations: Observations,
    linkage: Linkage,
    largest: int,
    exchangeable: bool,
    fit: Callable[[Group], tuple[float, Tails]],
) -> list[Group]:
    """The cut of least BIC among those with a real cluster. `fit` gives a group's own BIC and aggregated uniforms."""
    dimension, fitted = observations.dimension, {}
    best: tuple[float, list[Group]] = (math.inf, [])
    for groups in cuts(observations, linkage, largest):
        if dimension > 2 and (len(groups) < 2 or len(best[1]) - len(groups) > max(8, dimension // 10)):
            break
        if not exchangeable and len(groups) > max(observations.rows / 3, 2):
            # With so few rows for each cluster, a correlation matrix would fit the noise.
            best = (math.inf, groups)
            continue
        with progress.span(1 - (len(groups) + 1) / dimension, 1 - len(groups) / dimension):
            for group in [group for group in groups if group not in fitted]:
                bic, values = fit(group)
                fitted[group] = (bic, values.latent(special.ndtri))
        scores = np.array([fitted[group][1] for group in groups])
        bic = sum(fitted[group][0] for group in groups) + _nesting_bic(scores, exchangeable)
        if bic < best[0] or not best[1]:
            best = (bic, groups)
    return best[1]
