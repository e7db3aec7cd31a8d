"""The database and the broker that one process works with."""

import logging
from dataclasses import dataclass

from tailnest_workers.broker.doorbell import Broker
from tailnest_workers.errors import SetupError
from tailnest_workers.settings import Settings, misspellings
from tailnest_workers.store.database import Database

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Backend:
    settings: Settings
    database: Database
    broker: Broker

    def check_settings(self) -> None:
        """At the start of a process, once it can log."""
        for remark in misspellings():
            logger.warning(remark)
        self.broker.check_settings()


def connect(settings: Settings) -> Backend:
    """Connections are opened on first use."""
    if settings.database_url is None or settings.broker_url is None:
        raise SetupError(
            "Set TAILNEST_DATABASE_URL and TAILNEST_BROKER_URL to run part of a cluster, "
            "or use `tailnest serve`, which brings its own database and broker."
        )
    return Backend(settings, Database(settings.database_url), Broker(settings.broker_url, settings.broker_prefix))
