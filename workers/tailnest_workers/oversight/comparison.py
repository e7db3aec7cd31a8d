"""Two `risk` results side by side."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

from tailnest.errors import InputError, listed
from tailnest.schema import Schema
from tailnest_workers.oversight.figures import WHOLE, Json
from tailnest_workers.store import jobs
from tailnest_workers.store.database import Database

# The first follows from the holdings, and the others have rows of their own or change no figure here.
_NOT_SETTINGS = ("assets", "portfolio", "previous", "what_if", "stress", "levels", "seed", "detail")


class Pair(Schema):
    """Null on a side that does not have it, which counts as 0 in `change`."""

    before: float | None
    after: float | None
    change: float


class ComparedRow(Schema):
    name: str
    value: Pair
    var: Pair
    es: Pair


class ComparedLevel(Schema):
    level: float
    whole: ComparedRow
    books: list[ComparedRow]
    """Each on its own."""
    holdings: list[ComparedRow]
    """Contributions to the whole, the largest change in VaR first."""


class Side(Schema):
    job: str
    as_of: date | None
    horizon: int
    settings: dict[str, Any]
    """The fields of its request in which the two differ."""


class Comparison(Schema):
    """Two `risk` jobs, at the levels that they share."""

    before: Side
    after: Side
    levels: list[ComparedLevel]


def _pair(before: float | None, after: float | None) -> Pair:
    return Pair(before=before, after=after, change=(after or 0.0) - (before or 0.0))


def _rows(before: Mapping[str, Json], after: Mapping[str, Json]) -> list[ComparedRow]:
    def row(name: str) -> ComparedRow:
        sides = before.get(name, {}), after.get(name, {})
        return ComparedRow(
            name=name, **{key: _pair(*(side.get(key) for side in sides)) for key in ("value", "var", "es")}
        )

    return sorted(map(row, {**after, **before}), key=lambda each: -abs(each.var.change))


def _at(scope: Json, level: float) -> Json:
    return next(entry for entry in scope["levels"] if entry["level"] == level) | {"value": scope["value"]}


def _books(result: Json, level: float) -> dict[str, Json]:
    return {path: _at(book, level) for path, book in (result.get("books") or {}).items()}


def _holdings(result: Json, level: float) -> dict[str, Json]:
    values = {name: held["value"] for name, held in (result.get("holdings") or {}).items()} or result["exposures"]
    return {name: share | {"value": values.get(name)} for name, share in _at(result, level)["contributions"].items()}


def _side(job_id: str, result: Json, other: Json) -> Side:
    own, theirs = result["provenance"]["request"], other["provenance"]["request"]
    shared = [name for name in own if name in theirs and name not in _NOT_SETTINGS]
    settings = {name: own[name] for name in shared if own[name] != theirs[name]}
    if result.get("currency") != other.get("currency"):
        settings["currency"] = result.get("currency")
    return Side(job=job_id, as_of=result["as_of"], horizon=result["horizon"], settings=settings)


def _risk_result(database: Database, job_id: str) -> Json:
    if (kind := jobs.get(database, job_id).kind) != "risk":
        raise InputError(f"Job {job_id} is of the kind {kind}; only risk jobs can be compared.")
    return json.loads(jobs.result_json(database, job_id))


def compare(database: Database, before_id: str, after_id: str) -> Comparison:
    before, after = _risk_result(database, before_id), _risk_result(database, after_id)
    earlier, later = ([entry["level"] for entry in result["levels"]] for result in (before, after))
    if not (shared := sorted(set(earlier) & set(later))):
        raise InputError(f"The jobs share no level: one has {listed(earlier)}, and the other {listed(later)}.")
    levels = [
        ComparedLevel(
            level=level,
            whole=_rows({WHOLE: _at(before, level)}, {WHOLE: _at(after, level)})[0],
            books=_rows(_books(before, level), _books(after, level)),
            holdings=_rows(_holdings(before, level), _holdings(after, level)),
        )
        for level in shared
    ]
    return Comparison(before=_side(before_id, before, after), after=_side(after_id, after, before), levels=levels)
