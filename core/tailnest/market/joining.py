"""Several tables as one, lined up by date."""

from collections.abc import Mapping

import numpy as np

from tailnest import limits
from tailnest.errors import InputError, listed
from tailnest.market.appending import differ
from tailnest.market.findings import READING_CODES, condensed
from tailnest.market.table import Dates, Floats, Table, blank_values


def join(tables: Mapping[str, Table]) -> Table:
    """Every column on every date. The keys are what a refusal calls the tables.

    Two tables may hold the same column only if they share some of its dates and agree on all that they share.
    """
    (first_name, first), *others = tables.items()
    if not others:
        return first
    own_dates = {name: table.dates for name, table in tables.items() if table.dates is not None}
    if undated := [name for name in tables if name not in own_dates]:
        raise InputError(f"There are no dates in {listed(undated)}, and data is joined by date.")
    for name, table in others:
        if table.holds != first.holds:
            raise InputError(
                f"{first_name} holds {first.holds} and {name} holds {table.holds}, which cannot be joined. Give both "
                "as prices, or both as returns."
            )
    assets = tuple(dict.fromkeys(asset for table in tables.values() for asset in table.assets))
    dates = np.unique(np.concatenate(list(own_dates.values())))
    limits.ASSETS.check(len(assets), f"The joined data, with {len(assets):,} assets,")
    limits.ROWS.check(len(dates), f"The joined data, with {len(dates):,} dates,")

    values = blank_values(len(dates), len(assets))
    position = {asset: column for column, asset in enumerate(assets)}
    holder: dict[str, str] = {}
    for name, table in tables.items():
        rows = np.searchsorted(dates, own_dates[name])
        for asset, column in zip(table.assets, table.values.T, strict=True):
            earlier = values[rows, position[asset]]
            if holder.setdefault(asset, name) != name:
                _check_same(f"{holder[asset]} and {name} both hold {asset}", earlier, column, own_dates[name])
            values[rows, position[asset]] = np.where(np.isnan(earlier), column, earlier)
    doubts = (notice for table in tables.values() for notice in table.warnings if notice.code in READING_CODES)
    joined = Table(assets, values, dates, first.holds, condensed(doubts))
    return joined.with_bad_cells(cell for table in tables.values() for cell in table.bad_cells)


def _check_same(clash: str, earlier: Floats, later: Floats, dates: Dates) -> None:
    advice = "Rename or remove the column in one of them."
    if np.isnan(earlier - later).all():
        raise InputError(f"{clash}, and no shared date shows that it is the same series. {advice}")
    if (rows := np.flatnonzero(differ(earlier, later))).size:
        row = rows[0]
        raise InputError(f"{clash}, as {earlier[row]:.10g} and {later[row]:.10g} on {dates[row]}. {advice}")
