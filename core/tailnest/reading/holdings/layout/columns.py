"""Giving every column of a table its role, by its heading and, where that leaves it open, by its cells."""

import re
from collections import defaultdict
from dataclasses import replace

from tailnest.errors import InputError
from tailnest.portfolio import ColumnReading
from tailnest.reading.cells.appearance import Kind, kind_of
from tailnest.reading.cells.numerals import is_missing
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.figures import Figures, as_number
from tailnest.reading.holdings.layout.headings import CURRENCIES, NAMES, SIZES, Meaning
from tailnest.reading.holdings.layout.sheets import is_number
from tailnest.reading.vocabulary import word

SIDE_BY_CELLS = "its cells are sides"
UNKNOWN_NUMBERS = "numbers of no known meaning"

_ISIN = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d")
_NEUTRAL = re.compile(r"[01]([.,]0*)?|n|no|false", re.IGNORECASE)
OF_LOTS = frozenset(("cost", "purchase", "purchased", "buy", "bought", "entry", "opened", "lot"))
_OF_SALES = frozenset(("sell", "sold", "sale", "exit", "disposal", "disposed", "verkaufsdatum"))
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0\d|1[012])([0-3]\d)?")
# Buy and sell in German, French, Spanish and Swedish.
_SIDE_INITIALS = ({"k", "v"}, {"a", "v"}, {"c", "v"}, {"k", "s"})
_ASKS_IF_HELD = ("active", "isactive", "held", "isheld", "isopen", "include", "included")
_PERIODS = frozenset(("day", "week", "month", "quarter", "year", "period"))
_MOST_TAGS = 20
_MOST_TAG_LABELS = 50
_SAMPLE = 2000
# A file may have several columns of these; of any other role it needs only the best.
_SEVERAL = ("book", "type", "tag", "maturity", "side", "lot", "multiplier", *SIZES, "local_value")


class Columns:
    """The columns of each role, best first."""

    def __init__(self, figures: Figures) -> None:
        self.figures, self.table = figures, figures.table
        self.meanings = list(self.table.meanings)
        self.notes: dict[int, str] = {}
        self.named_by = "asset"
        """What the assets go by: `asset` for a ticker, else `code`, `name` or `id`."""
        self._labels: dict[int, list[str]] = {}
        for column in range(len(self.meanings)):
            if not self.is_settled(column):
                self._check_by_cells(column)
        self._choose_names()
        self._choose_currencies()
        self._choose_sector()
        for role in self.roles().keys() - {*_SEVERAL, "", "ignored"}:
            for column in self.all(role)[1:]:
                self.assign(column, "", f"{self.table.heading(self.all(role)[0])} is used")
        for column, meaning in enumerate(self.meanings):
            if not meaning.role and column not in self.notes:
                self._take_unknown(column)

    def roles(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for column, meaning in sorted(enumerate(self.meanings), key=lambda entry: entry[1].rank):
            found[meaning.role].append(column)
        return found

    def all(self, role: str) -> list[int]:
        return self.roles().get(role, [])

    def first(self, role: str) -> int | None:
        return next(iter(self.all(role)), None)

    def is_settled(self, column: int) -> bool:
        return self.meanings[column].rank < 0

    def assign(self, column: int, role: str, note: str | None = None) -> None:
        rank = self.meanings[column].rank if self.meanings[column].role == role else 1000
        self.meanings[column] = replace(self.meanings[column], role=role, rank=rank)
        if note:
            self.notes[column] = note

    def labels(self, column: int) -> list[str]:
        """The distinct cells that hold something."""
        if column not in self._labels:
            self._labels[column] = [text for text in dict.fromkeys(self.figures.texts(column)) if not is_blank(text)]
        return self._labels[column]

    def is_numeric(self, column: int) -> bool:
        sample = self.labels(column)[:_SAMPLE]
        return 2 * sum(is_number(as_number(text)) for text in sample) >= len(sample) > 0

    def refusal(self, column: int, doubt: str, role: str) -> InputError:
        heading = self.table.heading(column)
        return InputError(
            f'{self.table.label}: {doubt} Say what the column is, as in `columns={{"{role}": "{heading}"}}`, or '
            "list it in `ignore` if it means nothing."
        )

    def account(self) -> list[ColumnReading]:
        return [
            ColumnReading(
                table=self.table.label,
                heading=self.table.heading(column),
                role=meaning.role or "ignored",
                note=self.notes.get(column),
            )
            for column, meaning in enumerate(self.meanings)
        ]

    def _among(self, column: int, known: dict[str, str]) -> bool:
        return bool(self.labels(column)) and all(word(text) in known for text in self.labels(column))

    def _holds_currencies(self, column: int) -> bool:
        return bool(self.labels(column)) and all(text in CURRENCIES for text in self.labels(column))

    def _check_by_cells(self, column: int) -> None:
        meaning = self.meanings[column]
        role = meaning.role
        if not self.labels(column):
            if role not in SIZES or meaning.weak or len(self.table.roles & set(SIZES)) > 1:
                self.assign(column, "", "empty")
        elif role in ("value", "price") and self._holds_currencies(column):
            self.assign(column, "currency", "its cells are currencies")
            if self.table.header[column + 1 : column + 2] == [""]:
                self.meanings[column + 1] = meaning
        elif role in ("unit", "buy", "sell") and self.is_numeric(column):
            self.assign(column, "quantity" if role == "unit" else f"{role}_amount")
        elif role == "quantity" and self._among(column, labels.UNITS):
            self.assign(column, "unit", "its cells are units")
        elif role in ("", "type", "right", "unit", "level") or (meaning.weak and role == "quantity"):
            self._check_words(column, meaning)
        elif role == "style" and not all(word(text)[:1] in "ae" for text in self.labels(column)):
            self.assign(column, "tag")

    def _check_words(self, column: int, meaning: Meaning) -> None:
        """Some words say what a column is, whatever its heading."""
        spelled = any(len(text) > 2 or not text.isascii() for text in self.labels(column))
        letters = {word(text) for text in self.labels(column)}
        if meaning.aside:
            return
        if self._among(column, labels.SIDES) and (spelled or letters in ({"l", "s"}, {"b", "s"})):
            self.assign(column, "side", None if meaning.role else SIDE_BY_CELLS)
        elif not meaning.role and ({"long", "short"} <= letters or {"buy", "sell"} <= letters):
            raise self.refusal(column, f"{self.table.heading(column)} names sides, and other things too.", "tag")
        elif not meaning.role and set(self.labels(column)) in ({"1", "-1"}, {"+1", "-1"}, {"+"}):
            self.assign(column, "side", SIDE_BY_CELLS)
        elif not meaning.role and self._hints_at_sides(column, letters):
            raise self.refusal(column, f"{self.table.heading(column)} may say which holdings are short.", "side")
        elif self._among(column, labels.RIGHTS) and (spelled or "strike" in self.table.roles):
            self.assign(column, "right")
        elif self._among(column, labels.LEVELS) and len(letters) > 1:
            self.assign(column, "level")
        elif meaning.role == "quantity" and not self.is_numeric(column):
            self.assign(column, "name")
        elif not meaning.role and all(_ISIN.fullmatch(text) for text in self.labels(column)):
            self.assign(column, "code")

    def _hints_at_sides(self, column: int, said: set[str]) -> bool:
        """Two initials, an S beside some rows only, or two words of which one says short."""
        if said in _SIDE_INITIALS or (said == {"s"} and "" in self.figures.texts(column)):
            return True
        return len(said) == 2 and any(len(text) > 3 and labels.SIDES.get(text) == "short" for text in said - {"sold"})

    def _choose_names(self) -> None:
        """The asset is the ticker, else a code, else the name, unless a worse column is far better filled."""
        funds = [column for column in self.all("book") if self.meanings[column].weak]
        candidates = [column for role in NAMES for column in self.all(role)]
        if not candidates and "underlying" not in self.table.roles:
            index = [0] if not self.table.header[0] and not self.meanings[0].role else []
            candidates = sorted(funds, key=lambda column: "name" in self.meanings[column].word) or index
        if not candidates:
            return
        filled = {column: sum(not is_blank(text) for text in self.figures.texts(column)) for column in candidates}
        well_filled = [column for column in candidates if 5 * filled[column] >= max(filled.values())]
        chosen = next(filter(self.is_settled, self.all("asset")), well_filled[0])
        self.named_by = self.meanings[chosen].role if self.meanings[chosen].role in NAMES else "name"
        for column in self.all("asset"):
            if column != chosen:
                self.assign(column, "name" if self.meanings[column].weak else "code")
        self.assign(chosen, "asset")
        for column in funds:
            fewest = 2 if "name" in self.meanings[column].word else 5
            one_each = fewest <= len(self.labels(column)) == len(self.labels(chosen)) == filled[chosen]
            if column != chosen and one_each and "name" not in self.table.roles:
                self.assign(column, "name", "it differs for every asset")

    def _choose_currencies(self) -> None:
        if not {"currency", "quote_currency"} & self.roles().keys():
            for column in self.all(""):
                if self._holds_currencies(column) and not self.meanings[column].aside:
                    self.assign(column, "currency", "its cells are currencies")
        if (quoted := self.first("quote_currency")) is not None:
            for column in self.all("currency"):
                if not self.is_settled(column):
                    self.assign(column, "base_currency" if len(self.labels(column)) == 1 else "")
            self.assign(quoted, "currency")

    def _choose_sector(self) -> None:
        for column in self.all("sector")[1:]:
            self.assign(column, "tag")

    def _take_unknown(self, column: int) -> None:
        meaning, found = self.meanings[column], self.labels(column)
        if meaning.doubtful and not all(map(_NEUTRAL.fullmatch, found)):
            raise self.refusal(column, f"{self.table.heading(column)} may change what a quantity means.", "multiplier")
        if not meaning.aside and any(word(text) in labels.TURNING for text in found[:_MOST_TAG_LABELS]):
            raise self.refusal(
                column, f"{self.table.heading(column)} marks rows that may not be held as they stand.", "tag"
            )
        answers = {labels.ANSWERS.get(word(text)) for text in found[:_MOST_TAG_LABELS]}
        if word(self.table.header[column]) in _ASKS_IF_HELD and answers == {"yes", "no"}:
            raise self.refusal(column, f"{self.table.heading(column)} marks rows that may not be held.", "tag")
        if meaning.tokens & _OF_SALES and found and all(map(_is_date, found[:_SAMPLE])):
            raise self.refusal(column, f"{self.table.heading(column)} marks rows that may have been sold.", "tag")
        if self._dates_one_asset_twice(column):
            self.assign(column, "date", "it tells apart the rows of one asset")
            self.meanings[column] = replace(self.meanings[column], weak=True)
            return
        is_text = all(kind_of(text) is Kind.TEXT for text in found[:_MOST_TAG_LABELS])
        repeats = len(found) < len(self.figures.rows) or len(found) <= 5
        describes = is_text and 1 < len(found) <= _MOST_TAG_LABELS and repeats and not meaning.aside
        if describes and self.table.header[column] not in ("", "Header") and len(self.all("tag")) < _MOST_TAGS:
            self.assign(column, "tag")
        elif self.is_numeric(column):
            self.notes[column] = UNKNOWN_NUMBERS

    def _dates_one_asset_twice(self, column: int) -> bool:
        asset, found = self.first("asset"), self.labels(column)
        if asset is None or len(found) < 2 or self.roles().keys() & {"date", "lot", "level", "maturity"}:
            return False
        if self.meanings[column].tokens & OF_LOTS:
            return False
        is_period = bool(self.meanings[column].tokens & _PERIODS) and len(self.meanings[column].tokens) == 1
        if not is_period and not all(map(_is_date, found[:_SAMPLE])):
            return False
        assets = self.figures.texts(asset)
        return len(set(zip(assets, self.figures.texts(column), strict=True))) > len(set(assets))


def _is_date(text: str) -> bool:
    return kind_of(text) is Kind.DATE or _COMPACT_DATE.fullmatch(text) is not None


def is_blank(text: str) -> bool:
    """NA, NULL and NAN are tickers too."""
    return not text or (not text.isalpha() and text not in "$€£¥" and is_missing(text))
