"""Bringing the broker back in line with the database after a crash. Any number of processes may do it at once."""

import logging
from datetime import timedelta

from tailnest_workers.backend import Backend
from tailnest_workers.store import jobs, parts
from tailnest_workers.store.database import now

logger = logging.getLogger(__name__)

# Time for a message to get from the commit to the queue, and from the queue to its claim. A duplicate does no harm.
_IN_TRANSIT = timedelta(seconds=3)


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
    for queue in jobs.QUEUES:
        # Queues are first in, first out: a waiting part older than the oldest message has no message.
        if (drained_to := backend.broker.drained_to(queue)) is None:
            return
        if tickets := parts.reissue(backend.database, queue, drained_to - _IN_TRANSIT):
            backend.broker.publish(tickets)
            logger.info("parts published again", extra={"parts": len(tickets), "queue": queue})
