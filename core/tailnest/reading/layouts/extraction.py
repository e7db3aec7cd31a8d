"""Reading the planned columns of a grid into dated, checked values."""

from collections.abc import Iterator

import numpy as np

from tailnest import limits, notices
from tailnest.errors import InputError, listed
from tailnest.market import IF_RETURNS, Dates, DecimalMark, FileReading, Floats, is_rate, scatters_around_zero
from tailnest.reading.cells.appearance import Kind
from tailnest.reading.cells.column import Indices, distinct
from tailnest.reading.cells.numerals import NumberColumn, Place, holds_number, marks_shown, settle_mark
from tailnest.reading.cells.units import in_table_units
from tailnest.reading.grid import Body, check_area
from tailnest.reading.layouts.asset_columns import LONGEST_NAME, Plan, Series, check_name
from tailnest.reading.layouts.merging import Piece, in_date_order, merge_spellings
from tailnest.reading.layouts.rows import MOST_NOTES, RowFinder, Rows
from tailnest.reading.layouts.table_bounds import Outline
from tailnest.reading.options import ReadOptions
from tailnest.reading.vocabulary import DATES, tidy_name, word


def extract(outline: Outline, plan: Plan, options: ReadOptions) -> tuple[list[Piece], FileReading]:
    """One piece for each date column, and the account of how they were read."""
    return _Extraction(outline, plan, options).run()


class _Extraction:
    def __init__(self, outline: Outline, plan: Plan, options: ReadOptions) -> None:
        self.outline, self.plan, self.options, self.grid = outline, plan, options, outline.grid
        self.finder = RowFinder(outline, plan, options.dates)
        self.ignored = list(plan.ignored)
        self.marks: set[DecimalMark] = set()
        self.first_negative = ""

    def run(self) -> tuple[list[Piece], FileReading]:
        ticker = [] if self.plan.ticker_column is None else [self.plan.ticker_column]
        self.finder.check_height()
        wanted = sorted({*self.finder.date_columns, *ticker, *(one.column for one in self.plan.series)})
        body = self.grid.load(wanted, self.outline.first_row)
        rows = self.finder.find(body)
        pieces = [self._pivot(body, *rows.values())] if ticker else self._side_by_side(body, rows)
        self._refuse_returns(pieces)
        dates = next((one.dates for one in rows.values() if one.dates is not None and one.dates.size), None)
        return pieces, self._account(pieces, dates)

    def _refuse_returns(self, pieces: list[Piece]) -> None:
        """A value of zero or less may be a rate or a true quote, unless most columns scatter as returns do."""
        if self.options.values != "prices" or not self.first_negative:
            return
        columns = [pair for piece in pieces for pair in zip(piece.assets, piece.values.T, strict=True)]
        scattered = sum(scatters_around_zero(levels) and not is_rate(asset, levels) for asset, levels in columns)
        if 2 * scattered > len(columns):
            raise InputError(f"{self.first_negative} is not a price. {IF_RETURNS}")

    def _account(self, pieces: list[Piece], dates: Dates | None) -> FileReading:
        above = enumerate(self.grid.head[: self.outline.first_row])
        unused = ("".join(row) for number, row in above if number not in self.plan.header_rows)
        titles = sum(text != "" and word(text) not in DATES for text in unused)
        found = {
            "layout": self.plan.layout,
            "decimal": min(self.marks) if len(self.marks) == 1 else None,
            "date_format": self.finder.date_format or None,
            "newest_first": dates is not None and bool(dates[0] > dates[-1]),
            "columns": tuple(tidy_name(name)[:LONGEST_NAME] for name in self.plan.fields),
            "ignored_columns": tuple(tidy_name(name)[:LONGEST_NAME] for name in self.ignored[:100]),
            "skipped_rows": titles + len(self.finder.notes),
            "rows": max(len(piece.values) for piece in pieces),
            "assets": sum(len(piece.assets) for piece in pieces),
        }
        return self.grid.about.model_copy(update=found)

    def _numbers(self, body: Body, rows: dict[int | None, Rows]) -> Iterator[tuple[Series, Floats]]:
        """Each column of numbers. Those that do not show their decimal mark come last, when the others have."""
        shown = set() if self.grid.about.format == "json" else marks_shown(self._head_text())
        waiting = []
        for one in self.plan.series:
            chosen = rows[one.date_column]
            cells = chosen.of(body.columns.pop(one.column))
            place = self._placer(chosen.index, one.heading)
            try:
                column = NumberColumn(cells, place)
            except InputError:
                if self.plan.layout != "wide" or self.grid.plain or holds_number(cells):
                    raise
                self.ignored.append(one.heading)
                notices.warn("columns_ignored", f"{self.grid.label}: left out {one.heading}, which holds only text.")
                continue
            if mark := self.options.decimal or column.shown_mark():
                shown.add(mark)
                yield one, self._convert(one, column, mark, place)
            else:
                waiting.append((one, column, place))
        separator = self.grid.about.separator
        usual = separator == "comma" or (separator != "semicolon" and "day first" not in self.finder.date_format)
        for one, column, place in waiting:
            yield one, self._convert(one, column, settle_mark(column, shown, usual), place)

    def _head_text(self) -> Iterator[str]:
        """Columns that are not read, such as Change %, may show the decimal mark."""
        if self.grid.about.format == "text":
            for column, cells in enumerate(self.outline.columns):
                if column not in self.outline.date_columns and not self.outline.holds(column, Kind.TEXT):
                    yield from cells

    def _placer(self, index: Indices, heading: str) -> Place:
        return lambda entry: self.finder.place(index[entry], heading)

    def _convert(self, series: Series, column: NumberColumn, mark: DecimalMark, place: Place) -> Floats:
        if column.needs_mark:
            self.marks.add(mark)
        column.check_one_currency()
        values = column.values(mark)
        if not self.first_negative and (rows := np.flatnonzero(values < 0)).size:
            self.first_negative = f"{place(int(rows[0]))}: {values[rows[0]]:.10g}"
        return in_table_units(values, column.percent_signs(), self.options, place, is_rate(series.asset, values))

    def _side_by_side(self, body: Body, rows: dict[int | None, Rows]) -> list[Piece]:
        read = dict(self._numbers(body, rows))
        if not read:
            raise InputError(f"{self.grid.label} has no column of numbers, only text in {listed(self.ignored)}.")
        pieces = []
        for date_column, chosen in rows.items():
            series = [one for one in self.plan.series if one.date_column == date_column and one in read]
            if series:
                values = np.array([read.pop(one) for one in series]).T
                piece = Piece(self.grid.label, [one.asset for one in series], values, chosen.dates)
                numbers = chosen.index + self.grid.row_number(self.outline.first_row)
                pieces.append(in_date_order(piece, numbers))
        return pieces

    def _pivot(self, body: Body, rows: Rows) -> Piece:
        assert self.plan.ticker_column is not None and rows.dates is not None
        label = self.grid.label
        written, index = distinct(rows.of(body.columns[self.plan.ticker_column]).labels())
        limits.ASSETS.check(len(written) - MOST_NOTES, f"{label}, with {len(written):,} assets,")
        names = [tidy_name(name) for name in written.to_pylist()]
        position = {name: column for column, name in enumerate(filter(None, dict.fromkeys(names)))}
        limits.ASSETS.check(len(position), f"{label}, with {len(position):,} assets,")
        dates, day = np.unique(rows.dates, return_inverse=True)
        limits.ROWS.check(len(dates), f"{label}, with {len(dates):,} dates,")
        check_area(len(dates), len(position), label)

        ((_, values),) = self._numbers(body, {self.finder.date_columns[0]: rows})
        entries = np.flatnonzero(~np.isnan(values))
        for code, name in enumerate(names):
            if not 0 < len(name) <= LONGEST_NAME and (unnamed := entries[index[entries] == code]).size:
                check_name(name, self.finder.place(rows.index[unnamed[0]]))
        assets = list(position)
        asset = np.array([position.get(name, 0) for name in names], int)[index[entries]]
        day, values = day[entries], values[entries]
        table = np.full((len(dates), len(assets)), np.nan)
        table[day, asset] = values
        if np.count_nonzero(~np.isnan(table)) < len(values):
            numbers = rows.index[entries] + self.grid.row_number(self.outline.first_row)
            if (differing := np.flatnonzero(table[day, asset] != values)).size:
                first = differing[0]
                last = np.flatnonzero((day == day[first]) & (asset == asset[first]))[-1]
                raise InputError(
                    f"{label}, rows {numbers[first]} and {numbers[last]}: {assets[asset[first]]} has two different "
                    f"values on {dates[day[first]]}. Keep one row for each asset and day."
                )
            notices.warn("duplicate_dates", f"{label} repeats some rows with the same values; each was kept once.")
        return merge_spellings(Piece(label, assets, table, dates))
