"""Weights, positions and sectors from a file."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from tailnest import limits, notices
from tailnest.errors import InputError, explain
from tailnest.market import DecimalMark
from tailnest.reading import vocabulary
from tailnest.reading.cells.column import Cells, quoted
from tailnest.reading.cells.numerals import NumberColumn, is_missing, marks_shown, settle_mark
from tailnest.reading.datasets import Source, grids_in, warn_if_guessed
from tailnest.reading.files import Allowance, File, open_files
from tailnest.reading.formats.decoding import decode
from tailnest.reading.formats.json_tables import json_in, load_json
from tailnest.reading.grid import Grid
from tailnest.reading.options import ReadOptions
from tailnest.reading.vocabulary import tidy_name, word, words
from tailnest.schema import Schema

_HEADINGS = {
    "assets": vocabulary.TICKERS + vocabulary.LOOSE_TICKERS,
    "weights": words("weight weights weighting allocation portfolioweight gewicht gewichtung anteil poids peso"),
    "positions": words("position positions quantity qty units shares holding holdings stück stückzahl anzahl quantité"),
    "sectors": words("sector gicssector industry group cluster assetclass branche sektor secteur settore"),
}
_TOTALS = words("total totals sum grandtotal summe gesamt totale")
# No portfolio is geared twenty times: weights that add up to more are in percent, or are amounts.
_MOST_GEARING = 20


class Holdings(Schema):
    """What a holdings file gives; each part is None if the file has no such column."""

    weights: dict[str, float] | None = None
    positions: dict[str, float] | None = None
    sectors: dict[str, list[str]] | None = None


def read_holdings(
    source: Source, *, decimal: DecimalMark | None = None, encoding: str | None = None, sheet: str | None = None
) -> Holdings:
    """Read a table with a column of assets and any of weight, position and sector, or a `Holdings` as JSON."""
    try:
        options = ReadOptions(decimal=decimal, encoding=encoding, sheet=sheet)
        if isinstance(source, File | str | os.PathLike):
            files = [File(file.name, file.content) for file in open_files(source, Allowance())]
            if len(files) == 1 and (document := _own_document(files[0], encoding)):
                return Holdings.model_validate(document)
            source = files
    except ValidationError as error:
        raise explain(error) from None
    grids = [grid for sheets in grids_in(source, options, Allowance()) for grid in sheets]
    found: dict[str, Any] = {}
    for grid in grids:
        for part, content in _parts(grid, decimal).items():
            if found.setdefault(part, content) != content:
                raise InputError(f"{grid.label} gives {part} a second time, and differently. Keep one, or set `sheet`.")
    if not found:
        raise InputError(
            f"{grids[0].label if grids else 'The source'} has no holdings. They need a header row with ticker and "
            "any of weight, position and sector."
        )
    return Holdings(**found)


def _own_document(file: File, encoding: str | None) -> dict[str, Any] | None:
    if file.content.startswith((b"PK", b"PAR1", b"\xd0\xcf")):
        return None
    text = json_in(decode(file.content, encoding, file.name).utf8)
    document = load_json(text, file.name) if text else None
    if isinstance(document, dict) and document.keys() & Holdings.model_fields.keys():
        return document if all(isinstance(part, dict | None) for part in document.values()) else None
    return None


def _header(grid: Grid) -> tuple[int, dict[str, int]] | None:
    """The header row's number, and the column of each part."""
    for number, row in enumerate(grid.head):
        headings = list(map(word, row))
        known = {
            part: [headings.index(name) for name in names if name in headings] for part, names in _HEADINGS.items()
        }
        columns = {part: found[0] for part, found in known.items() if found}
        if columns and "assets" not in columns and not row[0]:
            columns["assets"] = 0
        if "assets" in columns and len(columns) > 1:
            return number, columns
    return None


def _parts(grid: Grid, decimal: DecimalMark | None) -> dict[str, Any]:
    if not (header := _header(grid)):
        return {}
    number, columns = header
    limits.ROWS.check(grid.height - number - 1, grid.label)
    if not any(map(any, grid.head[number + 1 :])):
        raise InputError(f"{grid.label} has a header but no holdings.")
    body = grid.load(sorted(columns.values()), number + 1)
    cells = {part: body.columns[column] for part, column in columns.items()}
    names = [tidy_name(name) for name in cells.pop("assets").labels().to_pylist()]
    rows = [
        row
        for row, name in enumerate(names)
        if word(name) not in _TOTALS and not all(is_missing(column.shown(row)) for column in cells.values())
    ]
    while rows and not names[rows[-1]]:
        notices.warn(
            "rows_skipped", f"{grid.place(number + 1 + rows.pop())} names no asset and was skipped as a total."
        )
    width = len(grid.head[number])
    for row in rows:
        if not names[row]:
            raise InputError(f"{grid.place(number + 1 + row)} names no asset.")
        written = body.ragged.get(row) or next(iter(grid.head[number + 1 + row :]), [])
        if any(written[width:]):
            raise InputError(
                f"{grid.place(number + 1 + row)} has more cells than the header. Quote numbers with commas."
            )
    limits.ASSETS.check(len({names[row] for row in rows}), grid.label)
    warn_if_guessed(grid, names)
    table = _Lines(grid, [names[row] for row in rows], [number + 1 + row for row in rows], decimal)
    parts: dict[str, Any] = {}
    for part, column in cells.items():
        chosen, heading = column.take(np.array(rows, int)), grid.head[number][columns[part]]
        parts[part] = table.sectors(chosen) if part == "sectors" else table.amounts(chosen, heading, part == "weights")
    return {part: content for part, content in parts.items() if content}


@dataclass(frozen=True)
class _Lines:
    """The lines of a holdings table: each one's asset, and its row in the grid."""

    grid: Grid
    assets: list[str]
    rows: list[int]
    decimal: DecimalMark | None

    def amounts(self, cells: Cells, heading: str, are_weights: bool) -> dict[str, float]:
        def place(line: int) -> str:
            return self.grid.place(self.rows[line], heading)

        column = NumberColumn(cells, place)
        shown = marks_shown(cell for row in self.grid.head[self.rows[0] :] for cell in row) if self.rows else set()
        usual = self.grid.about.separator != "semicolon"
        values = column.values(self.decimal or column.shown_mark() or settle_mark(column, shown, usual))
        signs = column.percent_signs()
        if signs is not None and not are_weights:
            raise InputError(f"{place(int(signs.argmax()))}: a position is a number of units. Head percentages Weight.")
        if are_weights:
            in_percent = "%" in heading or "percent" in heading.lower()
            # A spreadsheet stores the 60% that it shows as 0.6.
            stored = cells.text is None and self.grid.about.sheet and np.nansum(np.abs(values)) < 5
            if signs is not None and not in_percent and (bare := ~signs & (np.abs(values) > 1)).any():
                raise InputError(f"{place(int(bare.argmax()))}: this weight lacks the percent sign that others have.")
            values = np.where(
                (in_percent and not stored) | (signs if signs is not None else False), values / 100, values
            )
            if (total := np.nansum(np.abs(values))) > _MOST_GEARING:
                raise InputError(
                    f"{self.grid.label}: the weights add up to {total:g}. Write 0.6 or 60%, or head the column "
                    "Weight (%) if it is in percent."
                )
        amounts: dict[str, float] = {}
        for asset, value in zip(self.assets, values.tolist(), strict=True):
            if not math.isnan(value):
                if asset in amounts:
                    notices.warn("duplicate_assets", f"{self.grid.label} lists {asset} more than once; added up.")
                amounts[asset] = amounts.get(asset, 0.0) + value
        return amounts

    def sectors(self, cells: Cells) -> dict[str, list[str]]:
        sector_of: dict[str, str] = {}
        spellings: dict[str, str] = {}
        for asset, row, label in zip(self.assets, self.rows, cells.labels().to_pylist(), strict=True):
            sector = spellings.setdefault(vocabulary.spelling_key(label), tidy_name(label))
            if not is_missing(label) and sector_of.setdefault(asset, sector) != sector:
                raise InputError(f"{self.grid.place(row)}: {asset} is in both {sector_of[asset]} and {quoted(label)}.")
        sectors: dict[str, list[str]] = {}
        for asset, sector in sector_of.items():
            sectors.setdefault(sector, []).append(asset)
        return sectors
