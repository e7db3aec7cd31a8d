"""`degarch`: each asset's margin, its residuals and volatility, and how well it fits."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np
from scipy import linalg, special

from tailnest import progress
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.errors import InputError, TooFewRows
from tailnest.margins import (
    FittedMargins,
    Form,
    Margins,
    autocorrelations,
    bic,
    fewest_rows,
    first_form,
    fit_margins,
    lags_for,
    ljung_box,
    open_choices,
    parameters_of,
    persistence,
    serial_correlation,
    uniformity,
    warn_about_fit,
)
from tailnest.market import Returns, Table, select
from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema


class DegarchRequest(DataRequest):
    """Fit a mean, a volatility and an innovation law to each asset."""

    kind: Literal["degarch"] = "degarch"
    margins: Margins = Margins()


class ResidualTest(Schema):
    statistic: float | None
    p_value: float | None
    reason: str | None = None


class MarginDiagnostics(Schema):
    """Small p-values speak against the margin."""

    lags: int
    ljung_box: ResidualTest
    ljung_box_squared: ResidualTest
    arch_lm: ResidualTest
    uniformity: ResidualTest
    """Kolmogorov-Smirnov, on the residuals' probabilities under the fitted law."""
    partial_autocorrelations: list[float]
    """Of the residuals, from lag 1."""
    partial_autocorrelations_squared: list[float]
    persistence: float
    """The share of a shock to the variance that is left a day later; 1 is the edge of stationarity."""


class AssetMargin(Schema):
    name: str
    margins: Margins
    """What was fitted, with each `auto` resolved."""
    parameters: dict[str, float]
    standard_errors: dict[str, float | None]
    reason: str | None
    """Why some standard errors are null."""
    log_likelihood: float
    """With empirical innovations, the Gaussian quasi-likelihood."""
    aic: float
    bic: float
    converged: bool
    next_mean: float
    next_volatility: float
    diagnostics: MarginDiagnostics


class DegarchFields(Schema):
    assets: list[AssetMargin]
    dates: list[date] | None
    residuals: dict[str, list[float]]
    volatility: dict[str, list[float]]


class DegarchResult(DegarchFields, Result):
    """Each asset's margin, with its standardised residuals and conditional volatility by day."""

    kind: Literal["degarch"] = "degarch"


Part = tuple[Margins, Returns]


def plan(request: DegarchRequest, table: Table) -> Plan[DegarchRequest, Returns, Part]:
    if table.holds == "uniforms":
        raise InputError("degarch needs prices or returns; this dataset holds uniforms, which have no margins to fit.")
    returns, spec = select(table, request), request.margins
    if len(returns.values) < fewest_rows(spec):
        raise TooFewRows(
            f"Too few rows: these margins need at least {fewest_rows(spec)} returns, and the data gives "
            f"{len(returns.values)}. Upload a longer history, or widen start and end."
        )
    effort = 100 if open_choices(spec) else 1 if first_form(spec).tuned else 5
    return Plan(request, returns, [(spec, returns)], quick=effort * returns.values.size <= 500_000)


def compute(part: Part) -> Output:
    spec, returns = part
    with progress.span(0.0, 0.7):
        fitted = fit_margins(spec, returns.values, returns.assets)
    warn_about_fit(fitted)
    tests = {
        "ljung_box": serial_correlation(fitted),
        "ljung_box_squared": ljung_box(fitted.residuals**2),
        "uniformity": uniformity(fitted),
    }
    assets = []
    for j in range(len(returns.assets)):
        outcomes = {name: ResidualTest(statistic=found[j], p_value=p[j]) for name, (found, p) in tests.items()}
        assets.append(_describe(fitted, j, outcomes).model_dump())
        progress.advance(0.7 + 0.3 * (j + 1) / len(returns.assets))
    return {"assets": assets, "residuals": fitted.residuals.T, "volatility": fitted.volatility.T}


def _describe(fitted: FittedMargins, j: int, tests: dict[str, ResidualTest]) -> AssetMargin:
    form, residuals, days = fitted.forms[j], fitted.residuals[:, j], fitted.window.days
    lags = lags_for(days)
    if form.innovations == "empirical":
        reason = "The empirical law fits its own residuals by construction."
        tests["uniformity"] = ResidualTest(statistic=None, p_value=None, reason=reason)
    parameters = parameters_of(fitted, j)
    log_likelihood = float(fitted.log_likelihoods[j])
    return AssetMargin(
        name=fitted.assets[j],
        margins=_resolved(form, fitted.spec),
        parameters=parameters.values,
        standard_errors=parameters.standard_errors,
        reason=parameters.reason,
        log_likelihood=log_likelihood,
        aic=2 * len(parameters.values) - 2 * log_likelihood,
        bic=bic(form, log_likelihood, days),
        converged=bool(fitted.calibration.estimates.converged[j]),
        next_mean=fitted.next_mean[j],
        next_volatility=fitted.next_volatility[j],
        diagnostics=MarginDiagnostics(
            lags=lags,
            **tests,
            arch_lm=_arch_lm(residuals, lags),
            partial_autocorrelations=_partial_autocorrelations(residuals, lags),
            partial_autocorrelations_squared=_partial_autocorrelations(residuals**2, lags),
            persistence=min(persistence(form, fitted.parameters[j]), 1.0),
        ),
    )


def _resolved(form: Form, spec: Margins) -> Margins:
    options = {"arma_order": form.mean == "arma", "garch_order": form.volatility in ("garch", "gjr")}
    options["ewma_decay"] = form.volatility == "ewma"
    fields = {name: value for name, value in form._asdict().items() if options.get(name, True)}
    return Margins(**fields, transform=spec.transform)


def _arch_lm(residuals: Floats, lags: int) -> ResidualTest:
    """Engle's (1982) test: the rows times R^2, from regressing each squared residual on those before it."""
    rows = np.lib.stride_tricks.sliding_window_view(residuals**2, lags + 1)
    rows = rows - rows.mean(axis=0)
    past, present = rows[:, :-1], rows[:, -1]
    if math.isclose(present @ present, 0.0, abs_tol=1e-18):
        return ResidualTest(statistic=None, p_value=None, reason="The squared residuals never change.")
    explained = past @ np.linalg.lstsq(past, present)[0]
    statistic = len(rows) * (explained @ explained) / (present @ present)
    return ResidualTest(statistic=statistic, p_value=special.chdtrc(lags, statistic))


def _partial_autocorrelations(series: Floats, lags: int) -> list[float]:
    """The last Yule-Walker coefficient of each order."""
    r = np.append(1.0, autocorrelations(series[:, None], lags))
    return [float(linalg.solve_toeplitz(r[:order], r[1 : order + 1])[-1]) for order in range(1, lags + 1)]


def combine(plan: Plan[DegarchRequest, Returns, Part], outputs: Sequence[Output]) -> DegarchFields:
    (output,), returns = outputs, plan.data
    return DegarchFields(
        assets=output["assets"],
        dates=None if returns.dates is None else returns.dates.tolist(),
        residuals=dict(zip(returns.assets, output["residuals"].tolist(), strict=True)),
        volatility=dict(zip(returns.assets, output["volatility"].tolist(), strict=True)),
    )


ANALYSIS = Analysis(
    request=DegarchRequest,
    result=DegarchResult,
    plan=plan,
    compute=compute,
    combine=combine,
    example={"kind": "degarch", "margins": {"volatility": "gjr", "innovations": "skew_student"}},
)
