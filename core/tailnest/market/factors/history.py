"""What the chosen factors did on every day of the data, whatever a model's window and whoever had no quote."""

from dataclasses import dataclass

import numpy as np

from tailnest.market.factors.aligned import Factors, in_decimals
from tailnest.market.factors.curves import bootstrap
from tailnest.market.gaps.proxies import fill_from_proxies
from tailnest.market.quality import HOLIDAYS
from tailnest.market.selection import Selection
from tailnest.market.table import Dates, Flags, Floats


@dataclass(frozen=True, eq=False)
class History:
    """Closes by factors. A close is a day on which any of the factors has a value."""

    dates: Dates | None
    levels: Floats
    """On the scale whose differences are a factor's changes. A holiday repeats the last; a longer gap is NaN."""
    closed: Flags
    """The holidays."""
    borrowed: Flags
    """The levels that come from a proxy, or from the neighbouring points of a curve."""
    unpriced: Flags
    """The quotes of zero or less for a factor with log changes, which count as missing."""
    bridged: bool
    """Whether the levels on the two sides of a gap can be compared, which summed returns cannot."""


def history_of(factors: Factors) -> History:
    choice, returns, table = factors.choice, factors.returns, factors.choice.table
    quotes = choice.levels(returns.assets)
    values = _as_modelled(factors)
    fill_from_proxies(table, choice.proxies, returns.assets, values, returns.absolute)
    borrowed, dates = np.isnan(quotes) & ~np.isnan(values), table.dates
    days = np.flatnonzero(~np.isnan(values).all(axis=1))
    values, borrowed, dates = values[days], borrowed[days], None if dates is None else dates[days]
    logged = np.isin(np.arange(values.shape[1]), returns.absolute, invert=True) & (table.holds == "prices")
    unpriced = logged & (values <= 0)
    values[:, logged] = np.log(np.where(unpriced, np.nan, values)[:, logged])
    if table.holds != "prices":
        values, borrowed, unpriced = _summed(values), *(np.vstack([flags[:1], flags]) for flags in (borrowed, unpriced))
        dates = None if dates is None else np.append(np.busday_offset(dates[0].astype("M8[D]"), -1, "forward"), dates)
    levels, closed = _over_holidays(values)
    dates = None if dates is None else dates.astype("M8[D]")
    return History(dates, levels, closed, borrowed, unpriced, bridged=table.holds == "prices")


def _as_modelled(factors: Factors) -> Floats:
    """The table's rows, with rates in decimals and par yields as zero rates."""
    choice = factors.choice
    levels = dict(in_decimals(choice, list(choice.uses), Selection()))
    for points in choice.curves.values():
        quoted = [column for column in points if column in levels]
        if choice.uses[quoted[0]].quotes == "par":
            par = np.column_stack([levels[column] for column in quoted])
            complete, zero = ~np.isnan(par).any(axis=1), np.full(par.shape, np.nan)
            zero[complete] = bootstrap(np.array([points[column] for column in quoted]), par[complete])
            levels.update(zip(quoted, zero.T, strict=True))
    return np.column_stack([levels[column] for column in factors.returns.assets])


def _summed(changes: Floats) -> Floats:
    """Levels from 0, with one more row at the front. One is known if a change leads to it or from it."""
    missing = np.pad(np.isnan(changes), ((1, 1), (0, 0)), constant_values=True)
    sums = np.pad(np.nancumsum(changes, axis=0), ((1, 0), (0, 0)))
    return np.where(missing[:-1] & missing[1:], np.nan, sums)


def _over_holidays(values: Floats) -> tuple[Floats, Flags]:
    rows, missing = np.arange(len(values))[:, None], np.isnan(values)
    before = np.maximum.accumulate(np.where(missing, -1, rows), axis=0)
    after = np.minimum.accumulate(np.where(missing, len(values), rows)[::-1], axis=0)[::-1]
    # Weekends count too, where another factor trades on them.
    closed = missing & (before >= 0) & (after < len(values)) & (after - before <= 2 * HOLIDAYS + 1)
    return np.where(closed, np.take_along_axis(values, np.maximum(before, 0), axis=0), values), closed
