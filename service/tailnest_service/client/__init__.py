"""A client for a tailnest service."""

from tailnest_service.client.analyses import Analyses
from tailnest_service.client.connection import ServiceError
from tailnest_service.client.jobs import JobFailed
from tailnest_service.client.portfolios import Portfolios

__all__ = ["Client", "JobFailed", "ServiceError"]


class Client(Analyses, Portfolios):
    """Calls return the service's JSON, but for `typed_result`, `risk`, `backtest`, `fit` and `optimise`.

    A dataset, job, portfolio or schedule may be given as that JSON or as its id. The key defaults to
    `TAILNEST_API_KEY`. Once the service has answered, calls that are safe to repeat are retried for `patience` seconds
    while it is down or its queue is full.
    """
