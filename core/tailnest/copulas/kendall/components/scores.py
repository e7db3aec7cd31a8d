"""Fitting a Gaussian or Student t copula to aggregated uniforms, which are no ranks and so share no table."""

import math
from functools import partial

import numpy as np
from scipy import special

from tailnest.copulas.base import Copula
from tailnest.copulas.elliptical.copula import EllipticalCopula, GaussianCopula, StudentCopula
from tailnest.copulas.elliptical.correlation import from_kendall_tau, maximum_likelihood, normalised
from tailnest.copulas.elliptical.likelihood import Scores, Whitening, latent_law, log_radial
from tailnest.copulas.elliptical.maxima import LOG_DF, best_df, has_maximum, joint_maximum
from tailnest.copulas.elliptical.model import GaussianModel, StudentModel
from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.observations import Observations
from tailnest.errors import listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.tables import Grid, Tables

_MOST_ML_CHILDREN = 100
_SCORE_GRID = Grid.of_reals(7.0, octave_bits=4)


class TabulatedScores(Scores):
    """Latent values through a table of normal scores, good to 1e-5 and many times faster than Student's quantile."""

    def __init__(self, points: Tails) -> None:
        self._points = points
        self._normal = np.ascontiguousarray(points.latent(special.ndtri).T)

    def at(self, df: float) -> tuple[Floats, float]:
        x = self._normal
        if math.isfinite(df):
            # Below 4 degrees of freedom the quantile grows too fast for a coarse table.
            x = self._tabulated(df) if df >= 4 else np.ascontiguousarray(latent_values(self._points, df).T)
        return x, float(log_radial(x * x, 1, df).sum())

    def _tabulated(self, df: float) -> Floats:
        nodes = _SCORE_GRID.nodes
        lower = special.stdtrit(df, special.ndtr(nodes[: nodes.size // 2]))
        table = Tables(_SCORE_GRID, np.concatenate([lower, [0.0], -lower[::-1]])[None])
        x, missed = table(self._normal.reshape(1, -1))
        x = x.reshape(self._normal.shape)
        if missed:
            beyond = np.isnan(x)
            x[beyond] = latent_values(Tails(self._points.below.T[beyond], self._points.above.T[beyond]), df)
        return x


def latent_values(points: Tails, df: float) -> Floats:
    # The square of a Student quantile must not overflow.
    return np.clip(points.latent(latent_law(df).quantile), -1e150, 1e150)


def _warm_maximum(scores: Scores, previous: EllipticalCopula) -> tuple[Floats, float]:
    """The correlation and the degrees of freedom hardly interact, so one step in each will do if neither goes far."""
    correlation, _, converged = maximum_likelihood(scores.at(previous.df)[0], previous.df, previous.correlation)
    df = best_df(partial(scores.log_likelihood, Whitening(correlation)), previous.df, warm=True)
    if converged and math.isclose(df, previous.df, rel_tol=0.05):
        return correlation, df
    return joint_maximum(scores, correlation, df, warm=True)


def fit_elliptical(student: bool, observations: Observations, points: Tails, previous: Copula | None) -> Copula:
    """By maximum likelihood, or from Kendall's tau where there is no maximum or there are very many children."""
    scores = TabulatedScores(points)
    if observations.dimension > _MOST_ML_CHILDREN:
        correlation = from_kendall_tau(observations)
        start = previous.df if isinstance(previous, EllipticalCopula) else 10 if student else math.inf
        df = best_df(partial(scores.log_likelihood, Whitening(correlation)), start, warm=previous is not None)
    elif not has_maximum(scores):
        return (StudentModel() if student else GaussianModel()).estimate(observations)
    elif isinstance(previous, EllipticalCopula):
        correlation, df = _warm_maximum(scores, previous)
    else:
        normal = scores.at(math.inf)[0]
        correlation, df = joint_maximum(scores, normalised(normal @ normal.T), 10 if student else math.inf, warm=False)
    if not student:
        return GaussianCopula(observations.assets, correlation)
    if np.abs(LOG_DF - math.log(df)).min() < 1e-6:
        names = listed(observations.assets, 3)
        warn(
            "df_at_bound",
            f"The degrees of freedom of the t copula of {names} stopped at their bound of {df:.0f}.",
            "info",
        )
    return StudentCopula(observations.assets, correlation, df)
