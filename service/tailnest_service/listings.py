"""A server's portfolios, overview and records, as tables that fit a terminal."""

from collections.abc import Iterable, Iterator, Sequence

from tailnest.presenting import Column, Json, ResultTable, describe_result, written

Block = ResultTable | str

_STATES = ("breached", "near", "failed", "late", "stale", "running")


def _amounts(rows: Iterable[Json], *headings: str) -> list[Column]:
    """Whole amounts, unless some VaR is too small for them."""
    are_large = all(abs(row["var"]) >= 100 for row in rows if row["var"])
    return [Column(heading, "whole_amount" if are_large else "plain") for heading in headings]


def _table(title: str, columns: Sequence[Column], rows: Sequence[Sequence[object]]) -> ResultTable:
    return ResultTable("listing", title, columns, lambda: rows, extent="whole")


def _title(row: Json) -> str:
    return f"{row['name']}: {row['book']}" if row["book"] else row["name"]


def _state(row: Json) -> str:
    words = [state.upper() if state == "breached" else state for state in _STATES if row[state]]
    words += ["unchecked"] * bool(row["unchecked"]) + ["serious warning"] * bool(row["serious_warnings"])
    return ", ".join(words) or ("ok" if row["as_of"] else "no run yet")


def overview(document: Json) -> Iterator[Block]:
    items = document["items"]
    if not items:
        yield "Nothing is watched yet: store a portfolio and give it a schedule."

    def measure(row: Json) -> str | None:
        return row["level"] and f"{written(row['level'], 'level')} {row['horizon']}d {row['currency'] or ''}".strip()

    columns = [*map(Column, ("Portfolio", "As of", "At")), *_amounts(items, "VaR", "Change", "ES", "Limit")]
    figures = ("var", "var_change", "es", "limit", "utilisation")
    rows = [(_title(row), row["as_of"], measure(row), *map(row.get, figures), _state(row)) for row in items]
    yield _table("Overview", [*columns, Column("Used", "percent"), Column("State")], rows)
    for row in items:
        for note in filter(None, [row["error"], *row["reports"], *row["unchecked"]]):
            yield f"{_title(row)}. {note}"


def portfolios(known: Sequence[Json]) -> Iterator[Block]:
    if not known:
        yield "There are no stored portfolios."
    rows = []
    for each in known:
        held = each["latest_holdings"] or {}
        counts = len(each["limits"]), len(each["schedules"])
        rows.append((each["name"], each["id"], each["currency"], held.get("date"), held.get("count"), *counts))
    headings = ("Name", "Id", "Currency", "Held since", "Holdings", "Limits", "Schedules")
    yield _table("Portfolios", list(map(Column, headings)), rows)


def history(document: Json) -> Iterator[Block]:
    days = document["items"]
    if not days:
        yield f"{_title(document)} has no record yet: it is made by scheduled runs."
        return
    fields = ("as_of", "value", "var", "es", "limit", "realised_loss", "breached", "exceeded")
    amounts = _amounts(days, "Value", "VaR", "ES", "Limit", "Loss after")
    title = f"{_title(document)}, at {written(document['level'], 'level')} over {document['horizon']} day(s)"
    columns = [Column("As of"), *amounts, Column("Breached"), Column("VaR exceeded")]
    yield _table(title, columns, [[day[field] for field in fields] for day in days])
    if document["backtest"] is not None:
        yield from describe_result(document["backtest"]).summary
