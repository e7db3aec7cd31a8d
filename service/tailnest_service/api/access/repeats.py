"""The routes that make one thing however often they are sent with one `Idempotency-Key`. Jobs have their own way."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fastapi import Request, Response

from tailnest.errors import InputError
from tailnest.schema import Schema
from tailnest_workers.access.changes import Kind
from tailnest_workers.access.receipts import Promise
from tailnest_workers.portfolios import definitions
from tailnest_workers.scheduling import history, schedules
from tailnest_workers.store import datasets
from tailnest_workers.store.database import Database

_FORM = r"^[ -~]{1,255}$"
PARAMETER = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Sending it again gives what was made the first time.",
    "schema": {"type": "string", "pattern": _FORM},
}


@dataclass(frozen=True)
class _Made:
    kind: Kind
    read: Callable[[Database, str], Schema]
    collection: str | None


def _read_run(database: Database, run_id: str) -> Schema:
    with database.reading() as connection:
        return history.read(connection, run_id)


_DATASET = _Made("dataset", lambda database, dataset_id: datasets.get(database, dataset_id, 1), "datasets")
ROUTES = {
    "upload_dataset": _DATASET,
    "load_sample": _DATASET,
    "create_schedule": _Made("schedule", schedules.get, "schedules"),
    "create_portfolio": _Made("portfolio", definitions.get, "portfolios"),
    "run_schedule": _Made("run", _read_run, None),
}


async def promise(request: Request) -> None:
    given, made = request.headers.get("idempotency-key"), ROUTES.get(request.scope["route"].name)
    if given is None or made is None:
        return
    if not re.fullmatch(_FORM, given):
        raise InputError("Idempotency-Key: it is 1 to 255 ASCII characters.")
    actor = request.state.actor
    actor.promise = Promise(f"{actor.key_id} {request.scope['path']} {given}", made.kind)


def answer_again(request: Request, error: Any) -> Response:
    route = request.scope["route"]
    made = ROUTES[route.name]
    thing = made.read(request.app.state.backend.database, error.subject)
    headers = {"Location": f"/v1/{made.collection}/{error.subject}"} if made.collection else None
    return Response(thing.model_dump_json(), route.status_code, headers, "application/json")
