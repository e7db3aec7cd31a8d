"""Maximum likelihood for any form, one asset at a time: mean, volatility and law together."""

from dataclasses import dataclass

import numpy as np

from tailnest.margins.form import SHAPE, SKEW, TAIL, Form, region
from tailnest.margins.newton import newton_step
from tailnest.margins.recursion import run_filter, sensitivities
from tailnest.margins.window import Window
from tailnest.numerics.compiled import Floats

MOST_STEPS = 200
_TOLERANCE = 1e-7  # of the log-likelihood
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


def climb(form: Form, window: Window, start: Floats) -> tuple[Floats, float, bool]:
    """The local maximum above an allowed `start`, its log-likelihood, and whether the search converged.

    The curvature begins as the outer product of the scores and is then updated by BFGS with Powell's damping.
    """
    allowed = region(form)
    here = Evaluation.at(form, window, start)
    if not np.isfinite(here.value) or not len(allowed.free):
        return start, here.value, bool(np.isfinite(here.value))
    scores = here.scores()
    gradient, curvature, fresh = scores.sum(axis=0), scores.T @ scores, True
    step = np.empty(len(allowed.free))
    for _ in range(MOST_STEPS):
        gain, _ = newton_step(curvature, gradient, allowed.rows, allowed.slack(here.point), 0.0, step)
        if gain <= _TOLERANCE:
            return here.point, here.value, True
        there = _line_search(here, step, gain) if np.isfinite(gain) else None
        if there is None or there.value - here.value < _TOLERANCE:
            if fresh:
                # No progress along the scoring direction: a kink, as EGARCH and a peaked law have at every residual.
                return here.point, here.value, bool(gain < 0.5)
            curvature, fresh = scores.T @ scores, True
            continue
        scores = there.scores()
        moved, change = (there.point - here.point)[allowed.free], gradient - scores.sum(axis=0)
        here, gradient, fresh = there, gradient - change, False
        expected = curvature @ moved
        bend, found = moved @ expected, moved @ change
        if bend > 0:
            share = 1.0 if found > 0.2 * bend else 0.8 * bend / (bend - found)
            change = share * change + (1 - share) * expected
            curvature = curvature - np.outer(expected, expected / bend) + np.outer(change, change / (moved @ change))
    return here.point, here.value, False


def _line_search(here: Evaluation, step: Floats, gain: float) -> Evaluation | None:
    for length in 0.35 ** np.arange(14):
        point = here.point.copy()
        point[region(here.form).free] += length * step
        there = Evaluation.at(here.form, here.window, point)
        if there.value > here.value + 1e-3 * length * gain:
            return there
    return None
