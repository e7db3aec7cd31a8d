"""The density that Gaussian and Student t copulas share. Infinite degrees of freedom stand for the Gaussian."""

import math
from functools import lru_cache

import numpy as np
from scipy import linalg, special

from tailnest.copulas.latent import LatentLaw, Normal, Student
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats

_MOST_FOR_A_FULL_PRODUCT = 100


def latent_law(df: float) -> LatentLaw:
    return Normal() if math.isinf(df) else Student(df)


def log_radial(squares: Floats, dimension: int, df: float) -> Floats:
    """The log-density of a standard elliptical vector with these squared lengths, less a constant that cancels."""
    if math.isinf(df):
        return -0.5 * squares
    # betaln keeps its digits at large df, where a difference of gammaln loses them.
    half = dimension / 2
    constant = special.gammaln(half) - special.betaln(df / 2, half) - half * math.log(df / 2)
    return constant - (df + dimension) / 2 * np.log1p(squares / df)


class Whitening:
    """A correlation matrix, factored for squared Mahalanobis lengths."""

    def __init__(self, correlation: Floats) -> None:
        self.factor: Floats = np.asarray(np.linalg.cholesky(correlation), np.float64)
        self.log_determinant = 2.0 * float(np.log(self.factor.diagonal()).sum())
        self._inverse = linalg.lapack.dtrtri(self.factor, lower=True)[0]

    def squares(self, x: Floats) -> Floats:
        """x' R^-1 x for each column."""
        if len(x) > _MOST_FOR_A_FULL_PRODUCT:
            white = linalg.blas.dtrmm(1.0, self._inverse, x.T, side=1, lower=True, trans_a=True).T
        else:
            white = self._inverse @ x
        return np.einsum("ji,ji->i", white, white)

    def log_joint(self, x: Floats, df: float) -> Floats:
        return log_radial(self.squares(x), len(x), df) - 0.5 * self.log_determinant


@lru_cache(maxsize=64)
def _quantiles_of_ranks(df: float, doubled_ranks: bytes, rows: int) -> Floats:
    """A rolling fit asks for the same few, day after day."""
    return latent_law(df).quantile(np.frombuffer(doubled_ranks, np.intp) / (2.0 * rows + 2))


class Scores:
    """The observations on the latent scale, for any degrees of freedom."""

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        if observations.ranked:
            # Ranks take few values, and half of those mirror the others.
            centre = observations.rows + 1
            counts = np.bincount(observations.doubled_ranks.ravel(), minlength=2 * centre + 1)
            folded = counts[:centre] + counts[:centre:-1]
            self._used = np.flatnonzero(folded)
            self._counts = np.append(folded[self._used], counts[centre])

    def at(self, df: float) -> tuple[Floats, float]:
        """The quantiles, one row per asset, and the sum of their marginal log-densities."""
        observations = self._observations
        if not observations.ranked:
            x = np.ascontiguousarray(latent_law(df).quantile(observations.values).T)
            return x, float(log_radial(x * x, 1, df).sum())
        table = np.zeros(2 * observations.rows + 3)
        lower = _quantiles_of_ranks(df, self._used.tobytes(), observations.rows)
        table[self._used], table[-1 - self._used] = lower, -lower
        return table.take(observations.doubled_ranks), float(self._counts @ log_radial(np.append(lower, 0) ** 2, 1, df))

    def log_likelihood(self, whitening: Whitening, df: float) -> float:
        x, marginal = self.at(df)
        return float(whitening.log_joint(x, df).sum()) - marginal
