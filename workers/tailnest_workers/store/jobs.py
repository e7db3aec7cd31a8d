"""Jobs and their results.

Whoever changes a job or the state of its parts locks the job's row first. That one order rules out deadlocks, and
makes ending a job a thing that happens once.
"""

import gzip
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

import sqlalchemy as sa
from pydantic import Field

from tailnest.schema import Schema
from tailnest.version import __version__
from tailnest_workers.errors import Conflict, QueueFull
from tailnest_workers.portfolios.stamp import PortfolioStamp
from tailnest_workers.store import caller, counters, sources, turns
from tailnest_workers.store.database import Database, find, is_id, new_id, now, storable
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import jobs, parts, results, runs

# The numerical core takes seconds to import, which `serve` spends only after it has started its worker.
if TYPE_CHECKING:
    from tailnest.engine import Work

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")

# Format 1: the result's JSON in UTF-8, gzipped. It is served as it was written, whatever version reads it.
RESULT_FORMAT = 1


class Job(Schema):
    """One request on its way to a result."""

    id: str
    kind: str
    state: State
    progress: float = Field(ge=0, le=1)
    request: dict[str, Any]
    """With its seed and defaults filled in."""
    dataset: str | None
    dataset_version: int | None
    datasets: list[str]
    """All that it runs on, of which `dataset` is the first."""
    dataset_versions: dict[str, int]
    portfolio: PortfolioStamp | None
    """The stored portfolio that it took, if it took one."""
    schedule: str | None
    """The schedule that submitted it, if one did."""
    error: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    estimated_seconds: float | None = None
    """The CPU time that it should take, judged at submission. Null for a job from before estimates."""
    estimated_seconds_left: float | None = None
    """From its pace so far; before it has one, the CPU time that is left. Null once it has ended."""

    @property
    def ended(self) -> bool:
        return self.state not in UNFINISHED


@dataclass(frozen=True)
class Ticket:
    """What the broker is told about a queued part."""

    part_id: int
    queue: str


TICKET = (parts.c.id, parts.c.queue)

_IN_FLIGHT = sa.select(sa.func.sum(parts.c.progress)).where(parts.c.job_id == jobs.c.id, parts.c.state == "running")
_JOBS = sa.select(jobs, _IN_FLIGHT.scalar_subquery().label("in_flight"))
LOCKED = sa.select(*(column for column in jobs.c if column.name != "request")).with_for_update(key_share=True)


def _seconds_left(row: sa.Row, progress: float) -> float | None:
    if row.state not in UNFINISHED:
        return None
    elapsed = (now() - row.started_at).total_seconds() if row.started_at else 0.0
    has_pace = progress >= 0.01 and elapsed >= 1
    whole = elapsed / progress if has_pace else row.cost
    return None if whole is None else round(whole * (1 - progress), 1)


def _job(row: sa.Row) -> Job:
    # Combining takes time too, so only success reads as 1.
    progress = 1.0 if row.state == "succeeded" else min((row.parts_done + (row.in_flight or 0)) / row.part_count, 0.99)
    shared = {name: getattr(row, name) for name in Job.model_fields if name in jobs.c}
    versions = sources.versions_of(row)
    shared |= {"datasets": list(versions), "dataset_versions": versions}
    shared |= {"estimated_seconds": row.cost, "estimated_seconds_left": _seconds_left(row, progress)}
    return Job(**shared, progress=round(progress, 4), dataset=row.dataset_id, schedule=row.schedule_id)


def read(connection: sa.Connection, job_id: str) -> Job:
    return _job(find(connection, _JOBS, jobs, job_id))


def get(database: Database, job_id: str) -> Job:
    with database.reading() as connection:
        return read(connection, job_id)


def page(database: Database, span: Span, **filters: str | None) -> Page[Job]:
    """The jobs whose columns equal the `filters` that are not None."""
    query = _JOBS.order_by(jobs.c.created_at.desc(), jobs.c.id)
    for name, value in filters.items():
        if value is not None:
            matches = sources.uses(jobs, value) if name == "dataset_id" else jobs.c[name] == value
            query = query.where(sa.false() if name.endswith("_id") and not is_id(value) else matches)
    with database.reading() as connection:
        return span.of(connection, query, _job)


def with_key(database: Database, idempotency_key: str) -> tuple[Job, str] | None:
    """The job submitted under this key, and the fingerprint of what was sent."""
    with database.reading() as connection:
        row = connection.execute(_JOBS.where(jobs.c.idempotency_key == idempotency_key)).first()
    return None if row is None else (_job(row), row.fingerprint)


def check_room(connection: sa.Connection, most: int) -> None:
    """Refuse, and so roll back, the job just inserted if it overfills the queue."""
    if (connection.scalar(sa.select(sa.func.count()).where(jobs.c.state.in_(UNFINISHED))) or 0) > most:
        raise QueueFull(f"The queue holds its limit of {most:,} jobs (set by TAILNEST_MAX_QUEUED_JOBS).")


def plan_columns(work: "Work") -> dict[str, Any]:
    plan = {"planned_by": __version__, "part_count": work.size, "parts_done": 0, "cost": work.cost}
    return {"request": work.request, **plan}


def insert_parts(connection: sa.Connection, job_id: str, work: "Work", owner: str) -> list[Ticket]:
    clock, seconds = turns.enter(connection, owner), work.cost / work.size
    shared: dict[str, Any] = {"job_id": job_id, "owner": owner, "queue": turns.queue_for(owner, work.quick, work.cost)}
    shared |= {"state": "queued", "published_at": now(), "seconds": seconds, "attempt": 0, "losses": 0, "progress": 0.0}
    rows = [{**shared, "position": index, "turn": clock + (index + 1) * seconds} for index in range(work.size)]
    inserted = connection.execute(parts.insert().returning(*TICKET), rows)
    return [Ticket(*row) for row in sorted(inserted)]


def insert(connection: sa.Connection, work: "Work", **origin: Any) -> tuple[str, list[Ticket]]:
    """Queue the work; `origin` holds the columns that say where it came from. Publish the tickets after the commit."""
    job_id = new_id()
    row = {"id": job_id, "kind": work.plan.request.kind, "state": "queued", "created_at": now()}
    connection.execute(jobs.insert(), {**row, **plan_columns(work), **origin})
    owner = turns.SCHEDULES if origin.get("schedule_id") else caller.current().key_id
    return job_id, insert_parts(connection, job_id, work, owner)


def end(connection: sa.Connection, job: sa.Row, state: State, error: str | None = None) -> None:
    """End a job whose row is locked. Its parts go, which tells whoever still runs one to stop."""
    moment = now()
    connection.execute(jobs.update().where(jobs.c.id == job.id).values(state=state, error=error, finished_at=moment))
    connection.execute(parts.delete().where(parts.c.job_id == job.id))
    counters.count_job(connection, job.kind, state, max((moment - job.created_at).total_seconds(), 0.0))


def cancel(database: Database, job_id: str) -> Job:
    with database.writing() as connection:
        job = find(connection, LOCKED, jobs, job_id)
        if job.state in UNFINISHED:
            end(connection, job, "cancelled")
        elif job.state != "cancelled":
            raise Conflict(f"Job {job_id} cannot be cancelled: it has already {job.state}.")
        return read(connection, job_id)


def delete(database: Database, job_id: str) -> None:
    with database.writing() as connection:
        job = find(connection, LOCKED, jobs, job_id)
        if job.state in UNFINISHED:
            end(connection, job, "cancelled")
        connection.execute(jobs.delete().where(jobs.c.id == job_id))


def delete_older(database: Database, cutoff: datetime, most: int = 500) -> int:
    """Delete jobs that ended before `cutoff`, unless a schedule has yet to copy their figures."""
    of_run = jobs.c.id.in_([runs.c.job_id, runs.c.rule_job_id, runs.c.daily_job_id])
    awaited = sa.exists().where(of_run, runs.c.state == "pending")
    old = sa.select(jobs.c.id).where(
        jobs.c.state.in_(("succeeded", "failed", "cancelled")), jobs.c.finished_at < cutoff
    )
    with database.writing() as connection:
        chosen = connection.scalars(old.where(~awaited).limit(most).with_for_update(skip_locked=True)).all()
        return connection.execute(jobs.delete().where(jobs.c.id.in_(chosen))).rowcount


def pack_result(text: str) -> bytes:
    return storable(gzip.compress(text.encode(), compresslevel=1, mtime=0), "The result")


def result_row(database: Database, job_id: str, wanted: sa.ColumnElement[Any]) -> sa.Row:
    """The job's kind and this of its result, which must exist."""
    query = sa.select(jobs.c.kind, jobs.c.state, jobs.c.error, results.c.format, wanted).outerjoin_from(jobs, results)
    with database.reading() as connection:
        row = find(connection, query, jobs, job_id)
    if row.state != "succeeded":
        raise Conflict(f"Job {job_id} has no result: its state is {row.state}. {row.error or ''}".strip())
    if row.format != RESULT_FORMAT:
        raise Conflict(f"The result of job {job_id} is in format {row.format}, from a newer tailnest.")
    return row


def result_json(database: Database, job_id: str) -> bytes:
    return gzip.decompress(result_row(database, job_id, results.c.content).content)
