"""The year of the data that would have been worst for today's holdings."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailnest.errors import TooFewRows
from tailnest.forecasting.measures import tail_size
from tailnest.portfolio import Ledger, Moves

STRESSED_DAYS = 250
_LEVEL = 0.975


def stressed_rows(ledger: Ledger) -> range:
    """The 250 days with the highest historical ES at 97.5%; the earliest, on a tie."""
    changes = ledger.returns.values
    if len(changes) < STRESSED_DAYS:
        raise TooFewRows(
            f"Too few rows: a stressed `window` takes {STRESSED_DAYS} returns, and there are {len(changes)}."
        )
    losses = ledger.latest().losses(Moves.of_days(changes, ledger.returns.absolute))
    count = tail_size(STRESSED_DAYS, _LEVEL)
    worst = np.sort(sliding_window_view(losses, STRESSED_DAYS), axis=1)[:, ::-1][:, : math.ceil(count)]
    # Summed row by row in one order, so that windows with the same worst days tie exactly.
    shortfalls = (worst * np.minimum(count - np.arange(math.ceil(count)), 1)).sum(axis=1)
    first = int(np.argmax(shortfalls))
    return range(first, first + STRESSED_DAYS)
