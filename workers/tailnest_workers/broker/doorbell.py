"""Redis as a doorbell: it wakes workers for queued parts, and waiting clients for ended jobs.

Nothing here raises when Redis is down. The rows are already committed, the reconciler publishes what was lost, and
whoever waits for a job also polls.
"""

import json
import logging
import time
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import redis
from celery import Celery
from kombu.exceptions import KombuError

from tailnest_workers.errors import SetupError
from tailnest_workers.store.database import now
from tailnest_workers.store.jobs import QUEUES, Ticket

logger = logging.getLogger(__name__)

TASK = "tailnest.part"
BROKER_DOWN = (redis.RedisError, KombuError, OSError)
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 3, "socket_connect_timeout": 2}


def queue_name(queue: str) -> str:
    # Workers read their queues in sorted order, so the number makes quick parts go first.
    return f"{QUEUES.index(queue)}-{queue}"


def celery_app(url: str, prefix: str, **transport_options: Any) -> Celery:
    app = Celery("tailnest", broker=url, set_as_current=False, fixups=[])
    app.conf.update(
        broker_transport_options={
            "global_keyprefix": prefix,
            "queue_order_strategy": "sorted",
            "priority_steps": [0],
            **transport_options,
        },
        task_ignore_result=True,
        accept_content=["json"],
    )
    return app


class Broker:
    def __init__(self, url: str, prefix: str) -> None:
        if not url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise SetupError("TAILNEST_BROKER_URL must start with redis://, rediss:// or redis+socket://.")
        self.client_url = url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db=")
        self.ended_channel = f"{prefix}ended"
        self._prefix = prefix
        self._celery = celery_app(url, prefix, max_retries=0, **_TIMEOUTS)
        try:
            self._client = redis.Redis.from_url(self.client_url, **_TIMEOUTS)
        except ValueError as error:
            raise SetupError(f"TAILNEST_BROKER_URL cannot be read: {error}") from None
        self._down_until = 0.0

    def publish(self, tickets: Iterable[Ticket]) -> None:
        # After a failure, submissions do not each wait out the same timeout.
        if time.monotonic() < self._down_until:
            return
        try:
            for ticket in tickets:
                label = f"{ticket.part_id}@{ticket.published_at.timestamp()}"
                self._celery.send_task(
                    TASK, [ticket.part_id], task_id=label, queue=queue_name(ticket.queue), retry=False
                )
        except BROKER_DOWN as error:
            self._down_until = time.monotonic() + 1
            logger.warning("The broker took no message (%s); the parts stay queued in the database.", error)

    def announce_end(self, job_id: str) -> None:
        try:
            self._client.publish(self.ended_channel, job_id)
        except BROKER_DOWN as error:
            logger.debug("The end of a job was not announced: %s", error)

    def drained_to(self, queue: str) -> datetime | None:
        """The time before which no message is left in a queue, or None while the broker is down."""
        asked_at = now()
        try:
            oldest: Any = self._client.lindex(self._prefix + queue_name(queue), -1)
        except BROKER_DOWN:
            return None
        if oldest is None:
            return asked_at
        return datetime.fromtimestamp(float(json.loads(oldest)["headers"]["id"].partition("@")[2]), UTC)

    def answers(self) -> bool:
        try:
            return bool(self._client.ping())
        except BROKER_DOWN:
            return False
