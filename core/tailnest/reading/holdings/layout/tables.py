"""Cutting a sheet into its tables."""

from dataclasses import dataclass, field, replace

from tailnest.errors import InputError
from tailnest.reading.cells.numerals import is_missing
from tailnest.reading.holdings.document import HoldingsOptions
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.heading_words import HEADINGS
from tailnest.reading.holdings.layout.headings import NAMES, SIZES, Meaning, lone_scale, meaning_of, tokens_of
from tailnest.reading.holdings.layout.sheets import Cell, Row, Sheet, is_number, text_of
from tailnest.reading.vocabulary import tidy_name, word, words

_POSITIONS = frozenset(words("positions position holdings bestand bestände positionen posiciones posizioni posities"))
_NOT_HELD = frozenset(
    words(
        "trades transactions orders activity dividends transfers benchmark watchlist umsätze "
        "performance accruals interest fees tax deposits realized"
    )
)
_GONE = frozenset(words("orders trades transactions watchlist closed"))
_GONE_FILLERS = frozenset(words("open pending working recent history my positions position holdings"))
_EXCERPTS = frozenset(words("top largest größte"))
_OF_TRADES = frozenset(words("trade settlement action activity commission commissions fees"))
_CASH = frozenset(words("cash balance balances saldo liquidity"))
_MOST_TITLE_ROWS = 12


class Headings:
    """The meaning of headings, once the caller's `columns` and `ignore` have had their say."""

    def __init__(self, options: HoldingsOptions) -> None:
        self._roles = {_key(heading): "ignored" for heading in options.ignore}
        for name, heading in options.columns.items():
            role = name if name in (*HEADINGS, "local_value") else meaning_of(name.replace("_", " ")).role
            if not role:
                raise InputError(f"columns: {name[:40]!r} is no role. The roles are {', '.join(HEADINGS)}.")
            self._roles[_key(heading)] = role
        self._unseen = {_key(heading): heading for heading in (*options.ignore, *options.columns.values())}

    def settled(self, heading: str, column: int) -> str | None:
        """The role that the caller gave it. A column without a heading goes by its number."""
        for key in (_key(heading),) if heading else (f"column {column + 1}", str(column + 1)):
            if key in self._roles:
                self._unseen.pop(key, None)
                return self._roles[key]
        return None

    def meanings(self, header: list[str]) -> list[Meaning]:
        found = list(map(meaning_of, header))
        for column, heading in enumerate(header if self._roles else ()):
            if role := self.settled(heading, column):
                found[column] = replace(found[column], role=role, rank=-1, weak=False)
        return found

    def unseen(self) -> list[str]:
        return list(self._unseen.values())


def _key(heading: str) -> str:
    return tidy_name(heading).casefold()


@dataclass(eq=False)
class Table:
    sheet: Sheet
    header: list[str]
    meanings: list[Meaning]
    title: str = ""
    rows: list[int] = field(default_factory=list)
    """All that are not empty, from the titles above it to the notes below."""
    header_rows: set[int] = field(default_factory=set)
    title_rows: set[int] = field(default_factory=set)
    pairs: bool = False
    """Names and numbers with no heading to say what the numbers are."""

    @property
    def label(self) -> str:
        return self.sheet.grid.label

    @property
    def roles(self) -> set[str]:
        return {meaning.role for meaning in self.meanings}

    def heading(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def headings_of(self, role: str) -> list[str]:
        return [self.heading(column) for column, meaning in enumerate(self.meanings) if meaning.role == role]

    def cell(self, row: int, column: int) -> Cell:
        cells = self.sheet.rows[row]
        return cells[column] if column < len(cells) else ""

    def body(self) -> list[int]:
        return [row for row in self.rows if row not in self.header_rows and row not in self.title_rows]

    @property
    def is_titled_positions(self) -> bool:
        tokens = set(tokens_of(self.title))
        return bool(tokens & _POSITIONS) and "summary" not in tokens

    @property
    def is_about_cash(self) -> bool:
        return bool(_CASH & set(tokens_of(" ".join([self.title, *self.header]))))

    @property
    def is_about_trades(self) -> bool:
        return "trade" in self.roles or _is_not_held(self.title)

    @property
    def may_be_trades(self) -> bool:
        """Signs that count only beside another table: lots have a trade date too, and a fund may be named so."""
        tokens = {token for heading in self.header for token in tokens_of(heading)}
        is_titled_so = bool(_NOT_HELD & set(tokens_of(self.title))) and not labels.kind_named(self.title)
        return (
            (is_titled_so or bool(tokens & _OF_TRADES))
            and "maturity" not in self.roles
            and not self.is_titled_positions
        )

    @property
    def may_hold(self) -> bool:
        """Whether its headings name things and give them a size or a sector."""
        roles = self.roles
        unnamed_index = not self.header[0] and not self.meanings[0].role
        named = bool(roles & {*NAMES, "underlying"}) or unnamed_index or any(map(_may_name, self.meanings))
        described = bool(roles & {"maturity", "buy"}) or (
            "currency" in roles and ("type" in roles or self.is_about_cash)
        )
        if roles & set(SIZES):
            return named or described
        return named and bool(roles & {"sector", "type"}) and not roles & {"maturity", "multiplier"}


def _is_not_held(title: str) -> bool:
    """Whether it says `Open Orders` or `Closed Positions` and no more."""
    tokens = set(tokens_of(title)) - _GONE_FILLERS
    return word(title) in _NOT_HELD or (bool(tokens) and tokens <= _GONE)


def _stands_apart(title: str) -> bool:
    """Whether its rows are no further holdings, even under the same header."""
    tokens = set(tokens_of(title))
    return _is_not_held(title) or bool(tokens & _EXCERPTS and tokens & _POSITIONS)


def _may_name(meaning: Meaning) -> bool:
    return meaning.weak and (meaning.role == "book" or meaning.word in ("holding", "holdings", "position"))


def tables_in(sheet: Sheet, headings: Headings) -> list[Table]:
    """Every row that is not empty is in one table. A header that comes again continues its table."""
    tables: dict[tuple[str, ...], Table] = {}
    current = opening = Table(sheet, [""], [Meaning()])
    for row, cells in enumerate(sheet.rows):
        if not cells:
            continue
        after_gap = row > 0 and not sheet.rows[row - 1]
        if _is_header(cells, headings, current, after_gap):
            header = [tidy_name(text_of(cell)) for cell in cells]
            titles = _take_titles(current, everything=current is opening)
            title = _title(sheet, titles, header)
            key = (title if _stands_apart(title) else "", *map(str.casefold, header))
            if key not in tables:
                tables[key] = Table(sheet, header, headings.meanings(header), title)
            current = tables[key]
            current.rows += titles
            current.title_rows.update(titles)
            current.header_rows.add(row)
        elif row - 1 in current.header_rows and cells[0] == "":
            _take_scales(current, row)
        current.rows.append(row)
    if not any(table.may_hold for table in tables.values()) and (pairs := _pairs(sheet, headings)):
        return [pairs]
    return list(tables.values()) or [opening]


def _take_scales(table: Table, row: int) -> None:
    """A row such as `,,$000,%` under the header belongs to it."""
    texts = list(map(text_of, table.sheet.rows[row]))[: len(table.header)]
    scaled = [column for column, text in enumerate(texts) if lone_scale(text) != 1]
    if not scaled or any(is_number(text) and lone_scale(text) == 1 for text in texts):
        return
    if any(text and meaning.role in NAMES for text, meaning in zip(texts, table.meanings, strict=False)):
        return
    for column in scaled:
        table.meanings[column] = replace(table.meanings[column], scale=lone_scale(texts[column]))
    table.header_rows.add(row)


def _is_header(cells: Row, headings: Headings, current: Table, after_gap: bool) -> bool:
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    header = list(map(text_of, cells))
    # A statement in sections starts each row with its section's name and with Header, Data or Total.
    if header[1] == "Header":
        return True
    meanings = headings.meanings(header)
    known = sum(bool(meaning.role) for meaning in meanings)
    if not current.may_hold:
        return not header[0].endswith(":") and Table(current.sheet, header, meanings).may_hold
    filled = sum(map(bool, header))
    if known >= 2 and 3 * known >= filled and not all(map(_is_label, meanings, current.meanings)):
        return True
    sizes = [header[c] for c, meaning in enumerate(current.meanings[: len(header)]) if meaning.role in SIZES]
    wordy = not any(cell.isupper() or len(cell) > 40 for cell in header) and not any(map(is_missing, sizes))
    return after_gap and wordy and bool(current.roles & set(SIZES))


def _is_label(cell: Meaning, above: Meaning) -> bool:
    """Whether a cell could be an entry of its column although it is also a heading, as `Stock` is under `Type`."""
    return not cell.role or (
        above.role in ("type", "side", "tag", "sector", "book", "level") and cell.role != above.role
    )


def _take_titles(table: Table, everything: bool) -> list[int]:
    """Remove the rows at a table's end that introduce the next one."""
    start = 0 if everything else len(table.rows)
    while start > max(len(table.rows) - _MOST_TITLE_ROWS, 0):
        cells = [cell for cell in table.sheet.rows[table.rows[start - 1]] if cell != ""]
        is_title = len(cells) == 1 or (len(cells) == 2 and text_of(cells[0]).endswith(":"))
        if not is_title or is_number(cells[0]) or "total" in tokens_of(text_of(cells[0])):
            break
        start -= 1
    titles = table.rows[start:]
    del table.rows[start:]
    return titles


def _title(sheet: Sheet, titles: list[int], header: list[str]) -> str:
    if header[1] == "Header":
        return header[0]
    return sheet.text(titles[-1]) if titles else sheet.grid.about.sheet or ""


def _pairs(sheet: Sheet, headings: Headings) -> Table | None:
    """Names beside numbers, or above them, under no heading but what pandas writes for an unnamed series."""
    filled = [row for row, cells in enumerate(sheet.rows) if cells]
    if len(filled) == 2 and len(sheet.rows[filled[0]]) == len(sheet.rows[filled[1]]):
        names, numbers = (sheet.rows[row] for row in filled)
        are_names = not any(is_number(name) or not name or meaning_of(str(name)).role for name in names)
        if are_names and all(map(is_number, numbers)):
            sheet = Sheet(sheet.grid, list(map(list, zip(names, numbers, strict=True))))
            filled = list(range(len(names)))
    entries = [row for row in filled if len(sheet.rows[row]) > 1 and sheet.rows[row][0] != ""]
    if not entries or any(len(sheet.rows[row]) > 2 for row in filled):
        return None
    sizes = [sheet.rows[row][1] for row in entries]
    if not is_number(sizes[0]) or not all(is_number(size) or is_missing(text_of(size)) for size in sizes):
        return None
    meanings = [meaning_of("asset"), Meaning(headings.settled("", 1) or "weight")]
    above = {row for row in filled if row < entries[0] and len(sheet.rows[row]) > 1}
    return Table(sheet, ["", ""], meanings, rows=filled, header_rows=above, pairs=not headings.settled("", 1))
