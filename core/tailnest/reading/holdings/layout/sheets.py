"""Any source as sheets of whole rows: a statement's tables differ in width, so no column can be chosen beforehand."""

import dataclasses
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailnest import limits
from tailnest.errors import InputError
from tailnest.market import FileReading
from tailnest.reading.cells.appearance import NUMBERS, kind_of
from tailnest.reading.cells.column import Cells, as_text
from tailnest.reading.datasets import Source, grids_in
from tailnest.reading.files import Allowance, File, open_files
from tailnest.reading.formats.decoding import decode
from tailnest.reading.formats.json_tables import json_grid, json_in, load_json
from tailnest.reading.formats.recognition import grids_of
from tailnest.reading.grid import Grid, check_area, grid_of
from tailnest.reading.holdings.layout.headings import meaning_of
from tailnest.reading.holdings.layout.labels import SIDES, is_cash_label
from tailnest.reading.options import ReadOptions
from tailnest.reading.vocabulary import word

Cell = str | float
Row = list[Cell]

# Lots, subtotals and earlier dates are rows but no holdings.
_ROWS_PER_HOLDING = 3
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True, eq=False)
class Sheet:
    grid: Grid
    rows: list[Row]
    """Without empty cells at their ends."""

    def text(self, row: int) -> str:
        return ", ".join(text for cell in self.rows[row] if (text := text_of(cell)))


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else as_text(cell)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or (_DIGIT.search(cell) is not None and kind_of(cell) in NUMBERS)


def sheets_in(source: Source, options: ReadOptions, allowance: Allowance) -> Iterator[Sheet]:
    if isinstance(source, list | tuple):
        for item in source:
            yield from sheets_in(item, options, allowance)
    elif isinstance(source, File | str | os.PathLike):
        for file in open_files(source, allowance):
            document = json_of(file.content, options.encoding, file.label)
            about = FileReading(name=file.name, format="json")
            grids = grids_of(file, options, allowance) if document is None else [_json_grid(document, about)]
            yield from map(_sheet, grids)
    else:
        if isinstance(source, pd.Series):
            source = source.to_frame("" if source.name is None else source.name)
        yield from (_sheet(grid) for grids in grids_in(source, options, allowance) for grid in grids)


def json_of(content: bytes, encoding: str | None, label: str) -> Any:
    """The file's JSON document; None if it is something else."""
    if content.startswith((b"PK", b"PAR1", b"\xd0\xcf")):
        return None
    text = json_in(decode(content, encoding, label).utf8)
    return load_json(text, label) if text else None


def _json_grid(document: Any, about: FileReading) -> Grid:
    if not document:
        raise InputError(
            f'{about.name or "The file"} has no holdings. Send {{"AAPL": 0.6, ...}}, or a list of records.'
        )
    if isinstance(document, dict):
        document = _with_sides(document)
        entries = list(document.values())
        if not any(isinstance(entry, dict | list) for entry in entries):
            return grid_of(about, [Cells.of(list(document)), Cells.of(entries)], [["", ""]])
        if all(isinstance(entry, dict) for entry in entries) and not any(meaning_of(key).role for key in document):
            document = [{"asset": name} | record for name, record in document.items()]
        elif len(lists := [entry for entry in entries if isinstance(entry, list)]) == 1 and _are_records(lists[0]):
            stated = {key: entry for key, entry in document.items() if meaning_of(key).role.endswith("currency")}
            cash = [{"type": "cash", "value": entry} for key, entry in document.items() if is_cash_label(key)]
            document = [stated | record for record in lists[0] + cash]
    if _are_records(document):
        document = [_flattened(record) for entry in document for record in _positions_in(entry)]
    return json_grid(document, about)


def _with_sides(document: dict[str, Any]) -> dict[str, Any]:
    """`{"longs": [...], "shorts": [...]}` with one list in place of the two, in which each record has its side."""
    sides = {key: side for key, entry in document.items() if _are_records(entry) and (side := _side_named(key))}
    if not sides:
        return document
    records = [{"side": side} | record for key, side in sides.items() for record in document[key]]
    return {key: entry for key, entry in document.items() if key not in sides and entry != []} | {"positions": records}


def _side_named(key: str) -> str | None:
    return SIDES.get(word(key).removesuffix("positions").removesuffix("holdings"))


def _are_records(document: Any) -> bool:
    return isinstance(document, list) and bool(document) and all(isinstance(entry, dict) for entry in document)


def _positions_in(record: dict[str, Any]) -> list[dict[str, Any]]:
    """The record itself, or if it is an account with a list of positions, those and its cash, in its book."""
    key = next((key for key in record if word(key) in ("positions", "holdings") and _are_records(record[key])), None)
    names = [name for role in ("book", "name", "id") for name in record if meaning_of(name).role == role]
    if key is None or not names:
        return [record]
    stated = {name: entry for name, entry in record.items() if meaning_of(name).role.endswith("currency")}
    cash = [{"type": "cash", "value": entry} for name, entry in record.items() if is_cash_label(name)]
    return [{"account": record[names[0]]} | stated | position for position in record[key] + cash]


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """`{"instrument": {"symbol": "KO"}}` has a column `symbol`."""
    flat = {key: entry for key, entry in record.items() if not isinstance(entry, dict)}
    for key, entry in record.items():
        for inner, cell in entry.items() if isinstance(entry, dict) else ():
            if meaning_of(key).role in ("asset", "name", "quantity") and inner not in flat:
                flat[inner] = cell
            else:
                flat[f"{key}.{inner}"] = cell
    return flat


def _sheet(grid: Grid) -> Sheet:
    limits.HOLDINGS.check(grid.height // _ROWS_PER_HOLDING, f"{grid.label}, with {grid.height:,} rows,")
    headings = grid.header_rows or 0
    width = max(map(len, grid.head), default=0)
    check_area(grid.height, width, grid.label)
    rows: list[Row] = [list(row) for row in grid.head[:headings]]
    if width and len(grid.head) > headings:
        body = grid.load(range(width), headings)
        rows += map(list, zip(*(_cells(body.columns[column]) for column in range(width)), strict=True))
        for index, cells in body.ragged.items():
            rows[headings + index] = list(map(_tidy, cells))
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    return Sheet(dataclasses.replace(grid, head=[]), rows)


def _cells(column: Cells) -> Row:
    text = [""] * len(column) if column.text is None else list(map(_tidy, column.text.to_pylist()))
    if column.numbers is None:
        return list(text)
    return [cell if math.isnan(number) else number for cell, number in zip(text, column.numbers.tolist(), strict=True)]


def _tidy(cell: str) -> str:
    """Exports write `="0042"` to keep a spreadsheet from dropping the zeros."""
    cell = cell.strip()
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell
