"""The `gof` kind: does the fitted copula describe the data?"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from tailnest import limits, progress
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.analyses.fit_summary import FitSummary, check_fit, fitted_returns, observe, summarise
from tailnest.copulas import CopulaModel, Observations, fit_copula
from tailnest.errors import InputError, listed
from tailnest.market import Returns, Table
from tailnest.models import AnyCopulaModel, RecommendedModel, written_out
from tailnest.notices import Notice, collecting, relay, warn
from tailnest.schema import Schema
from tailnest.validation import (
    NO_CLOSED_FORM,
    Bins,
    Bootstrap,
    BootstrapRecord,
    GofTest,
    TestName,
    account,
    are_ranks,
    observed_tests,
    savu_trede_applies_to,
    savu_trede_applies_to_model,
    with_p_values,
)

_FEWEST_IN_PART = 100
_MOST_PARTS = 16  # a part that runs in another process fits the data again
_QUICK_VALUES = 20_000_000
_NOTABLE_TIES = 0.02


class GofRequest(DataRequest):
    """Test whether a copula model describes the data."""

    kind: Literal["gof"]
    model: AnyCopulaModel = RecommendedModel()
    tests: list[TestName] | None = Field(None, min_length=1)
    """By default `savu_trede`; or `cramer_von_mises`, with a warning, for a copula to which that does not apply."""
    bootstrap: int = Field(1000, ge=1)
    """The replications behind the p-values."""
    bins: int = Field(20, ge=2, le=1000)
    """For `savu_trede`."""
    binning: Literal["auto", "equal_width", "equal_probability"] = "auto"
    """For `savu_trede`; `auto` is equal width below 10 assets."""
    window: int | None = Field(None, ge=1)
    """Use the last so many returns; by default all."""
    simulations: int | None = Field(None, ge=1)
    """The draws that stand in, in each replication, for a closed form that the copula lacks; by default ten per row."""


class Gof(Schema):
    fit: FitSummary
    tests: dict[str, GofTest]
    bootstrap: BootstrapRecord


class GofResult(Gof, Result):
    """A fitted copula and its goodness-of-fit tests."""


@dataclass(frozen=True, eq=False)
class _Study:
    """What the parts share. The fit is deterministic, so each process makes it once, when first needed."""

    request: GofRequest
    returns: Returns

    @cached_property
    def fitted(self) -> tuple[Bootstrap, list[Notice]]:
        request = self.request
        with collecting() as notices:
            with progress.waiting():
                observations = _observations(request.model, self.returns)
            copula = fit_copula(request.model, observations)
            _warn_about_ties(observations)
            tests = request.tests or ["savu_trede" if savu_trede_applies_to(copula) else "cramer_von_mises"]
            if request.tests is None and tests != ["savu_trede"]:
                warn(
                    "default_test",
                    f"savu_trede {NO_CLOSED_FORM}, which this copula lacks; cramer_von_mises was run.",
                    "info",
                )
        bins = Bins(request.bins, request.binning)
        assert request.simulations is not None
        seed = request.drawn_seed()
        return Bootstrap(request.model, observations, copula, tests, bins, request.simulations, seed), notices


Part = tuple[_Study, range]


def plan(request: GofRequest, table: Table) -> Plan[GofRequest, None, Part]:
    returns = fitted_returns(table, request, request.window)
    model = written_out(request.model, len(returns.assets), forecasting=False)
    request = request.model_copy(update={"model": model})
    rows, dimension = returns.values.shape
    check_fit(model, returns)
    limits.PAIRED_ASSETS.check(dimension, "For `gof`, the choice")
    limits.REPLICATIONS.check(request.bootstrap, "bootstrap")
    simulations = request.simulations or 10 * rows
    limits.SIMULATIONS.check(simulations, "simulations")
    tests = _checked_tests(request, model, returns.assets)
    defaults = {"assets": list(returns.assets), "window": rows, "simulations": simulations, "tests": tests}
    study = _Study(request.model_copy(update=defaults), returns)
    block = max(_FEWEST_IN_PART, math.ceil(request.bootstrap / _MOST_PARTS))
    parts = [(study, range(request.bootstrap)[start : start + block]) for start in range(0, request.bootstrap, block)]
    quick = model.type == "archimedean" and request.bootstrap * returns.values.size <= _QUICK_VALUES
    return Plan(study.request, None, parts, quick)


def _checked_tests(request: GofRequest, model: CopulaModel, assets: Sequence[str]) -> list[TestName] | None:
    """The tests to run, or None where the default depends on the copula, so that the result can say so."""
    applies = savu_trede_applies_to_model(model, assets)
    if request.tests is None:
        return ["savu_trede"] if applies else None
    if "savu_trede" in request.tests and applies is False:
        raise InputError(
            f"tests: savu_trede {NO_CLOSED_FORM}, which this {model.type} model lacks. "
            "Use cramer_von_mises or kendall_process, which apply to every model."
        )
    return list(dict.fromkeys(request.tests))


def _observations(model: CopulaModel, returns: Returns) -> Observations:
    observations = observe(model, returns)
    if are_ranks(observations):
        return observations
    if returns.holds == "uniforms":
        warn(
            "known_margins",
            "These uniforms are not ranks, so the p-values take their margins as known. If the margins were estimated "
            "from the same days, or the values rounded, upload the ranks divided by n + 1 instead.",
        )
        return observations
    warn(
        "ranks_used",
        "The bootstrap cannot imitate estimated margins, so the copula was fitted to the ranks of the residuals and "
        "tested on them, as with `transform: ranks`.",
        "info",
    )
    return Observations.from_ranks(observations.assets, observations.values)


def _warn_about_ties(observations: Observations) -> None:
    repeats = (np.diff(np.sort(observations.values, axis=0), axis=0) == 0).mean(axis=0)
    if repeats.max() > _NOTABLE_TIES:
        tied = [
            f"{observations.assets[j]} {repeats[j]:.0%}" for j in np.argsort(-repeats) if repeats[j] > _NOTABLE_TIES
        ]
        warn(
            "ties", f"Values repeat, as stale prices do ({listed(tied)}); every replication has the same ties.", "info"
        )


def compute(part: Part) -> Output:
    study, indices = part
    output: Output = {}
    with progress.span(0, 0.1):
        bootstrap, notices = study.fitted
    if indices.start == 0:
        relay(notices)
        output["fit"] = summarise(bootstrap.copula, bootstrap.observations, bootstrap.model).model_dump()
        with progress.span(0.1, 0.11):
            output["tests"] = {name: test.model_dump() for name, test in observed_tests(bootstrap).items()}
    if list(bootstrap.tests) == ["savu_trede"] and not savu_trede_applies_to(bootstrap.copula):
        indices = range(0)
    with progress.span(0.11, 1):
        done = bootstrap.replicate(indices)
    return output | {
        "count": len(indices),
        "statistics": done.statistics,
        "failures": done.failures,
        "warnings": dict(done.warnings),
    }


def combine(plan: Plan[GofRequest, None, Part], outputs: Sequence[Output]) -> Gof:
    failures = [failure for output in outputs for failure in output["failures"]]
    warnings = sum((Counter(output["warnings"]) for output in outputs), Counter[str]())
    record = account(sum(output["count"] for output in outputs), failures, warnings)
    tests = {}
    for name, observed in outputs[0]["tests"].items():
        blocks = [output["statistics"][name] for output in outputs if len(output["statistics"][name])]
        tests[name] = with_p_values(GofTest(**observed), np.vstack(blocks or [np.empty((0, 0))]), record)
    _warn_about_bins(tests.get("savu_trede", GofTest()))
    return Gof(fit=outputs[0]["fit"], tests=tests, bootstrap=record)


def _warn_about_bins(test: GofTest) -> None:
    histograms = [entry.bins for entry in [test, *(test.clusters or [])] if entry.bins]
    if any(bins.binning == "equal_width" and bins.expected[0] > 0.9 * sum(bins.expected) for bins in histograms):
        warn(
            "uneven_bins",
            "The first bin of savu_trede expects over 90% of the days, so the test may miss a wrong model. "
            "Set `binning` to equal_probability.",
        )


ANALYSIS = Analysis(
    GofRequest,
    GofResult,
    plan,
    compute,
    combine,
    example={"kind": "gof", "model": {"type": "archimedean", "family": "gumbel"}, "window": 500, "bootstrap": 200},
)
