"""The records of a `risk` result: every figure at every level, one part of the portfolio in each row."""

from collections.abc import Iterator

from tailnest.presenting.kinds.stress import conditions_of, market_moves_of
from tailnest.presenting.tables import Json, ResultTable, Row, records

_MEASURES = ("var", "es", "var_standard_error", "es_standard_error")
_FIELDS = (
    *("as_of", "stress", "level", "scope", "name", "exposure"),
    *_MEASURES,
    *("stand_alone_var", "stand_alone_es", "reason"),
)


def _record(scope: str, name: str | None, exposure: float | None, figures: Json, alone: Json | None = None) -> Row:
    """A record from `scope` on."""
    alone = alone or {}
    return scope, name, exposure, *map(figures.get, _MEASURES), alone.get("var"), alone.get("es"), figures.get("reason")


def _at(levels: list[Json], level: float) -> Json:
    return next(entry for entry in levels if entry["level"] == level)


def _book_exposures(result: Json) -> dict[str, float]:
    exposures: dict[str, float] = {}
    for holding in result.get("holdings", {}).values():
        steps = holding["book"].split("/") if holding.get("book") else []
        for depth in range(1, len(steps) + 1):
            path = "/".join(steps[:depth])
            exposures[path] = exposures.get(path, 0.0) + holding["exposure"]
    return exposures


def _parts(result: Json, entry: Json, books: Json) -> Iterator[Row]:
    """The portfolio at one level, and each way of splitting it. `books` has their own risk, where that is known."""
    exposures = {name: holding["exposure"] for name, holding in result.get("holdings", {}).items()}
    exposures = exposures or result["exposures"]
    yield _record("portfolio", None, sum(exposures.values()), entry)
    for name, part in entry.get("sector_contributions", {}).items():
        yield _record("sector", name, sum(exposures[asset] for asset in result["sectors"][name]), part)
    for name, part in entry.get("contributions", {}).items():
        yield _record("asset", name, exposures[name], part, entry.get("stand_alone", {}).get(name))
    book_exposures = _book_exposures(result)
    for path, part in entry.get("book_contributions", {}).items():
        alone = _at(books[path]["levels"], entry["level"]) if path in books else None
        yield _record("book", path, book_exposures.get(path), part, alone)
    for tag, parts in entry.get("tag_contributions", {}).items():
        yield from (_record("tag", f"{tag}: {value}", None, part) for value, part in parts.items())
    for name, part in entry.get("factor_class_contributions", {}).items():
        yield _record("factor_class", name, None, part)


def _comparisons(result: Json, level: float) -> Iterator[Row]:
    """Other portfolios on the same scenarios, each with its whole risk."""
    if relative := result.get("relative"):
        entry = _at(relative["levels"], level)
        yield _record("benchmark", None, None, {"var": entry["benchmark_var"], "es": entry["benchmark_es"]})
        yield _record("relative", None, None, entry)
    for scope in ("what_if", "without"):
        for changed in result.get(scope, []):
            yield _record(scope, changed["name"], None, _at(changed["levels"], level))
    if previous := result.get("previous"):
        yield _record("previous", None, None, _at(previous["levels"], level))


def _losses(move: Json) -> Iterator[Row]:
    """One market move has no level, and its loss stands as both its VaR and its ES."""
    parts = {"portfolio": {None: move["loss"]}, "asset": move["loss_by_holding"], "book": move["loss_by_book"]}
    for scope, losses in parts.items():
        for name, loss in losses.items():
            yield _record(scope, name, None, {"var": loss, "es": loss, "reason": None if name else move["reason"]})


def risk_records(result: Json) -> ResultTable:
    def rows() -> Iterator[Row]:
        as_of = result["as_of"]
        for entry in result["levels"]:
            for part in (*_parts(result, entry, result.get("books", {})), *_comparisons(result, entry["level"])):
                yield as_of, None, entry["level"], *part
        for stress in conditions_of(result):
            for entry in stress["levels"]:
                for part in _parts(result, entry, {}):
                    yield as_of, stress["name"], entry["level"], *part
        for move in market_moves_of(result):
            for part in _losses(move):
                yield as_of, move["name"], None, *part

    return records(_FIELDS, rows)
