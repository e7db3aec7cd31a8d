"""From a dataset to the aligned returns that a model sees."""

import difflib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from tailnest import limits, notices
from tailnest.errors import InputError, listed
from tailnest.market.findings import READING_CODES
from tailnest.market.gaps.estimates import estimated
from tailnest.market.gaps.proxies import fill_from_proxies, report_proxies
from tailnest.market.gaps.report import Gaps, Missing, Rows
from tailnest.market.levels import check_cells, check_prices, warn_of_yields
from tailnest.market.meaning import ColumnUse
from tailnest.market.quality import is_weekend, review_returns
from tailnest.market.table import Dates, Flags, Floats, Holds, Table
from tailnest.schema import Schema

_PRICE = ColumnUse()


class Selection(Schema):
    """Which part of a dataset a request uses."""

    assets: list[str] | None = Field(default=None, min_length=1)
    """By default the portfolio's assets, else all."""
    start: date | None = None
    """The date of the first return to use."""
    end: date | None = None
    """The date of the last return to use."""
    missing: Missing = "drop"
    """What to do with a date on which only some of the chosen assets have a value."""
    fill_limit: int = Field(default=5, ge=1, le=10_000)
    """With `fill`, the most days in a row that a price is carried forward."""
    proxies: dict[str, str] = {}
    """For an asset, a column whose returns stand in where it has none."""

    @model_validator(mode="after")
    def _check_selection(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        if repeated := [name for name, count in Counter(self.assets or ()).items() if count > 1]:
            raise ValueError(f"assets names {listed(repeated)} more than once")
        if circular := [asset for asset, proxy in self.proxies.items() if asset == proxy]:
            raise ValueError(f"proxies names {listed(circular)} as its own proxy")
        return self


@dataclass(frozen=True, eq=False)
class Returns:
    """Finite factor changes (or uniforms), one row a day; `prices`, their levels, has one more row, at the front."""

    assets: tuple[str, ...]
    values: Floats
    dates: Dates | None = None
    prices: Floats | None = None
    holds: Holds = "prices"
    absolute: tuple[int, ...] = ()
    """The columns that hold absolute changes, as those of rates do. All others hold log returns."""
    classes: tuple[str, ...] = ()
    """Each column's class, such as `equity`, `rates` or `fx`; empty where nothing says."""
    opening: np.datetime64 | None = None
    """The date of the close before the first change."""


def select(
    table: Table,
    selection: Selection,
    default_assets: Sequence[str] | None = None,
    last: int | None = None,
    uses: Mapping[str, ColumnUse] | None = None,
) -> Returns:
    """Align the chosen assets and take their returns, keeping only the `last` so many if that is given.

    A column is a price with log changes unless `uses` says otherwise.
    """
    assets = tuple(selection.assets or default_assets or table.assets)
    limits.MODEL_ASSETS.check(len(assets), f"A choice of {len(assets):,} assets")
    first, stop = _span(table, selection)
    columns = np.array(columns_of(table, assets))
    values = table.values[:stop].take(columns, axis=1)
    dates = None if table.dates is None else table.dates[:stop]
    taken = [(uses or {}).get(asset, _PRICE) for asset in assets]
    absolute = [column for column, use in enumerate(taken) if use.changes == "absolute"]
    columns_of(table, [*selection.proxies, *selection.proxies.values()])
    stand_ins = fill_from_proxies(table, selection.proxies, assets, values, absolute)
    rows, weekends = _trading_days(values, dates, selection)
    if len(rows) < len(values):
        values = values[rows]

    absent = np.isnan(values)
    lead = int(table.holds == "prices")
    begin = int(np.searchsorted(rows, first))
    # An asset that is too young to be estimated must not refuse a request that stays within its life.
    first_needed = max(begin - lead, 0 if last is None else len(rows) - last - lead, 0)
    if selection.missing == "fill" and absent.any():
        values = _filled(values, absent, selection.fill_limit, table.holds)
    elif selection.missing == "estimate" and absent[first_needed:].any():
        values = estimated(assets, values, table.holds, absolute)
    complete = np.asarray(~np.isnan(values).any(axis=1))

    if lead and (earlier := np.flatnonzero(complete[:begin])).size:
        # The first return needs the price before it.
        begin = int(earlier[-1]) if selection.missing != "reject" or earlier[-1] == begin - 1 else begin
    kept = begin + np.flatnonzero(complete[begin:])
    # Not `rows[begin]` alone: a bad cell may be why the first row has no value at all.
    earliest = min(first, int(rows[begin])) if begin < len(rows) else first
    if last is not None and len(kept) > last + lead:
        kept = kept[len(kept) - last - lead :]
        begin = int(kept[0]) if kept.size else len(rows)
        earliest = int(rows[min(begin, len(rows) - 1)])
    check_cells(table, assets, None if dates is None else dates[earliest], selection.end)

    gaps = Gaps(assets, absent[begin:], complete[begin:], rows[begin:], dates)
    if selection.missing == "reject":
        gaps.refuse_any()
    if len(kept) <= lead:
        gaps.refuse_empty(bool(selection.start or selection.end))
    gaps.report(selection.missing, selection.fill_limit)
    if lead:
        gaps.report_spans()
    report_proxies(stand_ins, rows[kept], dates)
    if dates is not None and (weekends := weekends[weekends > rows[kept[0]]]).size:
        traded = [assets[j] for j in np.flatnonzero(~np.isnan(table.values[np.ix_(weekends, columns)]).all(axis=0))]
        notices.warn(
            "weekends_dropped",
            f"Dropped {len(weekends):,} Saturdays and Sundays, which have values only for {listed(traded, 5)}.",
            "info",
        )

    notices.relay(notice for notice in table.warnings if notice.code in READING_CODES)
    returns = _changes(assets, taken, values[kept], None if dates is None else dates[rows[kept]], table.holds)
    _review(returns, taken)
    return returns


def _changes(
    assets: tuple[str, ...], uses: list[ColumnUse], aligned: Floats, dates: Dates | None, holds: Holds
) -> Returns:
    absolute = tuple(column for column, use in enumerate(uses) if use.changes == "absolute")
    if holds != "prices":
        opening = None if dates is None else dates[0] - np.timedelta64(1, "D")
        return Returns(assets, np.ascontiguousarray(aligned), dates, None, holds, opening=opening)
    logged = [column for column, use in enumerate(uses) if use.changes == "log"]
    check_prices([assets[column] for column in logged], aligned[:, logged], dates)
    scaled = aligned.copy()
    scaled[:, logged] = np.log(aligned[:, logged])
    opening, later = (None, None) if dates is None else (dates[0], dates[1:])
    return Returns(assets, np.diff(scaled, axis=0), later, aligned, holds, absolute, opening=opening)


def _review(returns: Returns, uses: list[ColumnUse]) -> None:
    """Only prices are held to what prices do: a peg or a rate may stand still, and a volatility may double."""

    def part(columns: list[int]) -> tuple[tuple[str, ...], Floats]:
        return tuple(returns.assets[column] for column in columns), returns.values[:, columns]

    prices = [column for column, use in enumerate(uses) if use.role == "price"]
    _refuse_constant(*part(prices), returns.dates)
    logged = [column for column in prices if column not in returns.absolute]
    if returns.prices is not None:
        warn_of_yields([returns.assets[column] for column in logged], returns.prices[:, logged])
    floating = [j for j, use in enumerate(uses) if use.role == "fx" and np.ptp(returns.values[:, j]) > 1e-13]
    review_returns(*part(sorted({*logged, *floating} - {*returns.absolute})), returns.dates, returns.holds)


def columns_of(table: Table, assets: Sequence[str]) -> list[int]:
    """Where each asset stands in the table; an unknown name is refused with the nearest known one."""
    position = {name: column for column, name in enumerate(table.assets)}
    if unknown := [name for name in assets if name not in position]:
        named = [name + _suggestion(name, table.assets) for name in unknown[:8]] + unknown[8:]
        raise InputError(f"The data has no asset {listed(named)}. It holds {listed(table.assets, 12)}.")
    return [position[name] for name in assets]


def _suggestion(name: str, known: Sequence[str]) -> str:
    folded = {asset.casefold(): asset for asset in known}
    wanted = name.strip().casefold()[:100]
    with_suffix = [asset for asset in folded if asset.startswith((f"{wanted}.", f"{wanted} "))]
    near = [wanted] if wanted in folded else with_suffix or difflib.get_close_matches(wanted, folded, n=1)
    return f" (did you mean {folded[near[0]]}?)" if near else ""


def _span(table: Table, selection: Selection) -> tuple[int, int]:
    if selection.start is None and selection.end is None:
        return 0, len(table.values)
    if table.dates is None:
        raise InputError("The data has no dates, so start and end cannot be used.")
    first, stop = 0, len(table.dates)
    if selection.start:
        first = int(np.searchsorted(table.dates, np.datetime64(selection.start)))
    if selection.end:
        stop = int(np.searchsorted(table.dates, np.datetime64(selection.end), side="right"))
    if first >= stop:
        asked = ", ".join(f"{name} {day}" for name, day in (("start", selection.start), ("end", selection.end)) if day)
        raise InputError(f"No date is left by {asked}: the data runs from {table.dates[0]} to {table.dates[-1]}.")
    return first, stop


def _trading_days(values: Floats, dates: Dates | None, selection: Selection) -> tuple[Rows, Rows]:
    """The rows that count as days for the chosen assets, and the weekend rows that were set aside.

    A date that belongs only to other assets' calendars is no gap. Nor is a weekend on which just a currency has a
    price: filled in, it would give the others two returns of zero a week, and understate their risk.
    """
    count = values.shape[1] - np.count_nonzero(np.isnan(values), axis=1)
    weekend = np.zeros(len(values), bool)
    if dates is not None and selection.missing != "reject":
        weekend = is_weekend(dates) & (count > 0) & (count < values.shape[1])
        if weekend.any():
            # Where every asset trades at some weekends, as in Tel Aviv, a missing value is a gap like any other.
            weekend &= np.isnan(values[is_weekend(dates)]).all(axis=0).any()
    return np.flatnonzero((count > 0) & ~weekend), np.flatnonzero(weekend)


def _filled(values: Floats, absent: Flags, limit: int, holds: Holds) -> Floats:
    """Carry each price forward for at most `limit` rows, which for returns is a return of zero."""
    if holds == "uniforms":
        raise InputError("Uniforms cannot be filled: set missing to drop or reject.")
    gappy = np.flatnonzero(absent.any(axis=0))
    row = np.arange(len(values))[:, None]
    known = np.maximum.accumulate(np.where(absent[:, gappy], -1, row), axis=0)
    carried = values[known, gappy] if holds == "prices" else 0.0
    values[:, gappy] = np.where((known >= 0) & (known < row) & (row - known <= limit), carried, values[:, gappy])
    return values


def _refuse_constant(assets: tuple[str, ...], returns: Floats, dates: Dates | None) -> None:
    if len(returns) < 2:
        return
    still = [assets[column] for column in np.flatnonzero(np.ptp(returns, axis=0) <= 1e-13)]
    if still:
        span = "" if dates is None else f" from {dates[0]} to {dates[-1]}"
        raise InputError(
            f"{listed(still)}: all {len(returns):,} returns{span} are the same, and a constant series cannot be "
            "modelled. Leave it out of assets and the portfolio, or choose other dates."
        )
