"""Files that go on below their table with another: equal weights after value weights, years after months."""

import re

import numpy as np

from tailnest import notices
from tailnest.errors import InputError
from tailnest.reading.cells.appearance import NUMBERS, Kind, of_kind
from tailnest.reading.cells.column import quoted
from tailnest.reading.cells.dates import parse_dates
from tailnest.reading.grid import Body
from tailnest.reading.layouts.plan import Plan
from tailnest.reading.layouts.table_bounds import Outline
from tailnest.reading.options import DateOrder
from tailnest.reading.vocabulary import DATES, word

_LONGEST_GAP = 20
_TICKER = re.compile(r"(?!DATE$)[A-Z^][A-Z\d.=/-]{0,11}( [A-Z]{2})?( Equity| Index)?")


def first_table(body: Body, outline: Outline, plan: Plan, order: DateOrder | None) -> Body:
    """The body down to a second table, if one follows. One that may hold the rest of the data is refused."""
    date_columns = {one.date_column for one in plan.series}
    if outline.grid.header_rows or len(date_columns) > 1 or (date_column := date_columns.pop()) is None:
        return body
    if (found := _second_start(body, outline, plan, date_column)) is None:
        return body
    start, first_data = found
    labels = body.columns[date_column]
    title = labels.shown(start)
    place = outline.grid.place(outline.first_row + start)
    second = f"{place}: {quoted(title)} is not a date, and starts" if title else f"{place} starts"

    def dates_in(rows: slice) -> np.ndarray:
        dates, _ = parse_dates(
            labels.take(rows).labels(),
            order,
            lambda row: outline.grid.place(outline.first_row + (rows.start or 0) + row),
        )
        return np.sort(dates[~np.isnat(dates)])

    above, below = dates_in(slice(start)), dates_in(slice(first_data, None))
    if not below.size and not labels.shown(first_data)[:1].isdigit():
        # Without dates it is one footer among others.
        return body
    continues = above.size and below.size and (below[0] >= above[-1] or below[-1] <= above[0])
    if plan.layout == "long" or continues:
        raise InputError(f"{second} a second table. Give each a file of its own, or all rows one row of headings.")
    message = f"{second} a second table. Only the first was read; save another alone to use it."
    notices.warn("second_table", message, "serious")
    columns = {column: cells.take(slice(start)) for column, cells in body.columns.items()}
    return Body(columns, {row: cells for row, cells in body.ragged.items() if row < start})


def _second_start(body: Body, outline: Outline, plan: Plan, date_column: int) -> tuple[int, int] | None:
    """Its first row and its first row of data. A mere repeat of the header, as in pasted files, starts none."""
    labels = body.columns[date_column]
    undated = np.flatnonzero(of_kind(labels, Kind.TEXT, Kind.MISSING))
    if not undated.size:
        return None
    for run in np.split(undated, np.flatnonzero(np.diff(undated) > 1) + 1):
        values = [body.columns[one.column].take(run) for one in plan.series]
        worded = np.logical_or.reduce([of_kind(cells, Kind.TEXT) for cells in values])
        numbered = np.logical_or.reduce([of_kind(cells, *NUMBERS) for cells in values])
        # Under the dates' own heading, codes such as 7203 are headings too.
        over_dates = np.array([word(labels.shown(row)) in DATES for row in run[:_LONGEST_GAP]], bool)
        is_heading = worded & ~numbered
        is_heading[:_LONGEST_GAP] |= over_dates & numbered[:_LONGEST_GAP]
        headings = np.flatnonzero(is_heading)
        if run[0] == 0:
            continue
        known = ("", *outline.headings(date_column))
        if not headings.size:
            tickers = [row for row in run[:_LONGEST_GAP] if _TICKER.fullmatch(labels.shown(row))]
            is_titled = any(map(_TICKER.fullmatch, known)) and run[-1] + 1 < len(labels) and not numbered.any()
            if is_titled and tickers and labels.shown(tickers[0]) not in known:
                return int(tickers[0]), int(run[-1] + 1)
            continue
        heading = headings[-1]
        below = run[heading] + 1
        if below == len(labels) or (run[-1] + 1 == len(labels) and not numbered[heading:].any()):
            continue
        repeated = all(
            cells.shown(entry) in ("", *outline.headings(one.column))
            for cells, one in zip(values, plan.series, strict=True)
            for entry in headings[-_LONGEST_GAP:]
        )
        titles = [row for row in run[:heading] if labels.shown(row) not in known]
        if titles or not repeated:
            return int(titles[0] if titles else run[heading]), int(below)
    return None
