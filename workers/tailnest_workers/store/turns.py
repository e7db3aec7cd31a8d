"""Whose turn it is. Scheduled runs go first; other work is shared between keys, and a key's share between its jobs.

Both sharings are self-clocked fair queueing, in estimated CPU seconds. A part's `turn` is its owner's clock when it was
queued, plus its job's cost up to its end; an owner's `served` is the cost of what it has been given. The least goes
next. A newcomer starts at the present reading, so nobody saves up by staying away.

A part that has begun is never interrupted. So a worker has two lanes beside its main one, each of one process, by
which short work gets past a long part.
"""

from collections.abc import Sequence
from typing import Literal

import sqlalchemy as sa

from tailnest.version import __version__
from tailnest_workers.store.database import Database, now, upsert
from tailnest_workers.store.tables import jobs, parts, shares, workers

Lane = Literal["main", "quick", "passing"]
QUEUES = ("quick", "batch")
BELLS = (*QUEUES, "passing")
SCHEDULES = "schedules"
"""The owner of every scheduled run. Any other is a key's id."""

# Estimated CPU seconds. A scheduled run waits for at most one quick job, and a quick job for the scheduled runs.
_QUICK_JOB = 3
_QUICK_SCHEDULED_JOB = 120
_SHORT_PART = 60

_WAITING = parts.c.state == "queued"
_running = parts.alias("running")
_STALLED = parts.c.job_id.not_in(sa.select(_running.c.job_id).where(_running.c.state == "running"))
_LANES: dict[Lane, sa.ColumnElement[bool]] = {
    "main": sa.true(),
    "quick": parts.c.queue == "quick",
    "passing": _STALLED & ((parts.c.owner == SCHEDULES) | (parts.c.seconds <= _SHORT_PART)),
}


def queue_for(owner: str, quick: bool, cost: float) -> str:
    is_quick = cost <= _QUICK_SCHEDULED_JOB if owner == SCHEDULES else quick and cost <= _QUICK_JOB
    return "quick" if is_quick else "batch"


def enter(connection: sa.Connection, owner: str) -> float:
    """The clock of an owner that is about to queue a job."""
    present = connection.scalar(sa.select(sa.func.max(shares.c.served))) or 0.0
    is_waiting = connection.scalar(sa.select(sa.exists().where(_WAITING, parts.c.owner == owner)))
    entry = upsert(connection, shares).values(owner=owner, served=present, clock=0.0)
    entry = entry.on_conflict_do_update(
        index_elements=["owner"], set_={"served": shares.c.served if is_waiting else present}
    )
    return connection.execute(entry.returning(shares.c.clock)).scalar_one()


def charge(connection: sa.Connection, part: sa.Row) -> None:
    later = sa.case((shares.c.clock < part.turn, part.turn), else_=shares.c.clock)
    share = shares.update().where(shares.c.owner == part.owner)
    connection.execute(share.values(served=shares.c.served + part.seconds, clock=later))


def _next_query(lane: Lane) -> sa.Select:
    # In a rolling upgrade, a job is left to the version that planned it for as long as a worker of that version lives.
    others = sa.select(workers.c.version).where(
        workers.c.version != __version__, workers.c.alive_until >= sa.bindparam("moment")
    )
    theirs = sa.select(jobs.c.id).where(jobs.c.state.in_(("queued", "running")), jobs.c.planned_by.in_(others))
    first = sa.select(parts.c.id).where(_WAITING, parts.c.owner == shares.c.owner, _LANES[lane])
    first = first.where(~sa.exists(others) | parts.c.job_id.not_in(theirs))
    first = first.order_by(parts.c.turn, parts.c.id).limit(1).correlate(shares)
    head = parts.alias("head")
    heads = sa.select(head.c.id).join_from(shares, head, head.c.id == first.scalar_subquery())
    return heads.order_by(shares.c.owner != SCHEDULES, shares.c.served + head.c.seconds, head.c.id).limit(1)


_NEXT = {lane: _next_query(lane) for lane in _LANES}


def next_part(database: Database, lane: Lane) -> int | None:
    with database.reading() as connection:
        return connection.scalar(_NEXT[lane], {"moment": now()})


def waiting_queues(database: Database) -> Sequence[str]:
    query = sa.select(*(sa.exists().where(_WAITING, parts.c.queue == queue) for queue in QUEUES))
    with database.reading() as connection:
        return [queue for queue, waits in zip(QUEUES, connection.execute(query).one(), strict=True) if waits]
