"""Adding days to a dataset, and correcting it."""

import dataclasses
import datetime

import numpy as np

from tailnest import limits, notices
from tailnest.errors import InputError, listed
from tailnest.market.findings import READING_CODES, condensed
from tailnest.market.quality import review_appended, review_table
from tailnest.market.table import Dates, Flags, Floats, Table, blank_values
from tailnest.schema import Schema

# Far above what saving as text or as 32-bit floats changes, and far below a price's last digit.
AGREEMENT = 1e-7
_MOST_LISTED = 1000


class Restated(Schema):
    asset: str
    date: datetime.date
    old: float
    new: float


class Revision(Schema):
    """How a version of a dataset differs from the one before."""

    added_assets: list[str]
    added_dates: int
    filled_values: int
    """Gaps and bad cells that now have a value."""
    restated_values: int
    restated_assets: dict[str, int]
    """How many of each asset's values were replaced."""
    restated: list[Restated]
    """The newest thousand of them."""


def differ(stored: Floats, given: Floats) -> Flags:
    """Where both have a value, and not the same one."""
    return np.abs(stored - given) > AGREEMENT * np.abs(stored) + 1e-12


def append(table: Table, rows: Table, restate: bool = False) -> Table:
    """The table with `rows` merged in by date. Only with `restate` may they change a value or add an asset.

    The result's warnings are about all of it, and its reading is that of the new rows.
    """
    if table.dates is None or rows.dates is None:
        lacking = "The dataset has" if table.dates is None else "The new rows have"
        raise InputError(f"{lacking} no dates, and rows are appended by date.")
    if table.holds != rows.holds:
        raise InputError(f"The dataset holds {table.holds}, but the new rows were read as {rows.holds}: set `values`.")
    position = {name: column for column, name in enumerate(dict.fromkeys(table.assets + rows.assets))}
    assets = tuple(position)
    if (unknown := assets[len(table.assets) :]) and not restate:
        raise InputError(
            f"The new rows name {listed(unknown)}, but the dataset holds {listed(table.assets, 12)}. "
            "Appending adds days, not assets: set `restate=true` to add them, or upload a new dataset."
        )
    dates = np.union1d(table.dates, rows.dates)
    limits.ROWS.check(len(dates), f"A dataset of {len(dates):,} rows")
    limits.ASSETS.check(len(assets), f"A dataset of {len(assets):,} assets")
    values = blank_values(len(dates), len(assets))
    values[np.searchsorted(dates, table.dates), : len(table.assets)] = table.values
    place = np.ix_(np.searchsorted(dates, rows.dates), np.array([position[name] for name in rows.assets]))
    stored = values[place]
    clashes = differ(stored, rows.values)
    if clashes.any() and not restate:
        raise _conflict(rows, rows.dates, stored, clashes)
    taken = clashes | (np.isnan(stored) & ~np.isnan(rows.values))
    values[place] = np.where(taken, rows.values, stored)
    merged = Table(assets, values, dates, table.holds, reading=rows.reading)
    merged = merged.with_bad_cells(table.bad_cells + rows.bad_cells)

    with notices.collecting() as of_new_rows:
        if (changed := np.flatnonzero(taken.any(axis=1))).size:
            review_appended(merged, rows.dates[changed[0]])
        if behind := [asset for asset, value in zip(assets, values[-1], strict=True) if np.isnan(value)]:
            notices.warn("ends_early", f"No value for {listed(behind, 5)} on the newest date, {dates[-1]}.")
    with notices.collecting() as of_all:
        review_table(merged)
    of_reading = [notice for notice in rows.warnings + table.warnings if notice.code in READING_CODES]
    return dataclasses.replace(merged, warnings=condensed([*of_reading, *of_new_rows, *of_all]))


def _conflict(rows: Table, dates: Dates, stored: Floats, clashes: Flags) -> InputError:
    places = np.argwhere(clashes)
    named = [
        f"{rows.assets[j]} on {dates[i]} is {stored[i, j]:.10g}, not {rows.values[i, j]:.10g}" for i, j in places[:5]
    ]
    more = f"; and {len(places) - 5:,} more" if len(places) > 5 else ""
    return InputError(
        f"The new rows conflict with the dataset, where {'; '.join(named)}{more}. Leave out those dates, or set "
        "`restate=true` to replace the stored values. After a split or dividend, restate all the history."
    )


def revision_between(before: Table, after: Table) -> Revision:
    """`after` is what `append` made of `before`."""
    assert before.dates is not None and after.dates is not None
    old, new = before.values, after.values[np.searchsorted(after.dates, before.dates), : len(before.assets)]
    restated = differ(old, new)
    counts = zip(before.assets, restated.sum(axis=0).tolist(), strict=True)
    return Revision(
        added_assets=list(after.assets[len(before.assets) :]),
        added_dates=len(after.dates) - len(before.dates),
        filled_values=int((np.isnan(old) & ~np.isnan(new)).sum()),
        restated_values=int(restated.sum()),
        restated_assets={asset: count for asset, count in counts if count},
        restated=[
            Restated(asset=before.assets[j], date=before.dates[i].item(), old=old[i, j], new=new[i, j])
            for i, j in np.argwhere(restated)[-_MOST_LISTED:]
        ],
    )
