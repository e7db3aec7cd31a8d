"""Starting a schedule's runs. Moving `next_run_at` on and queueing the job are one transaction, so a tick runs once."""

import logging
from datetime import datetime, timedelta

import sqlalchemy as sa

from tailnest.errors import TailnestError
from tailnest_workers import submission
from tailnest_workers.backend import Backend
from tailnest_workers.scheduling import calendar, history
from tailnest_workers.scheduling.documents import Cause, Run
from tailnest_workers.store import datasets, jobs, sources
from tailnest_workers.store.database import find, new_id, now
from tailnest_workers.store.tables import runs, schedules
from tailnest_workers.sweeping import each

logger = logging.getLogger(__name__)

_LATE = timedelta(seconds=59)


def _start(
    backend: Backend, schedule: sa.Row, due_at: datetime, cause: Cause, following: datetime | None
) -> str | None:
    """Record a run and queue its job. None if another process, or a change to the schedule, came first."""
    versions = datasets.newest(backend.database, schedule.joined or [schedule.dataset_id])
    document = {**schedule.definition["request"], "dataset_versions": versions}
    run = {"id": new_id(), "schedule_id": schedule.id, "due_at": due_at, "cause": cause, "state": "pending"}
    run |= {**sources.columns(versions), "created_at": now()}
    try:
        prepared = submission.prepare(backend.database, document)
        run["request"] = prepared.work.request
    except TailnestError as error:
        # New rows can make a request impossible. That is a failed run, which the history and the webhook must show.
        prepared = None
        run |= {"request": document, "outcome": {"error": str(error)}}
    unmoved = schedules.update().where(
        schedules.c.id == schedule.id,
        schedules.c.next_run_at == schedule.next_run_at,
        schedules.c.updated_at == schedule.updated_at,
    )
    with backend.database.writing() as connection:
        datasets.hold(connection, *versions)
        if not connection.execute(unmoved.values(next_run_at=following)).rowcount:
            return None
        job_id, tickets = prepared.insert(connection, schedule_id=schedule.id) if prepared else (None, [])
        # A tick is never refused: nobody is there to try again.
        if cause == "manual":
            jobs.check_room(connection, backend.settings.max_queued_jobs)
        connection.execute(runs.insert(), {**run, "job_id": job_id})
    backend.broker.publish(tickets)
    logger.info("schedule ran", extra={"schedule_id": schedule.id, "job_id": job_id, "cause": cause})
    return str(run["id"])


def start_due(backend: Backend, moment: datetime | None = None) -> None:
    """Run every schedule that is due. However many ticks were missed, one run stands for them, as the latest."""
    at = moment or now()

    def start(schedule: sa.Row) -> None:
        timing = schedule.definition["cron"], schedule.definition["timezone"]
        cause: Cause = "catch_up" if at - schedule.next_run_at > _LATE else "tick"
        due_at = calendar.last_tick(*timing, schedule.next_run_at, at)
        _start(backend, schedule, due_at, cause, calendar.next_tick(*timing, at))

    each(backend.database, sa.select(schedules).where(schedules.c.next_run_at <= at), start)


def start_now(backend: Backend, schedule_id: str) -> Run:
    while True:
        with backend.database.reading() as connection:
            schedule = find(connection, sa.select(schedules), schedules, schedule_id)
        if run_id := _start(backend, schedule, now(), "manual", schedule.next_run_at):
            with backend.database.reading() as connection:
                return history.read(connection, run_id)
