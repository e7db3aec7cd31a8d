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
from tailnest.numerics.random import Rng, new_key, normals, uniforms
from tailnest.numerics.singles.products import lower_times
from tailnest.numerics.singles.random import single_normals
from tailnest.numerics.tables import Grid, Tables

_BLOCK_VALUES = 2**15  # a block and its returns then stay in the second-level cache
_LARGEST_SINGLE_SCALE = 1e36


class ChiScale:
    """sqrt(df / X) at the quantiles of a chi-square X; 1 for infinite df."""

    def __init__(self, df: float) -> None:
        self._df = df

    def _exact(self, u: Floats) -> Floats:
        return np.sqrt(self._df / np.maximum(2 * special.gammaincinv(self._df / 2, u), 1e-300))

    @cached_property
    def _table(self) -> Tables:
        grid = Grid.of_uniforms(octaves=13)
        return Tables(grid, self._exact(grid.nodes)[None])

    def __call__(self, u: Floats) -> Floats:
        if math.isinf(self._df):
            return np.ones(u.size)
        return self._table.or_exactly(u[None], lambda _, beyond: self._exact(beyond))[0]

    def times(self, x: Singles, u: Floats) -> Singles:
        """Scale each column in place."""
        if math.isfinite(self._df):
            x *= np.minimum(self(u), _LARGEST_SINGLE_SCALE).astype(np.float32)
        return x


def random_sampler(factor: Floats, df: float) -> Sampler:
    """`factor` is lower triangular."""
    dimension, lower, scale = len(factor), np.ascontiguousarray(factor, np.float32), ChiScale(df)

    def draw(size: int, rng: Rng) -> Floats:
        x = factor @ normals(rng, dimension, size)
        if math.isfinite(df):
            x *= np.sqrt(df / np.maximum(rng.chisquare(df, size), 1e-300))
        return x

    def quick_draw(size: int, rng: Rng) -> Singles:
        return scale.times(lower_times(lower, single_normals(rng, dimension, size)), uniforms(rng, size))

    return _sampler(draw, quick_draw, dimension, df)


def factor_sampler(loadings: Floats, own_variances: Floats, df: float) -> Sampler:
    (dimension, count), own, scale = loadings.shape, np.sqrt(own_variances)[:, None], ChiScale(df)
    single_loadings, single_own = loadings.astype(np.float32), own.astype(np.float32)

    def draw(size: int, rng: Rng) -> Floats:
        x = loadings @ normals(rng, count, size) + own * normals(rng, dimension, size)
        return x * scale(uniforms(rng, size))

    def quick_draw(size: int, rng: Rng) -> Singles:
        x = single_normals(rng, dimension, size)
        x *= single_own
        x += single_loadings @ single_normals(rng, count, size)
        return scale.times(x, uniforms(rng, size))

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
        points = np.ascontiguousarray(sobol[rng.permutation(size)].T) + 2.0**-31
        z = single_normals(rng, dimension, size)
        z[0] = special.ndtri(points[0])
        return scale.times(rotated @ z, points[1])

    return Sampler(draw, latent_law(df), block=block, independent=False)
