"""What a cell looks like, for telling a table from the titles, notes and footers around it."""

from enum import Enum, auto
from functools import lru_cache

import numpy as np

from tailnest.market import Flags
from tailnest.reading.cells.column import Cells, shape_of, shapes_of
from tailnest.reading.cells.dates import date_form
from tailnest.reading.cells.numerals import is_missing, numeral


class Kind(Enum):
    MISSING = auto()
    WHOLE = auto()
    FRACTION = auto()
    DATE = auto()
    TEXT = auto()


NUMBERS = (Kind.WHOLE, Kind.FRACTION)


def kind_of(cell: str) -> Kind:
    """A bare number is a number here, even one that its column will show to be a date."""
    return _kind(shape_of(cell)) if len(cell) <= 400 else Kind.TEXT


@lru_cache(maxsize=4096)
def _kind(shape: str) -> Kind:
    if numeral(shape):
        return Kind.WHOLE if not shape.strip().strip("9") else Kind.FRACTION
    if is_missing(shape):
        return Kind.MISSING
    return Kind.DATE if date_form(shape) else Kind.TEXT


def of_kind(cells: Cells, *wanted: Kind) -> Flags:
    """Which cells are of these kinds. A cell stored as a number counts as a fraction."""
    found = np.full(len(cells), Kind.MISSING in wanted)
    if cells.text is not None:
        shapes, index = shapes_of(cells.text)
        found = np.array([kind_of(shape) in wanted for shape in shapes.to_pylist()], bool)[index]
    return found if cells.numbers is None else np.where(np.isnan(cells.numbers), found, Kind.FRACTION in wanted)
