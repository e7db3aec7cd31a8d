"""The application: routes, the layers in front of them, and the chores that run beside them."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import Depends, FastAPI, Request
from fastapi.concurrency import contextmanager_in_threadpool
from prometheus_client import CollectorRegistry, Histogram
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

from tailnest.version import __version__
from tailnest_service.api import openapi, problems
from tailnest_service.api.access import repeats, rules
from tailnest_service.api.access.gate import Access
from tailnest_service.api.conventions import Head, SubPath
from tailnest_service.api.metrics import StoreCollector
from tailnest_service.api.routes import (
    audit,
    datasets,
    files,
    holdings,
    jobs,
    manual,
    monitoring,
    oversight,
    portfolios,
    schedules,
)
from tailnest_service.api.tracing import Tracing
from tailnest_service.api.watching import Watcher
from tailnest_service.presentation import dashboard
from tailnest_workers.access.receipts import AlreadyMade
from tailnest_workers.backend import Backend
from tailnest_workers.upkeep import chores, space


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    with app.state.watcher.listening(), chores.running(app.state.backend):
        yield


async def _room_to_delete(request: Request) -> AsyncIterator[None]:
    if request.method != "DELETE":
        yield
        return
    async with contextmanager_in_threadpool(space.freeing(request.app.state.backend.database)):
        yield


def create_app(backend: Backend) -> FastAPI:
    app = FastAPI(
        title="tailnest",
        summary="Portfolio VaR, ES and backtests from GARCH margins and hierarchical copulas",
        version=__version__,
        lifespan=_lifespan,
        dependencies=[Depends(rules.permit), Depends(repeats.promise), Depends(_room_to_delete, scope="function")],
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses=problems.documented(401, 403, 503),
        generate_unique_id_function=lambda route: route.name,
    )
    app.openapi = partial(openapi.document, app)  # type: ignore[method-assign]
    app.state.backend = backend
    app.state.watcher = Watcher(backend)
    app.state.metrics = CollectorRegistry()
    app.state.metrics.register(StoreCollector(backend))
    for module in (datasets, holdings, jobs, portfolios, schedules, oversight, files, audit, monitoring, manual):
        app.include_router(module.router)
    app.include_router(dashboard.router, include_in_schema=False)
    problems.install(app)
    app.add_exception_handler(AlreadyMade, repeats.answer_again)

    # The layer added last sees a request first. CORS must, as a browser's preflight carries no key.
    app.add_middleware(Access, backend=backend)
    # Higher levels take several times as long, for about a tenth less.
    app.add_middleware(GZipMiddleware, minimum_size=1400, compresslevel=1)
    app.add_middleware(SubPath, root_path=backend.settings.root_path)
    app.add_middleware(Head)
    durations = Histogram(
        "tailnest_http_request_duration_seconds",
        "Requests answered by this process.",
        ["method", "route", "status"],
        buckets=(0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 60),
        registry=app.state.metrics,
    )
    app.add_middleware(Tracing, durations=durations)
    if backend.settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=backend.settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"],
            allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "X-Request-ID"],
            expose_headers=["Location", "Retry-After", "Content-Disposition", "X-Request-ID"],
        )
    return app
