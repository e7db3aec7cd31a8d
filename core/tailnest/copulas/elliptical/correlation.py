"""Estimating a correlation matrix."""

import math

import numpy as np

from tailnest.copulas.elliptical.likelihood import Scores, Whitening
from tailnest.copulas.observations import Observations
from tailnest.errors import listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats

_SMALLEST_EIGENVALUE = 1e-6


def normalised(scatter: Floats) -> Floats:
    scale = np.sqrt(scatter.diagonal())
    correlation = (scatter + scatter.T) / (2 * np.outer(scale, scale))
    np.fill_diagonal(correlation, 1.0)
    return correlation


def is_regular(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix - _SMALLEST_EIGENVALUE * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def from_kendall_tau(observations: Observations) -> Floats:
    """sin(pi tau / 2), repaired if it is not positive definite.

    Clipping eigenvalues near 0 would make the data look wildly heavy-tailed along them, and drag the degrees of
    freedom down. So an eigenvalue that is far too small takes the normal scores' variance in its direction.
    """
    estimate = np.sin(np.pi / 2 * observations.kendall_tau)
    if is_regular(estimate):
        return estimate
    values, vectors = np.linalg.eigh(estimate)
    variances = np.mean((vectors.T @ Scores(observations).at(math.inf)[0]) ** 2, axis=1)
    lifted = np.maximum(np.where(values < variances / 2, variances, values), 2 * _SMALLEST_EIGENVALUE)
    repaired = normalised((vectors * lifted) @ vectors.T)
    names = observations.assets
    twins = [f"{names[a]} and {names[b]}" for a, b in np.argwhere(np.triu(np.abs(estimate) > 1 - 1e-5, 1))]
    warn(
        "correlation_repaired",
        "The correlation matrix from Kendall's tau was not positive definite and was repaired; no correlation moved "
        f"by more than {np.abs(repaired - estimate).max():.2g}."
        + (f" These move as one: {listed(twins, 4)}." if twins else ""),
        "info",
    )
    return repaired


def maximum_likelihood(x: Floats, df: float, start: Floats) -> tuple[Floats, float, bool]:
    """The correlation matrix that maximises the joint density of latent columns `x`, that maximum, and convergence.

    Fisher scoring under the unit diagonal: with S the (reweighted) scatter, R moves to S - R D R, where the diagonal
    D solves (R o R) diag(D) = diag(S) - 1.
    """
    dimension, rows = x.shape
    correlation, whitening = start, Whitening(start)
    best = float(whitening.log_joint(x, df).sum())
    for _ in range(500):
        weights = 1.0 if math.isinf(df) else (df + dimension) / (df + whitening.squares(x))
        scatter = (x * weights) @ x.T / rows
        multipliers = np.linalg.solve(correlation**2, scatter.diagonal() - 1)
        step = scatter - (correlation * multipliers) @ correlation - correlation
        for length in 0.5 ** np.arange(20):
            trial = normalised(correlation + length * step)
            if is_regular(trial) and (value := float((tried := Whitening(trial)).log_joint(x, df).sum())) > best:
                break
        else:
            return correlation, best, True
        correlation, whitening, gain, best = trial, tried, value - best, value
        if gain < 1e-8:
            return correlation, best, True
    return correlation, best, False
