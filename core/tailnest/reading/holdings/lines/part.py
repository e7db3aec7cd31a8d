"""Reading one table, step by step."""

from dataclasses import dataclass

from tailnest.errors import InputError
from tailnest.reading.datasets import warn_if_guessed
from tailnest.reading.holdings.document import HoldingsOptions
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.columns import Columns
from tailnest.reading.holdings.layout.figures import Figures
from tailnest.reading.holdings.layout.headings import SIZES
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.sheets import is_number
from tailnest.reading.holdings.layout.sizes import settle_sizes
from tailnest.reading.holdings.layout.tables import Table
from tailnest.reading.holdings.lines.currencies import settle_currencies
from tailnest.reading.holdings.lines.descriptions import column_texts
from tailnest.reading.holdings.lines.kinds import settle_kinds
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.parsing import parsed_lines
from tailnest.reading.holdings.lines.repeats import at_latest_date, without_lots
from tailnest.reading.holdings.lines.rows import entry_rows
from tailnest.reading.holdings.lines.totals import without_totals
from tailnest.reading.holdings.lines.values import apply_sides, check_values
from tailnest.reading.holdings.lines.weights import settle_weights

_DATED = ("bond", "option", "swap", "fx_forward")


@dataclass(eq=False)
class Part:
    """What one table gives."""

    table: Table
    lines: list[Line]
    journal: Journal
    is_sized: bool
    """Otherwise it only sorts assets into sectors."""
    currency: str | None
    as_of: str | None


def read_table(table: Table, options: HoldingsOptions) -> Part:
    journal = Journal()
    entries = entry_rows(table, journal)
    if not entries:
        raise InputError(f"{table.label} has a header but no holdings.")
    sections = list(entries.values())
    columns = Columns(Figures(table, list(entries), options))
    settle_sizes(columns, journal)
    lines = parsed_lines(columns, sections)
    if not columns.all("date"):
        for line, section in zip(lines, sections, strict=True):
            line.date = section.date
    settle_kinds(columns, lines, sections)
    _name_sectors(lines, columns)
    lines = without_totals(without_lots(lines, journal), journal)
    lines, as_of = at_latest_date(lines, columns, journal)
    apply_sides(lines, columns, journal)
    settle_weights(lines, columns, journal)
    check_values(lines, columns, journal)
    currency = settle_currencies(lines, columns, journal)
    _settle_maturities(lines, columns)
    _refuse_blank_names(lines)
    _report_cash(lines, journal)
    warn_if_guessed(table.sheet.grid, [*dict.fromkeys(name for line in lines for name in (line.asset, line.book))])
    journal.columns += columns.account()
    return Part(table, lines, journal, bool(columns.roles().keys() & {*SIZES, "local_value"}), currency, as_of)


def _name_sectors(lines: list[Line], columns: Columns) -> None:
    """Asset classes stand in where there are no sectors, and are a tag where there are."""
    for column in columns.all("type"):
        if columns.meanings[column].word in ("assetclass", "anlageklasse"):
            has_sectors = "sector" in columns.table.roles
            for line, text in column_texts(columns, lines, column):
                if has_sectors:
                    line.tags["asset class"] = text
                else:
                    line.sector = text


def _settle_maturities(lines: list[Line], columns: Columns) -> None:
    dated = [line for line in lines if line.kind in _DATED and "maturity" in line.terms]
    heading = " or ".join(map(columns.table.heading, columns.all("maturity"))) or "of descriptions"
    days = columns.figures.dates([line.terms["maturity"] for line in dated], heading)
    for line in dated:
        written = line.terms.pop("maturity")
        if day := days.get(written):
            # Nothing that is held matured in the last century: 54 is 2054.
            line.terms["maturity"] = day if day[:4] in written or day >= "2000" else f"20{day[2:]}"


def _refuse_blank_names(lines: list[Line]) -> None:
    """A size with no word beside it, among the holdings, is a slip. At the end it may be a total that is off."""
    for line in lines[:-1]:
        if line.kind != "stock" or line.asset or line.code or not any(line.sizes):
            continue
        if all(cell == "" or is_number(cell) for cell in line.table.sheet.rows[line.row]):
            raise InputError(f"{line.place} names no asset.")


def _report_cash(lines: list[Line], journal: Journal) -> None:
    for line in lines:
        if line.kind != "cash" or not any(line.sizes):
            continue
        is_by_ticker_alone = labels.looks_like_ticker(line.asset) and not line.name and line.price is None
        if is_by_ticker_alone and "type" not in line.table.roles:
            message = "{} was taken for cash. If it is a ticker, add a column `type` that says stock."
            is_counted = line.quantity is not None and line.worth is None
            journal.warn(
                "cash_lines", "serious" if is_counted else "caution", f"{line.table.label}: {message}", line.called
            )
        elif line.asset or line.name:
            journal.warn("cash_lines", "info", f"{line.table.label}: taken for cash: {{}}.", line.called)
