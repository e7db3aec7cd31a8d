"""Redis as a doorbell: it wakes workers for queued parts, and waiting clients for ended jobs.

A ring names no part. Whoever hears it asks the database whose turn it is, and rings again if more is waiting. So the
broker holds about one message for each bell, however long the queue is, and a cancelled job leaves nothing behind.

Nothing here raises when Redis is down. The rows are already committed, the reconciler rings for what was missed, and
whoever waits for a job also polls.
"""

import logging
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import redis
from kombu.exceptions import KombuError

from tailnest_workers.broker.address import read_address
from tailnest_workers.broker.transport import celery_app
from tailnest_workers.errors import SetupError
from tailnest_workers.store.jobs import Ticket
from tailnest_workers.store.turns import BELLS

logger = logging.getLogger(__name__)

TASK = "tailnest.part"
_DOWN = (redis.RedisError, KombuError, OSError)


def queue_name(bell: str) -> str:
    return f"{BELLS.index(bell)}-{bell}"


class Broker:
    def __init__(self, url: str, prefix: str) -> None:
        self.client = redis.Redis.from_pool(read_address(url).pool())
        self._prefix = prefix
        self._celery = celery_app(url, prefix, max_retries=0)
        self._down_until = 0.0

    def publish(self, tickets: Iterable[Ticket]) -> None:
        self.ring({ticket.queue for ticket in tickets})

    def ring(self, bells: Iterable[str]) -> None:
        """Ring each of these, unless an earlier ring has yet to be heard."""
        # After a failure, submissions do not each wait out the same timeout.
        if time.monotonic() < self._down_until:
            return
        try:
            for name in map(queue_name, bells):
                if not self.client.llen(self._prefix + name):
                    self._celery.send_task(TASK, queue=name, retry=False)
        except _DOWN as error:
            self._down_until = time.monotonic() + 1
            logger.warning("The broker took no message (%s); the parts stay queued in the database.", error)

    def announce_end(self, job_id: str) -> None:
        try:
            self.client.publish(f"{self._prefix}ended", job_id)
        except _DOWN as error:
            logger.debug("The end of a job was not announced: %s", error)

    def ends(self, stop: threading.Event) -> Iterator[str]:
        """The ids that are announced, through any outage, until `stop` is set."""
        while not stop.is_set():
            with suppress(*_DOWN), self.client.pubsub(ignore_subscribe_messages=True) as subscription:
                subscription.subscribe(f"{self._prefix}ended")
                while not stop.is_set():
                    if message := subscription.get_message(timeout=1):
                        yield message["data"].decode()
            stop.wait(0.5)

    def mark(self, name: str, seconds: float) -> bool:
        """Leave a sign for so long. It is a write, as a ring is: a replica or a full server still answers a ping."""
        try:
            self._mark(name, seconds)
        except _DOWN:
            return False
        return True

    def _mark(self, name: str, seconds: float) -> None:
        self.client.set(f"{self._prefix}mark:{name}", "", px=int(1000 * seconds))

    def marked(self, names: Sequence[str]) -> set[str]:
        with suppress(*_DOWN):
            signs: Any = self.client.mget([f"{self._prefix}mark:{name}" for name in names])
            return {name for name, sign in zip(names, signs, strict=True) if sign is not None}
        return set()

    def fault(self) -> str | None:
        """Why a ring would fail now, if it would."""
        try:
            self._mark("probe", 1)
        except redis.ReadOnlyError:
            return "The broker is a read-only replica."
        except redis.ResponseError as error:
            return f"The broker refuses to write: {error}"
        except _DOWN:
            return "The broker does not answer."
        return None

    def check_settings(self) -> None:
        """Refuse what waiting cannot mend. A broker that is merely down is no reason not to start."""
        try:
            self._mark("probe", 1)
        except _DOWN as error:
            refused = isinstance(error, redis.AuthenticationError | redis.exceptions.NoPermissionError)
            if refused or "DB index" in str(error):
                raise SetupError(f"TAILNEST_BROKER_URL: the broker refuses it: {error}") from None
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise SetupError(
                    f"TAILNEST_BROKER_URL: the broker's certificate is not trusted ({error}). Add "
                    "?ssl_ca_certs=FILE to name its authority, or ?ssl_cert_reqs=none to go without the check."
                ) from None
