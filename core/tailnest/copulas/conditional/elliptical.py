"""Given k of its variables, a Student t vector is Student t again, with k more degrees of freedom."""

import math

import numpy as np

from tailnest.copulas.conditional.conditioner import Conditioner
from tailnest.copulas.elliptical.copula import EllipticalCopula
from tailnest.copulas.elliptical.likelihood import latent_law
from tailnest.numerics.compiled import Floats, Integers, Singles, kernel
from tailnest.numerics.random import Rng, normals
from tailnest.numerics.singles.random import single_normals
from tailnest.numerics.tables import Grid, Tables


def _scales(df: float, known: int, squares: Floats, rng: Rng) -> Floats:
    """The common scale, given that `known` variables have these squared Mahalanobis lengths."""
    if math.isinf(df):
        return np.ones(squares.size)
    return np.sqrt((df + squares) / rng.chisquare(df + known, squares.size))


def elliptical_conditioner(copula: EllipticalCopula, directions: Floats) -> Conditioner:
    law, factor, dimension = latent_law(copula.df), copula._whitening.factor, len(copula.assets)
    sums = directions / np.linalg.norm(directions @ factor, axis=1, keepdims=True)
    loadings = np.vstack([factor, sums @ factor])
    correlations, single_loadings = factor @ loadings.T, loadings.astype(np.float32)
    grid = Grid.of_uniforms(octaves=26)
    lower = law.quantile(grid.nodes[: grid.nodes.size // 2 + 1])
    quantiles = Tables(grid, np.append(lower, -lower[-2::-1])[None])

    def draw(variables: Integers, u: Floats, rng: Rng) -> Floats:
        (values,), missed = quantiles(u[None])
        if missed:
            values[np.isnan(values)] = law.quantile(u[np.isnan(values)])
        free = single_loadings @ single_normals(rng, dimension, u.size)
        return _moved(free, correlations, variables, values, _scales(copula.df, 1, values**2, rng))

    return Conditioner(draw, law, sums)


@kernel
def _moved(free: Singles, correlations: Floats, variables: Integers, values: Floats, scales: Floats) -> Floats:
    """x = s z + r (y - s z_k), where y is the value of variable k and r its correlations."""
    out, gaps = np.empty((len(correlations), values.size)), np.empty(values.size)
    for i in range(values.size):
        gaps[i] = values[i] - scales[i] * free[variables[i], i]
    for j in range(len(out)):
        row, own, result = free[j], correlations[j], out[j]
        for i in range(values.size):
            result[i] = scales[i] * row[i] + own[variables[i]] * gaps[i]
    return out


def elliptical_given(copula: EllipticalCopula, columns: Integers, u: Floats, size: int, rng: Rng) -> Floats:
    """Latent draws with `columns` at the quantiles `u`. The second half mirrors the first about their centre."""
    values, correlation = latent_law(copula.df).quantile(u), copula.correlation
    slopes = np.linalg.solve(correlation[np.ix_(columns, columns)], correlation[columns]).T
    square = values @ np.linalg.solve(correlation[np.ix_(columns, columns)], values)
    free = copula._whitening.factor @ normals(rng, len(correlation), size // 2)
    noise = (free - slopes @ free[columns]) * _scales(copula.df, len(columns), np.full(size // 2, square), rng)
    return (slopes @ values)[:, None] + np.hstack([noise, -noise])
