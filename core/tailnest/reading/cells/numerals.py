"""Numbers as people write them: decimal and thousands marks, currencies, percent signs and missing values."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailnest.errors import InputError
from tailnest.market import DecimalMark, Flags, Floats
from tailnest.reading.cells.column import Cells, Indices, narrowed, quoted, shape_of, shapes_of

Place = Callable[[int], str]
Marks = frozenset[DecimalMark]

CURRENCY_CODES = (
    "USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|CNY|CNH|RMB|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|RUB|INR|KRW|TWD|BRL|"
    "MXN|ZAR|ILS|AED|SAR|THB|IDR|MYR"
)
_CURRENCY = rf"[A-Z]{{0,2}}[$¢£¤¥₠-₿￥￡]|{CURRENCY_CODES}|p|kr\.?|zł|Kč|Ft|S?Fr\.|Rs\.?|руб\.?|円|元|원"
_GROUPERS = " \u00a0\u202f\u2009'’"
_SIGN = "[-+−–]"
_NUMBER = re.compile(
    rf"[\s\u200e\u200f\ufeff]*(?P<before>(?:(?:{_CURRENCY}|{_SIGN}|[(%])\s*){{0,3}})"
    rf"(?P<digits>(?:9(?:[9.,{_GROUPERS}]*9)?\.?|[.,]9+)(?:[eE][-+]?9+)?)"
    rf"(?P<after>(?:\s*(?:{_CURRENCY}|[-)%])){{0,3}})\s*"
)
_MISSING = re.compile(
    rf"(?:(?:{_CURRENCY})\s*)?[-–—−]*(?:\s*(?:{_CURRENCY}))?|\.{{1,3}}|\?|\\N|#[^\W\d].*"
    r"|(?i:n[./]?[adv]\.?|k\.a\.|-?nan|nat|null|none|nil|missing|<na>)"
)
_LONGEST = 400
_BOTH: Marks = frozenset(("point", "comma"))


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    # The second grouping is India's: 12,34,567.
    whole = rf"9*|9{{1,3}}(?P<g>[{other}{_GROUPERS}])(?:9{{3}}(?P=g))*9{{3}}|9{{1,2}}(?:[{other}]99)+[{other}]999"
    return re.compile(rf"(?:{whole})(?:[{mark}]9*)?(?:[eE][-+]?9+)?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


@dataclass(frozen=True)
class Numeral:
    """What the shape of a number says."""

    marks: Marks
    """The decimal marks under which it is a number."""
    digits: str
    margins: tuple[int, int]
    """The bytes before and after the digits."""
    negative: bool
    percent: bool
    currency: str


@lru_cache(maxsize=4096)
def _numeral(shape: str) -> Numeral | None:
    if not (match := _NUMBER.fullmatch(shape)):
        return None
    digits, signs = match["digits"], match["before"] + match["after"]
    marks = frozenset(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits))
    brackets = "(" in match["before"]
    sign_count = len(re.findall(_SIGN, signs)) + brackets
    if not marks or brackets != (")" in signs) or sign_count > 1:
        return None
    margins = len(shape[: match.start("digits")].encode()), len(shape[match.end("digits") :].encode())
    currency = re.sub(rf"{_SIGN}|[\s()%]", "", signs)
    return Numeral(marks, digits, margins, sign_count == 1 and "+" not in signs, "%" in signs, currency)


def numeral(shape: str) -> Numeral | None:
    return _numeral(shape) if len(shape) <= _LONGEST else None


def is_missing(text: str) -> bool:
    text = text.strip()
    return len(text) <= _LONGEST and _MISSING.fullmatch(text) is not None


def marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that some of these cells prove."""
    numerals = map(numeral, set(map(shape_of, cells)))
    return {mark for found in numerals if found and len(found.marks) == 1 for mark in found.marks}


def holds_number(cells: Cells) -> bool:
    """Whether any cell is a number, if only in a notation that cannot be read, such as 1.2M."""
    if cells.numbers is not None and not np.isnan(cells.numbers).all():
        return True
    shapes = () if cells.text is None else (shape.as_py() for shape in shapes_of(narrowed(cells.text))[0])
    return any(numeral(shape) or re.match(r"\W*9+[.,]9+[^9]*$", shape[:_LONGEST]) for shape in shapes)


class NumberColumn:
    """A column whose cells are all numbers or missing, before its decimal mark is settled."""

    def __init__(self, cells: Cells, place: Place) -> None:
        self._cells, self._place = cells, place
        self._numerals: list[Numeral | None] = []
        self._index: Indices = np.zeros(0, int)
        if cells.text is None:
            return
        self._text = narrowed(cells.text)
        shapes, self._index = shapes_of(self._text)
        for shape in shapes:
            found = numeral(shape.as_py())
            if found is None and not is_missing(shape.as_py()):
                where, cell = self._first(len(self._numerals))
                raise InputError(f"{where}: {cell} is not a number. Correct it, or leave the cell empty.")
            self._numerals.append(found)

    def _first(self, shape: int) -> tuple[str, str]:
        return self._at(int(np.argmax(self._index == shape)))

    def _at(self, row: int) -> tuple[str, str]:
        return self._place(row), quoted(self._cells.shown(row))

    def _which(self, test: Callable[[Numeral], object]) -> list[int]:
        return [shape for shape, found in enumerate(self._numerals) if found and test(found)]

    def _rows(self, shapes: list[int]) -> Flags:
        chosen = np.zeros(len(self._numerals), bool)
        chosen[shapes] = True
        return chosen[self._index]

    def _doubtful(self) -> list[int]:
        """Shapes such as 9,999 that are one number under a point and another under a comma."""
        return self._which(lambda found: found.marks == _BOTH and re.search("[.,]", found.digits))

    @property
    def needs_mark(self) -> bool:
        return bool(self._which(lambda found: re.search("[.,]", found.digits)))

    @property
    def has_comma(self) -> bool:
        return bool(self._which(lambda found: "," in found.digits))

    def shown_mark(self) -> DecimalMark | None:
        """The decimal mark, if the column itself proves one."""
        points, commas = (self._which(lambda found, m=mark: found.marks == {m}) for mark in _GRAMMARS)  # type: ignore[misc]
        if points and commas:
            earlier, later = sorted((points[0], commas[0]))
            where, cell = self._first(later)
            raise InputError(
                f"{where}: {cell} does not have the decimal mark of {self._first(earlier)[1]} above it. "
                "Write the whole column one way."
            )
        if points or commas:
            return "point" if points else "comma"
        return self._mark_by_size() if self._doubtful() else None

    def _mark_by_size(self) -> DecimalMark | None:
        if self._leading_zero(".") is not None:
            return "point"
        if self._leading_zero(",") is not None:
            return "comma"
        # A price that goes from 998 to 1,002 has passed a thousand.
        digits = {found.digits for found in self._numerals if found}
        if "999" in digits and (grouped := digits & {"9,999", "9.999"}) and not digits & {"999,999", "999.999", "9"}:
            return "point" if "9,999" in grouped else "comma"
        return None

    def _leading_zero(self, mark: str) -> int | None:
        """The first row such as 0,125, where `mark` cannot be grouping thousands."""
        row = pc.index(pc.match_substring_regex(self._text, rf"^[^0-9]*0[{mark}][0-9]"), True).as_py()
        return None if row < 0 else row

    def refuse_as_ambiguous(self) -> InputError:
        shape = self._doubtful()[0]
        where, cell = self._first(shape)
        own, other = ("comma", "point") if "," in cell else ("point", "comma")
        return InputError(
            f"{where}: the {own} in {cell} may be a decimal mark or a thousands mark, and nothing in the file says "
            f"which. Set `decimal={own}` for the first or `decimal={other}` for the second."
        )

    def percent_signs(self) -> Flags | None:
        """The rows that carry a percent sign, if any does."""
        shapes = self._which(lambda found: found.percent)
        return self._rows(shapes) if shapes else None

    def check_one_currency(self) -> None:
        marked = self._which(lambda found: found.currency)
        currencies = [found.currency for found in self._numerals if found and found.currency]
        for shape, currency in zip(marked, currencies, strict=True):
            if currency != currencies[0]:
                where, cell = self._first(shape)
                raise InputError(f"{where}: {cell} is in another currency than {self._first(marked[0])[1]} above it.")

    def values(self, mark: DecimalMark) -> Floats:
        """The numbers as written, NaN where missing; a percent sign is not applied."""
        values = np.full(len(self._cells), np.nan) if self._cells.numbers is None else self._cells.numbers.copy()
        grouper = "," if mark == "point" else "."
        wrong = [int(np.argmax(self._index == shape)) for shape in self._which(lambda found: mark not in found.marks)]
        if self._which(lambda found: grouper in found.digits) and (row := self._leading_zero(grouper)) is not None:
            wrong.append(row)
        if wrong:
            where, cell = self._at(min(wrong))
            raise InputError(f"{where}: {cell} is not a number with a decimal {mark}. Correct it, or set `decimal`.")

        for margins in {found.margins for found in self._numerals if found}:
            shapes = self._which(lambda found, margins=margins: found.margins == margins)  # type: ignore[misc]
            rows = slice(None) if len(shapes) == len(self._numerals) else self._rows(shapes)
            text = self._text if isinstance(rows, slice) else self._text.filter(rows)
            if any(margins):
                text = pc.binary_slice(text.view(pa.binary()), margins[0], -margins[1] or _LONGEST * 4).view(
                    pa.string()
                )
            used = {character for found in self._numerals if found for character in found.digits}
            for character in used & set(_GROUPERS + grouper):
                text = pc.replace_substring(text, character, "")
            if mark == "comma":
                text = pc.replace_substring(text, ",", ".")
            values[rows] = text.cast(pa.float64()).to_numpy()
        if negative := self._which(lambda found: found.negative):
            values *= 1.0 - 2.0 * self._rows(negative)
        if (infinite := np.isinf(values)).any():
            where, cell = self._at(int(infinite.argmax()))
            raise InputError(f"{where}: {cell} is not a finite number. Correct it, or leave the cell empty.")
        return values


def settle_mark(column: NumberColumn, shown: set[DecimalMark], point_is_usual: bool) -> DecimalMark:
    """The decimal mark of a column that proves none, from the marks `shown` elsewhere in its file."""
    if len(shown) == 1:
        return next(iter(shown))
    if not column.needs_mark or (point_is_usual and not shown and not column.has_comma):
        return "point"
    raise column.refuse_as_ambiguous()
