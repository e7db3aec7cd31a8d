"""What every file format is turned into: rows and columns of cells that nobody has interpreted yet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tailnest import limits
from tailnest.market import FileReading
from tailnest.reading.cells.column import Cells, as_text

# Yahoo's widest export has nine fields for each asset.
_COLUMNS_PER_ASSET = 10
_BYTES_PER_CELL = 4


@dataclass(frozen=True)
class Body:
    """Some columns of a grid, from one row down."""

    columns: dict[int, Cells]
    ragged: dict[int, list[str]] = field(default_factory=dict)
    """The rows of a text file that do not have the usual number of cells, by their index in the body."""


@dataclass(frozen=True)
class Grid:
    """The layout is decided from `head`, so that limits are checked, and columns chosen, before the rest is parsed."""

    about: FileReading
    head: list[list[str]]
    height: int
    """No fewer than the rows, the head included."""
    load: Callable[[Sequence[int], int], Body]
    """These columns, from that row down."""
    header_rows: int | None = None
    """Set by formats that keep their headings apart from their data."""
    plain: bool = False
    """The format says that every column is an asset, but for dates under an empty heading in the first."""
    encoding_guessed: bool = False

    @property
    def label(self) -> str:
        return (self.about.name or "The file") + (f", sheet {self.about.sheet}" if self.about.sheet else "")

    def place(self, row: int, column: str = "") -> str:
        """A row of the grid as its owner would count it."""
        return f"{self.label}, row {self.row_number(row)}" + (f", column {column}" if column else "")

    def row_number(self, row: int) -> int:
        return row + 1 - (self.header_rows or 0)


def head_rows(width: int) -> int:
    return max(20, min(150, 40_000 // max(width, 1)))


def check_width(columns: int, label: str) -> None:
    limits.ASSETS.check(columns // _COLUMNS_PER_ASSET, f"{label}, with {columns:,} columns,")


def check_area(rows: int, columns: int, label: str) -> None:
    """Refuse a small file that spreads into a huge table, as a sparse long one can."""
    limits.UPLOAD_BYTES.check(rows * columns * _BYTES_PER_CELL, f"{label}, as a table of {rows:,} by {columns:,},")


def grid_of(about: FileReading, columns: Sequence[Cells], headings: Sequence[Sequence[object]] = ()) -> Grid:
    """A grid held in memory. Without `headings`, any there are lie among the cells."""
    height = len(columns[0]) if columns else 0
    shown = min(height, head_rows(len(columns)))
    head = [[as_text(heading).strip() for heading in row] for row in headings]
    head += map(list, zip(*(_first_cells(column, shown) for column in columns), strict=True))

    def load(wanted: Sequence[int], first_row: int) -> Body:
        return Body({index: columns[index].take(slice(first_row - len(headings), None)) for index in wanted})

    return Grid(about, head, height + len(headings), load, len(headings) or None)


def _first_cells(column: Cells, count: int) -> list[str]:
    first = column.take(slice(count))
    text = [""] * count if first.text is None else first.text.to_pylist()
    if first.numbers is None:
        return [cell.strip() for cell in text]
    return [cell.strip() or as_text(number) for cell, number in zip(text, first.numbers.tolist(), strict=True)]
