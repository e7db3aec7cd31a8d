"""Which columns of a grid are read, and as what."""

from dataclasses import dataclass, field

from tailnest.errors import InputError
from tailnest.market import Layout
from tailnest.reading.cells.column import quoted

LONGEST_NAME = 200


@dataclass(frozen=True)
class Series:
    """One column to read. In a long table it holds every asset, and `asset` is empty."""

    asset: str
    column: int
    date_column: int | None
    heading: str


@dataclass(frozen=True)
class Plan:
    layout: Layout
    series: list[Series]
    header_rows: list[int] = field(default_factory=list)
    ticker_column: int | None = None
    fields: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    factors: Series | None = None
    """A column by which the prices may have to be adjusted."""
    asks: dict[Series, Series] = field(default_factory=dict)
    """For each series that is a bid, its ask. The midpoint is read."""


def check_name(name: str, place: str) -> None:
    if not name:
        raise InputError(f"{place} has values but no asset name. Name it, or delete it.")
    if len(name) > LONGEST_NAME:
        raise InputError(f"{place}: {quoted(name)} is over {LONGEST_NAME} characters, too long for an asset's name.")


def check_names(series: list[Series], label: str) -> None:
    columns: dict[str, int] = {}
    for one in series:
        check_name(one.asset, f"{label}, column {one.column + 1}")
        if columns.setdefault(one.asset, one.column) != one.column:
            raise InputError(
                f"{label}: columns {columns[one.asset] + 1} and {one.column + 1} are both named {one.asset}. "
                "Rename or delete one."
            )
