"""The figures of a `risk` result that are watched from day to day, for the whole and for each book."""

from collections import defaultdict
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
"""By book, and then in the order of its levels: each holding's part of that book's own VaR, by `_places`."""


def _places(result: Json) -> dict[str, str]:
    """A holding's book, a newline and its name. Its id may gain its book overnight, if another buys the same."""
    holders = [(path, book["levels"][0].get("contributions", {})) for path, book in (result.get("books") or {}).items()]
    books = {name: path for path, names in sorted(holders, key=lambda holder: len(holder[0])) for name in names}
    return {name: f"{path}\n{name.removesuffix(f' in {path}')}" for name, path in books.items()}


def shares_of(result: Json) -> Shares:
    places = _places(result)
    shares: Shares = {}
    for book, scope in _scopes(result).items():
        shares[book] = [defaultdict(float) for _ in scope["levels"]]
        for own, entry in zip(shares[book], scope["levels"], strict=True):
            for name, share in entry.get("contributions", {}).items():
                own[places.get(name, f"\n{name}")] += share["var"]
    return shares
