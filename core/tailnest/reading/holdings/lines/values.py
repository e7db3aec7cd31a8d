"""Checking quantity times price against the market value, and settling from that what the headings leave open."""

import math
import statistics
from collections import defaultdict

from tailnest.errors import InputError
from tailnest.reading.holdings.layout.columns import SIDE_BY_CELLS, Columns
from tailnest.reading.holdings.layout.headings import tokens_of
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.lines.currencies import major
from tailnest.reading.holdings.lines.line import Line

_MULTIPLIERS = [1.0, 2.0, 5.0, *(size * 10.0**power for power in range(1, 7) for size in (1, 1.25, 2, 2.5, 4, 5, 6.25))]
_SIGNED = ("quantity", "face", "value", "local_value", "notional", "weight")


def _doubt_sides_of_groups(lines: list[Line], columns: Columns, journal: Journal) -> None:
    """A group's name gives no sign to cash, nor to lines among signed ones: a fund may just be called Short."""
    named = [line for line in lines if line.is_short_by_group and line.sizes]
    signed_books = {line.book for line in named if line.sizes[0] < 0 and line.kind != "cash"}
    books_are_sides = all({"long", "longs", "short", "shorts"} & set(tokens_of(line.book)) for line in lines)
    label = columns.table.label
    for line in named:
        if min(line.sizes) < 0 or not any(line.sizes):
            continue
        if line.kind == "cash" or line.book in signed_books:
            line.short = None
            message = f"{label}: kept as long, though under the name short: {{}}. If it is short, make it negative."
            journal.warn("side_assumed", "caution" if line.kind == "cash" else "serious", message, line.called)
        elif "short_by_book" in line.marks:
            message = f"{label}: taken for short by its book's name alone: {{}}. If it is long, add a column `side`."
            journal.warn("side_assumed", "caution" if books_are_sides else "serious", message, line.called)


def apply_sides(lines: list[Line], columns: Columns, journal: Journal) -> None:
    _doubt_sides_of_groups(lines, columns, journal)
    for column in columns.all("side"):
        if columns.notes.get(column) == SIDE_BY_CELLS and any(line.short and line.sizes[:1] > [0] for line in lines):
            message = "{} was taken to say which holdings are short. If it does not, list it in `ignore`."
            journal.warn("side_assumed", "caution", f"{columns.table.label}: {message}", columns.table.heading(column))
    for line in lines:
        size = line.quantity or line.face
        is_security = line.kind in ("stock", "bond", "option")
        if line.short is False and is_security and (size or line.worth or line.weight or 0) < 0:
            heading = columns.table.heading(columns.all("side")[0])
            raise InputError(f"{line.place}: {heading} says long, but the size is negative. Correct one of them.")
        is_worth_less = (line.worth or line.weight or 0) < 0 and (line.price or 1) > 0
        if size and size > 0 and is_worth_less and not line.short and (is_security or line.kind == "cash"):
            line.short = True
            message = f"{line.table.label}: a positive quantity with a negative value was taken for a short: {{}}."
            journal.warn("side_from_value", "caution", message, line.called)
        if line.short or (size and size < 0 and line.kind in ("stock", "bond")):
            for role in _SIGNED:
                if number := getattr(line, role):
                    setattr(line, role, -abs(number))


def _ratio(line: Line, value: float | None) -> float | None:
    """The value over the quantity times the price."""
    size = line.face if line.quantity is None else line.quantity
    return abs(value / (size * line.price)) if value and size and line.price else None


def _near(line: Line, ratio: float, expected: float) -> bool:
    """To within the rounding of the price and the value, and the little that prices of two moments differ."""
    rounding = 0.005 / abs(line.price or 1) + 0.5 / abs(line.worth or 1) + 0.0005 / abs(line.quantity or 1)
    return abs(ratio / expected - 1) <= 0.02 + min(rounding, 0.5)


def check_values(lines: list[Line], columns: Columns, journal: Journal) -> None:
    counts_contracts = any(
        {"contracts", "lots"} & columns.meanings[c].tokens and "shares" not in columns.meanings[c].tokens
        for c in columns.all("quantity")
    )
    _check_lot_size(lines, columns, counts_contracts)
    _take_money_for_units(lines, columns, journal)
    odd: dict[str, list[tuple[Line, float]]] = defaultdict(list)
    for line in lines:
        if line.multiplier is not None and line.multiplier <= 0:
            line.multiplier = None
        is_in_contracts = counts_contracts or "contracts" in line.marks
        if line.kind == "bond":
            _settle_face(line, journal)
        elif line.kind in ("future", "option") or (line.kind == "stock" and is_in_contracts):
            _settle_multiplier(line, journal)
        elif line.kind == "stock" and (ratio := _unexplained(line, journal)):
            odd[line.currency].append((line, ratio))
    _report(odd, lines, columns, journal)


def _check_lot_size(lines: list[Line], columns: Columns, counts_contracts: bool) -> None:
    """A lot size multiplies a number of lots, but is often given beside a number of shares."""
    column = columns.first("multiplier")
    if column is None or not columns.meanings[column].weak or counts_contracts:
        return
    for line in lines:
        if line.multiplier not in (None, 1) and _ratio(line, line.worth) is None:
            raise columns.refusal(column, "the quantities may count lots or single units.", "multiplier")
        if _near(line, _ratio(line, line.worth) or 1, 1):
            line.multiplier = None


def _take_money_for_units(lines: list[Line], columns: Columns, journal: Journal) -> None:
    priced = [line for line in lines if line.kind == "stock" and line.quantity and line.price and line.price != 1]
    if priced and all(line.worth and math.isclose(line.quantity or 0, line.worth, rel_tol=1e-4) for line in priced):
        for line in priced:
            line.quantity = None
        heading = columns.table.heading(columns.all("quantity")[0])
        message = f"{columns.table.label}: {heading} equals the market value, so it was taken for money, not units."
        journal.warn("size_assumed", "caution", message)


def _unexplained(line: Line, journal: Journal) -> float | None:
    """The ratio of a stock's value to quantity times price, unless it is as it should be."""
    ratio = _ratio(line, line.local_value or line.value)
    if ratio is None:
        return None
    ratio /= line.multiplier or 1
    rates = [1.0, *((line.fx_rate, 1 / line.fx_rate) if line.fx_rate else ())]
    if any(_near(line, ratio, rate) for rate in rates):
        return None
    if any(_near(line, ratio, rate / 100) for rate in rates):
        if line.currency == "GBP":
            line.currency = "GBp"
            message = (
                f"{line.table.label}: the values show that the prices of {{}} are in pence. The data's must be too."
            )
            journal.warn("prices_in_pence", "caution", message, line.called)
        if line.currency != major(line.currency):
            return None
        if line.face or "debt" in line.marks:
            # Priced per 100 of face, with no terms: only its value says how much is held.
            line.quantity = line.face = None
            return None
    return ratio


def _report(odd: dict[str, list[tuple[Line, float]]], lines: list[Line], columns: Columns, journal: Journal) -> None:
    """One ratio for all of a foreign currency's lines is its exchange rate."""
    column = columns.first("value")
    base = None if column is None else columns.meanings[column].currency
    currencies = {line.currency for line in lines} - {""}
    for currency, found in odd.items():
        rate = statistics.median(ratio for _, ratio in found)
        is_foreign = bool(currency) and (currency != base if base else len(currencies) > 1)
        agreeing = sum(
            line.currency == currency and line.kind == "stock" and _ratio(line, line.worth) is not None
            for line in lines
        )
        for line, ratio in found:
            if is_foreign and line.local_value is None and 2 * len(found) > agreeing and _near(line, ratio, rate):
                line.fx_rate = ratio
                line.marks |= {"converted"}
                continue
            journal.warn(
                "value_mismatch",
                "serious",
                f"{line.table.label}: the market value is not quantity times price for {{}}. A multiplier, a currency "
                "or a unit may be missing. The quantities were used; to use the values, list the quantity in `ignore`.",
                f"{line.called} at {ratio:.4g} times that",
            )


def _settle_multiplier(line: Line, journal: Journal) -> None:
    label = line.table.label
    ratio = _ratio(line, line.notional if line.kind == "future" and line.notional else line.local_value or line.value)
    if line.multiplier is not None:
        is_comparable = line.kind != "future" and not line.fx_rate and not line.currency
        if ratio and is_comparable and not _near(line, ratio, line.multiplier):
            message = f"{label}: the market value is not quantity times multiplier times price for {{}}."
            journal.warn("value_mismatch", "serious", message, line.called)
        return
    if ratio and (rounded := _round_multiplier(line, ratio)):
        line.multiplier = rounded
        message = f"{label}: the multiplier was taken from the value, the quantity and the price: {{}}."
        journal.warn("multiplier_derived", "info", message, f"{rounded:g} for {line.called}")
    elif "listed" in line.marks:
        line.multiplier = 100.0
        message = f"{label}: no multiplier is given for {{}}, so that of a listed US option, 100, was taken."
        journal.warn("multiplier_assumed", "caution", message, line.called)
    elif line.quantity:
        line.marks |= {"multiplier_unknown"}


def _round_multiplier(line: Line, ratio: float) -> float | None:
    """A value in another currency, or a future's that is only its gain, gives no round number."""
    if line.kind == "future" and line.notional:
        return float(f"{ratio:.3g}")
    tolerance = 0.002 if line.kind == "future" else 0.03
    return next((usual for usual in _MULTIPLIERS if abs(ratio / usual - 1) < tolerance), None)


def _settle_face(line: Line, journal: Journal) -> None:
    """A bond's quantity is its face in one file, and a number of bonds of 100 or 1,000 in the next."""
    value = line.local_value or line.value
    if line.face is None:
        line.face = line.notional if line.quantity is None else line.quantity
    elif line.quantity and abs(line.quantity) not in (1, abs(line.face)):
        # With both, the face is that of one bond or of them all. The value, or else its size, says which.
        is_of_all = abs(line.face) > abs(value) / 2 if value else abs(line.face) / abs(line.quantity) in (100, 1000)
        is_usual = not value and abs(line.face) in (100, 1000)
        if is_usual or not is_of_all:
            line.face = abs(line.face) * line.quantity
        if not value:
            message = f"{line.table.label} gives both a quantity and a face, and no value. The whole face is {{}}."
            journal.warn("size_assumed", "caution", message, f"{line.face:,.0f} for {line.called}")
    line.quantity = None
    if line.face is None and value and line.price:
        line.face = 100 * value / line.price
        message = f"{line.table.label}: the face of {{}} was taken from the value and the price."
        journal.warn("size_assumed", "caution", message, line.called)
    if (ratio := _ratio(line, value)) is None or line.face is None or line.price is None:
        return
    # The value may include accrued interest, and be in another currency.
    rates = [1.0, *((line.fx_rate, 1 / line.fx_rate) if line.fx_rate else ())]
    units = [unit for unit in (1, 100, 1000) for rate in rates if abs(100 * ratio / rate / unit - 1) < 0.12]
    if not units:
        if not line.currency or line.local_value or not 0.5 < 100 * ratio < 2:
            message = f"{line.table.label}: the market value is not face times price per 100 for {{}}."
            journal.warn("value_mismatch", "serious", message, line.called)
    elif units[0] == 100 and line.price > 300:
        line.face, line.price = line.face * 1000, line.price / 10
    elif units[0] == 100 and line.price < 3:
        line.price *= 100
    else:
        line.face *= units[0]
