"""Starting a schedule's runs. Moving `next_run_at` on and queueing the job are one transaction, so a tick runs once."""

import logging
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from tailnest.errors import TailnestError
from tailnest_workers.backend import Backend
from tailnest_workers.scheduling import arrivals, calendar, history, planning
from tailnest_workers.scheduling.arrivals import Inputs
from tailnest_workers.scheduling.documents import Cause, Definition, Run
from tailnest_workers.store import datasets, jobs, sources
from tailnest_workers.store.database import find, new_id, now
from tailnest_workers.store.tables import runs, schedules
from tailnest_workers.sweeping import each

logger = logging.getLogger(__name__)

_LATE = timedelta(seconds=59)


def _move_on(connection: sa.Connection, schedule: sa.Row, **columns: Any) -> bool:
    """False if another process, or a change to the schedule, came first."""
    unmoved = schedules.update().where(
        schedules.c.id == schedule.id,
        schedules.c.next_run_at == schedule.next_run_at,
        schedules.c.updated_at == schedule.updated_at,
    )
    return bool(connection.execute(unmoved.values(columns)).rowcount)


def _start(
    backend: Backend, schedule: sa.Row, due_at: datetime, cause: Cause, following: datetime | None, inputs: Inputs
) -> str | None:
    """Record a run and queue its jobs. None if another process, or a change to the schedule, came first."""
    definition = Definition(**schedule.definition)
    run: dict[str, Any] = {"id": new_id(), "schedule_id": schedule.id, "due_at": due_at, "cause": cause}
    run |= {**sources.columns(inputs.versions), "state": "pending", "created_at": now()}
    run["portfolio_id"] = schedule.portfolio_id
    try:
        plan = planning.plan(backend.database, definition, inputs.versions, schedule)
        terms, wanted = plan.terms, {"job_id": plan.main, **plan.further}
        run["request"] = plan.main.work.request
    except TailnestError as error:
        # New rows can make a request impossible. That is a failed run, which the history and the webhook must show.
        terms, wanted = planning.Terms(), {}
        run |= {"request": definition.request, "outcome": {"error": str(error)}}
    run["terms"] = terms.model_dump(mode="json") | {"holdings_version": inputs.holdings_version}
    arrival = schedule.arrival and {"arrival": arrivals.RAN, "manual": schedule.arrival}.get(cause, arrivals.AWAITED)
    tickets: list[jobs.Ticket] = []
    with backend.database.writing() as connection:
        datasets.hold(connection, *inputs.versions)
        if not _move_on(connection, schedule, next_run_at=following, arrival=arrival):
            return None
        # With the schedule's row locked, this sees the run of any process that noticed the same arrival.
        if cause == "arrival" and arrivals.last_run_on(connection, schedule, inputs):
            return None
        for column, prepared in wanted.items():
            run[column], own = prepared.insert(connection, schedule_id=schedule.id)
            tickets += own
        # A tick is never refused: nobody is there to try again.
        if cause == "manual":
            jobs.check_room(connection, backend.settings.max_queued_jobs)
        connection.execute(runs.insert(), run)
    backend.broker.publish(tickets)
    logger.info("schedule ran", extra={"schedule_id": schedule.id, "job_id": run.get("job_id"), "cause": cause})
    return str(run["id"])


def _tick(backend: Backend, schedule: sa.Row, at: datetime) -> None:
    """However many ticks were missed, one run stands for them, as the latest."""
    timing = schedule.definition["cron"], schedule.definition["timezone"]
    following, inputs = calendar.next_tick(*timing, at), arrivals.inputs(backend.database, schedule)
    if schedule.arrival == arrivals.RAN:
        with backend.database.writing() as connection:
            early = arrivals.last_run_on(connection, schedule, inputs)
            if early is not None and early.state in ("pending", "succeeded"):
                _move_on(connection, schedule, next_run_at=following, arrival=arrivals.AWAITED)
                return
    cause: Cause = "catch_up" if at - schedule.next_run_at > _LATE else "tick"
    _start(backend, schedule, calendar.last_tick(*timing, schedule.next_run_at, at), cause, following, inputs)


def _start_on_arrival(backend: Backend, schedule: sa.Row, at: datetime) -> None:
    inputs = arrivals.inputs(backend.database, schedule)
    with backend.database.reading() as connection:
        wanted = inputs.complete and arrivals.last_run_on(connection, schedule, inputs) is None
    if wanted:
        _start(backend, schedule, at, "arrival", schedule.next_run_at, inputs)


def start_due(backend: Backend, moment: datetime | None = None) -> None:
    """Run every schedule that is due, or whose prices and holdings have arrived."""
    at, every = moment or now(), sa.select(schedules)
    each(backend.database, every.where(schedules.c.next_run_at <= at), lambda schedule: _tick(backend, schedule, at))
    waiting = every.where(schedules.c.arrival.is_not(None), schedules.c.next_run_at > at)
    each(backend.database, waiting, lambda schedule: _start_on_arrival(backend, schedule, at))


def start_now(backend: Backend, schedule_id: str) -> Run:
    while True:
        with backend.database.reading() as connection:
            schedule = find(connection, sa.select(schedules), schedules, schedule_id)
        inputs = arrivals.inputs(backend.database, schedule)
        if run_id := _start(backend, schedule, now(), "manual", schedule.next_run_at, inputs):
            with backend.database.reading() as connection:
                return history.read(connection, run_id)
