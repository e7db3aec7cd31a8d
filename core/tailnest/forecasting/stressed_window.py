"""The year of the data that would have been worst for today's holdings."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailnest.errors import TooFewRows, listed
from tailnest.forecasting.measures import tail_size
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Ledger, Moves, Revaluation

STRESSED_DAYS = 250
_LEVEL = 0.975
_FAR_WORSE = 1.25
_STEP = 21  # between the windows that are tried for each book


def _shortfalls(windows: Floats) -> Floats:
    """The historical ES of each row of losses."""
    count = tail_size(STRESSED_DAYS, _LEVEL)
    worst = np.sort(windows, axis=1)[:, ::-1][:, : math.ceil(count)]
    # Summed row by row in one order, so that windows with the same worst days tie exactly.
    return (worst * np.minimum(count - np.arange(math.ceil(count)), 1)).sum(axis=1) / count


def _warn_of_spared_books(held: Revaluation, moves: Moves, first: int) -> None:
    spared = []
    for path, gains in zip(held.books, held.grouped(held.membership(held.books.values()))(moves), strict=True):
        windows = sliding_window_view(-gains, STRESSED_DAYS)
        chosen, *others = _shortfalls(windows[[first, *range(0, len(windows), _STEP), -1]])
        if max(others) > _FAR_WORSE * max(chosen, 0):
            spared.append(path)
    if spared:
        warn(
            "book_not_stressed",
            f"The stressed window is the whole portfolio's. Another year was over {_FAR_WORSE:g} times as bad for "
            f"{listed(spared)}: run such a book alone for its own stressed figures.",
            "serious",
        )


def stressed_rows(ledger: Ledger) -> range:
    """The 250 days with the highest historical ES at 97.5%; the earliest, on a tie."""
    changes, held = ledger.returns.values, ledger.latest()
    if len(changes) < STRESSED_DAYS:
        raise TooFewRows(
            f"Too few rows: a stressed `window` takes {STRESSED_DAYS} returns, and there are {len(changes)}."
        )
    moves = Moves.of_days(changes, ledger.returns.absolute)
    first = int(np.argmax(_shortfalls(sliding_window_view(held.losses(moves), STRESSED_DAYS))))
    if held.books:
        _warn_of_spared_books(held, moves, first)
    return range(first, first + STRESSED_DAYS)
