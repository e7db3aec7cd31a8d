"""How a portfolio was read from a file."""

from typing import Literal

from tailnest.schema import Schema

Form = Literal["holdings", "positions", "weights", "amounts"]


class ColumnReading(Schema):
    """What one column was taken for."""

    table: str
    heading: str
    role: str
    """Such as `asset`, `quantity`, `side`, `book`, `tag` or `ignored`."""
    note: str | None = None


class RowsLeftOut(Schema):
    """The rows of one file or sheet that gave no holding, for one reason."""

    table: str
    reason: str
    rows: list[int]
    examples: list[str]
    """How the first few begin."""


class Unmatched(Schema):
    """A holding whose asset is no column of the data."""

    asset: str
    share: float | None
    """Of the book's gross value, if that is known."""
    matches: list[str]
    """The likely columns, best first."""


class HoldingsReading(Schema):
    """The account of every column and row of a holdings file."""

    summary: str
    form: Form | None = None
    """Where the file gives several forms of the portfolio, the one that a request uses."""
    as_of: str | None = None
    columns: list[ColumnReading] = []
    tables: int = 0
    """How many were read. Every row of the file is the header of one, or is read, left out or empty."""
    rows_read: int = 0
    left_out: list[RowsLeftOut] = []
    shares: dict[str, float] = {}
    """Each asset's share of the gross value, by the file's own prices."""
    unmatched: list[Unmatched] | None = None
    """Only where the file was read against a dataset."""
