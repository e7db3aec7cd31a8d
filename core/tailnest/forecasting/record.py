"""What today's holdings would have lost on each day of a window."""

from collections.abc import Callable, Sequence

import numpy as np

from tailnest.errors import listed
from tailnest.market import STALE_RUN
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats, Integers
from tailnest.portfolio import Moves

_DAYS_BEFORE = 250

Losses = Callable[[Moves], Floats]
"""Accounts by scenarios."""


def record_of(losses: Losses, window: Floats, names: Sequence[str], absolute: Sequence[int]) -> Floats:
    """Accounts by days. A filter would take a price that has stopped for a calm one, so its risk is put back.

    Each day of such a run gains a day's loss from before it, scaled to the share of the variance that has gone missing.
    """
    record, runs = losses(Moves.of_days(window, absolute)), _final_runs(window)
    if not runs.any():
        return record
    record = record.copy()
    for run in np.unique(runs[runs > 0]).tolist():
        before = window[:-run][-_DAYS_BEFORE:]
        whole = losses(Moves.of_days(before, absolute))
        rest = losses(Moves.of_days(before * (runs != run), absolute))
        variance = whole.var(axis=1)
        kept = np.divide(rest.var(axis=1), variance, out=np.ones(len(variance)), where=variance > 0)
        record[:, -run:] += np.sqrt(np.maximum(1 - kept, 0))[:, None] * whole[:, np.arange(-run, 0) % len(before)]
    stopped = listed([names[factor] for factor in np.flatnonzero(runs).tolist()], 5)
    warn("anchor_stale", f"The window ends without a move in {stopped}. The anchor takes that risk from earlier days.")
    return record


def _final_runs(window: Floats) -> Integers:
    """The days since each factor last moved; 0 if they are few, or if it never did."""
    runs = np.zeros(window.shape[1], np.int64)
    still = ~window[-STALE_RUN:].any(axis=0)
    runs[still] = (window[::-1, still] != 0).argmax(axis=0)
    return runs
