"""A column of cells, held so that it can be parsed without a Python loop over its rows.

A column of a million numbers or dates has only a handful of shapes, a shape being the text with every digit written
as 9. The grammars look at each shape once, in plain Python, and Arrow and NumPy apply the findings to the rows.
"""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tailnest.market import Floats

Indices = NDArray[np.integer[Any]]

_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_WIDE = str.maketrans("０１２３４５６７８９．，－＋／：％", "0123456789.,-+/:%")
_NUMBER_TYPES = (float, int, Decimal, np.floating, np.integer)


@dataclass(frozen=True)
class Cells:
    """Text, numbers or both: workbooks and JSON store some cells as numbers, and those need no parsing."""

    text: pa.StringArray | None = None
    """Empty where the cell is empty or a number."""
    numbers: Floats | None = None
    """NaN where the cell is empty or text."""

    @classmethod
    def of(cls, values: Sequence[Any]) -> Self:
        """The cells that hold these Python objects."""
        kinds = set(map(type, values))
        try:
            if kinds <= {float, int, type(None)}:
                return cls(numbers=np.array(values, dtype=float))
            if kinds <= {str, type(None)}:
                return cls(text=pa.array(values, pa.string()).fill_null(""))
        except (OverflowError, UnicodeError):
            pass
        numbers = np.array([_as_number(value) for value in values], dtype=float)
        text = [as_text(value) if blank else "" for value, blank in zip(values, np.isnan(numbers), strict=True)]
        return cls(pa.array(text, pa.string()), numbers)

    def __len__(self) -> int:
        return len(self.text if self.numbers is None else self.numbers)  # type: ignore[arg-type]

    def take(self, rows: Indices | slice) -> "Cells":
        text = self.text
        if text is not None:
            text = text[rows] if isinstance(rows, slice) else text.take(rows)
        return Cells(text, None if self.numbers is None else self.numbers[rows])

    def shown(self, row: int | np.integer[Any]) -> str:
        """One cell as the file has it."""
        if self.numbers is not None and not np.isnan(self.numbers[row]):
            return as_text(float(self.numbers[row]))
        return "" if self.text is None else self.text[int(row)].as_py().strip()

    def labels(self) -> pa.StringArray:
        """Every cell as text, for a column of dates or names."""
        if self.numbers is None:
            return self.text
        distinct, index = np.unique(self.numbers, return_inverse=True)
        written = pa.array([as_text(number) for number in distinct.tolist()], pa.string()).take(index)
        return written if self.text is None else pc.if_else(np.isnan(self.numbers), self.text, written)


def _as_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, _NUMBER_TYPES):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.inf


def as_text(value: Any) -> str:
    """A typed cell as a text file would have it."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and (value.hour or value.minute):
        return value.isoformat(" ")
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float | np.floating):
        number = float(value)
        if math.isnan(number):
            return ""
        return str(int(number)) if number.is_integer() and abs(number) < 1e19 else str(number)
    if isinstance(value, list | dict):
        return "[...]"
    return str(value).encode(errors="replace").decode()


def quoted(text: str) -> str:
    """A cell for a message, however long or odd it is."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def shape_of(text: str) -> str:
    return (text if text.isascii() else text.translate(_WIDE)).encode().translate(_NINES).decode()


def narrowed(text: pa.StringArray) -> pa.StringArray:
    """Full-width digits as ASCII. Unicode normalisation would also turn a footnote's ² into a digit."""
    if b"\xef\xbc" in bytes_of(text)[1].tobytes():
        return pa.array([cell.translate(_WIDE) for cell in text.to_pylist()], pa.string())
    return text


def bytes_of(text: pa.StringArray) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each cell starts (and the last ends), and the cells' bytes end to end."""
    if not len(text):
        return np.zeros(1, np.int32), np.zeros(0, np.uint8)
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int32, len(text) + 1, 4 * text.offset)
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def shapes_of(text: pa.StringArray) -> tuple[pa.StringArray, Indices]:
    """The distinct shapes in order of first appearance, and each cell's index among them."""
    starts, data = bytes_of(text)
    nines = pa.py_buffer(data.tobytes().translate(_NINES))
    return distinct(pa.StringArray.from_buffers(len(text), pa.py_buffer(starts), nines))


def distinct(text: pa.StringArray) -> tuple[pa.StringArray, Indices]:
    encoded = text.dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()
