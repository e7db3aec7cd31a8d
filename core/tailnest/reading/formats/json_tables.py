"""Tables in JSON: `{"dates": [...], "series": {...}}`, records, JSON lines and what pandas writes."""

import dataclasses
import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tailnest import limits
from tailnest.errors import InputError, LimitError, listed
from tailnest.market import FileReading
from tailnest.reading.cells.appearance import Kind, kind_of
from tailnest.reading.cells.column import Cells, as_text, quoted
from tailnest.reading.grid import Grid, check_area, check_width, grid_of
from tailnest.reading.vocabulary import DATES, TICKER_HINT, TICKERS, word

_PREAMBLE = re.compile(rb"(?:\s*+(?:```|//).*)*+")
_START = re.compile(rb'\s*+(?:\{|\[\s*(?:[\[{\]"\d-]|null|$))')
_EXPECTED = 'Send {"dates": ["2024-01-31", ...], "series": {"AAPL": [184.4, ...]}}, or a list of records.'
_DEEPEST = 32


def json_in(content: bytes) -> bytes | None:
    """The JSON without a code fence around it or comments above it; None if this is other text."""
    preamble = _PREAMBLE.match(content)
    start = preamble.end() if preamble else 0
    if not _START.match(content, start):
        return None
    return content[start:].rstrip().removesuffix(b"```") if start else content


def load_json(content: bytes, label: str) -> Any:
    """The document, or the list of them if there is one to a line."""
    _check_size(content, label)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(entries := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{label} has the key {quoted(key)} twice in one object. Keep one.")
        return entries

    decoder, text, documents, position = json.JSONDecoder(object_pairs_hook=unique), content.decode(), [], 0
    content_ahead = re.compile(r"\S")
    try:
        while found := content_ahead.search(text, position):
            document, position = decoder.raw_decode(text, found.start())
            documents.append(document)
    except InputError:
        raise
    except RecursionError:
        raise _too_deep(label) from None
    except ValueError as error:
        raise InputError(f"{label} is not valid JSON: {error}.") from None
    return documents[0] if len(documents) == 1 else documents


def _too_deep(label: str) -> LimitError:
    return LimitError(f"{label} is JSON nested past the limit of {_DEEPEST} levels. {_EXPECTED}")


def _check_size(content: bytes, label: str) -> None:
    """Count brackets and commas first: parsed, JSON takes up ten times its size."""
    depth = 0
    for bracket in re.findall(rb"[][{}]", re.sub(rb'"(?:[^"\\]|\\.)*+"?', b"", content[: 2**16])):
        depth += 1 if bracket in b"[{" else -1
        if depth > _DEEPEST:
            raise _too_deep(label)
    lists, objects = content.count(b"["), content.count(b"{")
    if re.search(rb'"series"\s*:\s*\{', content):
        series = len(re.findall(rb'"\s*:\s*\[', content)) if 0 < lists - limits.ASSETS.value < 10**4 else lists
        series -= b'"dates"' in content
        limits.ASSETS.check(series, f"{label}, with {series:,} series,")
        check_area(content.count(b",") // max(series, 1), series, label)
    elif TICKER_HINT.search(content, 0, 2**12) and 16 * (lists + objects) < len(content):
        return
    # Besides its rows, a document has a few containers that wrap or describe them.
    limits.ROWS.check(lists + objects - 2 * _DEEPEST - limits.ASSETS.value, f"{label}, with {lists + objects:,} rows,")
    for opening, closing in (b"[]", b"{}"):
        start = content.find(opening)
        while start >= 0 and (stop := content.find(closing, start)) >= 0:
            start = content.rfind(opening, start, stop)
            if stop - start > limits.ROWS.value and not any(
                content.find(inner, start + 1, stop) >= 0 for inner in b"[{"
            ):
                # A date such as "Oct 23, 2014" has a comma of its own.
                quotes, commas = content.count(b'"', start, stop), content.count(b",", start, stop)
                entries = min(commas + 1, quotes // 2) if quotes > commas else commas + 1
                limits.ROWS.check(entries, f"{label}, with {entries:,} entries in one series,")
            start = content.find(opening, stop)


def json_grid(document: Any, about: FileReading) -> Grid:
    label = about.name or "The JSON"
    if isinstance(document, dict) and ("series" in document or document.keys() == {"dates"}):
        return _series_grid(document, about, label)
    headings, columns = _table(document, label)
    check_width(len(columns), label)
    if headings:
        _check_lengths(headings, columns, label)
    return grid_of(about, [Cells.of(column) for column in columns], [headings] if headings else ())


def _series_grid(document: dict[str, Any], about: FileReading, label: str) -> Grid:
    if unknown := [quoted(key) for key in document if key not in ("dates", "series")]:
        raise InputError(f"{label}: unknown field {listed(unknown)}. {_EXPECTED}")
    series, dates = document.get("series"), document.get("dates")
    if not isinstance(series, dict) or not series or not all(isinstance(values, list) for values in series.values()):
        raise InputError(f"{label}: series must map each asset to a list of numbers. {_EXPECTED}")
    if not isinstance(dates, list | None):
        raise InputError(f"{label}: dates must be a list. {_EXPECTED}")
    if not all(name.strip() for name in series):
        raise InputError(f"{label}: a series has an empty name.")
    names, columns = list(series), list(series.values())
    if dates is not None:
        _check_lengths(["dates", *names], [dates, *columns], label)
        names, columns = ["", *names], [dates, *columns]
    _check_lengths(names, columns, label)
    return dataclasses.replace(grid_of(about, [Cells.of(column) for column in columns], [names]), plain=True)


def _check_lengths(names: list[Any], columns: list[Any], label: str) -> None:
    for name, column in zip(names, columns, strict=True):
        if len(column) != len(columns[0]):
            raise InputError(
                f"{label}: {as_text(name)[:60]} has {len(column):,} entries but {as_text(names[0])[:60]} has "
                f"{len(columns[0]):,}. Write null where a value is missing."
            )


def _all(values: Any, kind: type) -> bool:
    return len(values) > 0 and all(isinstance(value, kind) for value in values)


def _table(document: Any, label: str) -> tuple[list[Any], list[Any]]:
    """The headings (none if they lie among the cells) and the columns."""
    if isinstance(document, list) and _all(document, dict):
        keys = list(dict.fromkeys(key for record in document for key in record))
        check_width(len(keys), label)
        check_area(len(document), len(keys), label)
        return keys, [[record.get(key) for record in document] for key in keys]
    if isinstance(document, list) and _all(document, list):
        check_width(width := max(map(len, document)), label)
        if short := [number for number, row in enumerate(document, 1) if len(row) < width]:
            raise InputError(
                f"{label}, row {short[0]} has fewer than {width} entries. Write null where one is missing."
            )
        return [], list(zip(*document, strict=True))
    if isinstance(document, dict):
        return _table_in_object(document, label)
    raise InputError(f"{label} holds no table. {_EXPECTED}")


def _table_in_object(document: dict[str, Any], label: str) -> tuple[list[Any], list[Any]]:
    names, index = document.get("columns"), document.get("index")
    if isinstance(names, list) and isinstance(document.get("data"), list):
        _, columns = _table(document["data"], label)
        if len(columns) != len(names):
            raise InputError(f"{label} names {len(names)} columns, but its rows have {len(columns)} entries.")
        return (["", *names], [index, *columns]) if isinstance(index, list) else (names, columns)
    tables = [value for value in document.values() if isinstance(value, list) and _all(value, dict)]
    if len(tables) == 1 and (len(document) > 1 or next(iter(document)).islower()):
        return _table(tables[0], label)
    if tables and len(tables) == len(document):
        return _table([{"ticker": name} | record for name, records in document.items() for record in records], label)
    if nested := _nested_table(document, label):
        return nested
    if _all(document.values(), list):
        return list(document), list(document.values())
    if lists := _lists_beside_stamps(document, label):
        return list(lists), list(lists.values())
    if _all(document.values(), dict):
        first = next(iter(document))
        if kind_of(first) is Kind.DATE or (first.isdecimal() and (len(first) >= 8 or first == "0")):
            keys, columns = _table(list(document.values()), label)
            return ["", *keys], [list(document), *columns]
        rows, by_row = _keyed_rows(document, label)
        return ["", *document], [rows, *by_row]
    raise InputError(f"{label} holds no table. {_EXPECTED}")


def _nested_table(document: dict[str, Any], label: str) -> tuple[list[Any], list[Any]] | None:
    """A table one level down, beside what describes it; or one table for each asset, keyed by date."""
    objects = {key: value for key, value in document.items() if isinstance(value, dict)}
    deep = {key: value for key, value in objects.items() if _all(value.values(), dict) or _all(value.values(), list)}
    all_keyed = len(deep) == len(document) and all(_all(rows.values(), dict) for rows in deep.values())
    if all_keyed and (len(deep) > 1 or "".join(deep).isupper()):
        dated = ((name, day, record) for name, rows in deep.items() for day, record in rows.items())
        return _table([{"date": day, "ticker": name} | record for name, day, record in dated], label)
    if len(deep) != 1 or any(isinstance(value, list) and value for value in document.values()):
        return None
    (key, inner), *_ = deep.items()
    headings, columns = _table_in_object(inner, label)
    described = (entry for name, about in [("", document), *objects.items()] if name != key for entry in about.items())
    symbols = [value for name, value in described if word(name) in TICKERS and isinstance(value, str)]
    if len(symbols) == 1 and not any(word(as_text(heading)) in TICKERS for heading in headings):
        return [*headings, "ticker"], [*columns, symbols * len(columns[0])]
    return headings, columns


def _lists_beside_stamps(document: dict[str, Any], label: str) -> dict[str, list[Any]] | None:
    """A list of timestamps and a list for each field, at whatever depth, among what describes them."""
    entries = list(_leaves(document))
    lists = [(key, value) for key, value in entries if isinstance(value, list)]
    stamps = [(key, value) for key, value in lists if word(key) in (*DATES, "t")]
    numbers = [(key, value) for key, value in lists if not all(isinstance(cell, str) for cell in value)]
    columns = dict(stamps + numbers)
    is_flat = not any(isinstance(cell, dict | list) for column in columns.values() for cell in column)
    if len(stamps) != 1 or len(columns) < 2 or len(dict(numbers)) < len(numbers) or not is_flat:
        return None
    _check_lengths(list(columns), list(columns.values()), label)
    symbols = [value for key, value in entries if word(key) in TICKERS and isinstance(value, str)]
    return columns | ({"ticker": symbols * len(stamps[0][1])} if len(symbols) == 1 else {})


def _leaves(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Its entries, and those of the objects within it. A list of one object stands for that object."""
    for key, value in document.items():
        inner = value[0] if isinstance(value, list) and len(value) == 1 else value
        if isinstance(inner, dict):
            yield from _leaves(inner)
        else:
            yield key, value


def _keyed_rows(document: dict[str, dict[str, Any]], label: str) -> tuple[list[str], list[list[Any]]]:
    rows = list(dict.fromkeys(key for column in document.values() for key in column))
    check_area(len(rows), len(document), label)
    return rows, [[column.get(row) for row in rows] for column in document.values()]
