"""The `evaluate` kind: a copula's density, distribution function and Kendall function at given points."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from tailnest import limits
from tailnest.analyses.base import Analysis, Output, Plan, Request, Result
from tailnest.copulas import Copula, Dependence, Document, check_evaluation, describe, load_copula
from tailnest.errors import listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Flags
from tailnest.numerics.strict_json import nullable


class EvaluateRequest(Request):
    """Evaluate a copula document."""

    kind: Literal["evaluate"]
    copula: Document
    assets: list[str] | None = None
    """The order of each point's values; by default the document's."""
    points: list[list[float]] = []
    kendall_at: list[float] | None = Field(None, max_length=100_000)


class Evaluation(Dependence):
    log_density: list[float | None]
    cdf: list[float] | None
    kendall_cdf: list[float] | None
    reason: str | None = None
    """Why a value is null."""


class EvaluateResult(Evaluation, Result):
    """A copula's values at the requested points."""


def plan(request: EvaluateRequest, table: None) -> Plan:
    copula = load_copula(request.copula, request.assets)
    limits.ROWS.check(len(request.points), "points")
    check_evaluation(copula, request.points or None, request.kendall_at or [])
    return Plan(request.model_copy(update={"assets": list(copula.assets)}), None, [(request, copula)])


def _no_density(points: Flags, reason: str) -> str | None:
    """The reason with the points that it holds for. It is a warning too, since a CSV file shows only an empty cell."""
    if not points.any():
        return None
    numbers = [str(row + 1) for row in np.flatnonzero(points)]
    message = f"{reason}: {'point' if len(numbers) == 1 else 'points'} {listed(numbers)}."
    warn("no_density", message, "info")
    return message


def compute(part: tuple[EvaluateRequest, Copula]) -> Output:
    request, copula = part
    points = np.array(request.points).reshape(-1, len(copula.assets))
    inside = np.asarray(((points > 0) & (points < 1)).all(axis=1))
    log_density = np.full(len(points), np.nan)
    if inside.any():
        log_density[inside] = copula.log_density(points[inside])
    cdf = copula.cdf(points) if len(points) else np.empty(0)
    kendall_cdf = copula.kendall_cdf(request.kendall_at) if request.kendall_at else None
    dependence = describe(copula)
    reasons = [
        _no_density(~inside, "The density is not defined where a value is 0 or 1"),
        _no_density(inside & ~np.isfinite(log_density), "The density is 0, or past the range of a float"),
    ]
    if cdf is None:
        reasons.append("This copula's distribution function has no closed form.")
    if request.kendall_at and kendall_cdf is None:
        reasons.append("This copula's Kendall function has no closed form.")
    return Evaluation(
        **dict(dependence),
        log_density=nullable(log_density),
        cdf=None if cdf is None else cdf.tolist(),
        kendall_cdf=None if kendall_cdf is None else kendall_cdf.tolist(),
        reason=" ".join(filter(None, reasons)) or None,
    ).model_dump(mode="json")


def combine(plan: Plan, outputs: Sequence[Output]) -> Evaluation:
    return Evaluation(**outputs[0])


ANALYSIS = Analysis(
    EvaluateRequest,
    EvaluateResult,
    plan,
    compute,
    combine,
    example={
        "kind": "evaluate",
        "copula": {"type": "archimedean", "family": "clayton", "theta": 2, "children": ["BA", "IBM"]},
        "assets": ["BA", "IBM"],
        "points": [[0.1, 0.2], [0.5, 0.5]],
        "kendall_at": [0.25],
    },
    needs_data=False,
)
