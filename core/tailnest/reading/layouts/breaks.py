"""Columns beside an asset's prices which show that they are not all prices of one thing."""

import numpy as np

from tailnest import notices
from tailnest.reading.cells.column import Cells, distinct, quoted
from tailnest.reading.layouts.rows import RowFinder, Rows
from tailnest.reading.vocabulary import word, words

_SAYS_WHAT_IS_PRICED = words(
    "contract contractmonth contractcode expiry expiration expirydate maturity deliverymonth currency ccy curcdd "
    "währung devise divisa moneda valuta unit units unitmult nominal"
)


def doubt_breaks(finder: RowFinder, rows: Rows, tickers: Cells | None) -> None:
    """A future's roll, or a change of currency or unit, moves the price and is no return."""
    outline = finder.outline
    asset = np.zeros(len(rows.index), int) if tickers is None else distinct(rows.of(tickers).labels())[1]
    for column in range(len(outline.columns)):
        heading = "".join(outline.headings(column)[-1:])
        is_read = column in (finder.plan.ticker_column, finder.plan.series[0].column, *finder.date_columns)
        if is_read or word(heading) not in _SAYS_WHAT_IS_PRICED:
            continue
        cells = rows.of(outline.grid.load([column], outline.first_row).columns[column])
        written, label = distinct(cells.labels())
        filled = np.flatnonzero(np.array([bool(text and text.strip()) for text in written.to_pylist()], bool)[label])
        order = filled[np.argsort(asset[filled], kind="stable")]
        if (changes := np.flatnonzero((np.diff(asset[order]) == 0) & (np.diff(label[order]) != 0))).size:
            before, after = order[changes[0]], order[changes[0] + 1]
            notices.warn(
                "series_breaks",
                f"{finder.place(rows.index[after], heading[:60])} changes from {quoted(cells.shown(before))} to "
                f"{quoted(cells.shown(after))}, and the prices were read as one series. The step between them is no "
                "return: adjust the earlier prices.",
                "serious",
            )
