"""Routes for liveness, readiness and metrics."""

from typing import Literal

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from tailnest.schema import Schema
from tailnest.version import __version__
from tailnest_service.api.context import TheBackend
from tailnest_service.api.problems import problem
from tailnest_workers.store import migrating, roster

router = APIRouter(tags=["monitoring"])


class Liveness(Schema):
    status: Literal["alive"]
    version: str


class Readiness(Schema):
    status: Literal["ready"]
    workers: int
    """The processes that take any job."""


@router.get("/healthz", openapi_extra={"security": []})
async def liveness() -> Liveness:
    """The process answers. Needs no key."""
    return Liveness(status="alive", version=__version__)


@router.get("/readyz", response_model=Readiness)
def readiness(backend: TheBackend) -> Readiness | Response:
    """A job submitted now would run: the database, the broker and a worker are there. If not, 503 says which."""
    with backend.database.reading() as connection:
        if migrating.revision(connection) != migrating.REVISIONS[-1]:
            return problem(503, "The database's schema is not this version's.")
        if not backend.database.is_sqlite and connection.scalar(sa.text("SHOW transaction_read_only")) == "on":
            return problem(503, "The database is read-only.")
    workers = sum(worker.processes for worker in roster.alive(backend.database))
    faults = {"The broker does not answer.": not backend.broker.answers(), "No worker is running.": not workers}
    if any(faults.values()):
        return problem(503, " ".join(fault for fault, holds in faults.items() if holds))
    return Readiness(status="ready", workers=workers)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
