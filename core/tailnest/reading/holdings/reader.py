"""Reading a holdings file as a portfolio."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from pydantic import ValidationError

from tailnest import limits, notices
from tailnest.errors import InputError, explain, listed
from tailnest.market import DecimalMark
from tailnest.portfolio import Form, HoldingsReading
from tailnest.reading.datasets import Source
from tailnest.reading.files import Allowance, File, open_files
from tailnest.reading.holdings.assembly import Assembly, sectors_of
from tailnest.reading.holdings.document import Holdings, HoldingsOptions
from tailnest.reading.holdings.instruments import has_its_terms
from tailnest.reading.holdings.joining import held_parts
from tailnest.reading.holdings.layout.columns import UNKNOWN_NUMBERS
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.sheets import json_of, sheets_in
from tailnest.reading.holdings.layout.tables import Headings, tables_in
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.weights import check_weights
from tailnest.reading.holdings.merging import merged
from tailnest.reading.options import DateOrder, ReadOptions

_MOST_WARNINGS = 100


def read_holdings(
    source: Source,
    *,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    dates: DateOrder | None = None,
    columns: Mapping[str, str] | list[str] | None = None,
    ignore: Sequence[str] = (),
    currency: str | None = None,
    volatility: float | str | None = None,
) -> Holdings:
    """Read a broker's or a fund's export, a plain table or a portfolio in JSON, as a request's `portfolio`.

    The options are those of `HoldingsOptions`. The answer's `reading` accounts for every column and row, and its
    `warnings` say what is doubtful; those above `info` are also raised as `TailnestWarning`.
    """
    given: dict[str, Any] = {
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "dates": dates,
        "currency": currency,
    }
    given |= {"columns": columns or {}, "ignore": ignore, "volatility": volatility}
    try:
        options = HoldingsOptions.model_validate(given)
        if isinstance(source, File | str | os.PathLike):
            source = [File(file.name, file.content) for file in open_files(source, Allowance())]
        holdings = _own_document(source, options) or _from_tables(source, options)
    except ValidationError as error:
        raise explain(error) from None
    notices.relay(notice for notice in holdings.warnings if notice.severity != "info")
    return holdings


def _own_document(source: Source, options: HoldingsOptions) -> Holdings | None:
    """A portfolio as a request states it, or as this function gave it before."""
    if not isinstance(source, list) or len(source) != 1 or not isinstance(file := source[0], File):
        return None
    document = json_of(file.content, options.encoding, file.name or "The file")
    if not isinstance(document, dict):
        return None
    entries = document.get("holdings")
    has_holdings = isinstance(entries, list) and any(map(_is_own_holding, entries))
    parts = [
        document[name] for name in ("weights", "positions", "amounts", "sectors") if document.get(name) is not None
    ]
    if not has_holdings and not (parts and all(isinstance(part, dict) for part in parts) and not entries):
        return None
    if options.columns or options.ignore:
        raise InputError(f"{file.name or 'The file'} is a portfolio, not a table: `columns` and `ignore` do not apply.")
    holdings = Holdings.model_validate(document | ({"currency": options.currency} if options.currency else {}))
    if holdings.reading is not None:
        return holdings
    form = next((form for form in get_args(Form) if getattr(holdings, form)), None)
    summary = f"Read {file.name or 'the file'} as a portfolio of {form or 'sectors'}."
    reading = HoldingsReading(summary=summary, form=form, rows_read=len(getattr(holdings, form or "sectors") or ()))
    return holdings.model_copy(update={"reading": reading})


def _is_own_holding(entry: Any) -> bool:
    return (
        isinstance(entry, dict) and bool({"asset", "type"} & entry.keys()) and not {"symbol", "ticker"} & entry.keys()
    )


def _from_tables(source: Source, options: HoldingsOptions) -> Holdings:
    journal, headings = Journal(), Headings(options)
    file_options = ReadOptions(decimal=options.decimal, encoding=options.encoding, sheet=options.sheet)
    tables = [table for sheet in sheets_in(source, file_options, Allowance()) for table in tables_in(sheet, headings)]
    if unseen := headings.unseen():
        raise InputError(f"{tables[0].label if tables else 'The source'} has no heading {listed(unseen)}.")
    with notices.collecting() as guesses:
        parts = held_parts(tables, options, journal)
    found = [line for part in parts if part.is_sized for line in part.lines]
    check_weights(found, journal)
    usable = [line for line in found if _is_usable(line, options, journal)]
    lines = merged(usable, journal)
    limits.HOLDINGS.check(len(lines), f"{parts[0].table.label}, with {len(lines):,} holdings,")

    fields: dict[str, Any] = {}
    form, shares = None, {}
    if any(any(line.sizes) for line in lines):
        bases = {part.currency for part in parts if part.currency}
        assembly = Assembly(lines, bases.pop() if len(bases) == 1 else None, options, journal)
        fields, form = assembly.forms()
        fields["currency"] = assembly.currency
        shares = assembly.shares() if form in ("positions", "holdings") else {}
    elif any(part.is_sized for part in parts):
        causes = " ".join(notice.message for notice in journal.notices() if notice.severity == "serious")
        raise InputError(f"{parts[0].table.label} has no holding that can be used. {causes}".strip())
    sectors = sectors_of([line for part in parts for line in part.lines], strict=form != "holdings")
    if not lines and not sectors:
        raise InputError(f"{parts[0].table.label} has no holdings: no column gives a quantity, a value or a weight.")
    if not lines:
        _doubt_sectors_alone(journal)

    left_out = journal.left_out()
    reading = HoldingsReading(
        summary=_summary(parts[0].table.label, lines, form, sum(len(entry.rows) for entry in left_out)),
        form=form,
        as_of=next((part.as_of for part in parts if part.as_of), None),
        columns=journal.columns,
        tables=len(parts),
        rows_read=len(usable) + sum(len(part.lines) for part in parts if not part.is_sized),
        left_out=left_out,
        shares=shares,
    )
    warnings = notices.serious_first([*journal.notices(), *guesses])[:_MOST_WARNINGS]
    return Holdings(**fields, sectors=sectors, reading=reading, warnings=warnings)


def _is_usable(line: Line, options: HoldingsOptions, journal: Journal) -> bool:
    if not line.sizes:
        line.lose(journal, "no quantity, value or weight")
    elif not any(line.sizes) and (line.kind != "stock" or not line.asset):
        line.leave_out(journal, "nothing held")
    elif line.kind == "stock" and not line.asset:
        line.lose(journal, "no ticker", 'To go by another column, set `columns={"asset": ...}`.')
    elif line.kind in ("stock", "cash") or has_its_terms(line, options, journal):
        if "multiplier_unknown" in line.marks:
            message = f"{line.table.label} gives no multiplier for {{}}, so 1 was taken. Add a column `multiplier`."
            journal.warn("multiplier_assumed", "serious", message, line.called)
        return True
    return False


def _doubt_sectors_alone(journal: Journal) -> None:
    """A size under a heading that is not known would leave the request with equal weights."""
    if unknown := [column.heading for column in journal.columns if column.note == UNKNOWN_NUMBERS]:
        raise InputError(
            f"{journal.columns[0].table} gives sectors, and numbers under {listed(unknown)} of no known meaning. "
            f'Say what they are, as in `columns={{"value": "{unknown[0]}"}}`, or list them in `ignore`.'
        )


def _summary(label: str, lines: list[Line], form: Form | None, left_out: int) -> str:
    kinds = Counter(line.kind for line in lines)
    books = {line.book for line in lines}
    what = f"{len(lines):,} holding{'s' * (len(lines) != 1)}" if lines else "sectors"
    if kinds.keys() - {"stock"}:
        what += f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds.most_common())})"
    if len(books) > 1:
        what += f" in {len(books):,} books"
    used = f", as {form}" if form not in (None, "holdings") else ""
    skipped = f" Left out {left_out:,} row{'s' * (left_out != 1)}." if left_out else ""
    return f"Read {what} from {label}{used}.{skipped}"
