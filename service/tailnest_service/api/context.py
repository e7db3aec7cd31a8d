"""What routes ask FastAPI for."""

from typing import Annotated

from fastapi import Depends, Query, Request

from tailnest_service.api.watching import Watcher
from tailnest_workers.backend import Backend
from tailnest_workers.store.paging import Span


async def _backend(request: Request) -> Backend:
    return request.app.state.backend


async def _watcher(request: Request) -> Watcher:
    return request.app.state.watcher


async def _span(
    limit: Annotated[int, Query(ge=1, le=1000)] = 50, offset: Annotated[int, Query(ge=0, lt=2**31)] = 0
) -> Span:
    return Span(limit, offset)


TheBackend = Annotated[Backend, Depends(_backend)]
TheWatcher = Annotated[Watcher, Depends(_watcher)]
Paging = Annotated[Span, Depends(_span)]
