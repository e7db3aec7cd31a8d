"""Routes for liveness, readiness and metrics."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from tailnest.schema import Schema
from tailnest.version import __version__
from tailnest_service.api.context import TheBackend
from tailnest_service.api.problems import problem
from tailnest_workers.upkeep.readiness import faults, workers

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
    if found := faults(backend):
        return problem(503, " ".join(found))
    return Readiness(status="ready", workers=workers(backend))


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
