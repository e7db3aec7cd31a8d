"""Deciding which column holds which asset: wide, long, one asset, several fields an asset, or blocks side by side."""

from bisect import bisect

import pyarrow.compute as pc

from tailnest import limits, notices
from tailnest.errors import InputError, listed
from tailnest.market import Layout
from tailnest.reading import vocabulary
from tailnest.reading.cells.appearance import NUMBERS, Kind
from tailnest.reading.cells.column import distinct, quoted
from tailnest.reading.layouts.bars import Bars, is_headed_as_ticker
from tailnest.reading.layouts.headings import Headings
from tailnest.reading.layouts.plan import LONGEST_NAME, Plan, Series, check_names
from tailnest.reading.layouts.quotes import quotes_in, side_of
from tailnest.reading.layouts.table_bounds import Outline
from tailnest.reading.options import ReadOptions
from tailnest.reading.vocabulary import tidy_name, word


def plan_of(outline: Outline, options: ReadOptions, own_name: str) -> Plan:
    """`own_name` is the file's or sheet's, for a table that does not name its one asset."""
    planner = _Planner(outline, options, tidy_name(own_name))
    plan = planner.plan()
    if plan.ticker_column is None:
        limits.ASSETS.check(len(plan.series), f"{outline.grid.label}, with {len(plan.series):,} assets,")
        check_names(plan.series, outline.grid.label)
    return plan


class _Planner:
    def __init__(self, outline: Outline, options: ReadOptions, own_name: str) -> None:
        self.outline, self.own_name, self.label = outline, own_name, outline.grid.label
        self.headings = Headings(outline, options)
        self.columns, self.numeric, self.dated = self.headings.columns, self.headings.numeric, self.headings.dated
        self.may_guess = options.values == "prices" and not options.column and bool(self.dated)
        self.bars = Bars(outline, list(self.numeric) if self.may_guess else [], options)

    def plan(self) -> Plan:
        if self.outline.grid.plain:
            return self._wide(0)
        if not self.columns:
            raise InputError(f"{self.label} has no column of values, only dates or row numbers.")
        if not self.headings.rows:
            return self._one_bar(None) or self._headless()
        number = self.headings.name_row()
        row = self.headings.rows[number]
        if not self.dated and set(vocabulary.CALENDAR_PARTS) <= set(map(word, row)):
            raise InputError(f"{self.label}, row {number + 1}: join year, month and day into one column of dates.")
        if not self.dated and {"year", "month"} <= set(map(word, row)):
            raise InputError(f"{self.label}, row {number + 1}: join year and month into one column, as in 2024-01.")
        if plan := self._long(number) or self._by_field():
            return plan
        if joined := self.headings.joined(number):
            return self._one_field_each(*joined, [number])
        if self.headings.asked:
            raise self._no_such_field(row)
        if plan := self._quoted(number) or self._one_bar(number):
            return plan
        self.bars.doubt_volumes(row)
        self.bars.doubt_fields(row)
        return self._wide(number)

    def _series(self, asset: str, column: int, heading: str) -> Series:
        before = bisect(self.dated, column)
        block = min(before, len(self.dated) - 1) if self.headings.dates_follow else max(before - 1, 0)
        dates = self.dated[block] if self.dated else None
        return Series(tidy_name(asset), column, dates, tidy_name(heading)[:LONGEST_NAME])

    def _no_such_field(self, row: list[str]) -> InputError:
        asked = self.headings.asked
        found = f"has no column {asked!r} for each asset" if asked else "has several columns, none plainly the price"
        words = [column for column in self.columns if column not in self.numeric and self.numeric]
        choices = [heading[:60] for heading in self.headings.others(row, *words)]
        return InputError(f"{self.label} {found}. Set `column` to one of {listed(choices, 40)}.")

    def _factors(self, row: list[str], price: int) -> Series | None:
        if not self.may_guess or word(row[price]) in vocabulary.ADJUSTED:
            return None
        named = [column for column in self.numeric if word(row[column]) in vocabulary.FACTORS]
        column = min(named, key=lambda column: vocabulary.FACTORS.index(word(row[column])), default=None)
        return None if column is None else self._series("", column, row[column])

    def _one_asset(self, row: list[str], price: int, header_rows: list[int]) -> Plan:
        price = self.bars.adjusted(row, price)
        ignored = self.headings.others(row, price)
        series = self._series(self.own_name or ("asset" if ignored else row[price]), price, row[price])
        return Plan("single_asset", [series], header_rows, None, [series.heading], ignored, self._factors(row, price))

    def _one_bar(self, number: int | None) -> Plan | None:
        """One asset's open, high, low and close, under headings that do not say so, or under none."""
        numbered = [f"column {column + 1}" for column in range(len(self.outline.columns))]
        row = numbered if number is None else self.headings.rows[number]
        named_once = len({row[column] for column in self.numeric}) == len(self.numeric)
        if not named_once or (close := self.bars.close(row)) is None:
            return None
        return self._one_asset(row, close, [] if number is None else [number])

    def _quoted(self, number: int) -> Plan | None:
        """Bids and asks, of one asset or of several: the mid where there is a column of it, else their midpoint."""
        sided = {n: [c for c in self.numeric if side_of(row[c]) == "bid"] for n, row in self.headings.rows.items()}
        side_row = max(sided, key=lambda n: (len(sided[n]), n == number))
        if not self.may_guess or not sided[side_row]:
            return None
        row, bids = self.headings.rows[side_row], sided[side_row]
        name_row = self.headings.asset_row(side_row, bids) if len({row[bid] for bid in bids}) == 1 else None
        names = None if name_row is None else self.headings.spread(name_row)
        pairs = quotes_in(row, names, list(self.numeric), self.bars)
        dates_of = {column: self._series("", column, "").date_column for column in self.numeric}
        if not (found := [quotes for quotes in pairs if dates_of[quotes.bid] == dates_of[quotes.ask]]):
            return None
        series, asks = [], {}
        for quotes in found:
            asset, price = quotes.name or self.own_name or "asset", quotes.bid if quotes.mid is None else quotes.mid
            series.append(self._series(asset, price, row[price]))
            if quotes.mid is None:
                asks[series[-1]] = self._series(asset, quotes.ask, row[quotes.ask])
        fields = list(dict.fromkeys(one.heading for one in [*series, *asks.values()]))
        is_one_asset = len(found) == 1 and not found[0].name
        quoting = {column for quotes in found for column in quotes.columns}
        rest = [column for column in self.numeric if column not in quoting]
        if not is_one_asset:
            series += [self._series((names or row)[column], column, row[column]) for column in rest]
        elif rest:
            notices.warn(
                "columns_ignored",
                f"{self.label} was read as one asset's quotes, without {listed([row[c][:60] for c in rest])}. If those "
                "are assets too, put the first one's name in its headings, as in KO Bid.",
                "serious",
            )
        ignored = self.headings.others(row, *(one.column for one in [*series, *asks.values()]))
        header_rows = [side_row] if name_row is None else [name_row, side_row]
        layout: Layout = "single_asset" if is_one_asset else "blocks" if len(self.dated) > 1 else "fields_by_asset"
        return Plan(layout, series, header_rows, None, fields, ignored, asks=asks)

    def _headless(self) -> Plan:
        if len(self.columns) > 1:
            raise InputError(
                f"{self.outline.grid.place(self.outline.first_row)} is data, and no row above it names the columns. "
                "Add a header row, such as date,AAPL,KO."
            )
        column = self.columns[0]
        return Plan("single_asset", [self._series(self.own_name or "asset", column, str(column + 1))])

    def _long(self, number: int) -> Plan | None:
        row, holds = self.headings.rows[number], self.outline.holds
        labels = [column for column in self.columns if not holds(column, Kind.FRACTION)]
        known = vocabulary.TICKERS + vocabulary.LOOSE_TICKERS
        named = sorted((c for c in labels if word(row[c]) in known), key=lambda c: known.index(word(row[c])))
        worded = [column for column in labels if holds(column, Kind.TEXT) > holds(column, Kind.WHOLE)]
        for ticker in list(dict.fromkeys(named + worded))[:3]:
            values = [column for column in self.numeric if column != ticker]
            column = self.headings.best(row, [column for column in self.columns if column != ticker])
            if column is None and len(values) == 1 and not self.headings.asked:
                column = values[0]
            certain = word(row[ticker]) in vocabulary.TICKERS and (ticker in worded or column is not None)
            if certain and not self.dated:
                raise InputError(f"{self.label} has a column of assets, {row[ticker][:60]}, but no column of dates.")
            if certain or (self.dated and values and self._dates_repeat(ticker)):
                return self._long_plan(number, ticker, column)
        return None

    def _long_plan(self, number: int, ticker: int, price: int | None) -> Plan:
        """Where no heading names the `price`, it is that of the quotes or of the bars."""
        row = self.headings.rows[number]
        pairs = quotes_in(row, None, list(self.numeric), self.bars) if price is None and self.may_guess else []
        if len(pairs) == 1 and not pairs[0].name:
            read = [pairs[0].bid, pairs[0].ask] if pairs[0].mid is None else [pairs[0].mid]
        elif price is not None or (price := self.bars.close(row, ticker)) is not None:
            read = [price]
        else:
            raise self._no_such_field(row)
        self._doubt_fields_in(ticker)
        dates = min(self.outline.date_columns, key=lambda c: word(row[c]) not in vocabulary.DATES)
        series = [Series("", column, dates, tidy_name(row[column])[:LONGEST_NAME]) for column in read]
        fields, ignored = [one.heading for one in series], self.headings.others(row, ticker, *read)
        asks = {series[0]: series[1]} if len(series) > 1 else {}
        return Plan("long", series[:1], [number], ticker, fields, ignored, self._factors(row, read[0]), asks)

    def _doubt_fields_in(self, ticker: int) -> None:
        names = [name[:60] for name in dict.fromkeys(self.outline.columns[ticker]) if name]
        if len(names) > 1 and all(word(name) in vocabulary.FIELDS and not is_headed_as_ticker(name) for name in names):
            message = f"{self.label}: {listed(names)} were read as assets, but are named as one asset's fields."
            notices.warn("fields_as_assets", f"{message} If they are, keep the rows of one.", "serious")

    def _dates_repeat(self, ticker: int) -> bool:
        """Whether a column of text tells apart rows of the same date, as a column of notes does not."""
        body = self.outline.grid.load([self.dated[0], ticker], self.outline.first_row).columns
        (_, day), (names, name) = (distinct(body[column].labels()) for column in (self.dated[0], ticker))
        pairs = len(pc.unique(day.astype("int64") * len(names) + name))
        days = int(day.max(initial=0)) + 1
        return 3 * pairs >= 4 * days and pairs > days + 1

    def _by_field(self) -> Plan | None:
        if not (found := self.headings.field_row()):
            return None
        field_row, fields = found
        best = self.headings.best(fields, self.columns)
        if best is None:
            if plan := self._one_bar(field_row):
                return plan
            raise self._no_such_field(fields)
        priced = [column for column in self.numeric or self.columns if word(fields[column]) == word(fields[best])]
        if (number := self.headings.asset_row(field_row, priced or [best])) is not None:
            # A lone title such as Prices also passes for a field, above headings that then pass for assets.
            is_lone = len({fields[column] for column in self.numeric}) == 1
            if is_lone and (plan := self._quoted(number) or self._one_bar(number)):
                return plan
            return self._one_field_each(self.headings.spread(number), fields, [number, field_row])
        if self.headings.name_row() != field_row and len(priced) > 1:
            return None
        # A bar may give the time at which it closed as well, which starts no block of another asset.
        blocks = {self._series("", c, "").date_column for c in self.numeric if word(fields[c]) in self.headings.ranks}
        dates_alike = len({word(fields[column]) for column in self.dated}) < len(self.dated)
        if len(priced) > 1 or len(blocks) > 1 or dates_alike:
            raise InputError(
                f"{self.label}, row {field_row + 1}: {fields[best][:60]} and the like head several assets' columns, "
                "and no row gives each a name of its own. Put each asset's name above its columns."
            )
        return self._one_asset(fields, best, [field_row])

    def _one_field_each(self, names: list[str], fields: list[str], header_rows: list[int]) -> Plan:
        groups: dict[str, list[int]] = {}
        for column in self.columns:
            if column in self.numeric or (names[column] and fields[column]):
                groups.setdefault(names[column], []).append(column)
        series = []
        for name, columns in groups.items():
            best = self.headings.best(fields, columns)
            if best is None and any(column in self.numeric for column in columns):
                raise InputError(
                    f"{self.label}: {quoted(name)} has only {listed([quoted(fields[column]) for column in columns])}. "
                    "Set `column` to a field that every asset has."
                )
            if best is not None:
                # A second filled copy is kept, to be refused as a duplicate name.
                copies = [c for c in columns if c == best or (fields[c] == fields[best] and c in self.numeric)]
                series += [self._series(name, column, f"{name} {fields[best]}") for column in copies]
        used = list(dict.fromkeys(fields[one.column] for one in series))
        ignored = [heading for heading in self.headings.others(fields) if heading not in used]
        return Plan("blocks" if len(self.dated) > 1 else "fields_by_asset", series, header_rows, None, used, ignored)

    def _wide(self, number: int) -> Plan:
        names = self.headings.names(number)
        series, ignored = [], []
        for column in self.columns:
            numbers = self.outline.holds(column, *NUMBERS)
            if self.headings.rows[number][column] or (names[column] and numbers):
                series.append(self._series(names[column], column, names[column]))
            elif 2 * numbers > len(self.outline.columns[column]):
                raise InputError(
                    f"{self.label}, column {column + 1} has numbers but no heading in row {number + 1}. Name it or "
                    "delete it; if commas both separate the cells and mark decimals, put the numbers in quotes."
                )
            elif any(self.outline.columns[column]):
                ignored.append(f"column {column + 1}")
        if not series:
            raise InputError(f"{self.label} has no column of numbers under a heading.")
        if ignored:
            notices.warn("columns_ignored", f"{self.label}: left out {listed(ignored)} for having no heading.")
        blocks = len({one.date_column for one in series}) > 1
        return Plan("blocks" if blocks else "wide", series, [number], ignored=ignored)
