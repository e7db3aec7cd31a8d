"""What the caller says about a file."""

from typing import Literal

from pydantic import Field

from tailnest.market import DecimalMark, Values
from tailnest.schema import Options

DateOrder = Literal["dmy", "mdy", "ymd"]
Times = Literal["written", "midnight"]


class ReadOptions(Options):
    """What a file cannot say about itself. Any refusal of an ambiguous file names the option that settles it."""

    values: Values = "prices"
    """What the numbers are."""
    percent: bool = False
    """Returns are in percent: 1.5 means 0.015. Not needed where the cells carry a percent sign."""
    dates: DateOrder | None = None
    """The order of day, month and year, where the column does not show it."""
    times: Times | None = None
    """Whether a timestamp's date is the one written, or that of the time zone in which it is midnight."""
    decimal: DecimalMark | None = None
    """The decimal mark, where the numbers do not show it."""
    encoding: str | None = Field(default=None, max_length=40)
    """The encoding of text that is not Unicode, such as cp1251."""
    sheet: str | None = Field(default=None, max_length=200)
    """The sheet of a workbook, by name."""
    column: str | None = Field(default=None, max_length=200)
    """The column to read where each asset has several, such as Close. By default the adjusted close, else the close."""
