"""A dataset as it was read: one column per asset, gaps included."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from tailnest import limits
from tailnest.errors import listed
from tailnest.market.origin import BadCell, Reading
from tailnest.notices import Notice

if TYPE_CHECKING:
    import pandas as pd

# Not the alias of numerics.compiled, whose import of numba would cost a reader a second and 175 MB of address space.
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Holds = Literal["prices", "log_returns", "uniforms"]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows in date order with NaN where a value is missing. Returns are decimal log returns, whatever was read."""

    assets: tuple[str, ...]
    values: Floats
    dates: Dates | None = None
    holds: Holds = "prices"
    warnings: tuple[Notice, ...] = ()
    reading: Reading | None = None
    bad_cells: tuple[BadCell, ...] = ()
    """Missing among the values, but unlike a gap they refuse the requests that would use them."""

    def __repr__(self) -> str:
        span = "" if self.dates is None or not len(self.dates) else f" from {self.dates[0]} to {self.dates[-1]}"
        codes = listed(list(dict.fromkeys(notice.code for notice in self.warnings)))
        held = f"{len(self.values):,} rows of {self.holds}{span}, for {listed(self.assets)}"
        return f"<Table: {held}{f'. Warnings: {codes}' if codes else ''}>"

    def with_bad_cells(self, cells: Iterable[BadCell]) -> "Table":
        """With those of these cells that belong to its assets, and for which it has no value from elsewhere."""
        columns = dict(zip(self.assets, self.values.T, strict=True))

        def stands(cell: BadCell) -> bool:
            if cell.date is None or self.dates is None:
                return True
            return bool(np.isnan(columns[cell.asset][self.dates == np.datetime64(cell.date)]).all())

        distinct = {(cell.asset, cell.date): cell for cell in cells if cell.asset in columns}
        return replace(self, bad_cells=tuple(filter(stands, distinct.values())))

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the names, dates and numbers: the same for every file that gives this table."""
        digest = hashlib.sha256(json.dumps([self.holds, self.assets, len(self.values)]).encode())
        if self.dates is not None:
            digest.update(self.dates.astype("datetime64[D]").astype("<i8").tobytes())
        for first in range(0, len(self.values), 1024):
            # NaN and zero each have several bit patterns.
            block = self.values[first : first + 1024] + 0.0
            digest.update(np.where(np.isnan(block), np.nan, block).astype("<f8").tobytes())
        for asset, day in sorted((cell.asset, str(cell.date)) for cell in self.bad_cells):
            digest.update(json.dumps([asset, day]).encode())
        return digest.hexdigest()

    def to_frame(self) -> "pd.DataFrame":
        """A copy with one column per asset, indexed by date if there are dates."""
        import pandas as pd

        index = None if self.dates is None else pd.DatetimeIndex(self.dates, name="date")
        return pd.DataFrame(self.values, index=index, columns=list(self.assets), copy=True)


def day_name(dates: Dates | None, row: int) -> str:
    """A row of a table as a message names it."""
    return f"row {row + 1}" if dates is None else str(dates[row])


def blank_values(dates: int, assets: int) -> Floats:
    """A table's values, all missing. A small file of scattered quotes can ask for a huge one."""
    limits.TABLE_VALUES.check(dates * assets, f"A table of {dates:,} dates and {assets:,} assets")
    return np.full((dates, assets), np.nan)
