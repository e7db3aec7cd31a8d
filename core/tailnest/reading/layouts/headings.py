"""What the rows above the data say: which of them names the assets, and which the fields such as Open and Close."""

import re
from itertools import pairwise

from tailnest.reading import vocabulary
from tailnest.reading.cells.appearance import NUMBERS, Kind
from tailnest.reading.layouts.table_bounds import Outline, counts_rows
from tailnest.reading.options import ReadOptions
from tailnest.reading.vocabulary import word


class Headings:
    """The header rows of an outline, which may include titles, groups and units. Rows go by their grid number."""

    def __init__(self, outline: Outline, options: ReadOptions) -> None:
        self.outline, self.rows, self.asked = outline, outline.headers, options.column
        wanted = [word(options.column)] if options.column else vocabulary.preferred_fields(options.values)
        self.ranks = {name: rank for rank, name in enumerate(wanted)}
        dated = set(outline.date_columns)
        # Of two date columns side by side, such as trade and settlement, the first counts.
        self.dated = [column for column in outline.date_columns if column - 1 not in dated]
        self.columns = [
            column
            for column, cells in enumerate(outline.columns)
            if column not in dated and (outline.headings(column) or any(cells)) and not self._labels_rows(column)
        ]
        self.numeric = dict.fromkeys(column for column in self.columns if outline.holds(column, *NUMBERS))
        self.dates_follow = bool(self.dated and self.numeric) and (
            min(self.numeric) < self.dated[0] and max(self.numeric) < self.dated[-1]
        )

    def _labels_rows(self, column: int) -> bool:
        """Row numbers, or the time of day beside a date."""
        outline = self.outline
        if outline.grid.plain:
            return False
        cells, heading = outline.columns[column], word("".join(outline.headings(column)[-1:]))
        if heading in ("time", "weekday") and outline.date_columns:
            return not outline.holds(column, Kind.FRACTION)
        if column == 0 and self.rows and len(outline.columns) > 1 and heading in ("", "unnamed0"):
            return outline.holds(0, Kind.WHOLE) == len(cells) and all(int(a) < int(b) for a, b in pairwise(cells))
        return heading in vocabulary.COUNTERS + vocabulary.DATES and len(cells) > 1 and counts_rows(cells)

    def _over_values(self, row: list[str]) -> list[str]:
        return [row[column] for column in self.numeric or self.columns]

    def _labelled(self, number: int, labels: tuple[str, ...]) -> bool:
        """Whether the row's cell over the dates is one of these words."""
        return any(word(self.rows[number][column]) in labels for column in self.outline.date_columns)

    def others(self, row: list[str], *used: int) -> list[str]:
        return list(dict.fromkeys(row[column] for column in self.columns if column not in used and row[column]))

    def best(self, fields: list[str], columns: list[int]) -> int | None:
        """The column under the most wanted field; an adjusted close that was left empty does not count."""
        ranked = [column for column in columns if word(fields[column]) in self.ranks]
        filled = [column for column in ranked if column in self.numeric]
        return min(filled or ranked, key=lambda column: self.ranks[word(fields[column])], default=None)

    def spread(self, number: int) -> list[str]:
        """A row with each heading repeated across the merged cell, or the block, that it stands over."""
        row, spread, current = self.rows[number], [""] * len(self.rows[number]), ""
        blocks = len(self.dated) > 1 or not any(row[column] for column in self.columns)
        dated = set(self.dated)
        for column in range(len(row))[:: -1 if self.dates_follow and blocks else 1]:
            current = (row[column] if blocks else "") if column in dated else row[column] or current
            spread[column] = current
        return spread

    def names(self, number: int) -> list[str]:
        return self.spread(number) if len(self.dated) > 1 else self.rows[number]

    def name_row(self) -> int:
        """The row that best names the columns."""

        def merit(number: int) -> tuple[int, ...]:
            names = self._over_values(self.names(number))
            varied = len(set(names)) > 1 or len(names) == 1
            mostly = 2 * sum(map(bool, names)) > len(names)
            dated = mostly and self._labelled(number, vocabulary.DATES)
            units = any(map(vocabulary.is_unit, names))
            return dated and varied, all(names) and varied, dated, not units, len(set(names)), number

        return max(self.rows, key=merit)

    def field_row(self) -> tuple[int, list[str]] | None:
        """The row of fields, if there is one, and each column's field."""
        rows = [number for number in self.rows if self._names_fields(self.rows[number])]
        if not rows:
            return None
        number = max(rows, key=lambda number: (sum(map(bool, self._over_values(self.rows[number]))), number))
        over_names = any(later > number and all(self._over_values(self.rows[later])) for later in self.rows)
        fields = self.spread(number) if over_names else self.rows[number]
        return None if over_names and not all(self._over_values(fields)) else (number, fields)

    def _names_fields(self, row: list[str]) -> bool:
        """LOW, OPEN and NAV are tickers too, so a row needs more than one such word, not written as tickers are."""
        headings = list(filter(None, self._over_values(row)))
        found = list(map(word, headings))
        if self.asked:
            return word(self.asked) in found
        if len(vocabulary.RANGE_FIELDS.intersection(found)) >= 3:
            return True
        shouted = any(row[column].isupper() for column in self.dated)
        if not shouted and all(re.fullmatch("[A-Z]{1,4}", heading) for heading in headings):
            return False
        known = sum(name in vocabulary.FIELDS for name in found)
        closes = known > 1 and not {"close", "adjclose"}.isdisjoint(found)
        return closes or (any(name in self.ranks for name in found) and 2 * known > len(found))

    def asset_row(self, field_row: int, priced: list[int]) -> int | None:
        """The row that gives each of the `priced` columns an asset of its own."""
        tickers = [number for number in self.rows if self._labelled(number, vocabulary.TICKERS)]
        for number in sorted(self.rows, key=lambda number: (number not in tickers, abs(number - field_row))):
            spread = self.spread(number)
            names = {spread[column] for column in priced}
            if number == field_row or "" in names or len(names) < len(priced):
                continue
            if number in tickers or len(priced) > 1:
                return number
            # Over a single asset, a name is hard to tell from a title or a unit.
            name = names.pop()
            if word(name) in vocabulary.FIELDS or vocabulary.is_unit(name):
                continue
            header = not self._labelled(field_row, vocabulary.DATES)
            bloomberg = word(self.rows[field_row][priced[0]]).startswith("px") and 0 < field_row - number <= 2
            if bloomberg or (header and (number > field_row or self._labelled(number, vocabulary.DATES))):
                return number
        return None

    def joined(self, number: int) -> tuple[list[str], list[str]] | None:
        """Names and fields from headings such as BA.Close and BA.Volume, as quantmod and pandas write them."""
        for field_first in (False, True):
            if not all(self._split(heading, field_first)[0] for heading in self._over_values(self.rows[number])):
                continue
            parts = [self._split(heading, field_first) for heading in self.rows[number]]
            names, fields = [name for name, _ in parts], [field for _, field in parts]
            if len(set(self._over_values(names))) < len(self.numeric) and self.best(fields, self.columns) is not None:
                return names, fields
        return None

    def _split(self, heading: str, field_first: bool) -> tuple[str, str]:
        heading = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1|\2", heading[:200])
        cuts = [(heading[: cut.start()], heading[cut.end() :]) for cut in re.finditer(r"[ ._|:-]+", heading)]
        # The longest field wins, so that "BA Adj Close" is not the close of "BA Adj".
        for name, field in [(right, left) for left, right in reversed(cuts)] if field_first else cuts:
            if name and (word(field) in vocabulary.FIELDS or word(field) in self.ranks):
                return name, field
        return "", ""
