"""Large moves that look like errors in the data. A real crash comes among other large moves; an error stands alone."""

import math
from statistics import median

import numpy as np

from tailnest.market.table import Dates, Floats, day_name

_FACTORS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000)
_UNITS = {100: "a factor of 100, as between pence and pounds", 1000: "a factor of 1,000, as from a thousands mark"}
_UNDONE, _UNEXPLAINED = "undone within days", "far beyond the days around it"
_SMALLEST = 0.2
_MOST = 100
_NEIGHBOURS = 10
# A wrong price may be repeated over a long weekend before it is put right.
_DAYS_WRONG = 3


def find_jumps(returns: Floats) -> list[tuple[int, str]]:
    """The row of each doubtful log return and what it looks like, largest first."""
    large = np.flatnonzero(np.abs(returns) > _SMALLEST)
    found: dict[int, str] = {}
    recoveries: set[int] = set()
    for row in sorted(large[np.argsort(-np.abs(returns[large]))[:_MOST]].tolist()):
        if row in recoveries:
            continue
        move = float(returns[row])
        before = returns[max(row - _NEIGHBOURS, 0) : row].tolist()
        after = returns[row + 1 : row + 1 + _NEIGHBOURS].tolist()
        # The standard deviation of the days around, in a way that other jumps among them do not disturb.
        noise = 1.5 * median([abs(other) for other in before + after if other] or [0.0])
        if abs(move) < 8 * noise:
            continue
        slack = min(3 * noise + 0.01, 0.15)
        undone = [
            day for day, later in enumerate(after[:_DAYS_WRONG], 1) if abs(move + later) < min(slack, abs(move) / 6)
        ]
        recoveries.update(row + day for day in undone[:1])
        if cause := _cause(move, noise, slack, bool(undone)):
            found[row] = cause
    return sorted(found.items(), key=lambda jump: -abs(returns[jump[0]]))


def _cause(move: float, noise: float, slack: float, undone: bool) -> str | None:
    size = abs(move)
    factor = min(_FACTORS, key=lambda factor: abs(math.log(factor) - size))
    # Real falls of a third are common enough that this split must fit closely, and stand out more.
    miss = abs(math.log(factor) - size)
    matches = miss < slack and (factor > 1.5 or (miss < 0.04 and size > 15 * noise))
    if matches and factor in _UNITS:
        return _UNITS[int(factor)]
    if undone:
        return _UNDONE
    if size < (12 if noise < 0.05 else 20) * noise:
        return None
    if matches:
        terms = "3-for-2" if factor == 1.5 else f"{factor}-for-1"
        return f"like a {terms} split" if move < 0 else f"like a {terms} reverse split"
    return _UNEXPLAINED if size > max(0.45, 20 * noise) else None


def is_gross(move: float, cause: str) -> bool:
    """Whether a doubtful move is large and hardly real. Stocks do halve in a day, but seldom to the point."""
    if abs(move) < 0.6 or cause == _UNEXPLAINED:
        return False
    return cause == _UNDONE or abs(move) > 1 or abs(abs(move) - math.log(2)) < 0.03


def describe_jumps(asset: str, returns: Floats, dates: Dates | None, jumps: list[tuple[int, str]]) -> str:
    row, cause = jumps[0]
    more = f"; {len(jumps) - 1} more" if len(jumps) > 1 else ""
    return f"{asset} {math.expm1(min(returns[row], 20)):+,.0%} on {day_name(dates, row)} ({cause}{more})"
