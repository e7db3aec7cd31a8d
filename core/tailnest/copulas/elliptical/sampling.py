"""Latent draws of an elliptical copula: a factor of the correlation times normals, over a common chi scale."""

import math
import warnings

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from tailnest.copulas.elliptical.likelihood import latent_law
from tailnest.copulas.latent import Sampler
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, normals
from tailnest.numerics.tables import Grid, Tables

_BLOCK_VALUES = 2**15  # a block and its returns then stay in the second-level cache


def random_sampler(factor: Floats, df: float) -> Sampler:
    dimension = len(factor)
    upper = np.asfortranarray(factor.T)

    def draw(size: int, rng: Rng) -> Floats:
        x = linalg.blas.dtrmm(1.0, upper, normals(rng, dimension, size).T, side=1, overwrite_b=True).T
        if math.isfinite(df):
            x *= np.sqrt(df / np.maximum(rng.chisquare(df, size), 1e-300))
        return x

    return Sampler(draw, latent_law(df), block=min(max(_BLOCK_VALUES // dimension // 64 * 64, 512), 4096))


def steered_sampler(factor: Floats, df: float, direction: Floats, block: int) -> Sampler:
    """Each block is one scrambled Sobol sample in the two variables that all but fix `direction @ x`.

    The factor is rotated so that the first normal alone moves that sum; the other variable is the chi scale.
    """
    dimension = len(factor)
    rotation = np.linalg.qr(np.column_stack([factor.T @ direction, np.eye(dimension)]))[0]
    rotated = factor @ rotation

    def scale_at(u: Floats) -> Floats:
        return np.sqrt(df / np.maximum(2 * special.gammaincinv(df / 2, u), 1e-300))

    grid = Grid.of_uniforms()
    scales = Tables(grid, scale_at(grid.nodes)[None]) if math.isfinite(df) else None

    def draw(size: int, rng: Rng) -> Floats:
        with warnings.catch_warnings():
            # A last block that is no power of 2 is less even, but still unbiased.
            warnings.simplefilter("ignore", UserWarning)
            points = np.ascontiguousarray(qmc.Sobol(2, rng=rng).random(size).T) + 2.0**-31
        z = normals(rng, dimension, size)
        z[0] = special.ndtri(points[0])
        x = rotated @ z
        if scales is not None:
            scale = scales(points[1:])[0][0]
            beyond = np.isnan(scale)
            scale[beyond] = scale_at(points[1, beyond])
            x *= scale
        return x

    return Sampler(draw, latent_law(df), block=block, independent=False)
