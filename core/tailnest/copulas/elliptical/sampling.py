"""Latent draws of an elliptical copula: a factor of the correlation times normals, over a common chi scale."""

import math
import warnings
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.copulas.elliptical.likelihood import latent_law
from tailnest.copulas.latent import Sampler
from tailnest.numerics.compiled import Floats, kernel
from tailnest.numerics.random import Rng, normals, uniforms
from tailnest.numerics.single_normals import Singles, single_normals
from tailnest.numerics.tables import Grid, Tables

_BLOCK_VALUES = 2**15  # a block and its returns then stay in the second-level cache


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
        (scales,), missed = self._table(u[None])
        if missed:
            beyond = np.isnan(scales)
            scales[beyond] = self._exact(u[beyond])
        return scales


def random_sampler(factor: Floats, df: float) -> Sampler:
    dimension, single_factor, scale = len(factor), factor.astype(np.float32), ChiScale(df)

    def draw(size: int, rng: Rng) -> Floats:
        x = factor @ normals(rng, dimension, size)
        if math.isfinite(df):
            x *= np.sqrt(df / np.maximum(rng.chisquare(df, size), 1e-300))
        return x

    def quick_draw(size: int, rng: Rng) -> Floats:
        return _scaled(single_factor @ single_normals(rng, dimension, size), scale(uniforms(rng, size)))

    return Sampler(draw, latent_law(df), block=_block_of(dimension), quick_draw=quick_draw)


def factor_sampler(loadings: Floats, own_variances: Floats, df: float) -> Sampler:
    (dimension, count), own, scale = loadings.shape, np.sqrt(own_variances)[:, None], ChiScale(df)
    single_loadings, single_own = loadings.astype(np.float32), own.astype(np.float32)

    def draw(size: int, rng: Rng) -> Floats:
        x = loadings @ normals(rng, count, size) + own * normals(rng, dimension, size)
        return x * scale(uniforms(rng, size))

    def quick_draw(size: int, rng: Rng) -> Floats:
        x = single_normals(rng, dimension, size)
        x *= single_own
        x += single_loadings @ single_normals(rng, count, size)
        return _scaled(x, scale(uniforms(rng, size)))

    return Sampler(draw, latent_law(df), block=_block_of(dimension), quick_draw=quick_draw)


def _block_of(dimension: int) -> int:
    return min(max(_BLOCK_VALUES // dimension // 64 * 64, 512), 4096)


def steered_sampler(factor: Floats, df: float, direction: Floats, block: int) -> Sampler:
    """Each block is one scrambled Sobol sample in the two variables that all but fix `direction @ x`.

    The factor is rotated so that the first normal alone moves that sum; the other variable is the chi scale.
    """
    from scipy.stats import qmc

    dimension, scale = len(factor), ChiScale(df)
    rotation = np.linalg.qr(np.column_stack([factor.T @ direction, np.eye(dimension)]))[0]
    rotated = (factor @ rotation).astype(np.float32)

    def draw(size: int, rng: Rng) -> Floats:
        with warnings.catch_warnings():
            # A last block that is no power of 2 is less even, but still unbiased.
            warnings.simplefilter("ignore", UserWarning)
            sobol = qmc.Sobol(2, rng=rng).random(size)
        # Two scrambles keep the same pattern along their order, which would tie the days of a path together.
        points = np.ascontiguousarray(sobol[rng.permutation(size)].T) + 2.0**-31
        z = single_normals(rng, dimension, size)
        z[0] = special.ndtri(points[0])
        return _scaled(rotated @ z, scale(points[1]))

    return Sampler(draw, latent_law(df), block=block, independent=False)


@kernel
def _scaled(x: Singles, scales: Floats) -> Floats:
    out = np.empty(x.shape)
    for j in range(len(x)):
        row, result = x[j], out[j]
        for i in range(row.size):
            result[i] = row[i] * scales[i]
    return out
