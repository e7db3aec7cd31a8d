"""Dates as people write them. Whether the day or the month comes first is decided from the whole column."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailnest.errors import InputError
from tailnest.market import Dates, Flags
from tailnest.reading.cells.clock import a_day_early, hours_of
from tailnest.reading.cells.column import bytes_of, distinct, narrowed, quoted, shapes_of
from tailnest.reading.cells.numerals import Place
from tailnest.reading.options import DateOrder, Times

Integers = NDArray[np.int64]
Span = tuple[int, int]

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents. Any unique start of a name counts.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz maerz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag "
    "sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes sabado domingo "
    "lunedi martedi mercoledi giovedi venerdi sabato domenica maandag dinsdag woensdag donderdag vrijdag"
)
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "年", "月", "日", "년", "월", "일"}
_TIME = re.compile(
    r"(?:,?\s+|(?<=9)[T_:])9{1,2}:99[^;\t|]*|(?<=9{8})[T ]9{4,6}(?:Z|[-+.][9:Z]+)?|Z|[-+]99:99|\s(?:UTC|GMT)"
)
_WHOLE_MONTH = re.compile(
    r"\s*(?:(?P<year>9999)(?:[-/](?=99)|-?[Mm]|[年년] ?)(?P<month>99?)[月월]?|(?P<first>99)[-/](?P<second>9999))\s*"
)
_TOKEN = re.compile(r"9+|[^\W\d_]+")
_EXCEL_EPOCH = np.datetime64("1899-12-30")
_ORDERS: dict[DateOrder, tuple[int, int, int]] = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NAT = np.datetime64("NaT", "D")

YEAR_FIRST, COMPACT, NAMED, OPEN = "year first", "YYYYMMDD", "month names", "open"
SERIAL, EPOCH, MONTHLY = "Excel serial numbers", "Unix times", "YYYYMM"
SHIFTED = "moved to local midnight"


@dataclass(frozen=True)
class Form:
    """Where a shape of date keeps its fields: year, month and day, or as written where the order is `OPEN`."""

    kind: str
    spans: tuple[Span, Span, Span]
    month: int = 0
    dotted: bool = False


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().lower()


def _month(word: str) -> int:
    plain = _plain(word)
    months = [month for month, names in enumerate(_MONTHS, 1) if len(plain) >= 3 and f" {plain}" in f" {names}"]
    return months[0] if len(months) == 1 else 0


def _bare_number(start: int, length: int) -> Form | None:
    nothing = (0, 0)
    if length in (8, 14):
        return Form(COMPACT, ((start, 4), (start + 4, 2), (start + 6, 2)))
    if length == 6:
        return Form(MONTHLY, ((start, 4), (start + 4, 2), nothing))
    if length == 5:
        return Form(SERIAL, ((start, 5), nothing, nothing))
    seconds = {9: 9, 10: 10, 12: 9, 13: 10, 15: 9, 16: 10, 18: 9, 19: 10}.get(length)
    return Form(EPOCH, ((start, seconds), nothing, nothing)) if seconds else None


@lru_cache(maxsize=4096)
def _form(shape: str) -> Form | None:
    time = _TIME.search(shape)
    text = shape[: time.start()] if time and not shape[time.end() :].strip() else shape
    if bare := re.fullmatch(r"( *)(9+)(?:[.,]9+)?\s*", text):
        return _bare_number(len(bare[1]), len(bare[2]))
    if period := _WHOLE_MONTH.fullmatch(text):
        return Form(YEAR_FIRST, (_span(period, "year", "second"), _span(period, "month", "first"), (0, 0)))
    if re.search(r"[^\w\s.,/'-]", text):
        return None
    spans: list[Span] = []
    month = 0
    for position, token in enumerate(_TOKEN.finditer(text)):
        word = token[0]
        if word[0] == "9":
            spans.append((len(text[: token.start()].encode()), len(word)))
        elif named := _month(word):
            month = named
        elif word.lower() not in _FILLERS and not (position == 0 and len(word) > 1 and _is_weekday(word)):
            return None
    lengths = "".join(str(min(length, 9)) for _, length in spans)
    if len(spans) == 3 and "9,9" in text:
        return None
    if len(spans) == 3 and re.fullmatch("4[12][12]", lengths):
        return Form(YEAR_FIRST, (spans[0], spans[1], spans[2]))
    if len(spans) == 3 and re.fullmatch("[12][12][24]", lengths):
        return Form(OPEN, (spans[0], spans[1], spans[2]), dotted="9.9" in text or "9. 9" in text)
    if month and re.fullmatch("[12][24]|4[12]", lengths):
        year, day = spans if lengths[0] == "4" else spans[::-1]
        return Form(NAMED, (year, (0, 0), day), month)
    # A spreadsheet shows a month as Jan-24.
    if month and (lengths == "4" or re.fullmatch(r"\s*[^\W\d]{3}-99\s*", text)):
        return Form(NAMED, (spans[0], (0, 0), (0, 0)), month)
    return None


def _span(match: re.Match[str], *groups: str) -> Span:
    """In bytes, of the one of these groups that matched."""
    group = next(group for group in groups if match[group])
    return len(match.string[: match.start(group)].encode()), len(match[group])


def _is_weekday(word: str) -> bool:
    return bool(_plain(word)) and f" {_plain(word)}" in f" {_WEEKDAYS}"


def date_form(shape: str) -> Form | None:
    return _form(shape) if len(shape) <= 100 else None


def _calendar(year: Integers, month: Integers, day: Integers, short_year: Flags) -> Dates:
    """NaT where there is no such day."""
    year = np.where(short_year, year + np.where(year < 50, 2000, 1900), year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    real = (year >= 1700) & (year < 2200) & (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return np.where(real, dates, _NAT)


def parse_dates(
    labels: pa.StringArray, order: DateOrder | None, place: Place, times: Times | None = "written"
) -> tuple[Dates, str]:
    """Each cell's date (NaT where it is not written like one) and the format's name. A month is its first day."""
    written, index = distinct(labels)
    column = _DateColumn(narrowed(written), lambda entry: place(int(np.argmax(index == entry))))
    dates, formats = column.parse(order)
    early = column.a_day_early(dates, times)
    return (dates + early.astype(int))[index], " and ".join(formats) + (f", {SHIFTED}" if early.any() else "")


class _DateColumn:
    """The distinct cells of a date column, with their three numeric fields read off."""

    def __init__(self, text: pa.StringArray, place: Place) -> None:
        self.text, self.place = text, place
        shapes, self.shape = shapes_of(text)
        self.forms = [date_form(shape) or Form("", ((0, 0),) * 3) for shape in shapes.to_pylist()]
        spans = np.array([form.spans for form in self.forms], np.int32).reshape(-1, 3, 2)[self.shape]
        starts, data = bytes_of(text)
        self.lengths = spans[:, :, 1].T
        self.fields = np.zeros((3, len(text)), np.int64)
        for field, length, offset in zip(self.fields, self.lengths, spans[:, :, 0].T, strict=True):
            for digit in range(length.max(initial=0)):
                more = digit < length
                field[more] = 10 * field[more] + data[starts[:-1][more] + offset[more] + digit] - ord("0")

    def _of(self, *kinds: str) -> Flags:
        return np.array([form.kind in kinds for form in self.forms], bool)[self.shape]

    def _cell(self, entry: int | np.integer) -> str:
        return f"{self.place(int(entry))}: {quoted(self.text[int(entry)].as_py().strip())}"

    def parse(self, order: DateOrder | None) -> tuple[Dates, list[str]]:
        dates = np.full(len(self.text), _NAT)
        formats = list(dict.fromkeys(form.kind for form in self.forms if form.kind not in ("", OPEN)))
        year, month, day = self.fields
        fixed = self._of(YEAR_FIRST, COMPACT, NAMED)
        if formats == [MONTHLY] and not self._of(OPEN).any():
            fixed = self._of(MONTHLY)
            if (unreal := fixed & ((month < 1) | (month > 12) | (year < 1700) | (year >= 2200))).any():
                raise InputError(f"{self._cell(unreal.argmax())} is no month as YYYYMM. Write days as 2024-01-31.")
            if fixed.sum() <= 12 and len(set(np.diff(np.sort((12 * year + month)[fixed])))) > 1:
                raise InputError(f"{self._cell(fixed.argmax())} may be a day or a month. Write 2024-01-31 or 2024-01.")
        if fixed.any():
            month = month + np.array([form.month for form in self.forms])[self.shape]
            day = np.where(self.lengths[2] == 0, 1, day)
            short = self.lengths[0] == 2
            self._refuse_yearless_days(fixed & short & (self.lengths[2] == 0), month)
            if order == "ymd":
                swapped = short & (self.lengths[2] > 0)
                year, day = np.where(swapped, day, year), np.where(swapped, year, day)
            dates[fixed] = _calendar(year, month, day, short)[fixed]
            if (unreal := fixed & np.isnat(dates)).any():
                raise InputError(f"{self._cell(unreal.argmax())} is not a date in the calendar. Correct it.")
        if (undecided := np.flatnonzero(self._of(OPEN))).size:
            order, dates[undecided] = self._decide(undecided, order)
            formats.append(_ORDER_NAMES[order])
            self._refuse_half_converted(undecided, order, day)

        spelled = dates[~np.isnat(dates)]
        serial, epoch = self._of(SERIAL), self._of(EPOCH)
        dates[serial] = _EXCEL_EPOCH + self.fields[0][serial]
        dates[epoch] = (self.fields[0][epoch] // 86_400).astype("datetime64[D]")
        if spelled.size:
            # Among dates that are spelled out, a bare number is a date only if it fits in with them.
            dates[(dates < spelled.min() - 31) | (dates > spelled.max() + 31)] = _NAT
        return dates, formats

    def _refuse_yearless_days(self, months_alone: Flags, month: Integers) -> None:
        """Jan-24 is a month, unless most rows stay in the month of the row before."""
        stays = np.diff(month[months_alone]) == 0
        if 2 * np.count_nonzero(stays) > len(stays):
            raise InputError(
                f"{self._cell(months_alone.argmax())} may be a day or a month. Write 2024-01-31 or 2024-01."
            )

    def a_day_early(self, dates: Dates, times: Times | None) -> Flags:
        epoch = self._of(EPOCH)
        if times == "written" or not (epoch.any() or ord(":") in bytes_of(self.text)[1]):
            return np.zeros(len(dates), bool)
        hours, in_utc = hours_of(self.text)
        hours[epoch] = self.fields[0][epoch] % 86_400 / 3600
        return a_day_early(dates, hours, in_utc | epoch, times, self._cell)

    def _decide(self, entries: NDArray[np.intp], given: DateOrder | None) -> tuple[DateOrder, Dates]:
        fields, lengths = self.fields[:, entries], self.lengths[:, entries]
        orders: list[DateOrder] = ["dmy", "mdy", "ymd"] if (lengths[[0, 2]] == 2).all() else ["dmy", "mdy"]
        readings = {
            order: _calendar(*fields[list(_ORDERS[order])], lengths[_ORDERS[order][0]] == 2)  # type: ignore[call-arg]
            for order in ([given] if given else orders)
        }
        possible = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
        if not possible:
            raise self._refuse_impossible(entries, readings, given)
        if len(possible) > 1 and len(entries) > 2:
            # Taking the day for the year makes the rows leap by years.
            steps = {order: np.median(np.abs(np.diff(dates).astype(int))) for order, dates in possible.items()}
            possible = {order: dates for order, dates in possible.items() if steps[order] < 360} or possible
        first, *others = possible
        dotted = all(form.dotted for form in self.forms if form.kind == OPEN)
        differing = [other for other in others if (possible[other] != possible[first]).any()]
        if not differing or (dotted and first == "dmy"):
            return first, possible[first]
        entry = int(np.argmax(possible[first] != possible[differing[0]]))
        choices = " or ".join(f"{dates[entry]} (`dates={order}`)" for order, dates in possible.items())
        raise InputError(f"{self._cell(entries[entry])} may be {choices}, and no row says which. Set `dates`.")

    def _refuse_impossible(
        self, entries: NDArray[np.intp], readings: dict[DateOrder, Dates], given: DateOrder | None
    ) -> InputError:
        best = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        cell = self._cell(entries[np.isnat(readings[best]).argmax()])
        if given:
            return InputError(f"{cell} is not a date with the {_ORDER_NAMES[best]}, as `dates={given}` has it.")
        return InputError(f"{cell} is not a date with the {_ORDER_NAMES[best]}, as most of the column is. Correct it.")

    def _refuse_half_converted(self, entries: NDArray[np.intp], order: DateOrder, day: Integers) -> None:
        """A spreadsheet in the wrong locale swaps day and month where it can, and leaves the other cells as text."""
        converted = self._of(YEAR_FIRST)
        left_days = self.fields[_ORDERS[order][2], entries]
        if converted.sum() > 1 and (day[converted] <= 12).all() and (left_days > 12).all():
            raise InputError(
                f"{self._cell(entries[0])} is text, while every day up to the 12th is stored as a date. A spreadsheet "
                "does that when it swaps day and month on import. Import the original again, or upload it as it was."
            )
