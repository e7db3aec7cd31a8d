"""The tables that say where the risk of a `risk` result comes from."""

from collections.abc import Iterator

from tailnest.presenting.money import Money
from tailnest.presenting.tables import LEVEL, Column, Json, ResultTable, Row, columns
from tailnest.presenting.wording import written

_SENSITIVITIES = {
    "delta": "Delta",
    "gamma": "Gamma",
    "vega": "Vega per 1.00",
    "theta": "Theta per year",
    "dv01": "DV01",
    "duration": "Duration",
}
_GROUPINGS = {
    "contributions": "Holding",
    "sector_contributions": "Sector",
    "factor_class_contributions": "Factor class",
}


def top_level(levels: list[Json]) -> Json:
    return max(levels, key=lambda entry: entry["level"])


def contributions(result: Json, money: Money) -> list[ResultTable]:
    """Those at the highest level, largest first."""
    top = top_level(result["levels"])
    figures = [*money.columns("VaR", "ES"), Column("Share of ES", "percent")]

    def title(noun: str) -> str:
        return money.titled(f"Contributions at {written(top['level'], 'level')} by {noun.lower()}")

    def rows(parts: Json) -> Iterator[Row]:
        for name, part in sorted(parts.items(), key=lambda item: -item[1]["es"]):
            yield name, part["var"], part["es"], part["es"] / top["es"] if top["es"] > 0 else None

    def grouped(field: str, noun: str) -> ResultTable:
        parts = top.get(field, {})
        says_nothing = field == "factor_class_contributions" and len(parts) == 1
        return ResultTable(field, title(noun), columns(noun, *figures), lambda: rows({} if says_nothing else parts))

    def tagged() -> Iterator[Row]:
        for tag, parts in top.get("tag_contributions", {}).items():
            yield from ((tag, *row) for row in rows(parts))

    tags = ResultTable("tag_contributions", title("tag"), columns("Tag", "Value", *figures), tagged)
    return [*(grouped(field, noun) for field, noun in _GROUPINGS.items()), tags]


def books(result: Json, money: Money) -> ResultTable:
    def rows() -> Iterator[Row]:
        for path, book in result.get("books", {}).items():
            for entry in book["levels"]:
                part = entry["contribution"]
                yield path, entry["level"], book["value"], entry["var"], entry["es"], part["var"], part["es"]

    figures = money.columns("Value", "VaR", "ES", "Contribution to VaR", "Contribution to ES")
    return ResultTable("books", money.titled("Each book's own risk"), columns("Book", LEVEL, *figures), rows)


def holdings(result: Json, money: Money) -> ResultTable:
    """Largest exposure first, with the sensitivities that some holding has."""
    details = result.get("holdings", {})

    def given(field: str) -> bool:
        return any(holding.get(field) is not None for holding in details.values())

    shown = {"type": Column("Type")} | ({"book": Column("Book")} if given("book") else {})
    shown |= {"value": Column("Value", money.form), "exposure": Column("Exposure", money.form)}
    shown |= {field: Column(heading) for field, heading in _SENSITIVITIES.items() if given(field)}

    def rows() -> Iterator[Row]:
        for name, holding in sorted(details.items(), key=lambda item: -abs(item[1]["exposure"])):
            yield name, *map(holding.get, shown)

    return ResultTable("holdings", money.titled("Holdings"), columns("Holding", *shown.values()), rows)


def market(result: Json) -> ResultTable:
    """Empty where every column is a price that moves by log changes."""
    uses = result.get("market", {})

    def rows() -> Iterator[Row]:
        if all((use["role"], use["changes"]) == ("price", "log") for use in uses.values()):
            return
        for name, use in uses.items():
            details = " ".join(use[field] for field in ("pair", "curve", "tenor", "quotes", "unit") if use.get(field))
            yield name, use["role"], use["factor_class"], use["changes"], details or None

    headings = columns("Column", "Taken as", "Factor class", "Changes", "Details")
    return ResultTable("market", "How each column was taken", headings, rows)
