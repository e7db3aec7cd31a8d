"""DataFrames, and Parquet files by way of them."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tailnest import limits
from tailnest.errors import InputError
from tailnest.market import FileReading
from tailnest.reading import vocabulary
from tailnest.reading.cells.column import Cells
from tailnest.reading.files import Allowance
from tailnest.reading.grid import Grid, check_width, grid_of


def frame_grid(frame: pd.DataFrame, about: FileReading) -> Grid:
    """The index's levels become the first columns, and the columns' levels the header rows."""
    check_width(frame.shape[1], about.name or "The file")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if not _counts_rows(level)]
    headings = []
    for depth in range(frame.columns.nlevels):
        names = frame.columns.get_level_values(depth)
        last = depth == frame.columns.nlevels - 1
        headings.append([*((level.name if last else None) or names.name for level in levels), *names])
    if frame.columns.nlevels == 1:
        # Here the columns' own name, as `pivot` leaves it, would pass for the heading of an unnamed index.
        headings[0][: len(levels)] = [level.name for level in levels]
    columns = [_cells(level) for level in levels] + [_cells(column) for _, column in frame.items()]
    return grid_of(about, columns, headings)


def _counts_rows(level: pd.Index) -> bool:
    if isinstance(level, pd.RangeIndex):
        return True
    return level.name is None and level.dtype.kind in "iu" and (level.empty or level.max() < 10**7)


def _cells(column: "pd.Series[Any] | pd.Index") -> Cells:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    if column.dtype.kind == "M":
        return _stamps(pd.DatetimeIndex(column))
    if column.dtype.kind in "fiu":
        return Cells(numbers=column.to_numpy(dtype=float, na_value=np.nan))
    if isinstance(column.dtype, pd.CategoricalDtype):
        categorical = pd.Categorical(column)
        return Cells.of([None, *categorical.categories]).take(categorical.codes.astype(np.int32) + 1)
    return Cells.of(column.to_numpy(dtype=object, na_value=None).tolist())


def _stamps(moments: pd.DatetimeIndex) -> Cells:
    """As text, with the time of day if any has one: it may show that the dates were shifted."""
    local, index = np.unique(moments.tz_localize(None).to_numpy().astype("datetime64[m]"), return_inverse=True)
    known, days = ~np.isnat(local), local.astype("datetime64[D]")
    zone = "Z" if str(moments.tz) == "UTC" else ""
    text = np.char.add(local.astype(str), zone) if (local != days)[known].any() else days.astype(str)
    return Cells(pa.array(np.where(known, text, "").tolist(), pa.string()).take(index))


def parquet_grid(content: bytes, about: FileReading, allowance: Allowance) -> Grid:
    label = about.name or "The file"
    try:
        frame = _read_parquet(content, label, allowance).to_pandas(use_threads=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # pandas acts on metadata from the file, and fails on damaged metadata in every way there is.
        cause = vocabulary.tidy_name(str(error)[:200])
        raise InputError(f"{label} is a damaged Parquet file ({cause}).") from None
    return frame_grid(frame, about)


def _read_parquet(content: bytes, label: str, allowance: Allowance) -> pa.Table:
    metadata = pq.read_metadata(pa.BufferReader(content))
    schema = metadata.schema.to_arrow_schema()
    check_width(metadata.num_columns, label)
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        raise InputError(f"{label}, column {nested[0]} holds lists or records. Give each asset a column of numbers.")
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    leaves = [metadata.schema.column(column) for column in range(metadata.num_columns)]
    text = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    tickers = {*vocabulary.TICKERS, *vocabulary.LOOSE_TICKERS} & set(map(vocabulary.word, schema.names))
    if not tickers and len(text) < 2 and not any(pa.types.is_dictionary(field.type) for field in schema):
        dated = any(pa.types.is_temporal(field.type) for field in schema)
        if not (text and dated):
            limits.ROWS.check(rows, f"{label}, with {rows:,} rows,")

    subject = f"{label}, once unpacked,"
    size = max(rows * sum(max(leaf.length, 8) for leaf in leaves), sum(group.total_byte_size for group in groups))
    allowance.spend(max(size - len(content), 0), subject)
    # Text stays dictionary-encoded until its full size is known: one long string may stand in every row.
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=text, pre_buffer=False).read(use_threads=False)
    table.validate(full=True)
    for column in table.columns:
        if pa.types.is_dictionary(column.type) and not pa.types.is_primitive(column.type.value_type):
            lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
            allowance.check(sum(pc.sum(length).as_py() or 0 for length in lengths), subject)
    return table
