"""Fit every asset's margin to a window, and say so wherever the model that was asked for could not be had."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tailnest import progress
from tailnest.errors import FitError, InputError, listed
from tailnest.margins.estimators.arch_fits import arch_covers, fit_by_arch
from tailnest.margins.estimators.form_choice import first_form, open_choices, select
from tailnest.margins.estimators.joint import Evaluation
from tailnest.margins.estimators.lane_starts import Estimates
from tailnest.margins.estimators.maximum_likelihood import estimate
from tailnest.margins.fitted import STILL, Calibration, FittedMargins
from tailnest.margins.form import MU, OMEGA, SLOTS, TAIL, Form, region, rescaled
from tailnest.margins.hard_windows import warn_about_window
from tailnest.margins.spec import Margins
from tailnest.margins.window import Window
from tailnest.notices import warn
from tailnest.numerics.compiled import Flags, Floats

_HISTORICAL = Form("constant", "constant", "empirical")
_TOO_MANY_TIES = 1 / 3


def fewest_rows(spec: Margins) -> int:
    """The shortest window that `fit_margins` accepts: four returns for each parameter, and twenty at least."""
    return 40 if open_choices(spec) else max(20, 4 * len(region(first_form(spec)).free))


def fit_margins(
    spec: Margins,
    returns: Floats,
    assets: Sequence[str],
    previous: FittedMargins | None = None,
    reselect: bool = True,
) -> FittedMargins:
    """Fit `spec` to each column of `returns`, starting from `previous` if that is a fit of the same assets.

    With `reselect=False`, the choices that `previous` made for `auto` stand.
    """
    if len(returns) < fewest_rows(spec):
        raise InputError(
            f"These margins need at least {fewest_rows(spec)} returns; the window has {len(returns)}. Give more rows."
        )
    if not (finite := np.isfinite(returns)).all():
        row, column = np.argwhere(~finite)[0]
        raise InputError(
            f"Return {row + 1} of {assets[column]} is {returns[row, column]}; margins need finite returns."
        )
    before = previous.calibration if previous and (previous.spec, previous.assets) == (spec, tuple(assets)) else None
    fit = _Fit(spec, Window.of(returns), tuple(assets), before)
    fit.estimate_all(reselect)
    fit.stand_in(~fit.window.moves, STILL)
    fitted = fit.result()
    if fit.replace_stale(fitted) or not fit.found.converged.all():
        for j in np.flatnonzero(~fit.found.converged).tolist():
            fit.rescue(j)
        fitted = fit.result()
    for remedy, names in fit.fallbacks.items():
        warn("margin_fallback", f"The search for the margin of {listed(names)} did not converge; {remedy}.")
    warn_about_window(fitted)
    return fitted


class _Fit:
    """One call's work in progress."""

    def __init__(self, spec: Margins, window: Window, assets: tuple[str, ...], before: Calibration | None) -> None:
        self.spec, self.window, self.assets, self.before = spec, window, assets, before
        count = len(assets)
        self.turn = 0 if before is None else before.turn + 1
        self.forms = [first_form(spec)] * count
        self.found = Estimates(
            np.zeros((count, SLOTS)), np.zeros(count), np.zeros(count, np.bool_), np.full((count, SLOTS), np.nan)
        )
        self.stand_ins = np.zeros(count, np.bool_)
        self.fallbacks: dict[str, list[str]] = defaultdict(list)
        # Constant volatility with empirical innovations is the one form that ties cannot mislead.
        self.can_go_stale = (spec.volatility, spec.innovations) != ("constant", "empirical")
        self.tied = window.moves & (window.ties >= _TOO_MANY_TIES) & self.can_go_stale
        self.known = np.full((2, count, SLOTS), np.nan)
        if before is not None:
            for k, points in enumerate((before.estimates.parameters, before.estimates.rivals)):
                self.known[k] = rescaled(points, before.scale / window.scale, before.logarithmic)

    def keep(self, chosen: list[int], form: Form, estimates: Estimates) -> None:
        for field, values in zip(self.found, estimates, strict=True):
            field[chosen] = values
        for j in chosen:
            self.forms[j] = form

    def estimate_all(self, reselect: bool) -> None:
        choosing = bool(open_choices(self.spec))
        groups: dict[tuple[Form | None, bool], list[int]] = defaultdict(list)
        for j in np.flatnonzero(self.window.moves & ~self.tied).tolist():
            if self.before is not None and not self.before.stand_ins[j] and not (choosing and reselect):
                groups[self.before.forms[j], True].append(j)
            else:
                groups[None if choosing else self.forms[j], False].append(j)
        done = 0
        for (form, warm), members in groups.items():
            for chosen in [members] if form and form.tuned else [[j] for j in members]:
                window = self.window.take(chosen)
                if form is None:
                    self.keep(chosen, *select(self.spec, window))
                else:
                    self.keep(chosen, form, estimate(form, window, self.known[:, chosen] if warm else None, self.turn))
                done += len(chosen)
                progress.advance(done / len(self.assets))

    def stand_in(self, flags: Flags, form: Form) -> None:
        """Give these assets the mean and the variance of their window."""
        for j in np.flatnonzero(flags).tolist():
            point = np.zeros((1, SLOTS))
            point[0, [MU, OMEGA]] = self.window.mean[j], 1.0
            likelihood = Evaluation.at(form, self.window.take([j]), point[0]).value
            self.keep([j], form, Estimates(point, np.array([likelihood]), np.array([True]), point * np.nan))
            self.stand_ins[j] = True

    def replace_stale(self, fitted: FittedMargins) -> bool:
        """Set aside the fits that ties have captured, and say whether there were any.

        A likelihood grows without limit as the scale shrinks onto repeated values, through the variance during a run of
        them or through the law's peak. The risk that such a fit forecasts is next to none.
        """
        window = self.window
        stale = window.moves & (window.ties >= 0.01) & self.can_go_stale
        if stale.any():
            has_nu = np.array([form.family.names[:1] == ("nu",) for form in self.forms])
            spike = has_nu & (self.found.parameters[:, TAIL] > 1 / 2.1) & (window.ties >= 0.1)
            stale &= self.tied | spike | ~(fitted.least_volatility > 0.1 * window.spread * window.scale)
        self.stand_in(stale, _HISTORICAL)
        return bool(stale.any())

    def rescue(self, j: int) -> None:
        """Settle an asset whose search did not converge: by arch, else by yesterday's parameters, else as it stands."""
        form, window, found = self.forms[j], self.window.take([j]), self.found
        second = fit_by_arch(form, window) if arch_covers(form) else None
        yesterday = self.known[0, j] if self.before is not None and self.before.forms[j] == form else None
        for point, floor, remedy in (
            (second, found.likelihoods[j] - 0.01, "arch's fit is used"),
            (yesterday, -np.inf, "the previous parameters are used"),
            (found.parameters[j], -np.inf, "the best parameters that it reached are used"),
        ):
            if point is not None and (likelihood := Evaluation.at(form, window, point).value) > floor:
                found.parameters[j], found.likelihoods[j], found.converged[j] = point, likelihood, point is second
                self.fallbacks[remedy].append(self.assets[j])
                return
        raise FitError(f"No parameters give the returns of {self.assets[j]} a finite likelihood. Try other margins.")

    def result(self) -> FittedMargins:
        window = self.window
        calibration = Calibration(
            self.spec, self.assets, tuple(self.forms), self.found, window.scale, window.moves, self.stand_ins, self.turn
        )
        return FittedMargins(calibration, window)
