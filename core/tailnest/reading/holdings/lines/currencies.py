"""Which currency a table's market values are in."""

import math

from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.columns import Columns
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.weights import follow_values

_MAJOR = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USc": "USD", "USX": "USD"}


def major(currency: str) -> str:
    return _MAJOR.get(currency, currency)


def settle_currencies(lines: list[Line], columns: Columns, journal: Journal) -> str | None:
    """Give each line the `local_value` that is known, keep `value` only in the table's own currency, and name that."""
    currencies = {major(line.currency) for line in lines} - {""}
    base = _stated_base(lines, columns)
    is_mixed = len(currencies | ({base} if base else set())) > 1
    converted = is_mixed and _are_converted(lines, columns, base, journal)
    if converted and not base:
        at_home = {major(line.currency) for line in lines if line.price and "converted" not in line.marks}
        at_par = {line.currency for line in lines if line.kind == "cash" and line.quantity == (line.value or math.nan)}
        base = next((found.pop() for found in (at_par, at_home) if len(found) == 1), None)
    for line in lines:
        line.currency = line.currency or base or ""
        if not converted or major(line.currency) in ("", base):
            line.local_value = line.worth if line.local_value is None else line.local_value
            line.value = line.local_value if not is_mixed or major(line.currency) in ("", base) else None
        elif line.local_value is None and line.value is not None and (rate := _base_per_local(line, columns)):
            line.local_value = line.value / rate
    return base or (next(iter(currencies)) if len(currencies) == 1 else None)


def _stated_base(lines: list[Line], columns: Columns) -> str | None:
    named = [labels.currency_named(text) for column in columns.all("base_currency") for text in columns.labels(column)]
    headed = [columns.meanings[column].currency for column in columns.all("value")]
    at_par = {major(line.currency) for line in lines if line.fx_rate == 1 and line.currency}
    for found in (named, headed, list(at_par)):
        if len(set(found)) == 1 and found[0]:
            return major(found[0])
    return None


def _are_converted(lines: list[Line], columns: Columns, base: str | None, journal: Journal) -> bool:
    """Whether the values of holdings in several currencies are all in one."""
    if (column := columns.first("value")) is None:
        return False
    meaning = columns.meanings[column]
    is_headed_so = meaning.base or meaning.currency or columns.all("local_value")
    if is_headed_so or any(line.marks & {"converted", "summed"} for line in lines):
        return True
    if any(columns.figures.currency_marks(column)):
        return len(set(columns.figures.currency_marks(column)) - {""}) == 1
    weighted = [line for line in lines if line.weight and line.value]
    if len({line.currency for line in weighted}) > 1:
        return follow_values(weighted)
    if columns.all("base_currency"):
        return True
    for line in lines:
        is_foreign = line.kind == "stock" and line.currency == major(line.currency) != base
        if is_foreign and line.quantity and line.price and line.value:
            return abs(line.value / (line.quantity * line.price * (line.multiplier or 1)) - 1) > 0.02
    currency = columns.first("currency")
    needs_values = any(line.quantity is None and line.face is None for line in lines)
    if needs_values and currency is not None and _is_of_the_listing(columns, currency):
        doubt = f"{columns.table.heading(column)} may be in each holding's own currency, or in one for all."
        raise columns.refusal(column, doubt, "local_value")
    if needs_values and meaning.word != "amount":
        message = "{} was taken to be in each holding's own currency. If it is all in one, head it as in Value (USD)."
        journal.warn("currency_assumed", "caution", f"{columns.table.label}: {message}", columns.table.heading(column))
    return False


def _base_per_local(line: Line, columns: Columns) -> float | None:
    """Only a heading can say which way a rate is quoted."""
    column = columns.first("fx_rate")
    is_to_base = column is not None and "base" in columns.meanings[column].tokens
    return line.fx_rate if is_to_base or "converted" in line.marks else None


def _is_of_the_listing(columns: Columns, column: int) -> bool:
    """Whether a currency is only said to be that of the price, as `Market Currency` is."""
    return columns.table.meanings[column].role == "quote_currency"
