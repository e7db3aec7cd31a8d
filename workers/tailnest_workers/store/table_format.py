"""A dataset's numbers as bytes.

Format 1 is an NPZ archive without pickles: `values` (rows by assets, little-endian doubles, NaN where missing) and,
if there are dates, `days` (little-endian 64-bit days since 1970-01-01). The archive's checksums reveal corruption.
"""

import io
from collections.abc import Sequence

import numpy as np

from tailnest.market import Dates, Table
from tailnest.numerics.compiled import Floats

FORMAT = 1


def encode(table: Table, first_row: int = 0) -> bytes:
    arrays = {"values": np.ascontiguousarray(table.values[first_row:], "<f8")}
    if table.dates is not None:
        arrays["days"] = table.dates[first_row:].astype("datetime64[D]").astype("<i8")
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def decode(pieces: Sequence[bytes]) -> tuple[Floats, Dates | None]:
    """The values and dates of consecutive runs of rows."""
    values, days = [], []
    for piece in pieces:
        with np.load(io.BytesIO(piece), allow_pickle=False) as archive:
            values.append(archive["values"])
            if "days" in archive:
                days.append(archive["days"])
    return np.concatenate(values, dtype=float), np.concatenate(days).astype("datetime64[D]") if days else None


def starts_with(table: Table, head: Table) -> bool:
    rows = len(head.values)
    if table.assets != head.assets or table.dates is None or head.dates is None:
        return False
    return np.array_equal(table.dates[:rows], head.dates) and np.array_equal(table.values[:rows], head.values, True)
