"""Completing a run: its figures and flags when its jobs end, and the loss that followed when the data arrives."""

import sqlalchemy as sa

from tailnest.errors import TailnestError
from tailnest_workers.oversight import records
from tailnest_workers.scheduling import adoption, history, outcomes, realising, webhooks
from tailnest_workers.scheduling.documents import Definition, Outcome
from tailnest_workers.scheduling.outcomes import Findings
from tailnest_workers.store import caller, jobs, sources
from tailnest_workers.store.database import Database, is_id, now
from tailnest_workers.store.tables import jobs as job_rows
from tailnest_workers.store.tables import runs, schedules
from tailnest_workers.sweeping import each


def has_job(job_id: str | sa.ColumnElement[str]) -> sa.ColumnElement[bool]:
    return sa.or_(runs.c.job_id == job_id, runs.c.rule_job_id == job_id, runs.c.daily_job_id == job_id)


_ANY_JOB = job_rows.alias()
_ENDED = (
    sa.select(runs, schedules.c.definition, schedules.c.series)
    .add_columns(job_rows.c.state.label("job_state"), job_rows.c.error.label("job_error"))
    .select_from(runs.join(schedules).outerjoin(job_rows, runs.c.job_id == job_rows.c.id))
    .where(runs.c.state == "pending", ~sa.exists().where(has_job(_ANY_JOB.c.id), _ANY_JOB.c.state.in_(jobs.UNFINISHED)))
    .order_by(runs.c.due_at)
)


def _ending(database: Database, run: sa.Row, definition: Definition) -> tuple[str, Findings]:
    if run.job_state == "succeeded":
        try:
            return "succeeded", outcomes.find(database, run, definition)
        except TailnestError as error:
            return "failed", Findings(Outcome(error=str(error)))
    if run.job_state is not None:
        return run.job_state, Findings(Outcome(error=run.job_error))
    # Either the request was refused, or its job was deleted before it ended.
    return "failed" if run.outcome else "cancelled", Findings(Outcome(**run.outcome or {}))


def _settle(database: Database, run: sa.Row) -> None:
    definition = Definition(**run.definition)
    state, found = _ending(database, run, definition)
    outcome, publication = found.outcome, found.publication
    this = runs.update().where(runs.c.id == run.id)
    with database.writing() as connection:
        if publication is not None and not records.lock_owner(connection, publication.portfolio_id, run.schedule_id):
            publication = None
        if not connection.execute(
            this.where(runs.c.state == "pending").values(state=state, finished_at=now())
        ).rowcount:
            return
        if publication is not None:
            outcome = outcome.model_copy(update={"reports": records.publish(connection, publication, found.one_day)})
        connection.execute(
            this.values(
                outcome=outcome.model_dump(mode="json"),
                detail=found.detail and found.detail.model_dump(mode="json"),
                awaiting_after=sum(sources.versions_of(run).values()) if outcome.levels else None,
            )
        )
        books = {path: figures for path, figures in found.detail.figures.items() if path} if found.detail else {}
        stamp = outcomes.terms_of(run, definition).portfolio
        webhooks.enqueue(connection, definition, history.read(connection, run.id), stamp, books)


def settle(database: Database) -> None:
    adoption.adopt_old_runs(database)
    # Losses come first, so that today's run counts yesterday's exceedance, and its webhook can carry it.
    realising.realise(database)
    each(database, _ENDED, lambda run: _settle(database, run))


@caller.acting()
def settle_job(database: Database, job_id: str) -> None:
    """Copy a job's figures to its run now, if its jobs have all ended. It is the service's doing, whoever asks."""
    if is_id(job_id):
        each(database, _ENDED.where(has_job(job_id)), lambda run: _settle(database, run))
