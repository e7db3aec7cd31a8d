"""The forecast as a single step over the horizon, which is what one market move is set against."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from tailnest.copulas import Copula, sharpened
from tailnest.forecasting.report.daily import Today
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats, Integers

_RAREST_TRUSTED = 1e-4
_FEWEST_BEYOND = 5


def changes_of(moves: Floats, absolute: Sequence[int]) -> Floats:
    """The inverse of `moves_of`."""
    changes = np.log1p(np.maximum(moves, 1e-16 - 1))
    changes[list(absolute)] = moves[list(absolute)]
    return changes


def regression(covariance: Floats, known: Integers, days: int) -> Floats:
    """Every factor's slopes on the known ones. A ridge keeps many regressors from fitting the noise of a few days."""
    spreads = np.sqrt(covariance.diagonal()[known])
    scales = np.divide(1, spreads, out=np.zeros(len(known)), where=spreads > 1e-12)
    rows = covariance[known] * scales[:, None]
    ridge = max((len(known) - 1) / days, 1e-9) * np.eye(len(known))
    return np.linalg.solve(rows[:, known] * scales + ridge, rows).T * scales


def with_close_pairs(copula: Copula, stressed: Integers) -> Copula:
    """The copula to condition on. Common factors alone would not pass a stock's fall on to its closest peers."""
    if (closer := sharpened(copula, stressed)) is not copula:
        message = "Some assets follow a stressed one more than `loadings` say. Stress uses their measured correlations."
        warn("stress_close_pairs", message, "info")
    return closer


class Outlook:
    """A factor's change is its `mean`, plus its `volatility` times an innovation."""

    def __init__(self, today: Today) -> None:
        self._today, settings, margins = today, today.settings, today.forecast.margins
        root = math.sqrt(settings.horizon)
        if margins is None:
            mean = long_run_mean = today.forecast.window.mean(axis=0)
            self.volatility = root * today.forecast.window.std(axis=0)
        else:
            mean, long_run_mean = margins.next_mean, margins.long_run_mean
            self.volatility = root * margins.next_volatility
        self.mean = mean if settings.horizon == 1 else (settings.drift == "fitted") * settings.horizon * long_run_mean
        self.moving = self.volatility > 1e-12

    @cached_property
    def days(self) -> Floats:
        """The changes in one-day scenarios, as factors by scenarios."""
        return changes_of(self._today.one_day_moves, self._today.returns.absolute)

    @cached_property
    def covariance(self) -> Floats:
        return self._today.settings.horizon * np.atleast_2d(np.cov(self.days))

    def innovations(self, changes: Floats) -> Floats:
        """Factors by scenarios; 0 for a factor that never moves."""
        return (changes - self.mean[:, None]) / np.where(self.moving, self.volatility, np.inf)[:, None]

    @cached_property
    def _edges(self) -> Floats:
        """Each factor's lowest and highest innovation at which its law is still taken at its word."""
        margins = self._today.forecast.margins
        assert margins is not None
        chances = [_RAREST_TRUSTED, min(_FEWEST_BEYOND / len(self._today.forecast.window), 0.1)]
        fitted, empirical = (margins.innovations_at(special.ndtri([chance, 1 - chance])) for chance in chances)
        edges = np.where([[law.smooth] for law in margins.laws], fitted, empirical)
        return np.maximum(np.abs(edges), 1.0)

    def stretch(self, innovations: Floats) -> float:
        """The least factor on every volatility that brings these innovations, one a factor, within the edges.

        Further out, margins with unlike tails would turn one quantile into moves of any size.
        """
        return max(float(np.max(np.array([-innovations, innovations]).T / self._edges)), 1.0)
