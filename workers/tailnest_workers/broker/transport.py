"""Celery on our own connections. Left to read the URL itself, kombu trusts any certificate and misreads options."""

import os
from collections.abc import Callable
from typing import Any

import kombu
import redis
from celery import Celery
from kombu.transport import redis as kombu_redis

from tailnest_workers.broker.address import read_address

_RETRY_SECONDS = 0.5


class _Channel(kombu_redis.Channel):
    def _get_pool(self, asynchronous: bool = False) -> redis.ConnectionPool:
        address = read_address(self.connection.client.transport_options["url"])
        self.connection_class = address.connection_class
        # kombu derives a class from ours, to hear of a connection's end.
        return address.pool(self._connparams(asynchronous)["connection_class"])


class Transport(kombu_redis.Transport):
    Channel = _Channel


class _Connection(kombu.Connection):
    def ensure_connection(
        self, errback: Callable[[Exception, float], None] | None = None, max_retries: int | None = None, **options: Any
    ) -> Any:
        """kombu's own pauses grow to 30 seconds, for which a worker would count as ready and yet hear no ring."""
        reported: set[str] = set()

        def report_once(error: Exception, pause: float) -> None:
            if errback is not None and str(error) not in reported:
                reported.add(str(error))
                errback(error, pause)

        pauses = {"interval_start": _RETRY_SECONDS, "interval_step": 0, "interval_max": _RETRY_SECONDS}
        return super().ensure_connection(report_once, max_retries, **options | pauses)


def celery_app(url: str, prefix: str, **transport_options: Any) -> Celery:
    # These belong to some other application, and Celery would let them override what is set here.
    for variable in [name for name in os.environ if name.startswith("CELERY_")]:
        os.environ.pop(variable, None)
    app = Celery("tailnest", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url="broker",
        broker_transport=f"{__name__}:Transport",
        broker_transport_options={
            "url": url,
            "global_keyprefix": prefix,
            "queue_order_strategy": "sorted",
            "priority_steps": [0],
            **transport_options,
        },
        task_ignore_result=True,
        accept_content=["json"],
    )
    app.amqp.Connection = _Connection
    return app
