"""Artificial histories from a fitted copula, on the margins of the real one."""

import math
from collections.abc import Callable

import numpy as np

from tailnest.copulas.base import Copula
from tailnest.copulas.elliptical.copula import EllipticalCopula
from tailnest.numerics.compiled import Floats, kernel
from tailnest.numerics.random import Rng, normals

Draw = Callable[[int, Rng], Floats]
"""`draw(days, rng)` has one row per asset, on any scale that keeps the copula's ranks."""


def history_of(copula: Copula) -> Draw:
    """How to draw a history: independent days, or a path of the recursion for a copula with dynamic correlation."""
    if isinstance(copula, EllipticalCopula) and "dcc" in (document := copula.document()):
        return lambda days, rng: _dcc_history(document["dcc"], document.get("df", math.inf), days, rng)
    sampler = copula._sampler()

    def draw(days: int, rng: Rng) -> Floats:
        return np.hstack(
            [sampler.draw(min(sampler.block, days - start), rng) for start in range(0, days, sampler.block)]
        )

    return draw


def arranged_like(draws: Floats, ascending: np.ndarray) -> np.ndarray:
    """Each row of `ascending` put in the order of that row of `draws`.

    With the data's own sorted values, the result has the data's margins, and so the same ties at the same ranks.
    """
    arranged = np.empty(ascending.shape, ascending.dtype)
    np.put_along_axis(arranged, np.argsort(draws, axis=1), ascending, axis=1)
    return arranged


def _dcc_history(dcc: dict, df: float, days: int, rng: Rng) -> Floats:
    long_run = np.array(dcc["long_run"])
    shocks = normals(rng, days, len(long_run))
    if math.isfinite(df):
        shocks /= np.sqrt(rng.chisquare(df, (days, 1)))
    # The fitted recursion scales its scores by their own mean square, which exists for any df.
    shocks /= np.sqrt(np.mean(shocks**2))
    _correlate(shocks, long_run, dcc["alpha"], dcc["beta"], long_run.copy(), np.empty_like(long_run))
    return shocks.T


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
