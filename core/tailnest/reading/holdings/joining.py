"""Choosing, among a file's tables, those that state what is held."""

import math
from collections import defaultdict

from tailnest.errors import InputError, LimitError, listed
from tailnest.notices import Severity
from tailnest.reading.holdings.document import HoldingsOptions
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.sheets import is_number, text_of
from tailnest.reading.holdings.layout.tables import Table
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.part import Part, read_table
from tailnest.reading.holdings.lines.rows import doubt_cash_outside, has_size
from tailnest.reading.holdings.lines.sections import Section
from tailnest.reading.holdings.lines.weights import add_up_to

_MOST_TABLES = 200
_MEASURES = ("quantity", "face", "value", "weight")


def held_parts(tables: list[Table], options: HoldingsOptions, journal: Journal) -> list[Part]:
    """Tables of different assets are joined. One that repeats another is left out, and one that contradicts refused."""
    candidates = [table for table in tables if table.may_hold and table.body() and not table.is_about_trades]
    candidates = [table for table in candidates if not table.may_be_trades] or candidates
    if not candidates:
        raise _no_holdings(tables)
    if len(candidates) > _MOST_TABLES:
        raise LimitError(
            f"{candidates[0].label} has more than {_MOST_TABLES} different tables. Keep those of holdings."
        )
    candidates.sort(key=lambda table: not table.is_titled_positions)
    has_titled = candidates[0].is_titled_positions
    parts: list[Part] = []
    held: dict[tuple[str, ...], list[Line]] = defaultdict(list)
    for table in candidates:
        is_secondary = has_titled and not table.is_titled_positions and table.sheet is candidates[0].sheet
        try:
            part = read_table(table, options)
        except InputError as error:
            if not is_secondary or isinstance(error, LimitError):
                raise
            journal.warn("table_left_out", "serious", f"A table beside the positions was left out. {error}")
            continue
        _name_book(part, candidates)
        if part.is_sized and held and not _adds_to(part, parts, held, is_secondary, journal):
            continue
        parts.append(part)
        journal.absorb(part.journal)
        for line in part.lines if part.is_sized else ():
            held[_key(line)].append(line)
    read = {part.table for part in parts}
    has_cash = any(line.kind == "cash" for part in parts for line in part.lines)
    for table in tables:
        for row in () if has_cash else table.title_rows:
            doubt_cash_outside(table.sheet, row, journal)
        if table not in read:
            _leave_out(table, journal, has_cash, is_first=table is tables[0])
    return parts


def _key(line: Line) -> tuple[str, ...]:
    name = line.currency if line.kind == "cash" else line.asset or line.called
    return line.book, line.kind, name, *(str(line.terms.get(term, "")) for term in ("right", "strike", "maturity"))


def _name_book(part: Part, candidates: list[Table]) -> None:
    """Sheets named, and tables titled, as accounts are books."""
    books = [Section().under(table.sheet.grid.about.sheet or "").under(table.title).book for table in candidates]
    if len(set(books) - {""}) > 1:
        own = books[candidates.index(part.table)].replace("/", "-")
        for line in part.lines:
            line.book = line.book or own


def _adds_to(
    part: Part, parts: list[Part], held: dict[tuple[str, ...], list[Line]], is_secondary: bool, journal: Journal
) -> bool:
    """Whether a further table is to be joined. If only some of its lines are, the others are removed from it."""
    table, first = part.table, next(other for other in parts if other.is_sized)
    lines = [line for line in part.lines if any(line.sizes)]
    repeated = [line for line in lines if _key(line) in held]
    new = [line for line in lines if _key(line) not in held]
    in_one_sheet = table.sheet is first.table.sheet
    where = f"{table.label}, from row {table.sheet.grid.row_number(table.rows[0])}," if in_one_sheet else table.label
    twice = InputError(
        f"{where} gives holdings a second time, and differently. Keep one table"
        + ("." if in_one_sheet else ", or set `sheet`.")
    )
    is_secondary = is_secondary and not labels.is_section(table.title)
    if not repeated and not is_secondary:
        is_whole = add_up_to(lines, 1) and add_up_to(first.lines, 1)
        is_twin = not in_one_sheet and table.header == first.table.header and not labels.is_section(table.title)
        if (is_whole or is_twin) and {line.book for line in lines} & {line.book for line in first.lines}:
            raise twice
        if not all(line.kind == "cash" for line in lines):
            is_plain = table.is_titled_positions or labels.is_section(table.title)
            severity: Severity = "info" if is_plain else "caution"
            journal.warn("tables_joined", severity, "The holdings of {} were added to those before.", where.rstrip(","))
        return True
    if not is_secondary and not all(_agrees(line, held[_key(line)]) for line in repeated):
        raise twice
    if not is_secondary:
        _complete(repeated, held)
        message = "{} states holdings that were already read, and they were not counted again."
        journal.warn("tables_joined", "caution" if table.header == first.table.header else "info", message, where)
    for line in part.lines:
        if _key(line) in held or not any(line.sizes):
            line.leave_out(part.journal, "already read from another table")
        elif line.kind != "cash" and is_secondary:
            line.lose(part.journal, "no row among the positions")
    part.lines = [line for line in new if line.kind == "cash" or not is_secondary]
    return True


def _agrees(line: Line, others: list[Line]) -> bool:
    for measure in _MEASURES:
        theirs = [size for other in others if (size := getattr(other, measure)) is not None]
        if theirs and (own := getattr(line, measure)) is not None:
            return math.isclose(own, sum(theirs), rel_tol=1e-3)
    return True


def _complete(lines: list[Line], held: dict[tuple[str, ...], list[Line]]) -> None:
    """One table may have the weights and another the shares."""
    for line in lines:
        first, *others = held[_key(line)]
        for role in () if others else (*_MEASURES, "local_value"):
            if getattr(first, role) is None:
                setattr(first, role, getattr(line, role))
        first.sector = first.sector or line.sector


def _leave_out(table: Table, journal: Journal, has_cash: bool, is_first: bool) -> None:
    is_activity = table.is_about_trades or table.may_be_trades
    reason = "a table of trades or other activity" if is_activity else "no table of holdings"
    for row in table.rows:
        journal.leave_out(table.sheet, row, reason)
    is_in_sections = table.header[1:2] == ["Header"]
    if is_activity:
        if table.may_hold and table.body() and not is_in_sections:
            # Trades follow the positions in a statement. A table before them may be the positions themselves.
            severity: Severity = "serious" if is_first and not table.is_about_trades else "info"
            message = "The table at {} was taken for trades or other activity, and left out."
            journal.warn("table_left_out", severity, message, table.sheet.grid.place(min(table.header_rows)))
        return
    is_breakdown = bool(table.roles & {"sector", "type", "tag"})
    for row in table.body():
        cells = table.sheet.rows[row]
        if not has_cash:
            doubt_cash_outside(table.sheet, row, journal)
        names_a_ticker = labels.looks_like_ticker(text_of(cells[0])) and "currency" not in table.roles
        if not is_in_sections and has_size(cells) and (names_a_ticker or (table.header_rows and not is_breakdown)):
            message = "A table whose headings name no holdings was left out: {}. If it has some, set `columns`."
            journal.warn("table_left_out", "serious", message, table.sheet.grid.place(table.rows[0]))


def _no_holdings(tables: list[Table]) -> InputError:
    for table in tables:
        if table.may_hold and not table.body():
            return InputError(f"{table.label} has a header but no holdings.")
    for table in tables:
        if table.may_hold:
            marks = table.headings_of("trade")
            remedy = f" If its rows add up to the holdings, list {listed(marks)} in `ignore`." if marks else ""
            return InputError(
                f"{table.label} lists trades, not holdings, to judge by {listed(marks or [table.title])}.{remedy}"
            )
    rows = [table.sheet.rows[row] for table in tables for row in table.rows[:30]]
    widest = max((cells for cells in rows if not any(map(is_number, cells))), key=len, default=[])
    found = f" Its headings are {listed([text_of(cell)[:40] for cell in widest], 20)}." if len(widest) > 1 else ""
    return InputError(
        f"{tables[0].label if tables else 'The source'} has no holdings. They need a header row with a ticker and a "
        f"quantity, a market value, a weight or a sector.{found} Name other headings, as in "
        '`columns={"asset": "Papier", "quantity": "Nominal"}`.'
    )
