"""Goodness-of-fit results: what the data gave, and where that falls among the replications."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tailnest.errors import listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema
from tailnest.validation.backtests.outcome import monte_carlo_p_value
from tailnest.validation.gof.bootstrap import Bootstrap
from tailnest.validation.gof.empirical import KendallCurve
from tailnest.validation.gof.savu_trede import Group, Histogram, groups_of

NO_CLOSED_FORM = "needs a closed-form distribution function and Kendall function"

_SIZE = 0.05
_FEWEST_ABOVE_ANOTHER = 0.1


class Judged(Schema):
    """A statistic and its bootstrap p-value; a small p-value rejects the model."""

    statistic: float | None = None
    p_value: float | None = None
    critical_value: float | None = None
    """The model is rejected at 5% when the statistic is above this; null with fewer than 19 replications."""
    reason: str | None = None
    """Why the p-value is null."""
    bins: Histogram | None = None
    """For `savu_trede`: the observed and expected counts."""


class ClusterTest(Judged):
    """The `savu_trede` test of one cluster of a Kendall copula."""

    name: str | None
    assets: list[str]
    family: str


class GofTest(Judged):
    """One test of the whole model."""

    clusters: list[ClusterTest] | None = None
    """For `savu_trede` on a Kendall copula, whose statistic is the sum of its clusters'."""
    curve: KendallCurve | None = None
    """For `kendall_process`: the two functions that it compares."""


class BootstrapRecord(Schema):
    """What happened in the replications."""

    requested: int
    used: int
    failed: int
    """Those whose fit failed; the p-values are from the others."""
    warnings: dict[str, int]
    """The replications whose fit gave each warning, such as a negative tau; they are used."""


def observed_tests(bootstrap: Bootstrap) -> dict[str, GofTest]:
    """The statistics of the data, with what a plot of them needs, but no p-values yet."""
    statistics = bootstrap.statistics(bootstrap.original)
    tests = {name: GofTest(statistic=values.sum()) for name, values in statistics.items()}
    if "kendall_process" in tests:
        tests["kendall_process"] = GofTest(
            statistic=statistics["kendall_process"][0], curve=bootstrap.original.kendall_curve()
        )
    if set(tests) - {"savu_trede"} and (share := bootstrap.original.share_above_another()) < _FEWEST_ABOVE_ANOTHER:
        warn(
            "sparse_copula",
            f"Only {share:.0%} of the days lie above another day in every asset, so the empirical copula says little, "
            "and cramer_von_mises and kendall_process may miss a wrong model. Test fewer assets at a time.",
        )
    if "savu_trede" in tests:
        tests["savu_trede"] = _savu_trede(bootstrap)
    return tests


def _savu_trede(bootstrap: Bootstrap) -> GofTest:
    copula, values = bootstrap.original.copula, bootstrap.original.observations.values

    def measured(group: Group) -> Judged:
        if not group.testable:
            return Judged(reason=f"This test {NO_CLOSED_FORM}, which this copula lacks; use cramer_von_mises.")
        return Judged(statistic=bootstrap.bins.statistic(group, values), bins=bootstrap.bins.histogram(group, values))

    def family(group: Group) -> str:
        document = group.copula.document()
        return str(document.get("family", document["type"]))

    groups = groups_of(copula)
    if len(groups) == 1 and groups[0].copula is copula:
        return GofTest(**dict(measured(groups[0])))
    clusters = [
        ClusterTest(**dict(measured(group)), name=group.name, assets=list(group.copula.assets), family=family(group))
        for group in groups
    ]
    if statistics := [cluster.statistic for cluster in clusters if cluster.statistic is not None]:
        return GofTest(statistic=sum(statistics), clusters=clusters)
    return GofTest(reason=f"This test {NO_CLOSED_FORM}, which no cluster has; use cramer_von_mises.", clusters=clusters)


def with_p_values(test: GofTest, replicated: Floats, record: BootstrapRecord) -> GofTest:
    """Complete an observed test from the rows of `Replications.statistics`."""

    def judged(statistic: float | None, simulated: Floats) -> dict[str, float | str | None]:
        if statistic is None:
            return {}
        if 2 * record.used < record.requested:
            return {"reason": f"The fit failed in {record.failed} of {record.requested} replications."}
        beyond = math.floor(_SIZE * (record.used + 1) + 1e-9)
        # Relative to the statistic, so that the allowance for ties suits the tiny Sn of many dimensions.
        scale = statistic or 1.0
        return {
            "p_value": monte_carlo_p_value(statistic / scale, simulated / scale),
            "critical_value": float(np.sort(simulated)[-beyond]) if beyond else None,
        }

    columns = iter(replicated.T)
    clusters = test.clusters and [
        cluster.model_copy(update=judged(cluster.statistic, next(columns, np.empty(0)))) if cluster.bins else cluster
        for cluster in test.clusters
    ]
    return test.model_copy(update=judged(test.statistic, replicated.sum(axis=1)) | {"clusters": clusters})


def account(requested: int, failures: Sequence[str], warnings: Counter[str]) -> BootstrapRecord:
    """Count what went wrong in the replications, and warn of it."""
    if failures:
        warn(
            "replications_failed",
            f"The fit failed in {len(failures)} of {requested} replications, which are left out. First: {failures[0]}",
        )
    if warnings:
        counts = listed([f"{code} in {count}" for code, count in warnings.most_common()])
        warn("replications_warned", f"Of {requested} replications, some warned and were kept: {counts}.", "info")
    if requested and 1 / (1 + requested - len(failures)) > _SIZE:
        warn(
            "few_replications",
            "With fewer than 19 replications no p-value can reach 0.05; raise `bootstrap`.",
            "serious",
        )
    return BootstrapRecord(
        requested=requested, used=requested - len(failures), failed=len(failures), warnings=dict(warnings)
    )
