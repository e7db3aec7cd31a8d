"""Maximum likelihood of the degrees of freedom, alone or with the correlation."""

import math
from collections.abc import Callable

import numpy as np

from tailnest.copulas.elliptical import correlation as estimators
from tailnest.copulas.elliptical.likelihood import Scores
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.minimising import minimise, settled_near

LOG_DF = np.log([1.0, 200.0])
"""The bounds of the search."""


def best_df(log_likelihood: Callable[[float], float], start: float, warm: bool) -> float:
    if math.isinf(start):
        return start
    # From a rounded start, successive days try the same values, whose quantiles are then at hand.
    search = (lambda x: -log_likelihood(math.exp(x[0]))), LOG_DF[:1], LOG_DF[1:], np.log([start]).round(2)
    found = None if warm else settled_near(*search, steps=8, last=0.01)
    return math.exp((minimise(*search, warm) if found is None else found)[0])


def has_maximum(scores: Scores) -> bool:
    x = scores.at(math.inf)[0]
    if estimators.is_regular(x @ x.T / x.shape[1]):
        return True
    warn(
        "ml_unavailable",
        "The likelihood has no maximum, because assets are collinear or outnumber the days; "
        "the correlation comes from Kendall's tau instead.",
        "info",
    )
    return False


def joint_maximum(scores: Scores, matrix: Floats, df: float, warm: bool) -> tuple[Floats, float]:
    converged = True

    def profile(df: float) -> float:
        nonlocal matrix, converged
        x, marginal = scores.at(df)
        matrix, joint, converged = estimators.maximum_likelihood(x, df, matrix)
        return joint - marginal

    df = best_df(profile, df, warm)
    profile(df)
    if not converged:
        warn("not_converged", "The search for the correlation matrix of maximum likelihood stopped before converging.")
    return matrix, df
