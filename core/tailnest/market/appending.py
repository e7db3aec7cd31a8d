"""Adding days to a dataset."""

import dataclasses

import numpy as np

from tailnest import limits, notices
from tailnest.errors import InputError, listed
from tailnest.market.quality import READING_CODES, review_appended
from tailnest.market.table import Flags, Floats, Table

# Far above what saving as text or as 32-bit floats changes, and far below a price's last digit.
AGREEMENT = 1e-7


def differ(stored: Floats, given: Floats) -> Flags:
    """Where both have a value, and not the same one."""
    return np.abs(stored - given) > AGREEMENT * np.abs(stored) + 1e-12


def append(table: Table, rows: Table) -> Table:
    """The table with `rows` merged in by date. A stored value never changes; a gap may be filled.

    The result's warnings and reading are those of the new rows.
    """
    if table.dates is None or rows.dates is None:
        lacking = "The dataset has" if table.dates is None else "The new rows have"
        raise InputError(f"{lacking} no dates, and rows are appended by date.")
    if table.holds != rows.holds:
        raise InputError(f"The dataset holds {table.holds}, but the new rows were read as {rows.holds}: set `values`.")
    position = {name: column for column, name in enumerate(table.assets)}
    if unknown := [name for name in rows.assets if name not in position]:
        raise InputError(
            f"The new rows name {listed(unknown)}, but the dataset holds {listed(table.assets, 12)}. "
            "Appending adds days, not assets: upload a new dataset instead."
        )
    dates = np.union1d(table.dates, rows.dates)
    limits.ROWS.check(len(dates), f"A dataset of {len(dates):,} rows")
    values = np.full((len(dates), len(table.assets)), np.nan)
    values[np.searchsorted(dates, table.dates)] = table.values
    place = np.ix_(np.searchsorted(dates, rows.dates), np.array([position[name] for name in rows.assets]))
    stored = values[place]
    clashes = np.argwhere(differ(stored, rows.values))
    if clashes.size:
        named = [
            f"{rows.assets[j]} on {rows.dates[i]} is {stored[i, j]:.10g}, not {rows.values[i, j]:.10g}"
            for i, j in clashes[:5]
        ]
        more = f"; and {len(clashes) - 5:,} more" if len(clashes) > 5 else ""
        raise InputError(
            f"The new rows conflict with the dataset, where {'; '.join(named)}{more}. Leave out those dates or, if "
            "the history was restated (as adjusted prices are after a dividend or split), upload a new dataset."
        )
    values[place] = np.where(np.isnan(stored), rows.values, stored)
    merged = Table(table.assets, values, dates, table.holds, reading=rows.reading)
    with notices.collecting() as found:
        notices.relay(notice for notice in rows.warnings if notice.code in READING_CODES)
        if (added := np.flatnonzero((np.isnan(stored) & ~np.isnan(rows.values)).any(axis=1))).size:
            review_appended(merged, rows.dates[added[0]])
        if behind := [asset for asset, value in zip(table.assets, values[-1], strict=True) if np.isnan(value)]:
            notices.warn("ends_early", f"No value for {listed(behind, 5)} on the newest date, {dates[-1]}.")
    return dataclasses.replace(merged, warnings=tuple(found))
