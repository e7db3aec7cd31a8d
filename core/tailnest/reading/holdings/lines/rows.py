"""Telling the rows that hold something from titles, repeated headers and notes."""

from dataclasses import replace

from tailnest.errors import InputError
from tailnest.reading.cells.numerals import is_missing
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.figures import as_number
from tailnest.reading.holdings.layout.headings import NAMES, SIZES, lone_scale
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.sheets import Row, Sheet, is_number, text_of
from tailnest.reading.holdings.layout.tables import Table
from tailnest.reading.holdings.lines.sections import Section
from tailnest.reading.vocabulary import word, words

_WORDS_IN_A_NAME = 6
_OF_ALL_VALUES = frozenset(words("note all market value values amounts figures are stated shown of us dollars angaben"))
_OF_THE_FUND = ("NAV", "AUM", "TER", "CIK", "CUSIP", "WKN", "DATE")


def entry_rows(table: Table, journal: Journal) -> dict[int, Section]:
    """Each row that is or should be a holding or a total, with the section that it stands in."""
    sheet = table.sheet
    sizes = [c for c, meaning in enumerate(table.meanings) if meaning.role in (*SIZES, "local_value", "unit")]
    sized = {row for row in table.body() if any(is_number(as_number(table.cell(row, c))) for c in sizes)}
    last_sized = max(sized, default=len(sheet.rows))
    section = Section().under(sheet.grid.about.sheet or "").under_header() if sheet.grid.about.sheet else Section()
    entries, first_header = {}, min(table.header_rows, default=0)
    for row in table.rows:
        if row in table.header_rows:
            section = section.under_header()
            if row != first_header:
                journal.leave_out(
                    sheet,
                    row,
                    "a repeated header" if sheet.rows[row][0] == sheet.rows[first_header][0] else "a row of units",
                )
        elif row not in table.title_rows and _is_entry(table, row, sizes, row in sized, row < last_sized):
            if any(cell != "" for cell in sheet.rows[row][len(table.header) :]) and not _is_padded(table, row):
                raise InputError(f"{sheet.grid.place(row)} has more cells than the header. Quote numbers with commas.")
            entries[row] = section
        else:
            section = section.under(sheet.text(row))
            journal.leave_out(sheet, row, "a title or a note")
            first = text_of(sheet.rows[row][0])
            if (
                first.isalpha()
                and first not in _OF_THE_FUND
                and labels.looks_like_ticker(first)
                and has_size(sheet.rows[row])
            ):
                message = "Rows above the header look like holdings, and were left out: {}."
                journal.warn("rows_left_out", "serious", message, sheet.grid.place(row))
    if section.scale != 1 and "value" in table.roles and all(above.scale == 1 for above in entries.values()):
        return _scaled_by_footnote(table, entries, journal)
    return entries


def _scaled_by_footnote(table: Table, entries: dict[int, Section], journal: Journal) -> dict[int, Section]:
    """`All values in thousands` speaks of the rows above it. `Market cap in millions` need not."""
    for row in table.rows:
        if row in entries or (scale := Section().under(table.sheet.text(row)).scale) == 1:
            continue
        rest = [token for token in table.sheet.text(row).split() if word(token) not in _OF_ALL_VALUES]
        if lone_scale(" ".join(rest)) == scale:
            return {entry: replace(section, scale=scale) for entry, section in entries.items()}
        message = (
            "A note names a scale, which was not applied: {}. If it is that of the values, put it in their heading."
        )
        journal.warn("size_assumed", "serious", message, table.sheet.grid.place(row))
    return entries


def has_size(cells: Row) -> bool:
    return any(is_number(cell) and text_of(cell).strip("0.,$% ") for cell in cells[1:])


def doubt_cash_outside(sheet: Sheet, row: int, journal: Journal) -> None:
    cells = sheet.rows[row]
    texts = (cell for cell in cells if isinstance(cell, str))
    if has_size(cells) and any(labels.mentions_cash(text) and labels.is_cash_label(text) for text in texts):
        message = "Cash is stated outside the holdings, and was left out: {}."
        journal.warn("rows_left_out", "serious", message, sheet.grid.place(row))


def _is_padded(table: Table, row: int) -> bool:
    """Whether the cells past the header are a remark, and not the rest of a number that a comma has cut."""
    return not any(map(is_number, table.sheet.rows[row][len(table.header) - 1 :]))


def _is_entry(table: Table, row: int, sizes: list[int], is_sized: bool, is_inside: bool) -> bool:
    cells = table.sheet.rows[row]
    filled = [text_of(cell) for cell in cells if cell != ""]
    if table.header[1:2] == ["Header"] and cells[1:2] == ["Notes"]:
        return False
    if filled[0].endswith(":") and len(filled) <= 2:
        return is_sized and (labels.mentions_total(filled[0]) or labels.is_cash_label(filled[0]))
    if is_sized:
        return True
    if len(filled[0].split()) > _WORDS_IN_A_NAME and not (is_inside and len(filled) > 2):
        return False
    names = [text_of(table.cell(row, c)) for c, meaning in enumerate(table.meanings) if meaning.role in NAMES]
    names = names or [text_of(cells[0])]
    if len(filled) == 1 and labels.is_section(filled[0]):
        return False
    if any(map(labels.looks_like_ticker, names)):
        return not labels.is_total_label(filled[0]) or len(filled) > 1
    if not any(names) or labels.mentions_total(filled[0]):
        return False
    follows_gap = not table.sheet.rows[row - 1]
    has_error = any(text and is_missing(text) for text in (text_of(table.cell(row, c)) for c in sizes))
    if len(filled) == 1:
        # Where assets go by name, a name alone among the holdings has lost its size.
        is_by_name = not table.roles & {"asset", "code"} and not follows_gap
        return is_inside and is_by_name and Section().under(filled[0]).title != ""
    return (
        has_error
        or is_inside
        or (not follows_gap and ":" not in filled[0] and len(filled) >= len(table.header) - 1 > 1)
    )
