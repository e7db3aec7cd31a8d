"""A part's life: queued, claimed under a lease, then done, handed back or lost.

A claim stands for as long as its part is running under the same attempt number. Every write checks that, so a worker
that was given up for dead can change nothing when it comes back.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Literal

import sqlalchemy as sa

from tailnest_workers.store import counters, turns
from tailnest_workers.store import jobs as job_store
from tailnest_workers.store.database import Database, now, storable
from tailnest_workers.store.jobs import LOCKED, TICKET, Ticket
from tailnest_workers.store.tables import jobs, parts, results

if TYPE_CHECKING:
    from tailnest.engine import Work


@dataclass(frozen=True)
class Claim:
    part_id: int
    attempt: int


@dataclass(frozen=True)
class Assignment:
    """A claimed part, with its job's row (less the request)."""

    claim: Claim
    position: int
    computed: bool
    """Whether an earlier attempt stored the output and then died while combining."""
    job: sa.Row


@dataclass(frozen=True)
class Lease:
    claim: Claim
    job_id: str
    until: datetime
    progress: float


def _stands(claim: Claim) -> sa.ColumnElement[bool]:
    return sa.and_(parts.c.id == claim.part_id, parts.c.attempt == claim.attempt, parts.c.state == "running")


def _lock_job(connection: sa.Connection, part_id: int) -> sa.Row | None:
    owner = sa.select(parts.c.job_id).where(parts.c.id == part_id).scalar_subquery()
    return connection.execute(LOCKED.where(jobs.c.id == owner)).first()


@contextmanager
def _holding(database: Database, claim: Claim) -> Iterator[tuple[sa.Connection, sa.Row | None]]:
    """A transaction with the locked job, or with None if the claim no longer stands."""
    with database.writing() as connection:
        job = _lock_job(connection, claim.part_id)
        stands = connection.execute(sa.select(parts.c.id).where(_stands(claim))).first()
        yield connection, job if stands else None


def take(database: Database, part_id: int, worker_id: str, until: datetime, charged: bool = True) -> Assignment | None:
    """Claim a part, against its owner's share if `charged`. None: another came first, or the job has ended."""
    with database.writing() as connection:
        job = _lock_job(connection, part_id)
        # SQLite 3.40 gets IS NOT NULL wrong in a RETURNING clause, hence the length.
        part = connection.execute(
            parts.update()
            .where(parts.c.id == part_id, parts.c.state == "queued")
            .values(state="running", attempt=parts.c.attempt + 1, worker_id=worker_id, leased_until=until)
            .returning(parts.c.attempt, parts.c.position, sa.func.length(parts.c.output).label("stored"))
            .returning(parts.c.owner, parts.c.seconds, parts.c.turn)
        ).first()
        if job is None or part is None:
            return None
        if charged:
            turns.charge(connection, part)
        if job.state == "queued":
            connection.execute(jobs.update().where(jobs.c.id == job.id).values(state="running", started_at=now()))
    return Assignment(Claim(part_id, part.attempt), part.position, part.stored is not None, job)


def store_output(database: Database, claim: Claim, output: bytes) -> Literal["done", "last", "void"]:
    """Keep a part's output. The last part stays running, so that its lease covers the combining as well."""
    storable(output, "A part's output")
    with _holding(database, claim) as (connection, job):
        if job is None:
            return "void"
        last = job.parts_done == job.part_count - 1
        connection.execute(
            parts.update().where(_stands(claim)).values(output=output, state="running" if last else "done")
        )
        if last:
            return "last"
        connection.execute(jobs.update().where(jobs.c.id == job.id).values(parts_done=job.parts_done + 1))
        return "done"


def outputs(database: Database, job_id: str) -> list[bytes]:
    query = sa.select(parts.c.output).where(parts.c.job_id == job_id, parts.c.output.is_not(None))
    with database.reading() as connection:
        return list(connection.scalars(query.order_by(parts.c.position)))


def succeed(database: Database, claim: Claim, packed_result: bytes) -> bool:
    with _holding(database, claim) as (connection, job):
        if job is not None:
            row = {"job_id": job.id, "format": job_store.RESULT_FORMAT, "content": packed_result}
            connection.execute(results.insert(), row)
            job_store.end(connection, job, "succeeded")
        return job is not None


def fail(database: Database, claim: Claim, message: str) -> bool:
    with _holding(database, claim) as (connection, job):
        if job is not None:
            job_store.end(connection, job, "failed", message)
        return job is not None


def replan(database: Database, claim: Claim, work: "Work") -> list[Ticket]:
    """Replace all of a job's parts, finished or not, by those of `work`."""
    with _holding(database, claim) as (connection, job):
        if job is None:
            return []
        owner = connection.execute(sa.select(parts.c.owner).where(_stands(claim))).scalar_one()
        connection.execute(parts.delete().where(parts.c.job_id == job.id))
        connection.execute(jobs.update().where(jobs.c.id == job.id).values(job_store.plan_columns(work)))
        return job_store.insert_parts(connection, job.id, work, owner)


def _requeue(connection: sa.Connection, claim: Claim, losses: int) -> list[Ticket]:
    update = parts.update().where(_stands(claim)).values(state="queued", worker_id=None, leased_until=None)
    update = update.values(progress=0.0, published_at=now(), losses=parts.c.losses + losses)
    return [Ticket(*row) for row in connection.execute(update.returning(*TICKET))]


def hand_back(database: Database, claim: Claim) -> list[Ticket]:
    """Queue a part again through no fault of its own, as when its worker is stopped."""
    with _holding(database, claim) as (connection, _):
        return _requeue(connection, claim, losses=0)


def lose(database: Database, claim: Claim, max_attempts: int, cause: str) -> list[Ticket] | None:
    """Queue a part whose process died, or fail its job (no tickets) at the cap. None: the claim had ended already."""
    with _holding(database, claim) as (connection, job):
        if job is None:
            return None
        part = connection.execute(sa.select(parts.c.losses, parts.c.position).where(_stands(claim))).one()
        counters.count(connection, "lost_parts")
        if part.losses + 1 < max_attempts:
            return _requeue(connection, claim, losses=1)
        message = (
            f"Part {part.position + 1} of {job.part_count} was lost on each of {part.losses + 1} attempts, the limit "
            f"set by TAILNEST_MAX_ATTEMPTS; the last time, {cause}. The worker may be running out of memory."
        )
        job_store.end(connection, job, "failed", message)
        return []


def leases(database: Database, worker_id: str | None = None, expired_by: datetime | None = None) -> list[Lease]:
    query = sa.select(parts.c.id, parts.c.attempt, parts.c.job_id, parts.c.leased_until, parts.c.progress)
    query = query.where(parts.c.state == "running")
    if worker_id is not None:
        query = query.where(parts.c.worker_id == worker_id)
    if expired_by is not None:
        query = query.where(parts.c.leased_until < expired_by)
    with database.reading() as connection:
        rows = connection.execute(query).all()
    return [Lease(Claim(row.id, row.attempt), row.job_id, row.leased_until, row.progress) for row in rows]


def renew(database: Database, claim: Claim, until: datetime, progress: float) -> None:
    with database.writing() as connection:
        connection.execute(parts.update().where(_stands(claim)).values(leased_until=until, progress=progress))
