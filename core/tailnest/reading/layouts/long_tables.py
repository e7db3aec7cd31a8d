"""From a row for each date and asset to a column for each asset."""

from dataclasses import dataclass

import numpy as np

from tailnest import limits, notices
from tailnest.errors import InputError, listed
from tailnest.market import BadCell, Dates, Flags, Floats, blank_values
from tailnest.reading.cells.appearance import Kind
from tailnest.reading.cells.column import Cells, Indices, distinct, quoted
from tailnest.reading.grid import check_area
from tailnest.reading.layouts.plan import LONGEST_NAME, check_name
from tailnest.reading.layouts.rows import MOST_NOTES, RowFinder, Rows
from tailnest.reading.vocabulary import tidy_name


@dataclass
class Pivot:
    """Where each row of a long table belongs."""

    finder: RowFinder
    rows: Rows
    names: list[str]
    """As they are written, tidied; `name` gives each row's."""
    name: Indices
    assets: list[str]
    asset: Indices
    dates: Dates
    day: Indices
    entries: Indices
    """The rows that count."""

    @classmethod
    def of(cls, finder: RowFinder, rows: Rows, tickers: Cells) -> "Pivot":
        assert rows.dates is not None
        label = finder.grid.label
        written, name = distinct(rows.of(tickers).labels())
        limits.ASSETS.check(len(written) - MOST_NOTES, f"{label}, with {len(written):,} assets,")
        names = [tidy_name(one) for one in written.to_pylist()]
        position = {one: column for column, one in enumerate(filter(None, dict.fromkeys(names)))}
        limits.ASSETS.check(len(position), f"{label}, with {len(position):,} assets,")
        dates, day = np.unique(rows.dates, return_inverse=True)
        limits.ROWS.check(len(dates), f"{label}, with {len(dates):,} dates,")
        check_area(len(dates), len(position), label)
        asset = np.array([position.get(one, 0) for one in names], np.int32)[name]
        return cls(finder, rows, names, name, list(position), asset, dates, day, np.zeros(0, int))

    def table(self, values: Floats) -> Floats:
        """The values by date and asset. This settles which rows count."""
        self.entries = np.flatnonzero(~np.isnan(values))
        for code, name in enumerate(self.names):
            if not 0 < len(name) <= LONGEST_NAME and (unnamed := self.entries[self.name[self.entries] == code]).size:
                check_name(name, self.finder.place(self.rows.index[unnamed[0]]))
        table = self.spread(values)
        if np.count_nonzero(~np.isnan(table)) == len(self.entries):
            return table
        if (clashing := self._clashing(values, self.entries)).any():
            self.entries = self._main_kind(values, self.entries[clashing])
            return self.spread(values)
        label = self.finder.grid.label
        notices.warn("duplicate_dates", f"{label} repeats some rows with the same values; each was kept once.", "info")
        return table

    def spread(self, values: Floats, entries: Indices | None = None) -> Floats:
        entries = self.entries if entries is None else entries
        table = blank_values(len(self.dates), len(self.assets))
        table[self.day[entries], self.asset[entries]] = values[entries]
        return table

    def bad_cells(self, problems: dict[int, str]) -> list[BadCell]:
        return [
            BadCell(asset=self.names[self.name[entry]], date=self.dates[self.day[entry]].item(), problem=problem)
            for entry, problem in problems.items()
        ]

    def _clashing(self, values: Floats, entries: Indices) -> Flags:
        return self.spread(values, entries)[self.day[entries], self.asset[entries]] != values[entries]

    def _main_kind(self, values: Floats, clashing: Indices) -> Indices:
        """The rows of the commonest kind, where a column tells apart a ticker's shares and its bonds, say."""
        outline, plan, entries = self.finder.outline, self.finder.plan, self.entries
        first = clashing[0]
        last = entries[(self.day[entries] == self.day[first]) & (self.asset[entries] == self.asset[first])][-1]
        worded = [c for c in range(len(outline.columns)) if outline.headings(c) and outline.holds(c, Kind.TEXT)]
        differences = []
        for column in [c for c in worded if c not in (plan.ticker_column, plan.series[0].column)][:20]:
            cells = self.rows.of(outline.grid.load([column], outline.first_row).columns[column])
            if cells.shown(first) == cells.shown(last):
                continue
            heading = outline.headings(column)[-1][:60]
            differences.append(f"{heading} ({quoted(cells.shown(first))} and {quoted(cells.shown(last))})")
            kinds, kind = distinct(cells.labels())
            pairs = np.unique(kind[entries].astype(np.int64) * len(self.assets) + self.asset[entries])
            assets_of_kind = np.bincount(pairs // len(self.assets), minlength=2)
            main, runner_up = np.argsort(-assets_of_kind)[:2]
            kept = entries[kind[entries] == main]
            covers = np.isin(self.asset[clashing], self.asset[kept]).mean() > 0.5
            if assets_of_kind[main] > assets_of_kind[runner_up] and covers and not self._clashing(values, kept).any():
                notices.warn(
                    "rows_skipped",
                    f"{outline.grid.label} has several rows a day for {self.assets[self.asset[first]]}. Only those "
                    f"whose {heading} is {quoted(kinds[int(main)].as_py())}, the commonest, were read: "
                    f"{len(kept):,} of {len(entries):,}.",
                )
                return kept
        numbers = self.rows.index[[first, last]] + outline.grid.row_number(outline.first_row)
        cause = f" The rows differ in {listed(differences, 3)}." if differences else ""
        raise InputError(
            f"{outline.grid.label}, rows {numbers[0]} and {numbers[1]}: {self.assets[self.asset[first]]} has two "
            f"different values on {self.dates[self.day[first]]}.{cause} Keep one row for each asset and day."
        )
