"""The application: routes, the layers in front of them, and the chores that run beside them."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from fastapi import FastAPI
from prometheus_client import CollectorRegistry, Histogram
from starlette.middleware.cors import CORSMiddleware

from tailnest.version import __version__
from tailnest_service.api import openapi, problems
from tailnest_service.api.access import Access
from tailnest_service.api.metrics import StoreCollector
from tailnest_service.api.routes import datasets, holdings, jobs, manual, monitoring, oversight, portfolios, schedules
from tailnest_service.api.tracing import Tracing
from tailnest_service.api.watching import Watcher
from tailnest_service.presentation import dashboard
from tailnest_workers.backend import Backend
from tailnest_workers.upkeep import chores


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    with app.state.watcher.listening(), chores.running(app.state.backend):
        yield


def create_app(backend: Backend) -> FastAPI:
    app = FastAPI(
        title="tailnest",
        summary="Portfolio VaR, ES and backtests from GARCH margins and hierarchical copulas",
        version=__version__,
        lifespan=_lifespan,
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
    for module in (datasets, holdings, jobs, portfolios, schedules, oversight, monitoring, manual):
        app.include_router(module.router)
    app.include_router(dashboard.router, include_in_schema=False)
    problems.install(app)

    # The layer added last sees a request first. CORS must, as a browser's preflight carries no key.
    app.add_middleware(Access, backend=backend)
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
            allow_methods=["GET", "POST", "PUT", "PATCH", "DELETE"],
            allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "X-Request-ID"],
            expose_headers=["Location", "Retry-After", "Content-Disposition", "X-Request-ID"],
        )
    return app
