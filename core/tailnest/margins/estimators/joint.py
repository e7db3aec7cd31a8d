"""Maximum likelihood for any form, one asset at a time: mean, volatility and law together."""

from dataclasses import dataclass

import numpy as np

from tailnest.margins.estimators.constrained_step import newton_step
from tailnest.margins.form import AR1, SHAPE, SKEW, TAIL, Form, region
from tailnest.margins.recursion import run_filter, sensitivities
from tailnest.margins.window import Window
from tailnest.numerics.compiled import Floats

MOST_STEPS = 200
_TOLERANCE = 1e-7  # of the log-likelihood
_RIDGE = 2.0
_NUDGE = 1e-7


@dataclass(frozen=True)
class Evaluation:
    """The likelihood of a one-asset window at one point."""

    form: Form
    window: Window
    point: Floats
    shocks: Floats
    variances: Floats
    log_densities: Floats
    value: float

    @classmethod
    def at(cls, form: Form, window: Window, point: Floats) -> "Evaluation":
        shocks, variances = np.empty((1, window.days)), np.empty((1, window.days + 1))
        run_filter(window.series, point[None], np.array([form.logarithmic]), window.backcast(form), shocks, variances)
        e, h = shocks[0], variances[0, :-1]
        with np.errstate(all="ignore"):
            log_densities = form.family.at(point[SHAPE]).log_density(e / np.sqrt(h))
            value = float(log_densities.sum() - 0.5 * np.log(h).sum())
        return cls(form, window, point, e, h, log_densities, value if np.isfinite(value) else -np.inf)

    def scores(self) -> Floats:
        """Each day's gradient by the free slots: exact through the recursions, by differences within the law."""
        form, shape = self.form, self.point[SHAPE]
        backcast = self.window.backcast(form)[0]
        by_shock, by_log_variance = sensitivities(
            self.window.series[0], self.point, form.logarithmic, backcast, self.shocks, self.variances
        )
        volatility = np.sqrt(self.variances)
        z = self.shocks / volatility
        nudge = _NUDGE * (1 + np.abs(z))
        slope = (form.family.at(shape).log_density(z + nudge) - self.log_densities) / nudge
        scores = by_shock * (slope / volatility)[:, None] - by_log_variance * (0.5 + 0.5 * slope * z)[:, None]
        for slot, move in zip((TAIL, SKEW), _NUDGE * np.eye(2)[: len(form.family.names)], strict=False):
            scores[:, slot] = (form.family.at(shape + move).log_density(z) - self.log_densities) / _NUDGE
        return scores[:, region(form).free]


@np.errstate(all="ignore")  # derivatives that overflow end the search as not converged
def climb(form: Form, window: Window, start: Floats) -> tuple[Floats, float, bool]:
    """The local maximum above an allowed `start`, its log-likelihood, and whether the search converged.

    The curvature begins as the outer product of the scores, and is updated by BFGS until a step belies it.
    """
    allowed = region(form)
    here = Evaluation.at(form, window, start)
    if not np.isfinite(here.value) or not len(allowed.free):
        return start, here.value, bool(np.isfinite(here.value))
    # Where the ARMA polynomials cancel, the outer product is singular.
    ridge = np.diag(_RIDGE * (allowed.free >= AR1))
    scores = here.scores()
    gradient, curvature, fresh = scores.sum(axis=0), scores.T @ scores + ridge, True
    step = np.empty(len(allowed.free))
    for _ in range(MOST_STEPS):
        slack = allowed.slack(here.point)
        gain, _ = newton_step(curvature, gradient, allowed.rows, slack, 0.0, step)
        if gain <= _TOLERANCE:
            return here.point, here.value, True
        there = _line_search(here, step, gain, slack) if np.isfinite(gain) else None
        if there is None or there.value - here.value < _TOLERANCE:
            if fresh:
                # No progress along the scoring direction: a kink, as EGARCH and a peaked law have at every residual.
                return here.point, here.value, bool(gain < 0.5)
            curvature, fresh = scores.T @ scores + ridge, True
            continue
        scores = there.scores()
        moved, change = (there.point - here.point)[allowed.free], gradient - scores.sum(axis=0)
        here, gradient = there, gradient - change
        expected = curvature @ moved
        bend, found = moved @ expected, moved @ change
        fresh = not 0 < 0.05 * bend < found < 50 * bend
        if fresh:
            curvature = scores.T @ scores + ridge
        else:
            curvature = curvature - np.outer(expected, expected / bend) + np.outer(change, change / found)
    return here.point, here.value, False


def _line_search(here: Evaluation, step: Floats, gain: float, slack: Floats) -> Evaluation | None:
    """Shorten the step until it gains; lengthen it, within the constraints, while it gains more than was predicted."""
    allowed = region(here.form)

    def at(length: float) -> Evaluation:
        point = here.point.copy()
        point[allowed.free] += length * step
        return Evaluation.at(here.form, here.window, point)

    length, there = 1.0, at(1.0)
    while there.value - here.value > 1.5 * length * gain and np.all(slack + 3 * length * allowed.rows @ step > -1e-12):
        if (further := at(3 * length)).value <= there.value:
            break
        length, there = 3 * length, further
    while there.value - here.value <= 1e-3 * length * gain:
        if (length := 0.35 * length) < 1e-6:
            return None
        there = at(length)
    return there
