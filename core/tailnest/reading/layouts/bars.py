"""Telling one asset's open, high, low and close from several assets' prices by the numbers, in whatever language."""

import re
from collections import Counter
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np
import pyarrow as pa

from tailnest import notices
from tailnest.errors import InputError, listed
from tailnest.market import Floats, is_rate
from tailnest.reading import vocabulary
from tailnest.reading.cells.codes import without_words
from tailnest.reading.cells.column import Cells
from tailnest.reading.cells.dates import parse_dates
from tailnest.reading.cells.numerals import NumberColumn, marks_shown
from tailnest.reading.layouts.table_bounds import Outline
from tailnest.reading.options import ReadOptions
from tailnest.reading.vocabulary import word

_MOST_COLUMNS = 30
# Vendors' bars have the odd open outside the day's range.
_WITHIN = 0.8
# A day's range is about twice its move from close to close. Prices of different assets drift much further apart.
_WIDEST_RANGE = 8
_FEW_ROWS = 20
_MOST_FIELDS = 6
_WIDEST_SPREAD = 0.15


def is_headed_as_ticker(heading: str) -> bool:
    """In capitals or digits, and no word of five letters or more."""
    is_long_word = heading.isalpha() and len(heading) > 4
    return not is_long_word and re.fullmatch(r"[^a-z]*[A-Z\d][^a-z]*", heading[:200]) is not None


def _typical(differences: Floats) -> float:
    known = np.abs(differences[~np.isnan(differences)])
    return float(np.median(known)) if known.size else np.nan


def _lies_within(values: Floats, bottom: Floats, top: Floats) -> bool:
    inside = np.count_nonzero((values >= bottom) & (values <= top))
    return bool(2 * inside > len(values) and inside >= _WITHIN * np.count_nonzero(~np.isnan(values)))


def _is_volume(values: Floats, prices: Floats) -> bool:
    """It leaps from day to day, or counts something of another size than the prices."""
    known = values[values > 0]
    if len(known) < 2:
        return False
    counts = (known % 1 == 0).all() and not 1 / 3 < _typical(known) / _typical(prices) < 3
    return bool(counts) or _typical(np.diff(np.log(known))) > 0.1


def _leaps(values: Floats) -> bool:
    """Large whole numbers that typically change by more than any price does."""
    known = values[values > 0]
    are_counts = len(known) >= 5 and bool((known % 1 == 0).all()) and _typical(known) >= 1000
    return are_counts and _typical(np.diff(np.log(known))) > 0.15


class Bars:
    """What the first rows of these columns show."""

    def __init__(self, outline: Outline, columns: list[int], options: ReadOptions) -> None:
        self.outline, self.options = outline, options
        self.columns = columns if len(columns) <= _MOST_COLUMNS else []
        self._range: set[int] = set()
        """The open, the high and the low, once the numbers have shown them."""

    @cached_property
    def _rows(self) -> np.ndarray:
        """The dated ones, oldest first."""
        labels = pa.array(self.outline.columns[self.outline.date_columns[0]], pa.string())
        for order in (self.options.dates, "dmy"):
            try:
                dates, _ = parse_dates(labels, order, str)
            except InputError:
                # Whatever is wrong with the dates is refused when the whole column is read.
                continue
            return np.argsort(dates, kind="stable")[: np.count_nonzero(~np.isnat(dates))]
        return np.zeros(0, int)

    @cached_property
    def _numbers(self) -> dict[int, Floats]:
        return self._numbers_in(self.columns)

    def _numbers_in(self, columns: list[int]) -> dict[int, Floats]:
        shown = marks_shown(cell for column in columns for cell in self.outline.columns[column])
        numbers = {}
        for column in columns:
            try:
                written = Cells.of([self.outline.columns[column][row] for row in self._rows])
                cells = NumberColumn(without_words(written)[0], str)
                numbers[column] = cells.values(
                    self.options.decimal or cells.shown_mark() or max(shown, default="point")
                )
            except InputError:
                continue
        return numbers

    def close(self, row: list[str], ticker: int | None = None) -> int | None:
        """The column of closes, if these are bars. In a long table, `ticker` is the column of assets."""
        if len(self.columns) < 4:
            return None
        words = {word(row[column]): column for column in self.columns}
        if (
            {"o", "h", "l", "c"} <= words.keys()
            and (row[words["c"]].islower() or "v" in words)
            and not self._strays(words["c"], words["l"], words["h"])
        ):
            return words["c"]
        found = [bar for high, low in self._neighbours() if (bar := self._bar(row, high, low, ticker))]
        if not found:
            return None
        high, low, inner = found[0]
        apart = any({other_high, other_low}.isdisjoint({high, low, *inner}) for other_high, other_low, _ in found)
        close = None if apart else self._which_closes(row, high, inner, ticker)
        label = self.outline.grid.label
        if close is None:
            raise InputError(
                f"{label} holds bars, with {row[high][:60]} for a high and {row[low][:60]} for a low, but nothing "
                f"shows which one column is the close. Set `column` to one of {listed([row[c][:60] for c in inner])}."
            )
        self._range = {high, low, next(column for column in inner if column != close)}
        notices.warn(
            "bars_recognised",
            f"{label}: {row[high][:60]} and {row[low][:60]} enclose {listed([row[c][:60] for c in inner])} as a day's "
            f"high and low do, so {row[close][:60]} was taken for the close. Set `column` to read another.",
        )
        return close

    def _strays(self, close: int, low: int, high: int) -> bool:
        """C, H, L, O and V are tickers too, and then C does not lie between L and H."""
        if not {close, low, high} <= self._numbers.keys():
            return False
        outside = (self._numbers[close] < self._numbers[low]) | (self._numbers[close] > self._numbers[high])
        return bool(2 * np.count_nonzero(outside) > len(outside))

    def doubt_volumes(self, row: list[str]) -> None:
        """For a few columns that are about to be read as so many assets."""
        if not 2 <= len(self.columns) <= _MOST_FIELDS:
            return
        if volumes := [row[column][:60] for column, values in self._numbers.items() if _leaps(values)]:
            notices.warn(
                "volume_as_price",
                f"{self.outline.grid.label}: each column was read as an asset, but {listed(volumes)} leaps from row to "
                "row as a volume does. If these are one asset's fields, head its price Close.",
                "serious",
            )

    def lie_close(self, first: int, second: int) -> bool:
        """Whether they do as two quotes of one asset must."""
        numbers = self._numbers_in([first, second])
        if len(numbers) < 2:
            return False
        return _typical(numbers[first] - numbers[second]) <= _WIDEST_SPREAD * _typical(numbers[first])

    def doubt_fields(self, row: list[str]) -> None:
        """For a few columns that are about to be read as so many assets, and are not headed as tickers are."""
        worded = [column for column in self.columns if not is_headed_as_ticker(row[column])]
        fields = [column for column in worded if word(row[column]) in vocabulary.FIELDS]
        if len(fields) > 1 and 2 * len(fields) > len(self.columns):
            sign = "are headed as one asset's fields"
        elif 2 <= len(self.columns) <= 3 and (
            pair := next((p for p in pairwise(worded) if self._quote_alike(row, p)), None)
        ):
            fields, sign = list(pair), "keep a narrow spread as a bid and an ask do"
        else:
            return
        notices.warn(
            "fields_as_assets",
            f"{self.outline.grid.label}: each column was read as an asset, but "
            f"{listed([row[column][:60] for column in fields])} {sign}. To read one alone, set `column`.",
            "serious",
        )

    def _quote_alike(self, row: list[str], pair: tuple[int, int]) -> bool:
        """One is always a little above the other, by a spread that changes far less than they do."""
        if not set(pair) <= self._numbers.keys() or any(is_rate(row[c], self._numbers[c]) for c in pair):
            return False
        first, second = (self._numbers[column] for column in pair)
        spread = (second - first)[~np.isnan(second - first)]
        if len(spread) < 5 or not ((spread > 0).all() or (spread < 0).all()):
            return False
        return _typical(spread) < 0.06 * _typical(first) and _typical(np.diff(spread)) < 0.1 * _typical(np.diff(first))

    def _neighbours(self) -> list[tuple[int, int]]:
        """Every vendor puts the high and the low side by side, as the ends of a yield curve are not."""
        return [pair for left, right in pairwise(self._numbers) for pair in ((left, right), (right, left))]

    def _bar(self, row: list[str], high: int, low: int, ticker: int | None) -> tuple[int, int, list[int]] | None:
        top, bottom = self._numbers[high], self._numbers[low]
        ranged = (top >= bottom) & (bottom > 0)
        if ranged.sum() < (1 if ticker is not None else 3) or (top < bottom).mean() > 0.02 or not (top > bottom).any():
            return None
        others = {column: values for column, values in self._numbers.items() if column not in (high, low)}
        inner = [
            column for column, values in others.items() if _lies_within(values[ranged], bottom[ranged], top[ranged])
        ]
        if len(inner) < 2:
            return None
        if ticker is not None:
            # Here the columns are known to be fields, and only their meaning is open.
            return (high, low, inner) if _typical(top / bottom - 1) < 0.3 else None
        if any(is_rate(row[column], self._numbers[column]) for column in (high, low)):
            return None
        spread, move = _typical(top - bottom), max(_typical(np.diff(self._numbers[column])) for column in inner)
        tickers = all(re.fullmatch(r"[A-Z][A-Z.\d]{0,4}", row[column]) for column in (high, low, *inner))
        if not spread <= _WIDEST_RANGE * move or (tickers and ranged.sum() < _FEW_ROWS):
            return None
        if any(_is_volume(values, top) for column, values in others.items() if column not in inner):
            return high, low, inner
        # In a few rows, some four of many assets line up like this by chance.
        usual_order = inner[0] < high < low < inner[1]
        if ranged.sum() < _FEW_ROWS and (len(others) > 2 or not (usual_order or spread <= 3 * move)):
            return None
        return (high, low, inner) if spread <= 1.5 * move or self._follower(inner, slice(None)) is not None else None

    def _follower(self, inner: list[int], rows: np.ndarray | slice) -> int | None:
        """The column whose last value another starts from: an open lies near the close before it, not the reverse."""
        series = {column: self._numbers[column][rows] for column in inner}
        if len(series[inner[0]]) < 5:
            return None
        gaps = {pair: _typical(series[pair[1]][1:] - series[pair[0]][:-1]) for pair in permutations(inner, 2)}
        close, opening = min(gaps, key=lambda pair: gaps[pair])
        return close if gaps[close, opening] < 0.6 * gaps[opening, close] else None

    def _which_closes(self, row: list[str], high: int, inner: list[int], ticker: int | None) -> int | None:
        prices = vocabulary.preferred_fields("prices")
        if named := [column for column in inner if word(row[column]) in prices]:
            return named[0]
        rows: np.ndarray | slice = slice(None)
        if ticker is not None:
            names = np.array(self.outline.columns[ticker])[self._rows]
            rows = names == Counter(names).most_common(1)[0][0]
        if (close := self._follower(inner, rows)) is not None:
            return close
        before, after = [c for c in inner if c < high], [c for c in inner if c > high]
        return after[0] if len(before) == 1 and after else None

    def adjusted(self, row: list[str], close: int) -> int:
        """The close's adjusted twin under an unknown heading, if it has one: the same moves, but for a few steps."""
        others = [column for column in self.columns if column != close and column not in self._range]
        unknown = [column for column in others if word(row[column]) not in vocabulary.FIELDS]
        if not unknown or word(row[close]) in vocabulary.ADJUSTED or close not in self._numbers:
            return close
        twins = [column for column in unknown if column in self._numbers and self._adjusts(column, close)]
        if len(twins) != 1:
            return close
        notices.warn(
            "bars_recognised",
            f"{self.outline.grid.label}: {row[twins[0]][:60]} moves as {row[close][:60]} does but for a few steps, and "
            "was read as the adjusted close. Set `column` to read another.",
        )
        return twins[0]

    def _adjusts(self, column: int, close: int) -> bool:
        both = (self._numbers[column] > 0) & (self._numbers[close] > 0)
        twin, quoted = np.log(self._numbers[column][both]), np.log(self._numbers[close][both])
        if len(twin) < 4 or np.abs(twin - quoted).max() > np.log(1000):
            return False
        if (twin == quoted).all():
            # The first rows may be the newest, with no split or dividend among them.
            return column > close
        steps = np.diff(twin - quoted)
        stepped = np.abs(steps) > max(0.05 * _typical(np.diff(quoted)), 1e-6)
        if stepped.mean() > 0.25:
            return False
        if (split := np.abs(steps) > 0.15).any():
            return bool(np.abs(np.diff(twin))[split].sum() < np.abs(np.diff(quoted))[split].sum())
        # Dividends and splits, be they beyond these rows, leave the past below its quotes.
        return bool((twin <= quoted + 1e-9).all() and (steps[stepped].sum() > 0.002 or (quoted - twin).min() > 0.01))
