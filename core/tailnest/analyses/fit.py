"""The `fit` kind: a copula fitted to the data, with standard errors and its BIC over time on request."""

import datetime
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from tailnest import limits, progress
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.analyses.fit_summary import Detail, FitSummary, check_fit, fitted_returns, observe, summarise
from tailnest.brevity import Brief
from tailnest.copulas import (
    FIT_FAILURES,
    CopulaModel,
    EmpiricalTailDependence,
    Merge,
    TreesOverTime,
    compared_candidates,
    dendrogram,
    empirical_tail_dependence,
    fit_copula,
    groups_in,
    named_parameters,
    refitted_parameters,
    scored,
    trees_over_time,
)
from tailnest.errors import InputError, listed
from tailnest.market import Returns, Table
from tailnest.models import AnyCopulaModel, RecommendedModel, written_out
from tailnest.notices import collecting, warn
from tailnest.numerics.random import stream
from tailnest.schema import Schema

_REPLICATIONS_IN_PART = 25
_MOST_WINDOWS = 5000


class MovingWindow(Schema):
    """Refit on windows of `length` returns that end every `step` days, the last on the last day."""

    length: int = Field(ge=1)
    step: int = Field(21, ge=1)


class FitRequest(DataRequest):
    """Fit a copula."""

    kind: Literal["fit"]
    model: AnyCopulaModel = RecommendedModel()
    window: int | None = Field(None, ge=1)
    """Use the last so many returns; by default all."""
    standard_errors: bool = False
    """Find them by the stationary bootstrap."""
    bootstrap: int = Field(200, ge=10)
    """The replications behind the standard errors."""
    block_length: int | None = Field(None, ge=1)
    """The mean length of the bootstrap's blocks of rows; by default the cube root of the rows."""
    moving_window: MovingWindow | None = None
    tail: float = Field(0.05, gt=0, le=0.5)
    """The share of the rows that `empirical_tail_dependence` counts as extreme."""
    detail: Detail = "full"
    """`summary` leaves out every matrix of assets by assets."""


class Parameter(Schema):
    estimate: float
    standard_error: float | None
    reason: str | None = None


class BicOverTime(Brief):
    """Each candidate's BIC on each window; null where it was skipped or failed, as the warnings say."""

    last_rows: list[int]
    """The returns up to each window's end."""
    dates: list[datetime.date] | None
    bic: dict[str, list[float | None]]


class Fit(FitSummary):
    standard_errors: dict[str, Parameter] | None = None
    """By the parameter's place in `forks` or in the document."""
    bic_over_time: BicOverTime | None = None
    trees_over_time: TreesOverTime | None = None
    empirical_tail_dependence: EmpiricalTailDependence | None = None
    dendrogram: list[Merge] | None = None
    """The merges from which the tree or the clusters were found, in their order."""


class FitResult(Fit, Result):
    """A fitted copula."""


Part = Callable[[], Output]


def plan(request: FitRequest, table: Table) -> Plan:
    returns = fitted_returns(table, request, request.window)
    model = written_out(request.model, len(returns.assets), forecasting=False)
    request = request.model_copy(update={"model": model})
    rows = len(returns.values)
    check_fit(model, returns)
    parts: list[Part] = [partial(_fit, request, returns)]
    if request.standard_errors:
        limits.PAIRED_ASSETS.check(len(returns.assets), "For `standard_errors`, the choice")
        block_length = request.block_length or max(round(rows ** (1 / 3)), 1)
        if block_length > rows / 4:
            raise InputError(
                f"block_length: blocks of {block_length} in {rows} returns would leave the resamples nearly alike, "
                f"and the standard errors far too small. Use {rows // 4} at most."
            )
        request = request.model_copy(update={"block_length": block_length})
        limits.REPLICATIONS.check(request.bootstrap, "bootstrap")
        for start in range(0, request.bootstrap, _REPLICATIONS_IN_PART):
            count = min(_REPLICATIONS_IN_PART, request.bootstrap - start)
            parts.append(partial(_replicate, model, returns, block_length, count, request.drawn_seed(), start))
    if (moving := request.moving_window) is not None:
        ends = range(rows, moving.length - 1, -moving.step)[::-1]
        if not 0 < len(ends) <= _MOST_WINDOWS:
            raise InputError(
                f"moving_window: gives {len(ends)} windows in {rows} returns; 1 to {_MOST_WINDOWS} can run."
            )
        windows = [replace(returns, values=returns.values[end - moving.length : end]) for end in ends]
        check_fit(model, windows[0])
        parts += [partial(_window_bic, model, window, end) for window, end in zip(windows, ends, strict=True)]
    filled = request.model_copy(update={"assets": list(returns.assets), "window": rows})
    return Plan(filled, returns, parts, quick=len(parts) == 1 and model.is_quick(len(returns.assets)))


def _fit(request: FitRequest, returns: Returns) -> Output:
    model = request.model
    with progress.span(0, 0.2):
        observations = observe(model, returns)
    with progress.span(0.2, 0.95):
        copula = fit_copula(model, observations)
    summary = summarise(copula, observations, model, request.detail)
    has_matrices = summary.kendall_tau is not None
    tails = empirical_tail_dependence(copula, observations, request.tail) if has_matrices else None
    fit = Fit(**dict(summary), empirical_tail_dependence=tails, dendrogram=dendrogram(model, copula, observations))
    return {"fit": fit.model_dump(), "estimates": named_parameters(copula) if request.standard_errors else {}}


def _replicate(model: CopulaModel, returns: Returns, block_length: int, count: int, seed: int, first: int) -> Output:
    # The first part reports what fitting the data itself has to say.
    with collecting(), progress.waiting():
        observations = observe(model, returns)
        copula = fit_copula(model, observations)
    refits = refitted_parameters(model, copula, observations, block_length, count, stream(seed, 0, first))
    return {"replications": refits}


def _window_bic(model: CopulaModel, returns: Returns, end: int) -> Output:
    with collecting() as notices, progress.waiting():
        try:
            observations = observe(model, returns)
            copula = fit_copula(model, observations)
        except FIT_FAILURES as error:
            return {"end": end, "bic": {}, "groups": [], "codes": [f"failed ({error})"]}
        table = compared_candidates(copula) or [scored(model.name or model.type, model, copula, observations)]
    bic = {row.name: row.bic for row in table}
    return {"end": end, "bic": bic, "groups": groups_in(copula), "codes": [notice.code for notice in notices]}


def _standard_errors(estimates: dict[str, float], replications: np.ndarray) -> dict[str, Parameter]:
    if failed := np.count_nonzero(np.isnan(replications).any(axis=1)):
        warn("replications_failed", f"{failed} of {len(replications)} bootstrap refits failed or changed the model.")
    parameters = {}
    for (name, estimate), column in zip(estimates.items(), replications.T, strict=True):
        values = column[np.isfinite(column)]
        if values.size < max(column.size / 2, 2):
            parameters[name] = Parameter(estimate=estimate, standard_error=None, reason="Most refits did not give it.")
        elif np.ptp(values) > 0:
            parameters[name] = Parameter(estimate=estimate, standard_error=float(values.std(ddof=1)))
        elif not estimate == values[0] == 1:  # an outer power or a scale that the model fixes at 1 is no parameter
            parameters[name] = Parameter(estimate=estimate, standard_error=None, reason="Every refit is on one bound.")
    return parameters


def _bic_over_time(windows: Sequence[Output], returns: Returns) -> BicOverTime:
    names = dict.fromkeys(name for window in windows for name, bic in window["bic"].items() if bic is not None)
    codes = [code for window in windows for code in dict.fromkeys(window["codes"])]
    codes += [f"{name} skipped" for name in names for window in windows if window["bic"].get(name) is None]
    if codes:
        counts = listed([f"{code} on {codes.count(code)}" for code in dict.fromkeys(codes)])
        warn("moving_window", f"Among the {len(windows)} moving windows: {counts}.", "info")
    ends = [window["end"] for window in windows]
    return BicOverTime(
        last_rows=ends,
        dates=None if returns.dates is None else returns.dates[np.array(ends) - 1].tolist(),
        bic={name: [window["bic"].get(name) for window in windows] for name in names},
    )


def combine(plan: Plan[FitRequest, Returns, Part], outputs: Sequence[Output]) -> Fit:
    replications = [output["replications"] for output in outputs if "replications" in output]
    windows = [output for output in outputs if "bic" in output]
    fit = Fit(**outputs[0]["fit"])
    added: dict[str, object] = {}
    if replications:
        added["standard_errors"] = _standard_errors(outputs[0]["estimates"], np.vstack(replications))
    if windows:
        groups = [window["groups"] for window in windows]
        added["bic_over_time"] = _bic_over_time(windows, plan.data)
        added["trees_over_time"] = trees_over_time([fork.assets for fork in fit.forks], groups, fit.assets)
    return fit.model_copy(update=added)


ANALYSIS = Analysis(
    FitRequest, FitResult, plan, operator.call, combine, example={"kind": "fit", "model": "student", "window": 1000}
)
