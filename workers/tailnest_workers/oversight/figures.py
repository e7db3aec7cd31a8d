"""The figures of a `risk` result that are watched from day to day, for the whole and for each book."""

from collections.abc import Iterable, Mapping
from typing import Any

from tailnest.schema import Schema

WHOLE = ""
"""Stands for the whole portfolio where a book's path would."""

Json = Mapping[str, Any]


class Measures(Schema):
    level: float
    var: float | None
    es: float | None


def at_level(levels: Iterable[Measures], level: float) -> Measures | None:
    return next((entry for entry in levels if entry.level == level), None)


class Figures(Schema):
    """The risk of a portfolio, or of one book on its own."""

    value: float | None
    levels: list[Measures]


def _scopes(result: Json) -> dict[str, Json]:
    return {WHOLE: result, **(result.get("books") or {})}


def figures_of(result: Json) -> dict[str, Figures]:
    """By book. `result` may also be a result's `previous`, which has the same shape."""
    return {
        book: Figures(
            value=scope["value"],
            levels=[Measures(level=entry["level"], var=entry["var"], es=entry["es"]) for entry in scope["levels"]],
        )
        for book, scope in _scopes(result).items()
    }


Shares = dict[str, list[dict[str, float]]]
"""By book, and then in the order of its levels: each holding's part of that book's own VaR."""


def shares_of(result: Json) -> Shares:
    return {
        book: [
            {name: share["var"] for name, share in entry.get("contributions", {}).items()} for entry in scope["levels"]
        ]
        for book, scope in _scopes(result).items()
    }
