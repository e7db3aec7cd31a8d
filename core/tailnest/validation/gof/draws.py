"""Artificial histories from a fitted copula."""

import math

import numpy as np

from tailnest.copulas import (
    LARGEST_UNIFORM,
    SMALLEST_UNIFORM,
    Copula,
    EllipticalCopula,
    KendallCopula,
    Observations,
    below_nesting,
    default_sampler,
    unmirror,
)
from tailnest.numerics.compiled import Floats, kernel
from tailnest.numerics.random import Rng, normals


class Histories:
    """Draws a history: independent days, or a path of the recursion for a copula with dynamic correlation."""

    def __init__(self, copula: Copula) -> None:
        self._copula, self._sampler = copula, default_sampler(copula)
        document = copula.document() if isinstance(copula, EllipticalCopula | KendallCopula) else {}
        self._document = document.get("nesting", document)

    def draw(self, days: int, rng: Rng) -> Floats:
        """One row for each asset, on a scale that keeps the copula's ranks."""
        if "dcc" in self._document:
            path = _dcc_history(self._document["dcc"], self._document.get("df", math.inf), days, rng)
            return below_nesting(self._copula, path, rng) if isinstance(self._copula, KendallCopula) else path
        block = self._sampler.block
        return np.hstack([self._sampler.draw(min(block, days - start), rng) for start in range(0, days, block)])

    def uniforms(self, days: int, rng: Rng) -> Floats:
        draws, law = self.draw(days, rng), self._sampler.law
        return draws if law is None else law.cdf(draws)


class Imitation:
    """Draws observations from a fitted copula in the way that the real ones came about, ties included."""

    def __init__(self, copula: Copula, like: Observations) -> None:
        inner, flipped = unmirror(copula)
        self._histories, self._flipped, self._like = Histories(inner), flipped[:, None], like
        self._ascending = np.sort(np.ascontiguousarray(like.values.T), axis=1)
        # For each place in the sorted order, the middle of its group of ties.
        self._middles = np.sort(like.doubled_ranks, axis=1) // 2 - 1
        self._are_ranks = are_ranks(like)

    def draw(self, rng: Rng) -> Observations:
        if self._are_ranks:
            draws, ascending = self._histories.draw(self._like.rows, rng), self._ascending
            draws = np.where(self._flipped, -draws, draws)
        else:
            draws = self._histories.uniforms(self._like.rows, rng)
            draws = np.clip(np.where(self._flipped, 1 - draws, draws), SMALLEST_UNIFORM, LARGEST_UNIFORM)
            ascending = np.take_along_axis(np.sort(draws, axis=1), self._middles, axis=1)
        return Observations(self._like.assets, arranged_like(draws, ascending).T, self._like.ranked)


def are_ranks(observations: Observations) -> bool:
    """Whether the values are scaled ranks, by any of the usual conventions and perhaps rounded."""
    if observations.ranked:
        return True
    rows = observations.rows
    # A free sample strays from its ranks by about 0.3 / sqrt(n).
    strays = np.abs(observations.values.T - observations.doubled_ranks / (2 * rows + 2)).mean()
    return bool(strays < max(0.55 / rows, 0.05 / math.sqrt(rows)))


def arranged_like(draws: Floats, ascending: np.ndarray) -> np.ndarray:
    """Each row of `ascending` put in the order of that row of `draws`; its ties stay at the same ranks."""
    arranged = np.empty(ascending.shape, ascending.dtype)
    np.put_along_axis(arranged, np.argsort(draws, axis=1), ascending, axis=1)
    return arranged


def _dcc_history(dcc: dict, df: float, days: int, rng: Rng) -> Floats:
    long_run = np.array(dcc["long_run"])
    shocks = normals(rng, days, len(long_run))
    if math.isfinite(df):
        shocks /= np.sqrt(rng.chisquare(df, (days, 1)) / df)
    # The fitted recursion scales its scores by their own mean square, which exists for any df.
    scale = np.sqrt(np.mean(shocks**2))
    shocks /= scale
    _correlate(shocks, long_run, dcc["alpha"], dcc["beta"], long_run.copy(), np.empty_like(long_run))
    return scale * shocks.T


@kernel
def _correlate(shocks: Floats, long_run: Floats, alpha: float, beta: float, state: Floats, factor: Floats) -> None:
    """Give each day's spherical shocks, in place, the correlation that Engle's recursion has reached."""
    days, dimension = shocks.shape
    for day in range(days):
        for i in range(dimension):
            for j in range(i + 1):
                rest = state[i, j]
                for k in range(j):
                    rest -= factor[i, k] * factor[j, k]
                factor[i, j] = rest / factor[j, j] if j < i else math.sqrt(rest if rest > 1e-14 else 1e-14)
        for i in range(dimension - 1, -1, -1):
            total = 0.0
            for k in range(i + 1):
                total += factor[i, k] * shocks[day, k]
            shocks[day, i] = total / math.sqrt(state[i, i])
        for i in range(dimension):
            for j in range(i + 1):
                news = shocks[day, i] * shocks[day, j]
                state[i, j] = (1 - alpha - beta) * long_run[i, j] + alpha * news + beta * state[i, j]
