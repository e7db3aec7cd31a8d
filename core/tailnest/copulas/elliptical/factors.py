"""A correlation matrix made of a few common factors, R = L L' + diag(1 - |L_j|^2), which is never written out.

Fitting, the density and draws all cost assets times factors, where the full matrix costs assets squared.
"""

import math
from functools import cached_property, partial

import numpy as np
from scipy import linalg

from tailnest import progress
from tailnest.copulas.elliptical.likelihood import Scores, Whitening
from tailnest.copulas.elliptical.maxima import best_df
from tailnest.numerics.compiled import Floats, Integers

MOST_FACTORS = 50
_LEAST_OWN_VARIANCE = 1e-3
_COLD_STEPS, _WARM_STEPS = 25, 4
_SETTLED = 1e-4
_SURE_PAIR = 5.0  # standard errors of a correlation
_UNEVEN_NOISE = 1.25  # the edge assumes that all assets have as much variance of their own


def _own_variances(loadings: Floats) -> Floats:
    return 1 - np.einsum("jk,jk->j", loadings, loadings)


class FactorWhitening(Whitening):
    """Squared lengths by Woodbury's identity. `loadings` is assets by factors."""

    def __init__(self, loadings: Floats) -> None:
        self.loadings = loadings
        self.own_variances = _own_variances(loadings)
        weighted = loadings / self.own_variances[:, None]
        self.inner = np.linalg.cholesky(np.eye(loadings.shape[1]) + loadings.T @ weighted)
        """The Cholesky factor of the factors' precision given a day's scores."""
        self.projection = linalg.solve_triangular(self.inner, weighted.T, lower=True)
        self.log_determinant = float(np.log(self.own_variances).sum() + 2 * np.log(self.inner.diagonal()).sum())

    def correlation(self) -> Floats:
        matrix = self.loadings @ self.loadings.T
        np.fill_diagonal(matrix, 1.0)
        return matrix

    @cached_property
    def factor(self) -> Floats:  # type: ignore[override]
        """Only Sobol and conditional draws need it."""
        return np.asarray(np.linalg.cholesky(self.correlation()), np.float64)

    def squares(self, x: Floats) -> Floats:
        common = self.projection @ x
        return (1 / self.own_variances) @ (x * x) - np.einsum("ki,ki->i", common, common)


def fit_factors(scores: Scores, df: float, count: int | None, previous: Floats | None) -> tuple[Floats, float]:
    """The loadings and the degrees of freedom of highest likelihood, from `previous` loadings if there are any."""
    warm, loadings = previous is not None, previous
    if loadings is None:
        normal = scores.at(math.inf)[0]
        loadings = _improved(normal, math.inf, _principal_loadings(normal, count), _COLD_STEPS)
        df = best_df(partial(scores.log_likelihood, FactorWhitening(loadings)), df, warm=False)
    if warm or math.isfinite(df):
        loadings = _improved(scores.at(df)[0], df, loadings, _WARM_STEPS if warm else _COLD_STEPS)
        df = best_df(partial(scores.log_likelihood, FactorWhitening(loadings)), df, warm=True)
    return loadings, df


def with_own_factors(x: Floats, df: float, loadings: Floats, columns: Integers) -> Floats:
    """One more factor for each of these assets that moves with some other beyond what the common factors explain.

    It is the asset's own part, on which those others load so that their correlations with it are the measured ones.
    """
    assets, days = x.shape
    if math.isfinite(df):
        x = x * np.sqrt((df + assets) / (df + FactorWhitening(loadings).squares(x)))
    x = x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-300)
    for j in columns.tolist():
        own = _own_variances(loadings)
        missed = x @ x[j] - loadings @ loadings[j]
        sure = np.abs(missed) > _SURE_PAIR * np.sqrt(own * own[j] / days)
        sure[j] = True
        if sure.sum() > 1 and own[j] > 2 * _LEAST_OWN_VARIANCE:
            room = np.sqrt(np.maximum(own - _LEAST_OWN_VARIANCE, 0))
            loadings = np.column_stack([loadings, sure * np.clip(missed / room[j], -room, room)])
    return loadings


def _principal_loadings(x: Floats, count: int | None) -> Floats:
    """The leading components: by default those above what noise alone would give (Marchenko and Pastur)."""
    assets, days = x.shape
    # Wild days would each pass for a factor, so all are given one length.
    x = x / np.maximum(np.linalg.norm(x, axis=0), 1e-300)
    x = x / np.sqrt(np.maximum(np.einsum("ji,ji->j", x, x), 1e-300))[:, None]
    gram = x @ x.T if assets <= days else x.T @ x
    most = max(min(count or MOST_FACTORS, len(gram) - 1), 1)
    values, vectors = linalg.eigh(gram, subset_by_index=(len(gram) - most, len(gram) - 1))
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1]
    if count is None:
        # The noise is what the earlier components leave.
        noise = 1 - np.append(0, np.cumsum(values[:-1])) / assets
        stands_out = values > _UNEVEN_NOISE * noise * (1 + math.sqrt(assets / days)) ** 2
        most = max(int(np.cumprod(stands_out).sum()), 1)
    return _within_bounds(vectors[:, :most] * np.sqrt(values[:most]) if assets <= days else x @ vectors[:, :most])


def _improved(x: Floats, df: float, loadings: Floats, steps: int) -> Floats:
    """Expectation-maximisation. Under a t law, a day counts for less the farther out it lies."""
    (assets, days), squared = x.shape, x * x
    for _ in range(steps):
        progress.advance(0)
        whitening = FactorWhitening(loadings)
        common = whitening.projection @ x
        lengths = (1 / whitening.own_variances) @ squared - np.einsum("ki,ki->i", common, common)
        weights = np.ones(days) if math.isinf(df) else (df + assets) / (df + lengths)
        inverse = linalg.solve_triangular(whitening.inner, np.eye(len(common)), lower=True)
        factors = inverse.T @ common
        moments = (factors * weights) @ factors.T / days + inverse.T @ inverse
        covariances = x @ (factors * weights).T / days
        # Dividing by the root of the factors' moments, and not by the moments, converges in far fewer steps.
        found = linalg.solve_triangular(np.linalg.cholesky(moments), covariances.T, lower=True).T
        found = _within_bounds(found / np.sqrt(np.maximum(squared @ weights / days, 1e-300))[:, None])
        change, loadings = np.abs(_own_variances(found) - whitening.own_variances).max(), found
        if change < _SETTLED:
            break
    return loadings


def _within_bounds(loadings: Floats) -> Floats:
    common = np.einsum("jk,jk->j", loadings, loadings)
    return loadings / np.sqrt(np.maximum(common / (1 - _LEAST_OWN_VARIANCE), 1))[:, None]
