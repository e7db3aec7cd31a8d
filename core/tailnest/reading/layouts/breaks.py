"""Columns beside an asset's prices which show that they are not all prices of one thing."""

import re

import numpy as np

from tailnest import notices
from tailnest.reading.cells.column import Cells, distinct, quoted
from tailnest.reading.layouts.rows import RowFinder, Rows
from tailnest.reading.vocabulary import word, words

_SAYS_WHAT_IS_PRICED = words(
    "contract contractmonth contractcode expiry expiration expirydate maturity deliverymonth currency ccy curcdd "
    "währung devise divisa moneda valuta unit units unitmult nominal"
)
_AMOUNT = re.compile(r"[\d,.' ]+")
_POWER_OF_TEN = re.compile(r"1[0,.' ]*")
_YEARS = re.compile(r"\d\d?([.,]\d+)?")
_MOST_MATURITIES = 24


def _are_amounts(heading: str, texts: list[str]) -> bool:
    """How much is held or issued, or the years left to run. A price is quoted for 1, 10 or 100 units."""
    if word(heading) in ("units", "nominal"):
        return all(map(_AMOUNT.fullmatch, texts)) and not all(map(_POWER_OF_TEN.fullmatch, texts))
    return word(heading) == "maturity" and len(texts) > _MOST_MATURITIES and all(map(_YEARS.fullmatch, texts))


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
        texts = [(text or "").strip() for text in written.to_pylist()]
        if _are_amounts(heading, list(filter(None, texts))):
            continue
        filled = np.flatnonzero(np.array(list(map(bool, texts)), bool)[label])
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
