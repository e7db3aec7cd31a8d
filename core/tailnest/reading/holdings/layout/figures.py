"""The numbers and dates of a table, read in the one notation that the table shows."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import get_args

import numpy as np
import pyarrow as pa

from tailnest.errors import InputError
from tailnest.market import DecimalMark, Flags, Floats
from tailnest.reading.cells.column import Cells, quoted, shape_of
from tailnest.reading.cells.dates import parse_dates
from tailnest.reading.cells.numerals import NumberColumn, marks_shown, numeral, settle_mark
from tailnest.reading.holdings.document import HoldingsOptions
from tailnest.reading.holdings.layout.sheets import Cell, is_number, text_of
from tailnest.reading.holdings.layout.tables import Table
from tailnest.reading.options import DateOrder

_UNIT_WORD = re.compile(r"(?<=\d)\s*(shares?|shs?|units?|stk\.?|stück|st\.|pcs|株|股)$", re.IGNORECASE)
_NEXT_TO_NOTHING = re.compile(r"<\s*0[.,]0\d*\s*(%?)")
_ROWS_FOR_THE_MARK = 2000
_ORDERS: list[DateOrder] = ["dmy", "mdy"]


def as_number(cell: Cell) -> Cell:
    """A cell without what a number may have beside it: `100 shares` is 100, and `<0.01%` is 0%."""
    if not isinstance(cell, str) or not cell or (cell[0] != "<" and cell[-1].isdigit()):
        return cell
    if tiny := _NEXT_TO_NOTHING.fullmatch(cell):
        return "0" + tiny[1]
    return _UNIT_WORD.sub("", cell)


class Figures:
    """Columns of a table, over the rows that hold something."""

    def __init__(self, table: Table, rows: list[int], options: HoldingsOptions) -> None:
        self.table, self.rows, self._options = table, rows, options
        self._numbers: dict[tuple[int, bool], tuple[Floats, Flags | None]] = {}
        self._cells: dict[int, list[Cell]] = {}

    def cells(self, column: int) -> list[Cell]:
        if column not in self._cells:
            self._cells[column] = [self.table.cell(row, column) for row in self.rows]
        return self._cells[column]

    def texts(self, column: int) -> list[str]:
        return list(map(text_of, self.cells(column)))

    def place(self, line: int, column: int) -> str:
        return self.table.sheet.grid.place(self.rows[line], self.table.header[column] or str(column + 1))

    @cached_property
    def _marks(self) -> set[DecimalMark]:
        rows = (self.table.sheet.rows[row] for row in self.rows[:_ROWS_FOR_THE_MARK])
        return (
            marks_shown(cell for cells in rows for cell in cells if isinstance(cell, str)) or self._marks_that_agree()
        )

    def _marks_that_agree(self) -> set[DecimalMark]:
        """500 at 21 being worth 10,500 shows that the comma is no decimal mark."""
        roles = [meaning.role for meaning in self.table.meanings]
        if not {"quantity", "price", "value"} <= set(roles):
            return set()
        agreeing: dict[DecimalMark, int] = {}
        for mark in get_args(DecimalMark):
            try:
                quantity, price, value = (
                    NumberColumn(Cells.of(self.cells(roles.index(role))), str).values(mark)
                    for role in ("quantity", "price", "value")
                )
            except InputError:
                continue
            agreeing[mark] = int(np.isclose(quantity * price, value, rtol=0.01).sum())
        most = max(agreeing.values(), default=0)
        best = {mark for mark, count in agreeing.items() if count == most > 0}
        return best if len(best) == 1 else set()

    def numbers(self, column: int, strict: bool = True) -> Floats:
        """NaN where there is none. Unless `strict`, that goes for text too. A percent sign is not applied."""
        return self._parsed(column, strict)[0]

    def percent_signs(self, column: int, strict: bool = True) -> Flags | None:
        return self._parsed(column, strict)[1]

    def _parsed(self, column: int, strict: bool) -> tuple[Floats, Flags | None]:
        if (column, strict) not in self._numbers:
            cells = list(map(as_number, self.cells(column)))
            if not strict:
                cells = [cell if is_number(cell) else "" for cell in cells]
            parsed = NumberColumn(Cells.of(cells), lambda line: self.place(line, column))
            usual = self.table.sheet.grid.about.separator != "semicolon"
            mark = self._options.decimal or parsed.shown_mark() or settle_mark(parsed, self._marks, usual)
            self._numbers[column, strict] = parsed.values(mark), parsed.percent_signs()
        return self._numbers[column, strict]

    def currency_marks(self, column: int) -> list[str]:
        """The currency's code or sign in each cell, if it has one."""
        found = (numeral(shape_of(cell)) if isinstance(cell, str) else None for cell in self.cells(column))
        return [number.currency if number else "" for number in found]

    def rates(self, column: int, largest_decimal: float) -> Floats:
        """As decimals. A bare column is in percent if it has a number past `largest_decimal`."""
        meaning = self.table.meanings[column]
        values, signs = self._parsed(column, strict=False)
        bare = np.where(False if signs is None else signs, math.nan, values)
        # A spreadsheet stores the 4% that it shows as 0.04.
        stored = self.table.sheet.grid.about.sheet and not any(isinstance(c, str) and c for c in self.cells(column))
        in_percent = (np.abs(bare) > largest_decimal).any() or (meaning.percent and not stored)
        scale = meaning.scale if meaning.scale < 1 else 0.01 if in_percent else 1.0
        return np.where(np.isnan(bare), values / 100, bare * scale).round(12)

    def dates(self, written: Sequence[str], column_name: str) -> dict[str, str]:
        """Each text's ISO date. Those that are no date are absent."""
        distinct = [text for text in dict.fromkeys(written) if text]
        if not distinct:
            return {}
        place = f"{self.table.label}, column {column_name}"
        given = self._options.dates
        readings: dict[DateOrder, dict[str, str]] = {}
        refusal = None
        for order in [given] if given else _ORDERS:
            try:
                days = parse_dates(pa.array(distinct, pa.string()), order, lambda _: place)[0]
            except InputError as error:
                refusal = error
            else:
                readings[order] = {
                    text: str(day) for text, day in zip(distinct, days, strict=True) if not np.isnat(day)
                }
        if refusal and not readings:
            raise refusal
        first, last = next(iter(readings.values())), readings.get("mdy")
        for text in first if last else ():
            if last and first[text] != last[text] and not re.search(r"\d\. ?\d", text):
                raise InputError(
                    f"{place}: {quoted(text)} may be {first[text]} (`dates=dmy`) or {last[text]} (`dates=mdy`), and no "
                    "row says which. Set `dates`."
                )
        return first
