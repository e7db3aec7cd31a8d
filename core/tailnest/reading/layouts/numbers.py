"""Reading the planned columns of a grid as numbers, with an account of every cell that is not one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailnest import notices
from tailnest.errors import InputError, listed
from tailnest.market import DecimalMark, Floats, is_rate
from tailnest.reading.cells.appearance import Kind
from tailnest.reading.cells.codes import LETTER_CODE, cited_codes, missing_codes, without_words
from tailnest.reading.cells.column import Cells, as_text, quoted
from tailnest.reading.cells.numerals import NumberColumn, Place, holds_number, marks_shown, settle_mark
from tailnest.reading.cells.units import in_table_units, total_losses
from tailnest.reading.grid import Body
from tailnest.reading.layouts.plan import Series
from tailnest.reading.layouts.rows import RowFinder, Rows
from tailnest.reading.vocabulary import SIGNED_PRICES, word

# More than this is no slip, and each is stored with the dataset.
_MOST_BAD_CELLS = 1000


@dataclass(frozen=True)
class Numbers:
    """A column in the table's units."""

    values: Floats
    problems: dict[int, str]
    """What is wrong with each bad cell, by its entry among the values."""


class NumberReader:
    def __init__(self, finder: RowFinder) -> None:
        self.finder, self.outline, self.plan, self.options = finder, finder.outline, finder.plan, finder.options
        self.grid = finder.grid
        self.text_columns: list[str] = []
        self.marks: set[DecimalMark] = set()
        self.first_negative = ""
        self._shown = set() if self.grid.about.format == "json" else marks_shown(self._head_text())
        self._cited = cited_codes(" ".join(row) for row in self.grid.head[: self.outline.first_row])
        self._bad_count = 0
        self._codes: list[tuple[str, str, int]] = []

    def read(self, body: Body, rows: dict[int | None, Rows]) -> dict[Series, Numbers]:
        """Those columns that do not show their decimal mark are read last, when the others have."""
        read, waiting = {}, []
        for one in [*self.plan.series, *self.plan.asks.values()]:
            chosen = rows[one.date_column]
            cells, place = chosen.of(body.columns.pop(one.column)), self._placer(chosen, one)
            try:
                column, problems = self._parse(cells, place)
            except InputError:
                if self.plan.layout != "wide" or self.grid.plain or holds_number(cells):
                    raise
                self.text_columns.append(one.heading)
                notices.warn(
                    "columns_ignored", f"{self.grid.label}: left out {one.heading}, which holds only text.", "info"
                )
                continue
            if mark := self.options.decimal or column.shown_mark():
                self._shown.add(mark)
                read[one] = self._convert(one, column, mark, place, problems)
            else:
                waiting.append((one, column, place, problems))
        for one, column, place, problems in waiting:
            read[one] = self._convert(one, column, self._settled_mark(column), place, problems)
        self._report_codes()
        for bid, ask in self.plan.asks.items():
            read[bid] = _midpoints(read[bid], read.pop(ask))
        if self.plan.asks:
            message = f"{self.grid.label}: the midpoint of bid and ask was read from {listed(self.plan.fields, 4)}."
            notices.warn("midpoints_read", f"{message} Set `column` to read one side.", "info")
        return read

    def factors(self, body: Body, rows: Rows) -> Floats:
        """The plan's factors; a cell that is no number marks no event."""
        assert self.plan.factors is not None
        cells, place = rows.of(body.columns[self.plan.factors.column]), self._placer(rows, self.plan.factors)
        column = NumberColumn(without_words(cells)[0], place)
        return column.values(self.options.decimal or column.shown_mark() or self._settled_mark(column))

    def _placer(self, rows: Rows, series: Series) -> Place:
        return lambda entry: self.finder.place(rows.index[entry], series.heading)

    def _settled_mark(self, column: NumberColumn) -> DecimalMark:
        separator = self.grid.about.separator
        usual = separator == "comma" or (separator != "semicolon" and "day first" not in self.finder.date_format)
        return settle_mark(column, self._shown, usual)

    def _head_text(self) -> Iterator[str]:
        """Columns that are not read, such as Change %, may show the decimal mark."""
        if self.grid.about.format == "text":
            for column, cells in enumerate(self.outline.columns):
                if column not in self.outline.date_columns and not self.outline.holds(column, Kind.TEXT):
                    yield from cells

    def _parse(self, cells: Cells, place: Place) -> tuple[NumberColumn, dict[int, str]]:
        if cells.numbers is None or not np.isinf(cells.numbers).any():
            try:
                return NumberColumn(cells, place), {}
            except InputError:
                pass
        cleaned, wrong = without_words(cells)
        column, problems, letters = NumberColumn(cleaned, place), {}, []
        for entry in np.flatnonzero(wrong).tolist():
            if LETTER_CODE.fullmatch(cell := cells.shown(entry)):
                letters.append(entry)
                continue
            problems[entry] = f"{place(entry)}: {quoted(cell)} is not a number"
            self._bad_count += 1
            if self._bad_count > _MOST_BAD_CELLS:
                raise InputError(f"{problems[entry]}, like {_MOST_BAD_CELLS:,} cells before it. Correct or empty them.")
        if letters:
            self._codes.append((place(letters[0]), quoted(cells.shown(letters[0])), len(letters)))
        return column, problems

    def _convert(
        self, series: Series, column: NumberColumn, mark: DecimalMark, place: Place, problems: dict[int, str]
    ) -> Numbers:
        if column.needs_mark:
            self.marks.add(mark)
        column.check_one_currency()
        values, signs = column.values(mark), column.percent_signs()
        if (coded := np.flatnonzero(missing_codes(values, self._cited, self.options))).size:
            self._codes.append((place(int(coded[0])), as_text(values[coded[0]]), len(coded)))
            values[coded] = np.nan
        if self.options.values == "simple_returns":
            for entry in np.flatnonzero(total_losses(values, self.options.percent or signs is not None)).tolist():
                problems[entry] = f"{place(entry)}: {values[entry]:.10g} as a simple return is a loss of 100% or more"
                values[entry] = np.nan
        if self.options.values == "prices" and word(series.heading) in SIGNED_PRICES and self.plan.layout != "wide":
            values = _unsigned(values, place)
        if not self.first_negative and (negative := np.flatnonzero(values < 0)).size:
            self.first_negative = f"{place(int(negative[0]))}: {values[negative[0]]:.10g}"
        return Numbers(in_table_units(values, signs, self.options, place, is_rate(series.asset, values)), problems)

    def _report_codes(self) -> None:
        if self._codes:
            places, codes, counts = zip(*self._codes, strict=True)
            notices.warn(
                "missing_codes",
                f"Took {listed(list(dict.fromkeys(codes)), 3)} for the code of a missing value, in {sum(counts):,} "
                f"cell{'s' * (sum(counts) > 1)} (the first: {places[0]}).",
                "info",
            )


def _midpoints(bids: Numbers, asks: Numbers) -> Numbers:
    """A zero beside a price stands for no quote, and must not halve it."""
    is_one_sided = (bids.values == 0) != (asks.values == 0)
    return Numbers(np.where(is_one_sided, np.nan, (bids.values + asks.values) / 2), asks.problems | bids.problems)


def _unsigned(prices: Floats, place: Place) -> Floats:
    if (signed := np.flatnonzero(prices <= 0)).size:
        notices.warn(
            "signs_dropped",
            f"{place(int(signed[0]))}: under this heading a minus sign marks the midpoint of bid and ask, and zero a "
            f"gap. That is how {len(signed):,} of its cells were read.",
            "info",
        )
    return np.where(prices == 0, np.nan, np.abs(prices))
