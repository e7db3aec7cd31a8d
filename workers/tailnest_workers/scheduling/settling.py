"""Completing a run: its figures and flags when its job ends, and the loss that followed when the data arrives."""

import json
from collections.abc import Iterator
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from tailnest.analyses.risk import realised_loss
from tailnest.errors import TailnestError
from tailnest.notices import Notice, collecting, serious_first
from tailnest_workers.scheduling import history, webhooks
from tailnest_workers.scheduling.documents import Breach, Definition, Measures, Outcome, Realised
from tailnest_workers.store import datasets, jobs, sources
from tailnest_workers.store.database import Database, is_id, now
from tailnest_workers.store.tables import datasets as dataset_rows
from tailnest_workers.store.tables import jobs as job_rows
from tailnest_workers.store.tables import runs, schedules
from tailnest_workers.sweeping import each

_ENDED = (
    sa.select(runs, schedules.c.definition, job_rows.c.state.label("job_state"), job_rows.c.error.label("job_error"))
    .select_from(runs.join(schedules).outerjoin(job_rows, runs.c.job_id == job_rows.c.id))
    .where(runs.c.state == "pending", sa.or_(runs.c.job_id.is_(None), job_rows.c.state.not_in(jobs.UNFINISHED)))
    .order_by(runs.c.due_at)
)
# Versions only grow, so their sum does when any of a run's datasets has a new one.
_VERSION_SUM = sa.select(sa.func.sum(dataset_rows.c.latest_version)).where(sources.uses(runs, dataset_rows.c.id))
_OVERTAKEN = sa.select(runs).where(
    runs.c.awaiting_after.is_not(None), runs.c.awaiting_after < _VERSION_SUM.scalar_subquery()
)


def _breaches(definition: Definition, levels: list[Measures]) -> Iterator[Breach]:
    for limit in definition.limits:
        for measures in levels:
            for name in ("var", "es") if limit.level in (None, measures.level) else ():
                value, ceiling = getattr(measures, name), getattr(limit, name)
                if value is not None and ceiling is not None and value > ceiling:
                    yield Breach(level=measures.level, measure=name, value=value, limit=ceiling)


def _staleness(database: Database, run: sa.Row, definition: Definition, as_of: date) -> Notice | None:
    zone = ZoneInfo(definition.timezone)
    today = run.due_at.astimezone(zone).date()
    if (age := (today - as_of).days) > definition.stale_after_days:
        message = f"The data ends on {as_of}, {age:,} days before this run, which is past `stale_after_days`."
        return Notice(code="stale_data", message=message, severity="serious")
    with database.reading() as connection:
        on_an_earlier_day = runs.c.due_at < datetime.combine(today, time(), zone)
        before = history.latest(connection, run.schedule_id, on_an_earlier_day, runs.c.state == "succeeded")
    if before is not None and before.as_of == as_of:
        # A market holiday does this too.
        message = f"The data still ends on {as_of}, as it did for the run of {before.due_at.astimezone(zone).date()}."
        return Notice(code="stale_data", message=message)
    return None


def _figures(database: Database, run: sa.Row, definition: Definition) -> Outcome:
    result = json.loads(jobs.result_json(database, run.job_id))
    forecast = result["kind"] == history.FORECAST_KIND
    entries = result["levels"] if forecast else []
    levels = [Measures(level=entry["level"], var=entry["var"], es=entry["es"]) for entry in entries]
    if forecast:
        as_of = date.fromisoformat(result["as_of"])
    else:
        used = sources.versions_of(run).items()
        as_of = min(datasets.get(database, each, version).last_date or date.min for each, version in used)
    stale = _staleness(database, run, definition, as_of)
    warnings = serious_first(([stale] if stale else []) + [Notice(**notice) for notice in result["warnings"]])
    breaches = list(_breaches(definition, levels))
    return Outcome(as_of=as_of, levels=levels, breaches=breaches, stale=stale is not None, warnings=warnings)


def _settle(database: Database, run: sa.Row) -> None:
    definition = Definition(**run.definition)
    if run.job_state == "succeeded":
        try:
            state, outcome = "succeeded", _figures(database, run, definition)
        except TailnestError as error:
            state, outcome = "failed", Outcome(error=str(error))
    elif run.job_state is not None:
        state, outcome = run.job_state, Outcome(error=run.job_error)
    else:
        # Either the request was refused, or its job was deleted before it ended.
        state, outcome = "failed" if run.outcome else "cancelled", Outcome(**run.outcome or {})
    update = runs.update().where(runs.c.id == run.id, runs.c.state == "pending")
    update = update.values(state=state, outcome=outcome.model_dump(mode="json"), finished_at=now())
    awaiting_after = sum(sources.versions_of(run).values()) if outcome.levels else None
    with database.writing() as connection:
        if connection.execute(update.values(awaiting_after=awaiting_after)).rowcount:
            webhooks.enqueue(connection, definition, history.read(connection, run.id))


def _realise(database: Database, run: sa.Row) -> None:
    outcome = Outcome(**run.outcome)
    assert outcome.as_of is not None
    versions = datasets.newest(database, sources.versions_of(run))
    change: dict[str, object] = {"awaiting_after": sum(versions.values())}
    try:
        table = datasets.load_joined(database, versions)
        with collecting():
            found = realised_loss(run.request, table, outcome.as_of)
    except TailnestError as error:
        # A later version may fill the gap, so the run goes on waiting.
        notice = Notice(code="no_realised_loss", message=str(error))
        others = [warning for warning in outcome.warnings if warning.code != notice.code]
        change["outcome"] = outcome.model_copy(update={"warnings": serious_first([*others, notice])}).model_dump(
            mode="json"
        )
        found = None
    if found is not None:
        day, loss = found
        exceeded = [entry.level for entry in outcome.levels if entry.var is not None and loss > entry.var]
        realised = Realised(date=day, loss=loss, exceeded=exceeded)
        change = {"awaiting_after": None, "realised": realised.model_dump(mode="json")}
    with database.writing() as connection:
        unchanged = runs.c.awaiting_after == run.awaiting_after
        connection.execute(runs.update().where(runs.c.id == run.id, unchanged).values(change))


def settle(database: Database) -> None:
    # Losses come first, so that the webhook of today's run can carry yesterday's forecast against today's loss.
    each(database, _OVERTAKEN, lambda run: _realise(database, run))
    each(database, _ENDED, lambda run: _settle(database, run))


def settle_job(database: Database, job_id: str) -> None:
    """Copy a job's figures to its run, if it has one, before the job is deleted."""
    if is_id(job_id):
        each(database, _ENDED.where(runs.c.job_id == job_id), lambda run: _settle(database, run))
