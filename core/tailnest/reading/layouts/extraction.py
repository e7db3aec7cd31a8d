"""Reading the planned columns of a grid into dated, checked values."""

from dataclasses import replace

import numpy as np

from tailnest import notices
from tailnest.errors import InputError, listed
from tailnest.market import IF_RETURNS, BadCell, Dates, FileReading, Floats, is_rate, scatters_around_zero
from tailnest.reading.grid import Body
from tailnest.reading.layouts.adjustments import adjust
from tailnest.reading.layouts.breaks import doubt_breaks
from tailnest.reading.layouts.long_tables import Pivot
from tailnest.reading.layouts.merging import Piece, in_date_order, merge_spellings
from tailnest.reading.layouts.numbers import NumberReader
from tailnest.reading.layouts.plan import LONGEST_NAME, Plan
from tailnest.reading.layouts.rows import RowFinder, Rows
from tailnest.reading.layouts.second_tables import first_table
from tailnest.reading.layouts.table_bounds import Outline
from tailnest.reading.options import ReadOptions
from tailnest.reading.vocabulary import DATES, spelling_key, tidy_name, word


def extract(outline: Outline, plan: Plan, options: ReadOptions) -> tuple[list[Piece], FileReading]:
    """One piece for each date column, and the account of how they were read."""
    return _Extraction(outline, plan, options).run()


class _Extraction:
    def __init__(self, outline: Outline, plan: Plan, options: ReadOptions) -> None:
        self.outline, self.plan, self.options, self.grid = outline, plan, options, outline.grid
        self.finder = RowFinder(outline, plan, options)
        self.numbers = NumberReader(self.finder)
        self.adjusted_by: str | None = None

    def run(self) -> tuple[list[Piece], FileReading]:
        plan = self.plan
        self.finder.check_height()
        beside = {plan.ticker_column, plan.factors.column if plan.factors else None}
        wanted = {*self.finder.date_columns, *(one.column for one in [*plan.series, *plan.asks.values()]), *beside}
        body = self.grid.load(sorted(column for column in wanted if column is not None), self.outline.first_row)
        body = first_table(body, self.outline, plan, self.options.dates)
        rows = self.finder.find(body)
        if plan.layout in ("single_asset", "long") and self.options.values == "prices":
            tickers = None if plan.ticker_column is None else body.columns[plan.ticker_column]
            doubt_breaks(self.finder, rows[plan.series[0].date_column], tickers)
        pieces = self._side_by_side(body, rows) if plan.ticker_column is None else [self._pivot(body, rows)]
        self._refuse_returns(pieces)
        dates = next((one.dates for one in rows.values() if one.dates is not None and one.dates.size), None)
        return pieces, self._account(pieces, dates)

    def _refuse_returns(self, pieces: list[Piece]) -> None:
        """A value of zero or less may be a rate or a true quote, unless most columns scatter as returns do."""
        if self.options.values != "prices" or not self.numbers.first_negative:
            return
        columns = [pair for piece in pieces for pair in zip(piece.assets, piece.values.T, strict=True)]
        scattered = sum(scatters_around_zero(levels) and not is_rate(asset, levels) for asset, levels in columns)
        if 2 * scattered > len(columns):
            raise InputError(f"{self.numbers.first_negative} is not a price. {IF_RETURNS}")

    def _account(self, pieces: list[Piece], dates: Dates | None) -> FileReading:
        above = enumerate(self.grid.head[: self.outline.first_row])
        unused = ("".join(row) for number, row in above if number not in self.plan.header_rows)
        titles = sum(text != "" and word(text) not in DATES for text in unused)
        ignored = [name for name in self.plan.ignored + self.numbers.text_columns if name != self.adjusted_by]
        found = {
            "layout": self.plan.layout,
            "decimal": min(self.numbers.marks) if len(self.numbers.marks) == 1 else None,
            "date_format": self.finder.date_format or None,
            "newest_first": dates is not None and bool(dates[0] > dates[-1]),
            "columns": tuple(tidy_name(name)[:LONGEST_NAME] for name in self.plan.fields),
            "adjusted_by": self.adjusted_by,
            "ignored_columns": tuple(tidy_name(name)[:LONGEST_NAME] for name in ignored[:100]),
            "skipped_rows": titles + len(self.finder.notes),
            "rows": max(len(piece.values) for piece in pieces),
            "assets": sum(len(piece.assets) for piece in pieces),
        }
        return self.grid.about.model_copy(update=found)

    def _side_by_side(self, body: Body, rows: dict[int | None, Rows]) -> list[Piece]:
        read = self.numbers.read(body, rows)
        if not read:
            only_text = listed(self.plan.ignored + self.numbers.text_columns)
            raise InputError(f"{self.grid.label} has no column of numbers, only text in {only_text}.")
        pieces = []
        for date_column, chosen in rows.items():
            series = [one for one in self.plan.series if one.date_column == date_column and one in read]
            if not series:
                continue
            bad_cells = tuple(
                BadCell(
                    asset=one.asset, date=None if chosen.dates is None else chosen.dates[entry].item(), problem=text
                )
                for one in series
                for entry, text in read[one].problems.items()
            )
            assets, values = [one.asset for one in series], np.array([read.pop(one).values for one in series]).T
            if self.plan.factors and chosen.dates is not None:
                order = np.argsort(chosen.dates, kind="stable")
                values[order] = self._adjusted(assets, values[order], self.numbers.factors(body, chosen)[order, None])
            numbers = chosen.index + self.grid.row_number(self.outline.first_row)
            piece = in_date_order(Piece(self.grid.label, assets, values, chosen.dates), numbers)
            pieces.append(replace(piece, bad_cells=bad_cells))
        return pieces

    def _pivot(self, body: Body, rows: dict[int | None, Rows]) -> Piece:
        assert self.plan.ticker_column is not None
        (chosen,) = rows.values()
        pivot = Pivot.of(self.finder, chosen, body.columns[self.plan.ticker_column])
        (read,) = self.numbers.read(body, rows).values()
        piece = merge_spellings(Piece(self.grid.label, pivot.assets, pivot.table(read.values), pivot.dates))
        if self.plan.factors:
            factors = pivot.spread(np.nan_to_num(self.numbers.factors(body, chosen)))
            with notices.collecting():
                # The factors fill the same cells as the prices, so they merge alike.
                factors = merge_spellings(Piece("", pivot.assets, factors, pivot.dates)).values
            piece = replace(piece, values=self._adjusted(piece.assets, piece.values, factors))
        spelt = {spelling_key(asset): asset for asset in piece.assets}
        bad_cells = [
            cell
            if cell.asset in piece.assets
            else cell.model_copy(update={"asset": spelt.get(spelling_key(cell.asset), "")})
            for cell in pivot.bad_cells(read.problems)
        ]
        return replace(piece, bad_cells=tuple(bad_cells))

    def _adjusted(self, assets: list[str], prices: Floats, factors: Floats) -> Floats:
        assert self.plan.factors is not None
        adjusted = np.array([adjust(*pair) for pair in zip(prices.T, factors.T, strict=True)]).T
        if changed := [assets[column] for column in np.flatnonzero((np.abs(adjusted - prices) > 0).any(axis=0))]:
            self.adjusted_by = self.plan.factors.heading
            notices.warn(
                "prices_adjusted",
                f"{self.grid.label}: the earlier prices of {listed(changed, 5)} were adjusted by {self.adjusted_by}. "
                f"Set `column={self.plan.series[0].heading}` to read them as quoted.",
                "info",
            )
        return adjusted
