"""The record of how a table was read from its files."""

import datetime
from typing import Literal

from tailnest.schema import Schema

Values = Literal["prices", "log_returns", "simple_returns", "uniforms"]
DecimalMark = Literal["point", "comma"]
Layout = Literal["wide", "long", "single_asset", "fields_by_asset", "blocks"]


class BadCell(Schema):
    """A cell that is neither a value nor marked as missing."""

    asset: str
    date: datetime.date | None
    problem: str
    """The file, row and column, and what stands there."""


class FileReading(Schema):
    """How one file, or one sheet of a workbook, was read."""

    name: str
    format: str
    compression: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    layout: Layout = "wide"
    decimal: DecimalMark | None = None
    date_format: str | None = None
    newest_first: bool = False
    columns: tuple[str, ...] = ()
    """The columns that were read where each asset has several."""
    adjusted_by: str | None = None
    """The column of factors by which the prices were adjusted."""
    ignored_columns: tuple[str, ...] = ()
    skipped_rows: int = 0
    """Titles, notes and footers; empty rows are not counted."""
    rows: int = 0
    assets: int = 0


class Reading(Schema):
    """How a dataset was read."""

    summary: str
    """The account in a sentence or two."""
    values: Values
    percent: bool
    files: tuple[FileReading, ...]
