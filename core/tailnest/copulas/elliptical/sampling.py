"""Latent draws of an elliptical copula: a factor of the correlation times normals, over a common chi scale."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.copulas.elliptical.likelihood import latent_law
from tailnest.copulas.latent import Sampler, quick_block
from tailnest.numerics.compiled import Floats, Singles
from tailnest.numerics.random import Rng, new_key, normals
from tailnest.numerics.singles.products import lower_times
from tailnest.numerics.singles.random import single_normals
from tailnest.numerics.tables import Grid, Tables

_BLOCK_VALUES = 2**15  # a block and its returns then stay in the second-level cache
_LARGEST_SCALE = 1e36  # single precision ends soon after


class ChiScale:
    """sqrt(df / X) for a chi-square X at given normal scores; 1 for infinite df."""

    def __init__(self, df: float) -> None:
        self._df = df

    def _exact(self, scores: Floats) -> Floats:
        halves = special.gammaincinv(self._df / 2, special.ndtr(np.minimum(scores, 8)))
        return np.sqrt(self._df / np.maximum(2 * halves, self._df / _LARGEST_SCALE**2))

    @cached_property
    def _table(self) -> Tables:
        grid = Grid.of_reals(5, octave_bits=5 if self._df > 4 else 8)
        return Tables(grid, self._exact(grid.nodes)[None])

    def __call__(self, scores: Singles) -> Singles:
        if math.isinf(self._df):
            return np.ones(scores.size, np.float32)
        return self._table.or_exactly(scores[None], lambda _, beyond: self._exact(beyond))[0].astype(np.float32)


def _exactly_scaled(x: Floats, df: float, rng: Rng) -> Floats:
    if math.isfinite(df):
        x *= np.sqrt(df / np.maximum(rng.chisquare(df, x.shape[1]), 1e-300))
    return x


def random_sampler(factor: Floats, df: float) -> Sampler:
    """`factor` is lower triangular."""
    dimension, lower, scale = len(factor), np.ascontiguousarray(factor, np.float32), ChiScale(df)

    def draw(size: int, rng: Rng) -> Floats:
        return _exactly_scaled(factor @ normals(rng, dimension, size), df, rng)

    def quick_draw(size: int, rng: Rng) -> Singles:
        z = single_normals(rng, dimension + 1, size)
        return lower_times(lower, z[:-1], scale(z[-1]))

    return _sampler(draw, quick_draw, dimension, df)


def factor_sampler(loadings: Floats, own_variances: Floats, df: float) -> Sampler:
    (dimension, count), own, scale = loadings.shape, np.sqrt(own_variances)[:, None], ChiScale(df)
    single_loadings, single_own = loadings.astype(np.float32), own.astype(np.float32)

    def draw(size: int, rng: Rng) -> Floats:
        return _exactly_scaled(loadings @ normals(rng, count, size) + own * normals(rng, dimension, size), df, rng)

    def quick_draw(size: int, rng: Rng) -> Singles:
        x, common = single_normals(rng, dimension, size), single_normals(rng, count + 1, size)
        x *= single_own
        x += single_loadings @ common[:-1]
        x *= scale(common[-1])
        return x

    return _sampler(draw, quick_draw, dimension, df)


def _sampler(
    draw: Callable[[int, Rng], Floats], quick_draw: Callable[[int, Rng], Singles], dimension: int, df: float
) -> Sampler:
    law, block = latent_law(df), min(max(_BLOCK_VALUES // dimension // 64 * 64, 512), 4096)
    return Sampler(draw, law, block, quick=lambda: Sampler(quick_draw, law, quick_block(dimension)))


def steered_sampler(factor: Floats, df: float, direction: Floats, block: int) -> Sampler:
    """Each block is one scrambled Sobol sample in the two variables that all but fix `direction @ x`.

    The factor is rotated so that the first normal alone moves that sum; the other variable is the chi scale.
    """
    from scipy.stats import qmc

    dimension, scale = len(factor), ChiScale(df)
    rotation = np.linalg.qr(np.column_stack([factor.T @ direction, np.eye(dimension)]))[0]
    rotated = (factor @ rotation).astype(np.float32)

    def draw(size: int, rng: Rng) -> Singles:
        with warnings.catch_warnings():
            # A last block that is no power of 2 is less even, but still unbiased.
            warnings.simplefilter("ignore", UserWarning)
            sobol = qmc.Sobol(2, rng=int(new_key(rng))).random(size)
        # Two scrambles keep the same pattern along their order, which would tie the days of a path together.
        scores = np.ascontiguousarray(special.ndtri(sobol[rng.permutation(size)].T + 2.0**-31), np.float32)
        z = single_normals(rng, dimension, size)
        z[0] = scores[0]
        return rotated @ z * scale(scores[1])

    return Sampler(draw, latent_law(df), block=block, independent=False)
