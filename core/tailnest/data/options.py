"""What the caller says about a file, and the account of how it was then read."""

from typing import Literal

from pydantic import Field

from tailnest.schema import Schema

Values = Literal["prices", "log_returns", "simple_returns", "uniforms"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Layout = Literal["wide", "long", "single_asset", "fields_by_asset", "blocks"]


class ReadOptions(Schema):
    """What a file cannot say about itself. Any refusal of an ambiguous file names the option that settles it."""

    values: Values = "prices"
    """What the numbers are."""
    percent: bool = False
    """Returns are in percent: 1.5 means 0.015. Not needed where the cells carry a percent sign."""
    dates: DateOrder | None = None
    """The order of day, month and year, where the column does not show it."""
    decimal: DecimalMark | None = None
    """The decimal mark, where the numbers do not show it."""
    encoding: str | None = Field(default=None, max_length=40)
    """The encoding of text that is not Unicode, such as cp1251."""
    sheet: str | None = Field(default=None, max_length=200)
    """The sheet of a workbook, by name."""
    column: str | None = Field(default=None, max_length=200)
    """The column to read where each asset has several, such as Close. By default the adjusted close, else the close."""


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
