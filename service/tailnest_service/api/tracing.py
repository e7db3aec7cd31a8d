"""An id, a log line and a timing for every request, and a problem document for whatever was not foreseen."""

import logging
import re
import time

from prometheus_client import Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailnest_service.api.problems import problem
from tailnest_workers import logs
from tailnest_workers.store.database import new_id

logger = logging.getLogger(__name__)

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class Tracing:
    def __init__(self, app: ASGIApp, durations: Histogram) -> None:
        self._app = app
        self._durations = durations

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if re.fullmatch(r"[\w.:-]{1,100}", given, re.ASCII) else new_id()
        scope.setdefault("state", {})["request_id"] = request_id
        status, began = 0, time.perf_counter()

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update({"X-Request-ID": request_id, "X-Content-Type-Options": "nosniff"})
            await send(message)

        with logs.about(request_id=request_id):
            try:
                await self._app(scope, receive, stamped)
            except Exception:
                logger.exception("A request raised an unexpected error.")
                if not status:
                    detail = f"An internal error occurred; the log has it under the request id {request_id}."
                    await problem(500, detail)(scope, receive, stamped)
            self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from fixed sets, so that no caller can make the metrics grow without end.
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._durations.labels(method, getattr(scope.get("route"), "path", "none"), status).observe(seconds)
        line = {"method": method, "path": scope["path"][:200], "status": status, "seconds": round(seconds, 4)}
        job_id = scope.get("path_params", {}).get("job_id")
        key = scope["state"].get("key")
        logger.info("request", extra={**line, "job_id": job_id and job_id[:60], "key": key and key.name})
