"""Errors as RFC 9457 problem documents."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from tailnest.errors import InputError, LimitError, TailnestError
from tailnest.schema import Schema
from tailnest_service.api.conventions import allowed_methods
from tailnest_workers.errors import Conflict, Forbidden, NotFound, QueueFull
from tailnest_workers.store.database import UNREACHABLE, first_line, is_disk_full
from tailnest_workers.upkeep.readiness import DISK_FULL

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_RETRY = {"Retry-After": "5"}


class TooLarge(LimitError):
    """A body of more bytes than its limit."""


class Problem(Schema):
    """What went wrong. `detail` names the field, asset, row or limit."""

    type: str
    title: str
    status: int
    detail: str


_STATUS: dict[type, int] = {
    TooLarge: 413,
    InputError: 422,
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    QueueFull: 429,
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI entries for these statuses."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


def database_down(error: Exception) -> Response:
    if is_disk_full(error):
        logger.error(DISK_FULL)
        return problem(503, DISK_FULL, _RETRY)
    logger.warning("The database does not answer: %s", first_line(error))
    return problem(503, "The database does not answer. Try again shortly.", _RETRY)


async def _refusal(request: Request, error: Exception) -> Response:
    status = next((_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS), 422)
    if status == 413 and "content-length" not in request.headers:
        # Reading on to the end of the body, as keeping the connection would need, might never finish.
        return problem(status, str(error), {"Connection": "close"})
    return problem(status, str(error), _RETRY if status == 429 else None)


async def _invalid_parameter(_: Request, error: Any) -> Response:
    findings = [
        f"{'.'.join(map(str, finding['loc'][1:]))}: "
        + (
            "unknown parameter"
            if finding["type"] == "extra_forbidden"
            else finding["msg"].removeprefix("Value error, ")
        )
        for finding in error.errors()[:5]
    ]
    return problem(422, "; ".join(findings))


async def _http_error(request: Request, error: Any) -> Response:
    unrouted = error.status_code in (404, 405)
    detail = f"There is no {request.method} {request.url.path[:200]}; see /docs." if unrouted else str(error.detail)
    if error.status_code == 405:
        # The router would name the methods of the first route on this path alone.
        return problem(405, detail, {"Allow": allowed_methods(request.app, request.scope["path"])})
    return problem(error.status_code, detail, error.headers)


async def _unreachable(_: Request, error: Exception) -> Response:
    return database_down(error)


async def _disconnected(_: Request, error: Exception) -> Response:
    return problem(400, "The connection closed before the body was complete.")


def install(app: FastAPI) -> None:
    app.add_exception_handler(TailnestError, _refusal)
    app.add_exception_handler(RequestValidationError, _invalid_parameter)
    app.add_exception_handler(HTTPException, _http_error)
    app.add_exception_handler(ClientDisconnect, _disconnected)
    for kind in UNREACHABLE:
        app.add_exception_handler(kind, _unreachable)
