"""A margin's parameters in the units of the returns, with Bollerslev and Wooldridge's robust standard errors."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from tailnest.margins.estimators.joint import Evaluation
from tailnest.margins.fitted import FittedMargins
from tailnest.margins.form import NAMES, SKEW, TAIL, Form, region, rescaled, within_bounds
from tailnest.margins.window import Window
from tailnest.numerics.compiled import Floats

_ON_BOUND = 1e-7
_STEP = 0.05  # standard errors: enough to smooth over the kinks of EGARCH and of peaked laws


class Parameters(NamedTuple):
    values: dict[str, float]
    standard_errors: dict[str, float | None]
    reason: str | None
    """Why some standard errors are missing."""


def parameters_of(fitted: FittedMargins, asset: int) -> Parameters:
    form, window = fitted.forms[asset], fitted.window.take([asset])
    point = within_bounds(form, fitted.parameters[asset])
    free = region(form).free
    law_names = dict(zip((TAIL, SKEW), form.family.names, strict=False))
    names = [law_names.get(slot, NAMES[slot]) for slot in free]

    def reported(points: Floats) -> Floats:
        natural = rescaled(points, window.scale, form.logarithmic)
        if law_names:
            natural[:, TAIL] = 1 / natural[:, TAIL]
        return natural[:, free]

    values = dict(zip(names, reported(point[None])[0].tolist(), strict=True))
    if not len(free):
        return Parameters({}, {}, None)
    if not fitted.calibration.estimates.converged[asset]:
        return Parameters(values, dict.fromkeys(names), "The search did not converge.")
    if (factor := _covariance_factor(form, window, point)) is None:
        return Parameters(
            values, dict.fromkeys(names), "The likelihood is flat, so some parameters are not identified."
        )
    # The delta method, by central differences along the factor's rows.
    moves = np.zeros((len(factor), len(point)))
    moves[:, free] = 1e-5 * factor
    errors = np.linalg.norm(reported(point + moves) - reported(point - moves), axis=0) / 2e-5
    held = [name for name, column in zip(names, factor.T, strict=True) if np.abs(column).max() < 1e-12]
    return Parameters(
        values,
        {name: None if name in held else error for name, error in zip(names, errors.tolist(), strict=True)},
        f"On a bound, where a standard error has no meaning: {', '.join(held)}." if held else None,
    )


@np.errstate(all="ignore")
def _covariance_factor(form: Form, window: Window, point: Floats) -> Floats | None:
    """F such that F'F is the sandwich covariance of the free slots, with the constraints that bind held as they are."""
    allowed = region(form)
    slack = allowed.slack(point)
    binding = slack < _ON_BOUND
    directions = linalg.null_space(allowed.rows[binding]) if binding.any() else np.eye(len(allowed.free))
    scores = Evaluation.at(form, window, point).scores()
    if not np.isfinite(scores).all():
        return None
    _, sizes, axes = np.linalg.svd(scores @ directions, full_matrices=False)
    if not len(sizes) or sizes[-1] <= 1e-7 * sizes[0]:
        return None
    # Along these directions the scores' outer product is the identity, which leaves only the bread of the sandwich.
    directions = directions @ axes.T / sizes

    def gradient(move: Floats) -> Floats:
        moved = point.copy()
        moved[allowed.free] += move
        return Evaluation.at(form, window, moved).scores().sum(axis=0) @ directions

    columns = []
    for direction in directions.T:
        pace = np.abs(allowed.rows[~binding] @ direction) / slack[~binding]
        step = _STEP / max(1.0, 10 * _STEP * pace.max(initial=0.0))
        columns.append((gradient(-step * direction) - gradient(step * direction)) / (2 * step))
    curvature = (np.array(columns) + np.array(columns).T) / 2
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
        return None
    return np.linalg.solve(curvature, directions.T)
