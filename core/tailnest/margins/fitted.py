"""Fitted margins on a window of returns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailnest.errors import listed
from tailnest.margins.estimators.lane_starts import Estimates
from tailnest.margins.form import AR1, AR2, MA1, MA2, MU, SHAPE, TAIL, Form, rescaled
from tailnest.margins.laws import Empirical, Law
from tailnest.margins.laws.student import student_at_scores
from tailnest.margins.paths import DRIFT, VARIANCE, Paths
from tailnest.margins.recursion import run_filter
from tailnest.margins.spec import Margins
from tailnest.margins.window import Window
from tailnest.numerics.compiled import Flags, Floats

STILL = Form("constant", "constant", "normal")
"""The form of an asset that never moves; its volatility is zero."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """What a fit found, which outlives the window that it was found on."""

    spec: Margins
    assets: tuple[str, ...]
    forms: tuple[Form, ...]
    estimates: Estimates
    """In units of `scale`."""
    scale: Floats
    moves: Flags
    stand_ins: Flags
    """The assets whose form is a substitute for the one that was asked for."""
    turn: int
    """The number of warm fits since the cold one."""

    @cached_property
    def logarithmic(self) -> Flags:
        return np.array([form.logarithmic for form in self.forms])


@dataclass(frozen=True, eq=False)
class FittedMargins:
    """Every asset's mean, volatility and innovation law. Arrays of days by assets are in Fortran order."""

    calibration: Calibration
    window: Window
    source: "FittedMargins | None" = None
    """The fit whose laws these margins keep, when they are that fit on a later window."""

    @property
    def spec(self) -> Margins:
        return self.calibration.spec

    @property
    def assets(self) -> tuple[str, ...]:
        return self.calibration.assets

    @property
    def forms(self) -> tuple[Form, ...]:
        return self.calibration.forms

    @cached_property
    def parameters(self) -> Floats:
        """Assets by slots, in the units of `window`."""
        found = self.calibration
        return rescaled(found.estimates.parameters, found.scale / self.window.scale, found.logarithmic)

    @cached_property
    def _filtered(self) -> tuple[Floats, Floats]:
        """Shocks and variances, assets by days, in the units of `window`."""
        series = self.window.series
        shocks, variances = np.empty_like(series), np.empty((len(series), self.window.days + 1))
        centred, uncentred = self.window.backcasts.T
        backcasts = np.where([form.mean == "zero" for form in self.forms], uncentred, centred)
        run_filter(series, self.parameters, self.calibration.logarithmic, backcasts, shocks, variances)
        return shocks, variances

    @cached_property
    def _unit(self) -> Floats:
        """What turns a volatility in the units of `window` into one of returns."""
        return self.window.scale * self.calibration.moves

    @cached_property
    def residuals(self) -> Floats:
        """The standardised residuals, days by assets."""
        shocks, variances = self._filtered
        residuals = np.sqrt(variances[:, :-1])
        np.divide(shocks, residuals, out=residuals)
        residuals[~self.calibration.moves] = 0.0
        return residuals.T

    @cached_property
    def volatility(self) -> Floats:
        """Each day's conditional standard deviation, days by assets."""
        return np.sqrt(self._filtered[1][:, :-1]).T * self._unit

    @property
    def log_likelihoods(self) -> Floats:
        """Each asset's log-likelihood on the window that was fitted, in the units of the returns."""
        days = (self.source or self).window.days
        return self.calibration.estimates.likelihoods - days * np.log(self.calibration.scale)

    @property
    def least_volatility(self) -> Floats:
        return np.sqrt(self._filtered[1].min(axis=1)) * self._unit

    @cached_property
    def _state(self) -> Floats:
        (shocks, variances), p = self._filtered, self.parameters.T
        last, before = (self.window.series[:, day] - p[MU] for day in (-1, -2))
        drift = p[AR1] * last + p[AR2] * before + p[MA1] * shocks[:, -1] + p[MA2] * shocks[:, -2]
        return np.column_stack([drift, variances[:, -1], last, shocks[:, -1], variances[:, -2]])

    @property
    def long_run_mean(self) -> Floats:
        return self.parameters[:, MU] * self.window.scale

    @cached_property
    def next_mean(self) -> Floats:
        return (self.parameters[:, MU] + self._state[:, DRIFT]) * self.window.scale

    @cached_property
    def next_volatility(self) -> Floats:
        return np.sqrt(self._state[:, VARIANCE]) * self._unit

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        if self.source is not None:
            return self.source.laws
        return tuple(
            Empirical.of(self.residuals[:, j]) if form.innovations == "empirical" else form.family.at(shape)
            for j, (form, shape) in enumerate(zip(self.forms, self.parameters[:, SHAPE], strict=True))
        )

    def names(self, flags: Flags) -> str:
        """The flagged assets, for a message; empty if there are none."""
        return listed([self.assets[j] for j in np.flatnonzero(flags)])

    def uniforms(self) -> Floats:
        """Each residual's probability under its asset's law, strictly inside (0, 1); days by assets."""
        return np.column_stack([law.uniforms(z) for law, z in zip(self.laws, self.residuals.T, strict=True)])

    def filtered(self, returns: Floats) -> "FittedMargins":
        """The same parameters and laws on a new window."""
        return replace(self, window=Window.of(returns), source=self.source or self)

    def innovations_at(self, scores: Floats) -> Floats:
        """Every asset's innovation quantile at u = Phi(score), assets by scores."""
        student = np.array([form.innovations == "student" for form in self.forms])
        if student.all():
            return student_at_scores(1 / self.parameters[:, TAIL], scores)
        return np.array([law.at_scores(scores) for law in self.laws])

    def paths(self, size: int, volatility_multiplier: float = 1.0) -> Paths:
        """Paths from the end of the window, whose volatility is `volatility_multiplier` times the model's every day."""
        stretch = np.where(self.calibration.moves, float(volatility_multiplier), 0.0)
        return Paths(self.parameters, self.calibration.logarithmic, self.window.scale, self._state, size, stretch)
