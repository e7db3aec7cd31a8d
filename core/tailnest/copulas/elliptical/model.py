"""Fitting Gaussian and Student t copulas."""

import builtins
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from tailnest.copulas.base import Copula
from tailnest.copulas.elliptical import correlation as estimators
from tailnest.copulas.elliptical import dcc
from tailnest.copulas.elliptical.copula import EllipticalCopula, GaussianCopula, StudentCopula
from tailnest.copulas.elliptical.factors import MOST_FACTORS, fit_factors
from tailnest.copulas.elliptical.likelihood import Scores, Whitening
from tailnest.copulas.elliptical.maxima import LOG_DF, best_df, has_maximum, joint_maximum
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.minimising import minimise


class _EllipticalModel(CopulaModel):
    method: Literal["itau", "ml"] = "itau"
    """Where the (long-run) correlation comes from. The degrees of freedom always maximise the likelihood."""
    correlation: Literal["constant", "dcc", "factor"] = "constant"
    """`factor` is a constant one made of a few common factors, by maximum likelihood. It serves thousands of assets."""
    factors: int | None = Field(None, ge=1, le=4 * MOST_FACTORS)
    """For `factor`: by default as many as stand out from noise, up to 50."""
    dcc_likelihood: Literal["pairs", "full"] = "pairs"
    """What DCC maximises. With many assets `full` fits better but all but freezes the correlations."""

    fewest_assets: ClassVar[int] = 1
    closed_under_reflection: ClassVar[bool] = True
    steerable: ClassVar[bool] = True
    _family: ClassVar[builtins.type[EllipticalCopula]]

    def starts_cheaply(self) -> bool:
        return self.correlation != "dcc"

    def grows_linearly(self) -> bool:
        return self.correlation == "factor"

    def check(self, assets: Sequence[str], rows: int) -> None:
        if self.factors is not None and self.correlation != "factor":
            raise InputError('factors: it applies to `"correlation": "factor"` only.')
        if self.factors is not None and self.factors >= min(len(assets), rows):
            raise InputError(f"factors: must be fewer than the {len(assets)} assets and the {rows} rows.")

    def estimate(self, observations: Observations) -> Copula:
        return self._fit(observations, None)

    def reestimate(self, observations: Observations, previous: Copula) -> Copula:
        return self._fit(observations, previous if isinstance(previous, EllipticalCopula) else None)

    def _fit(self, observations: Observations, previous: EllipticalCopula | None) -> Copula:
        scores, dynamics = Scores(observations), None
        df = math.inf if self._family is GaussianCopula else previous.df if previous else 10.0
        if self.correlation == "factor":
            loadings, df = fit_factors(scores, df, self.factors, None if previous is None else previous._loadings)
            _warn_at_bound(df)
            return self._family._of_factors(observations.assets, loadings, df, scores)
        matrix = estimators.from_kendall_tau(observations)
        if self.method == "ml" and has_maximum(scores):
            matrix, df = joint_maximum(scores, matrix, df, warm=previous is not None)
        elif self.correlation == "constant" or previous is None:
            whitening = Whitening(matrix)
            df = best_df(lambda df: scores.log_likelihood(whitening, df), df, warm=previous is not None)
        if self.correlation == "dcc":
            log_joint = dcc.Dynamics.log_pairs if self.dcc_likelihood == "pairs" else dcc.Dynamics.log_joint
            dynamics, df = best_dynamics(scores, log_joint, matrix, df, previous._dynamics if previous else None)
        _warn_at_bound(df)
        return self._family._assemble(observations.assets, matrix, df, dynamics)._updated(observations)


def best_dynamics(
    scores: Scores,
    log_joint: Callable[[dcc.Dynamics, Floats, float], float],
    long_run: Floats,
    df: float,
    previous: dcc.Dynamics | None,
) -> tuple[dcc.Dynamics, float]:
    latent = lru_cache(maxsize=4)(scores.at)
    free = 3 if math.isfinite(df) else 2

    def unpack(point: Floats) -> tuple[dcc.Dynamics, float]:
        return dcc.Dynamics.from_logits(point[:2], long_run), math.exp(point[2]) if free == 3 else df

    def cost(point: Floats) -> float:
        dynamics, df = unpack(point)
        x, marginal = latent(df)
        return marginal - log_joint(dynamics, x, df)

    # The likelihood is flat in beta where alpha is 0, so a search that starts there never leaves.
    warm = previous is not None and previous.alpha > 1e-4
    cold = [np.array([share, persistence]) for share in (-5.5, -3.5) for persistence in (1.5, 3.0, 4.5)]
    starts = [np.append(logits, math.log(df))[:free] for logits in ([previous.logits()] if previous and warm else cold)]
    lower, upper = np.append(dcc.LOWER, LOG_DF[0])[:free], np.append(dcc.UPPER, LOG_DF[1])[:free]
    best = minimise(cost, lower, upper, starts[0] if warm else min(starts, key=cost), warm)
    if best[1] >= dcc.UPPER[1]:
        warn(
            "dcc_at_bound", "The DCC persistence stopped at its bound of 0.999: correlations drift, not revert.", "info"
        )
    return unpack(best)


def _warn_at_bound(df: float) -> None:
    if math.isfinite(df) and not LOG_DF[0] + 1e-6 < math.log(df) < LOG_DF[1] - 1e-6:
        meaning = "the data looks Gaussian" if df > 2 else "look for assets that are near copies of each other"
        warn(
            "df_at_bound",
            f"The t copula's degrees of freedom stopped at their bound of {df:.0f}: {meaning}.",
            "info",
        )


class GaussianModel(_EllipticalModel):
    """The Gaussian copula, which has no tail dependence."""

    type: Literal["gaussian"] = "gaussian"
    _family: ClassVar = GaussianCopula


class StudentModel(_EllipticalModel):
    """The Student t copula, whose two tails are equally dependent."""

    type: Literal["student"] = "student"
    _family: ClassVar = StudentCopula
