"""Where a job stands: whose figures it holds, the limits on them, and why they moved."""

import json
from datetime import date
from typing import Any

import sqlalchemy as sa

from tailnest.notices import Notice
from tailnest.schema import Schema
from tailnest_workers.oversight.checks import Check, Report, benchmark_rate, ceiling_checks, rule_checks
from tailnest_workers.oversight.figures import figures_of
from tailnest_workers.oversight.moves import Move
from tailnest_workers.portfolios import definitions, holdings
from tailnest_workers.portfolios.limits import RULE_HORIZON, RULE_LEVEL, RULES
from tailnest_workers.portfolios.stamp import PortfolioStamp
from tailnest_workers.scheduling import adoption, outcomes, settling
from tailnest_workers.scheduling.documents import Definition, Outcome
from tailnest_workers.scheduling.history import FORECAST_KIND
from tailnest_workers.store import jobs
from tailnest_workers.store.database import Database
from tailnest_workers.store.jobs import Job
from tailnest_workers.store.tables import records, runs, schedules

_DAYS_A_YEAR = 252
_RUN_WARNINGS = ("stale_data", "change_not_split", "no_one_day_var", "rule_var")


class Baseline(Schema):
    job: str | None
    as_of: date


class Standing(Schema):
    """A job's figures against the limits that were in force when it started."""

    job: str
    name: str | None = None
    """Of its stored portfolio, or else of its schedule."""
    portfolio: PortfolioStamp | None = None
    schedule: str | None = None
    schedule_name: str | None = None
    as_of: date | None = None
    horizon: int | None = None
    """Of `moves`."""
    judged: bool = True
    """False while the job, or another of its run, has yet to end."""
    checks: list[Check] = []
    """Breaches first, then by the use of the limit."""
    reports: list[Report] = []
    baseline: Baseline | None = None
    """The run that `moves` start from."""
    moves: list[Move] = []
    rule_job: str | None = None
    """The job that has the 20-day figures of the fund rules."""
    warnings: list[Notice] = []
    """Those of its run that its result does not have."""


def _of_run(connection: sa.Connection, run: sa.Row) -> dict[str, object]:
    definition = Definition(**run.definition)
    found: dict[str, object] = {"schedule": run.schedule_id, "schedule_name": definition.name}
    found |= {"judged": run.state != "pending", "rule_job": run.rule_job_id}
    if run.state != "succeeded":
        return found
    outcome = Outcome(**run.outcome)
    found |= {"as_of": outcome.as_of, "checks": outcome.checks, "reports": outcome.reports}
    found["warnings"] = [warning for warning in outcome.warnings if warning.code in _RUN_WARNINGS]
    if run.detail is None:
        return found | {"checks": adoption.checks_of(run, definition, run.defined_at) if outcome.levels else []}
    earlier = sa.select(runs.c.job_id, runs.c.outcome).filter_by(id=outcomes.terms_of(run, definition).baseline or "")
    if (baseline := connection.execute(earlier).first()) is not None:
        found["baseline"] = Baseline(job=baseline.job_id, as_of=baseline.outcome["as_of"])
    return found | {"moves": run.detail["moves"], "horizon": run.request["horizon"]}


def _unmet(request: dict[str, Any]) -> dict[str, str]:
    """By rule, why a request's figures are not the ones that it limits."""
    if request["horizon"] != RULE_HORIZON or RULE_LEVEL not in request["levels"]:
        return dict.fromkeys(RULES, "This job is not for 20 days at 99%; a schedule's runs add one that is.")
    window = request["window"] if isinstance(request["window"], int) else 0
    short = [name for name, rule in RULES.items() if window < max(rule.least_days, _DAYS_A_YEAR * rule.least_years)]
    return dict.fromkeys(short, "This job's window is shorter than the rule asks; a schedule's runs lengthen it.")


def _on_request(database: Database, job: Job, stamp: PortfolioStamp) -> dict[str, object]:
    """A job that no schedule ran is judged by the stored limits that its figures bear on, and leaves no record."""
    result = json.loads(jobs.result_json(database, job.id))
    with database.reading() as connection:
        version = definitions.at_version(connection, stamp.id, stamp.version)
        watched = sa.select(records.c.horizon).where(
            records.c.portfolio_id == stamp.id, records.c.overview.is_not(None)
        )
        horizons = connection.scalars(watched).all() or [1]
    figures, limits = figures_of(result), [] if version is None else version.limits
    if stamp.book is not None:
        limits = [limit for limit in limits if stamp.book in holdings.lineage(limit.book)]
    horizon = result["horizon"]
    ceilings = [limit for limit in limits if limit.horizon or horizon in horizons]
    unmet = _unmet(job.request)
    checks = ceiling_checks(ceilings, figures, horizon)
    checks += rule_checks(limits, figures, benchmark_rate(result), unmet)
    return {"as_of": result["as_of"], "checks": checks}


def read(database: Database, job_id: str) -> Standing:
    job = jobs.get(database, job_id)
    # Whoever sees the job end asks at once, before the next sweep has come round.
    settling.settle_job(database, job_id)
    query = sa.select(runs, schedules.c.definition, schedules.c.updated_at.label("defined_at")).join_from(
        runs, schedules
    )
    with database.reading() as connection:
        run = connection.execute(query.where(settling.has_job(job_id))).first()
        found = {"judged": job.ended} if run is None else _of_run(connection, run)
    if run is None and job.portfolio and (job.kind, job.state) == (FORECAST_KIND, "succeeded"):
        found = _on_request(database, job, job.portfolio)
    name = job.portfolio.name if job.portfolio else found.get("schedule_name")
    standing = Standing.model_validate({**found, "job": job_id, "name": name, "portfolio": job.portfolio})
    return standing.model_copy(update={"checks": sorted(standing.checks, key=lambda c: c.urgency, reverse=True)})
