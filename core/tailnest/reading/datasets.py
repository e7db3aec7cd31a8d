"""Reading a dataset from files or a DataFrame."""

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import ValidationError

from tailnest import limits, notices
from tailnest.errors import InputError, LimitError, explain, listed
from tailnest.market import DecimalMark, FileReading, Holds, Table, Values, condensed, review_table
from tailnest.reading.cells.appearance import NUMBERS
from tailnest.reading.files import Allowance, File, asset_name, open_files
from tailnest.reading.formats.frames import frame_grid
from tailnest.reading.formats.in_memory import ArrowFrame, as_pandas
from tailnest.reading.formats.recognition import grids_of
from tailnest.reading.grid import Grid
from tailnest.reading.layouts.asset_columns import plan_of
from tailnest.reading.layouts.extraction import extract
from tailnest.reading.layouts.merging import Piece, join
from tailnest.reading.layouts.plan import Plan
from tailnest.reading.layouts.table_bounds import Outline, no_table, outline_of
from tailnest.reading.options import DateOrder, ReadOptions, Times
from tailnest.reading.summary import account_of

__all__ = ["File", "Source", "read"]

Source: TypeAlias = (
    "File | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | ArrowFrame | np.ndarray | Mapping[str, Any]"
    " | Sequence[Source]"
)


def read(
    source: Source,
    *more: Source,
    values: Values = "prices",
    percent: bool = False,
    dates: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: str | None = None,
    times: Times | None = None,
) -> Table:
    """Read paths, folders, `File`s or DataFrames into one table, lined up by date.

    The options are those of `ReadOptions`. The table's `reading` says how the files were read and its `warnings`
    what is doubtful about the data. What cannot be read for certain raises `InputError`.
    """
    try:
        options = ReadOptions(
            values=values,
            percent=percent,
            dates=dates,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            column=column,
            times=times,
        )
    except ValidationError as error:
        raise explain(error) from None
    if options.percent and options.values == "prices":
        raise InputError("`percent` is for returns: set `values=log_returns` or `values=simple_returns` with it.")
    try:
        with notices.collecting() as found:
            table = _read([source, *more], options)
    except MemoryError:
        raise LimitError("The data does not fit in the memory that this process may use.") from None
    return dataclasses.replace(table, warnings=condensed(found))


def _read(source: Source, options: ReadOptions) -> Table:
    pieces: list[Piece] = []
    accounts: list[FileReading] = []
    assets: set[str] = set()
    for sheets in grids_in(source, options, Allowance()):
        for outline, plan in _tables(sheets, options):
            extracted, account = extract(outline, plan, options)
            pieces += extracted
            accounts.append(account)
            names = [asset for piece in extracted for asset in piece.assets]
            assets.update(names)
            limits.ASSETS.check(len(assets), f"The data, with {len(assets):,} assets or more,")
            warn_if_guessed(outline.grid, names)
    if not pieces:
        raise InputError("No file was given to read.")
    whole = join(pieces)
    holds: Holds = "log_returns" if options.values == "simple_returns" else options.values
    table = Table(tuple(whole.assets), whole.values, whole.dates, holds, reading=account_of(accounts, options))
    table = table.with_bad_cells(cell for piece in pieces for cell in piece.bad_cells)
    review_table(table)
    return table


def warn_if_guessed(grid: Grid, names: list[str]) -> None:
    """A guessed code page can only get names wrong, and only those beyond ASCII."""
    if grid.encoding_guessed and (doubtful := [name for name in names if not name.isascii()]):
        notices.warn(
            "encoding_guessed",
            f"{grid.label} is not Unicode and was read as {grid.about.encoding}. If {listed(doubtful, 3)} is misspelt, "
            "set `encoding`.",
            "info",
        )


def grids_in(source: Source, options: ReadOptions, allowance: Allowance) -> Iterator[list[Grid]]:
    """The grids of each file in turn."""
    source = as_pandas(source)
    if isinstance(source, pd.Series):
        source = source.to_frame("asset" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        yield [frame_grid(source, FileReading(name="The DataFrame", format="dataframe"))]
    elif isinstance(source, File | str | os.PathLike):
        for file in open_files(source, allowance):
            yield grids_of(file, options, allowance)
    elif isinstance(source, list | tuple):
        for item in source:
            yield from grids_in(item, options, allowance)
    else:
        raise InputError(f"Cannot read a {type(source).__name__}: give a path, a folder, a DataFrame or a File.")


def _tables(sheets: list[Grid], options: ReadOptions) -> list[tuple[Outline, Plan]]:
    """The one sheet that holds a table, or every sheet if each holds one asset."""
    outlines = [outline for outline in map(outline_of, sheets) if outline]
    if not outlines:
        raise no_table(max(sheets, key=lambda sheet: sheet.height))
    if len(outlines) > 1:
        filled = [one for one in outlines if max(one.holds(c, *NUMBERS) for c in range(len(one.columns))) > 1]
        outlines = [one for one in filled if one.date_columns] or filled or outlines
    if len(outlines) == 1:
        about = outlines[0].grid.about
        own_name = "" if about.format == "dataframe" else asset_name(about.name)
        return [(outlines[0], plan_of(outlines[0], options, own_name))]
    names = [one.grid.about.sheet or "" for one in outlines]
    label = sheets[0].about.name or "The file"
    several = InputError(f"{label} has a table on more than one sheet. Set `sheet` to one of {listed(names)}.")
    try:
        plans = [plan_of(outline, options, name) for outline, name in zip(outlines, names, strict=True)]
    except InputError:
        raise several from None
    if any(plan.layout != "single_asset" for plan in plans):
        raise several
    return list(zip(outlines, plans, strict=True))
