"""Warnings about factors that may be in another unit, or observed at another hour, than they are taken to be."""

from collections.abc import Sequence

import numpy as np

from tailnest import notices
from tailnest.errors import listed
from tailnest.market.meaning import ColumnUse, Unit
from tailnest.market.selection import Returns
from tailnest.market.table import Dates, Floats, day_name

_BASIS_POINT = 1e-4
_RECENT_DAYS = 1000
_MOST_LEADERS = 200
_LEAST_LAG = 0.12
_FALSE_ALARMS = 1e-3


def unit_of_volatility(levels: Floats) -> Unit:
    """Hardly anything has a usual volatility between 2% and 200% that could be read the other way."""
    present = levels[~np.isnan(levels)]
    return "percent" if present.size and np.median(present) > 2 else "decimal"


def review_volatility(column: str, unit: Unit, decimals: Floats) -> None:
    typical = float(np.median(decimals))
    if not 0.01 < typical < 2:
        _warn_of_unit(column, unit, f"a volatility of {100 * typical:,.3g}%", "market.units")


def review_rates(name: str, unit: Unit, decimals: Floats, setting: str) -> None:
    """`decimals` are days by the columns of one curve or spread."""
    typical, step = float(np.median(np.abs(decimals))), float(np.abs(np.diff(decimals, axis=0)).mean())
    # Yen rates have been this low, but not this still as well.
    too_small = 0 < np.abs(decimals).max() < 20 * _BASIS_POINT and step < 0.15 * _BASIS_POINT
    if too_small or typical > 0.6 or step > 60 * _BASIS_POINT:
        found = f"rates of about {100 * typical:,.3g}% that move by {step / _BASIS_POINT:,.2g} basis points a day"
        _warn_of_unit(name, unit, found, setting)


def _warn_of_unit(name: str, unit: Unit, found: str, setting: str) -> None:
    notices.warn(
        "wrong_unit",
        f"{name} is read as `{unit}`, which gives {found}. If that is the wrong unit, set `{setting}`.",
        "serious",
    )


def review_rate_jumps(columns: Sequence[str], changes: Floats, dates: Dates | None) -> None:
    """No market moves a rate by two points in a day when it is otherwise calm, but a slipped decimal point does."""
    sizes = np.abs(changes)
    wild = (sizes > 200 * _BASIS_POINT) & (sizes > 20 * np.quantile(sizes, 0.9, axis=0))
    worst = sizes.argmax(axis=0)
    found = [
        f"{columns[j]} {100 * changes[worst[j], j]:+,.3g} points on {day_name(dates, int(worst[j]))}"
        for j in np.flatnonzero(wild.any(axis=0)).tolist()
    ]
    if found:
        notices.warn(
            "rate_jumps",
            f"Changes that may be errors in the data: {listed(found, 5)}. Each is used as real unless corrected.",
        )


def review_closing_hours(returns: Returns, uses: Sequence[ColumnUse]) -> None:
    """A market that closes earlier shows the other's move a day late, and so is correlated with it at lag one."""
    changes = returns.values[-_RECENT_DAYS:]
    days, count = changes.shape
    if count < 2 or days < 100 or returns.holds == "uniforms":
        return
    # Clipped, so that the rebounds of one wild week do not pass for a lag.
    centred = changes - changes.mean(axis=0)
    bound = 2 * np.abs(centred).mean(axis=0)
    clipped = np.clip(centred, -bound, bound)
    scores = clipped / np.maximum(np.sqrt((clipped**2).sum(axis=0)), 1e-300)
    # Among thousands of factors, a sample of leaders holds some from every market.
    tried = np.arange(0, count, 1 + count // _MOST_LEADERS)
    lagged = scores[:-1, tried].T @ scores[1:]
    # What runs both ways is the series' own memory.
    lead = np.abs(lagged) - np.abs(scores[1:, tried].T @ scores[:-1])
    curves = np.array([use.curve or f"/{column}" for column, use in enumerate(uses)])
    lead[curves[tried, None] == curves] = 0
    by_chance = np.sqrt(2 * np.log(count**2 / _FALSE_ALARMS) / days)
    late = np.flatnonzero(lead.max(axis=0) > max(_LEAST_LAG, by_chance))
    leaders = lead.argmax(axis=0)
    found = [
        f"{returns.assets[j]} follows {returns.assets[tried[leaders[j]]]} ({lagged[leaders[j], j]:.2f})"
        for j in sorted(late, key=lambda j: -lead[leaders[j], j])
    ]
    if found:
        notices.warn(
            "different_closing_hours",
            "Some factors move a day after others, as when markets close at different hours or prices are stale: "
            f"{listed(found, 3)}, by their correlation at a lag of one day. Simulated days are independent, so the "
            "risk over several days is understated where such holdings add up, and overstated where they hedge. Use "
            "prices taken at one hour.",
        )
