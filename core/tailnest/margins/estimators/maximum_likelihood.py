"""Maximum likelihood for one form: in SIMD lanes where they cover it, else jointly from the nearest simpler fit."""

import numpy as np

from tailnest.margins.estimators.arch_fits import fit_by_arch
from tailnest.margins.estimators.joint import climb
from tailnest.margins.estimators.lane_starts import Estimates, best_of, estimate_tuned
from tailnest.margins.form import ALPHA, ALPHA2, AR1, BETA, BETA2, GAMMA, LEAST_OMEGA, MA1, OMEGA, TAIL, Form, region
from tailnest.margins.window import Window
from tailnest.numerics.compiled import Floats


def estimate(form: Form, window: Window, warm: Floats | None = None, turn: int = 0) -> Estimates:
    """Fit `form` to every asset of the window. `warm` holds known maxima: any number by assets by slots, or NaN."""
    if form.tuned:
        return estimate_tuned(form, window, warm, turn)
    fits = []
    for j in range(len(window.scale)):
        alone = window.take([j])
        starts = _cold_starts(form, alone) if warm is None else _warm_starts(form, warm[:, j])
        points, likelihoods, converged = zip(*(climb(form, alone, start) for start in starts), strict=True)
        fits.append(best_of(np.array(points)[:, None], np.array(likelihoods)[:, None], np.array(converged)[:, None]))
    return Estimates(*(np.concatenate(field) for field in zip(*fits, strict=True)))


def _warm_starts(form: Form, points: Floats) -> Floats:
    points = points[~np.isnan(points).any(axis=1)]
    if not form.logarithmic:
        points[:, OMEGA] = np.maximum(points[:, OMEGA], LEAST_OMEGA)
    return region(form).restrict(points)


def _cold_starts(form: Form, window: Window) -> list[Floats]:
    simple = form._replace(
        mean="zero" if form.mean == "zero" else "constant",
        innovations="student" if form.family.names else "normal",
        arma_order=(0, 0),
        garch_order=(1, min(form.garch_order[1], 1)),
    )
    found = estimate_tuned(simple._replace(volatility="gjr") if form.logarithmic else simple, window)
    starts = [point for point in (found.parameters[0], found.rivals[0]) if not np.isnan(point).any()]
    if form.logarithmic:
        starts = [_with(starts[0], {OMEGA: 0.0, ALPHA: 0.12, GAMMA: -0.04, BETA: 0.97})]
        starts += [point for point in [fit_by_arch(simple, window)] if point is not None]
    if form.family.names[:1] == ("shape",):
        starts = [_with(point, {TAIL: form.family.start[0]}) for point in starts]
    best = starts[0]
    if min(form.arma_order) > 0:
        # White noise lies on a ridge where the two polynomials cancel; the maxima are towards its ends.
        starts += [_with(best, {AR1: root, MA1: -root}) for root in (0.8, -0.8)]
    for lags, first, second in ((form.garch_order[0], ALPHA, ALPHA2), (form.garch_order[1], BETA, BETA2)):
        if lags == 2:
            starts.append(_with(best, {first: 0.3 * best[first], second: 0.7 * best[first]}))
    allowed = region(form)
    starts = [allowed.restrict(point) for point in starts]
    return [starts[0], *(point for point in starts[1:] if np.all(allowed.slack(point) > -1e-5))]


def _with(point: Floats, values: dict[int, float]) -> Floats:
    changed = point.copy()
    changed[list(values)] = list(values.values())
    return changed
