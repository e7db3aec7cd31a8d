"""Finding the table in a grid: its date columns, its first row and the headings above that."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from tailnest.errors import InputError
from tailnest.reading import vocabulary
from tailnest.reading.cells.appearance import NUMBERS, Kind, kind_of
from tailnest.reading.cells.column import quoted, shape_of
from tailnest.reading.cells.dates import date_form
from tailnest.reading.grid import Grid
from tailnest.reading.vocabulary import word

_MOST_HEADER_ROWS = 12
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


@dataclass(frozen=True)
class Outline:
    """The head of a grid, padded to a rectangle and cut where the data begins."""

    grid: Grid
    first_row: int
    date_columns: list[int]
    headers: dict[int, list[str]]
    """The rows that may hold headings, by their number in the grid."""
    columns: list[list[str]]
    """The first cells of data in each column."""
    kinds: list[list[Kind]]

    def holds(self, column: int, *kinds: Kind) -> int:
        return sum(kind in kinds for kind in self.kinds[column])

    def headings(self, column: int) -> list[str]:
        return [row[column] for row in self.headers.values() if row[column]]


def outline_of(grid: Grid) -> Outline | None:
    """None if the grid has no rows of data."""
    width = max(map(len, grid.head), default=0)
    rows = [row + [""] * (width - len(row)) for row in grid.head]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    top = grid.header_rows or 0
    if len(rows) <= top or not width:
        return None
    if grid.plain:
        dated, first_row = ([] if rows[0][0] else [0]), top
    else:
        _refuse_sideways(grid, kinds)
        dated = _date_columns(rows, kinds, top)
        found = top if grid.header_rows else _first_dated_row(rows, kinds, dated) if dated else _first_row(rows, kinds)
        if found is None:
            return None
        first_row = found
    above = [number for number in range(first_row) if any(rows[number])][-_MOST_HEADER_ROWS:]
    headers = {number: rows[number] for number in above}
    end = _next_heading(rows, kinds, first_row, list(headers.values())) if dated else len(rows)
    filled = [number for number in range(first_row, end) if any(rows[number])]
    columns = [[rows[number][column] for number in filled] for column in range(width)]
    if above and _omits_first_heading(grid.head[above[-1]], columns, dated):
        headers[above[-1]] = ["", *rows[above[-1]][:-1]]
    by_column = [[kinds[number][column] for number in filled] for column in range(width)]
    return Outline(grid, first_row, dated, headers, columns, by_column)


def _next_heading(rows: list[list[str]], kinds: list[list[Kind]], first_row: int, headers: list[list[str]]) -> int:
    """The row that heads another table, whose columns say nothing about this one's; else the end."""
    numeric = [column for column, kind in enumerate(kinds[first_row]) if kind in NUMBERS]
    for number in range(first_row + 1, len(rows)):
        only_words = set(kinds[number]) <= {Kind.TEXT, Kind.MISSING} and kinds[number].count(Kind.TEXT) > 1
        if only_words and rows[number] not in headers and any(kinds[number][c] is Kind.TEXT for c in numeric):
            return number
    return len(rows)


def counts_rows(cells: list[str]) -> bool:
    """Whether these cells are 0, 1, 2... or 1, 2, 3..., as pandas and R number rows."""
    return bool(cells) and any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))


def _omits_first_heading(header: list[str], columns: list[list[str]], dated: list[int]) -> bool:
    """R's write.table gives the row names no heading, not even an empty one."""
    if len(header) != len(columns) - 1 or not all(columns[-1]) or not header:
        return False
    if counts_rows(columns[0]):
        return word(header[0]) not in vocabulary.COUNTERS
    return dated[:1] == [0] and word(header[0]) not in vocabulary.DATES + vocabulary.COUNTERS


def _refuse_sideways(grid: Grid, kinds: list[list[Kind]]) -> None:
    dated_rows = [number for number, row in enumerate(kinds) if Kind.DATE in row]
    if len(dated_rows) == 1:
        row = kinds[dated_rows[0]]
        if any(left is right is Kind.DATE for left, right in pairwise(row)) and not set(row) & set(NUMBERS):
            raise InputError(
                f"{grid.label}, row {dated_rows[0] + 1}: the dates run across the columns. Transpose the table, so "
                "that each row is a date."
            )


def _could_be_date(cell: str) -> bool:
    return date_form(shape_of(cell)) is not None


def _date_columns(rows: list[list[str]], kinds: list[list[Kind]], top: int) -> list[int]:
    data = [number for number in range(top, len(rows)) if any(kind in NUMBERS for kind in kinds[number])]
    # A second table starts its dates anew, or counts in years.
    wordy = (n for n in range(data[0] if data else 0, len(rows)) if any(rows[n]) and not set(kinds[n]) & set(NUMBERS))
    end_of_first = next(wordy, len(rows))
    first_run = [number for number in data if number < end_of_first]
    certain, empty, unreadable, unnamed = [], [], [], []
    for column in range(len(rows[0])):
        texts = (row[column] for row, kind in zip(rows, kinds, strict=True) if kind[column] is Kind.TEXT)
        headings = set(map(word, texts))
        named = not headings.isdisjoint(vocabulary.DATES)
        cells = [rows[number][column] for number in data if kinds[number][column] is not Kind.MISSING]
        spelled = sum(kinds[number][column] is Kind.DATE for number in data)
        written_out = spelled > 0 and 2 * spelled >= len(cells) and (named or spelled > 1 or 2 * spelled >= len(data))
        if named and not cells:
            empty.append(column)
        elif written_out or (named and 2 * sum(map(_could_be_date, cells)) >= len(cells) and not _has_cents(cells)):
            certain.append(column)
        elif _meant_as_dates(cells, headings):
            unreadable.append(column)
        elif _steps_like_days(cells, named=not headings.isdisjoint(vocabulary.COUNTERS)) or (
            _steps_like_days([rows[number][column] for number in first_run], named=False)
        ):
            unnamed.append(column)
    # A block that Bloomberg could not fill keeps its date column, and dates that cannot be read must be refused.
    return sorted(certain + empty) if certain else unnamed or (unreadable + empty)[:1]


def _meant_as_dates(cells: list[str], headings: set[str]) -> bool:
    if not headings.isdisjoint(vocabulary.DATES) and not counts_rows(cells):
        return "date" in headings or Kind.FRACTION not in map(kind_of, cells)
    return len(cells) > 1 and all(kind_of(cell) is Kind.TEXT and _YEAR.search(cell) for cell in cells)


def _has_cents(cells: list[str]) -> bool:
    """Prices of a stock named DATA, say, as against serial numbers with a time of day."""
    fractions = [cell for cell in cells if kind_of(cell) is Kind.FRACTION]
    return len({cell[5:] for cell in fractions}) > 2 and all(len(cell) <= 8 for cell in fractions)


def _steps_like_days(cells: list[str], named: bool) -> bool:
    """Serial numbers, YYYYMMDD or Unix times under a heading that does not say so."""
    stamps = [cell.removesuffix(".0") for cell in cells if kind_of(cell) in NUMBERS]
    if len(stamps) < (1 if named else 3) or not all(stamp.isdecimal() and _could_be_date(stamp) for stamp in stamps):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(stamps) if later != earlier]
    if named or not steps:
        return named
    if min(steps) < 0 < max(steps):
        return False
    if len(stamps[0]) == 5:
        return int(stamps[0]) > 20_000 and all(abs(step) <= 10 or 27 <= abs(step) <= 34 for step in steps)
    if len(stamps[0]) == 6:
        months = all("18" <= stamp[:2] <= "20" and "01" <= stamp[4:] <= "12" for stamp in stamps)
        return months and all(abs(step) in (1, 3, 89, 91) for step in steps)
    if len(stamps[0]) == 8:
        return all("19" <= stamp[:2] <= "20" and "01" <= stamp[4:6] <= "12" and stamp[6:] <= "31" for stamp in stamps)
    return len(stamps[0]) != 14 and all(step % 1800 == 0 for step in steps) and len(set(map(len, stamps))) <= 2


def _first_dated_row(rows: list[list[str]], kinds: list[list[Kind]], dated: list[int]) -> int | None:
    others = sorted(set(range(len(rows[0]))) - set(dated))
    has_date = [any(_could_be_date(row[column]) for column in dated) for row in rows]
    is_header = [any(word(row[column]) in vocabulary.DATES for column in dated) for row in rows]
    beside = [[row[column] for column in others] for row in kinds]
    header = is_header.index(True) if any(is_header) else None
    below = range(0 if header is None else header + 1, len(rows))
    first = next((number for number in below if has_date[number] and set(beside[number]) & set(NUMBERS)), None)
    if first is None:
        headed = header is not None
        return next((n for n in below if has_date[n] or set(beside[n]) & set(NUMBERS) or headed and any(rows[n])), None)
    # Rows above it are data too if they have a date and no values, or prices and a mistyped date, which is refused.
    texts = {index for index, kind in enumerate(beside[first]) if kind is Kind.TEXT}
    for number in reversed(range(below.start, first)):
        found = beside[number]
        priced = Kind.FRACTION in found or (header is not None and Kind.WHOLE in found)
        fits = all(index in texts for index, kind in enumerate(found) if kind is Kind.TEXT)
        if is_header[number]:
            break
        if (has_date[number] and (fits or header is not None)) or (priced and fits):
            first = number
        elif any(rows[number]):
            break
    return first


def _first_row(rows: list[list[str]], kinds: list[list[Kind]]) -> int | None:
    """Without dates, the data begins where rows have numbers, and no text, in the columns that mostly have numbers."""
    tallies = [Counter(column) for column in zip(*kinds, strict=True)]
    numeric = [
        column
        for column, tally in enumerate(tallies)
        if 3 * (tally[Kind.WHOLE] + tally[Kind.FRACTION]) >= max(tally[Kind.TEXT], 1)
    ]
    data = [number for number, row in enumerate(kinds) if any(row[column] in NUMBERS for column in numeric)]
    clean = [number for number in data if all(kinds[number][column] is not Kind.TEXT for column in numeric)]
    if not clean:
        return None
    first = clean[0]
    while first and Kind.FRACTION in kinds[first - 1] and any(map(any, rows[: first - 1])):
        first -= 1
    headless = not any(sum(map(bool, row)) >= len(numeric) for row in rows[:first])
    if headless and len(clean) > 1 and _are_codes(rows[first], rows[clean[1]], numeric):
        return first + 1
    return first


def _are_codes(row: list[str], following: list[str], numeric: list[int]) -> bool:
    """Headings such as Tokyo's 7203, or pandas' 0, 1, 2: whole numbers unlike those beneath them."""
    codes = [row[column] for column in numeric if row[column]]
    if not all(code.isdecimal() and len(code) < 20 for code in codes) or len(set(codes)) < max(len(codes), 2):
        return False
    if counts_rows(codes):
        return True
    return any(abs(len(row[c]) - len(following[c].partition(".")[0])) > 1 for c in numeric if row[c] and following[c])


def no_table(grid: Grid) -> InputError:
    start = next((cell for row in grid.head for cell in row if cell), "")
    seen = f" (it begins {quoted(start)})" if start else ""
    return InputError(
        f"{grid.label} has no rows of data{seen}. A table has a row of headings, then a row for each date with a "
        "number for each asset."
    )
