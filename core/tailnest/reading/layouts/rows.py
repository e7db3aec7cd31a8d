"""Telling the rows of data from the notes and footers among them, and reading their dates."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tailnest import limits, notices
from tailnest.errors import InputError
from tailnest.market import Dates, Flags
from tailnest.reading.cells.appearance import NUMBERS, Kind, kind_of, of_kind
from tailnest.reading.cells.column import Cells, Indices, quoted
from tailnest.reading.cells.dates import parse_dates
from tailnest.reading.cells.numerals import is_missing
from tailnest.reading.grid import Body
from tailnest.reading.layouts.plan import Plan
from tailnest.reading.layouts.table_bounds import Outline
from tailnest.reading.options import ReadOptions

# Room for files pasted one under another, each with its header.
MOST_NOTES = 5000


@dataclass(frozen=True)
class Rows:
    """The rows of the body that hold data under one date column."""

    index: Indices
    dates: Dates | None

    def of(self, cells: Cells) -> Cells:
        unbroken = self.index.size and self.index[-1] - self.index[0] + 1 == self.index.size
        return cells.take(slice(int(self.index[0]), int(self.index[-1]) + 1) if unbroken else self.index)


def _any_of(columns: Iterable[Cells], *kinds: Kind) -> Flags:
    return np.logical_or.reduce([of_kind(cells, *kinds) for cells in columns])


class RowFinder:
    def __init__(self, outline: Outline, plan: Plan, options: ReadOptions) -> None:
        self.outline, self.plan, self.options, self.grid = outline, plan, options, outline.grid
        self.date_columns = list(dict.fromkeys(one.date_column for one in plan.series if one.date_column is not None))
        self.notes: set[int] = set()
        self.date_format = ""

    def place(self, row: int | np.integer, heading: str = "") -> str:
        return self.grid.place(self.outline.first_row + int(row), heading)

    def check_height(self) -> None:
        """Refuse too many rows or assets from a column or two, before the rest is parsed."""
        height, ticker = self.grid.height - self.outline.first_row, self.plan.ticker_column
        subject = f"{self.grid.label}, with {height:,} rows,"
        if height <= limits.ROWS.value:
            return
        if ticker is None and height > 3 * limits.ROWS.value:
            limits.ROWS.check(height, subject)
        key = self.date_columns[0] if self.date_columns else self.plan.series[0].column
        if not self.date_columns:
            limits.ROWS.check(int(of_kind(self._column(key), *NUMBERS).sum()), subject)
            return
        written = Cells(self._column(key).labels().unique()[: 3 * limits.ROWS.value])
        limits.ROWS.check(int(of_kind(written, Kind.DATE, *NUMBERS).sum()), subject)
        if ticker is not None:
            count = len(self._column(ticker).labels().unique())
            # A repeated header and an empty row each put something in this column too.
            limits.ASSETS.check(count - 2, f"{self.grid.label}, with {count:,} assets,")

    def _column(self, column: int) -> Cells:
        return self.grid.load([column], self.outline.first_row).columns[column]

    def find(self, body: Body) -> dict[int | None, Rows]:
        """The rows under each date column, or under None if there are no dates."""
        rows: dict[int | None, Rows] = self._dated(body) if self.date_columns else {None: self._undated(body)}
        if self.grid.about.format == "text":
            self._check_lengths(body, rows)
        return rows

    def _dated(self, body: Body) -> dict[int | None, Rows]:
        labels = [body.columns[column].labels() for column in self.date_columns]
        height = len(labels[0])
        every, self.date_format = parse_dates(
            pa.concat_arrays(labels), self.options.dates, lambda entry: self.place(entry % height), self.options.times
        )
        rows: dict[int | None, Rows] = {}
        for column, dates in zip(self.date_columns, every.reshape(len(labels), height), strict=True):
            dated = ~np.isnat(dates)
            index = np.flatnonzero(dated)
            if len(index) < height:
                end = index[-1] if index.size and not self.grid.plain else height
                self._judge_dateless(body, column, np.flatnonzero(~dated), int(end))
            rows[column] = Rows(index, dates[index])
        return rows

    def _undated(self, body: Body) -> Rows:
        numbered = _any_of(body.columns.values(), *NUMBERS)
        worded = _any_of(body.columns.values(), Kind.TEXT, Kind.DATE)
        end = len(numbered) - int(numbered[::-1].argmax()) if not self.grid.plain else len(numbered)
        self.notes.update(end + np.flatnonzero(worded[end:]))
        return Rows(np.flatnonzero((numbered | worded)[:end]), None)

    def _judge_dateless(self, body: Body, date_column: int, dateless: Indices, end: int) -> None:
        """A row without a date may be empty, a repeated header, a note, or a footer past `end`; else it is refused."""
        series = [one for one in self.plan.series if one.date_column == date_column]
        labels = body.columns[date_column].take(dateless)
        values = [body.columns[one.column].take(dateless) for one in series]
        headings = [("", *self.outline.headings(one.column)) for one in series]
        numbered, worded = _any_of(values, *NUMBERS), _any_of(values, Kind.TEXT, Kind.DATE)
        warned = False
        for entry in np.flatnonzero(numbered | worded | ~of_kind(labels, Kind.MISSING)):
            row, label = int(dateless[entry]), labels.shown(entry)
            attempt = re.search(r"^\d|\d\D+\d", label)
            header = all(cells.shown(entry) in names for cells, names in zip(values, headings, strict=True))
            note = header and not re.match(r"\d", label)
            footer = row > end and not (attempt and numbered[entry])
            # More than a few rows of numbers down there are data whose dates were lost.
            crowded = len(self.notes) > MOST_NOTES or (numbered[entry] and not label and row > end + 10)
            if not (note or footer) or crowded:
                found = "there are values but no date" if is_missing(label) else f"{quoted(label)} is not a date"
                raise InputError(f"{self.place(row)}: {found}. Write one such as 2024-01-31, or delete the row.")
            if numbered[entry] and not note and not warned:
                warned = True
                named = f" ({quoted(label)})" if label else ""
                notices.warn("rows_skipped", f"{self.place(row)}{named} has no date, and was skipped as a footer.")
            self.notes.add(row)

    def _check_lengths(self, body: Body, rows: dict[int | None, Rows]) -> None:
        """A cell too many or too few shifts prices to their neighbours."""
        outline = self.outline
        used = [c for c in range(len(outline.columns)) if outline.headings(c) and outline.holds(c, *NUMBERS)]
        if not outline.headers:
            used = [c for c, cells in enumerate(outline.columns) if 2 * sum(map(bool, cells)) > len(cells)]
        needed = max([*body.columns, *used]) + 1
        width = max([needed, *(len(self.grid.head[number]) for number in self.plan.header_rows)])
        named = max([needed, *(c + 1 for c in range(len(outline.columns)) if outline.headings(c))])
        suspects = dict(enumerate(self.grid.head[outline.first_row :])) | body.ragged
        odd = np.array(sorted(row for row, cells in suspects.items() if not needed <= len(cells) <= width), int)
        data = odd[np.logical_or.reduce([np.isin(odd, one.index) for one in rows.values()])].tolist()
        short = {row for row in data if len(suspects[row]) < needed}
        padded = []
        for row in data:
            cells = suspects[row]
            found = f"{self.place(row)} has {len(cells)} cells where the table has {named}."
            if any(cell.strip() for cell in cells[named:]):
                raise InputError(f"{found} Put a number or a note that has a separator in it in quotes.")
            if row in short and self.plan.layout != "blocks" and any(kind_of(cell) in NUMBERS for cell in cells):
                # Excel leaves out the empty cells at the end of rows, but for runs of rows at a time.
                if short.isdisjoint((row - 1, row + 1)):
                    raise InputError(f"{found} Leave an empty cell for a missing value.")
                padded.append(found)
        if padded:
            notices.warn("short_rows", f"{padded[0]} In such rows, the last columns were taken to be empty.")
