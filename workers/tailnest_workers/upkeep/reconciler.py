"""Bringing the broker back in line with the database after a crash. Any number of processes may do it at once."""

import logging

from tailnest_workers.backend import Backend
from tailnest_workers.store import parts, turns
from tailnest_workers.store.database import now

logger = logging.getLogger(__name__)


def recover(backend: Backend, lease: parts.Lease, cause: str) -> None:
    """Queue a lost part again, unless it has used up its attempts."""
    tickets = parts.lose(backend.database, lease.claim, backend.settings.max_attempts, cause)
    if tickets:
        backend.broker.publish(tickets)
        logger.warning("A part is queued again, as %s.", cause, extra={"job_id": lease.job_id})
    elif tickets is not None:
        backend.broker.announce_end(lease.job_id)
        logger.warning("job failed: a part was lost too often.", extra={"job_id": lease.job_id})


def reconcile(backend: Backend) -> None:
    for lease in parts.leases(backend.database, expired_by=now()):
        recover(backend, lease, "its worker fell silent")
    if waiting := turns.waiting_queues(backend.database):
        backend.broker.ring(waiting)
