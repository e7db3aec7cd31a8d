"""Celery on our own connections. Left to read the URL itself, kombu trusts any certificate and misreads options."""

import os
from typing import Any

import redis
from celery import Celery
from kombu.transport import redis as kombu_redis

from tailnest_workers.broker.address import read_address


class _Channel(kombu_redis.Channel):
    def _get_pool(self, asynchronous: bool = False) -> redis.ConnectionPool:
        address = read_address(self.connection.client.transport_options["url"])
        self.connection_class = address.connection_class
        # kombu derives a class from ours, to hear of a connection's end.
        return address.pool(self._connparams(asynchronous)["connection_class"])


class Transport(kombu_redis.Transport):
    Channel = _Channel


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
    return app
