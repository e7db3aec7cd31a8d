"""Which of the columns that may give a size is the quantity, which the value and which the weight."""

import numpy as np

from tailnest.errors import InputError
from tailnest.market import Floats
from tailnest.reading.holdings.layout.columns import UNKNOWN_NUMBERS, Columns
from tailnest.reading.holdings.layout.headings import SIZES
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.unknown_columns import (
    doubt_units,
    doubt_unknown_columns,
    looks_like_multipliers,
    unknown_columns,
)

_MONEY_OR_UNITS = (
    "amount",
    "amounts",
    "betrag",
    "montant",
    "importe",
    "importo",
    "bedrag",
    "tutar",
    "total",
    "balance",
    "saldo",
)


def settle_sizes(columns: Columns, journal: Journal) -> None:
    if columns.table.pairs:
        _settle_pairs(columns, journal)
        return
    for column in columns.all("quantity") + columns.all("value"):
        if not columns.is_settled(column):
            _settle_unit(columns, column)
    _split_local_values(columns)
    for column in columns.all("quantity") + columns.all("value"):
        if columns.meanings[column].weak:
            _settle_by_price(columns, column, journal)
    if not columns.all("quantity") and not columns.all("face"):
        for column in columns.all(""):
            if columns.notes.get(column) == UNKNOWN_NUMBERS and _gives_value(columns, column):
                columns.assign(column, "quantity", "times the price it gives the value")
    for role in ("value", "local_value", "quantity", "face", "weight", "multiplier", "notional"):
        _keep_one(columns, role, journal)
    _settle_unknown(columns, journal)


def _settle_unknown(columns: Columns, journal: Journal) -> None:
    """A column that takes quantity times price to the value is the multiplier, whatever its heading."""
    quantity, value = columns.first("quantity"), next(iter(columns.all("local_value") + columns.all("value")), None)
    worth = None if quantity is None else _worth(columns, quantity)
    if worth is not None and value is not None and not columns.all("multiplier"):
        values = columns.figures.numbers(value, strict=False)
        for column in unknown_columns(columns):
            if looks_like_multipliers(columns, column) and _explains(columns, column, worth, values):
                columns.assign(column, "multiplier", "times the quantity and the price it gives the value")
                break
    if columns.roles().keys() & {*SIZES, "local_value"}:
        is_checked = worth is not None and value is not None
        doubt_unknown_columns(columns, is_checked, journal)
        if not is_checked:
            doubt_units(columns, journal)


def _explains(columns: Columns, column: int, worth: Floats, values: Floats) -> bool:
    factors = columns.figures.numbers(column, strict=False)
    matters = (factors > 1) & ~np.isnan(worth * values)
    agrees = np.isclose(np.abs(worth * factors), np.abs(values), rtol=0.01, atol=0)
    return bool(matters.any() and agrees[matters].all())


def _settle_pairs(columns: Columns, journal: Journal) -> None:
    figures = columns.figures
    sizes = np.nan_to_num(figures.numbers(1))
    fractions = (
        np.abs(sizes).max() <= 1 or abs(sizes.sum() - 1) < 0.02 or (np.abs(sizes).max() < 3 and (sizes % 1).any())
    )
    if any(figures.currency_marks(1)):
        columns.assign(1, "value", "its cells are money")
    elif figures.percent_signs(1) is None and not fractions and abs(sizes.sum() - 100) > 0.5:
        if (sizes % 1).any():
            raise columns.refusal(1, "no heading says whether the numbers are units or money.", "value")
        columns.assign(1, "quantity", "whole numbers that are no weights")
        journal.warn(
            "size_assumed",
            "caution",
            f"{columns.table.label} has no heading, and its whole numbers were taken for units held. If they are "
            'money, set `columns={"value": "column 2"}`.',
        )


def _settle_unit(columns: Columns, column: int) -> None:
    """A currency or a percent sign makes money or a weight of what is headed as a position."""
    meaning, figures = columns.meanings[column], columns.figures
    values = figures.numbers(column, strict=False)
    counted = values[~np.isnan(values)]
    other_sizes = any(other != column for role in ("quantity", "value", "weight") for other in columns.all(role))
    if meaning.weak and (figures.percent_signs(column, strict=False) is not None or meaning.percent):
        columns.assign(column, "weight", "in percent")
    elif meaning.role != "quantity":
        return
    elif meaning.weak and other_sizes and _are_ranks(counted, is_first=column == 0):
        if not _gives_value(columns, column):
            columns.assign(column, "", "it numbers the rows")
    elif "maturity" not in columns.roles() and (
        meaning.money or _mostly(list(map(bool, figures.currency_marks(column))))
    ):
        columns.assign(column, "value", "money, not units")


def _are_ranks(numbers: Floats, is_first: bool) -> bool:
    """1, 2, 3 in any order. A first column may also count from 0, or in tens as order lines do."""
    ranks = np.arange(1, len(numbers) + 1)
    from_zero_or_in_tens = np.array_equal(numbers, ranks - 1) or np.array_equal(numbers, 10 * ranks)
    return np.array_equal(np.sort(numbers), ranks) or (is_first and from_zero_or_in_tens)


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _split_local_values(columns: Columns) -> None:
    """Of two values, one in the portfolio's currency, the other is in the holding's own."""
    values = [column for column in columns.all("value") if not columns.meanings[column].weak]
    in_base = [c for c in values if columns.meanings[c].base or columns.meanings[c].currency]
    for column in values:
        meaning = columns.meanings[column]
        if meaning.local or (in_base and column not in in_base and not columns.is_settled(column)):
            columns.assign(column, "local_value")
        elif column in in_base[1:] and meaning.currency != columns.meanings[in_base[0]].currency:
            columns.assign(column, "", "the same value in another currency")


def _close(first: Floats, second: Floats, tolerance: float = 0.01) -> bool:
    """Whether most rows that have both agree."""
    both = ~np.isnan(first) & ~np.isnan(second) & (second != 0)
    return _mostly(np.isclose(np.abs(first[both]), np.abs(second[both]), rtol=tolerance, atol=0).tolist())


def _worth(columns: Columns, column: int) -> Floats | None:
    """The column times the price."""
    if (price := columns.first("price")) is None:
        return None
    worth = columns.figures.numbers(column, strict=False) * columns.figures.numbers(price, strict=False)
    if (multiplier := columns.first("multiplier")) is not None:
        worth = worth * np.nan_to_num(columns.figures.numbers(multiplier, strict=False), nan=1)
    return worth


def _gives_value(columns: Columns, column: int) -> bool:
    worth = _worth(columns, column)
    values = [other for other in columns.all("value") + columns.all("local_value") if other != column]
    return worth is not None and any(_close(worth, columns.figures.numbers(other, strict=False)) for other in values)


def _settle_by_price(columns: Columns, column: int, journal: Journal) -> None:
    """`Amount` and `Position` are units in one file and money in the next."""
    meaning, figures = columns.meanings[column], columns.figures
    if meaning.role not in ("quantity", "value") or column in columns.notes:
        return
    own = figures.numbers(column, strict=False)
    quantities = [other for other in columns.all("quantity") + columns.all("face") if other != column]
    values = [other for other in columns.all("value") + columns.all("local_value") if other != column]
    worths = [worth for other in quantities if (worth := _worth(columns, other)) is not None]
    is_marked = meaning.money or any(figures.currency_marks(column))
    if _gives_value(columns, column):
        columns.assign(column, "quantity", "times the price it gives the value")
    elif any(_close(worth, own) for worth in worths):
        columns.assign(column, "value", "it is the quantity times the price")
    elif any(_close(own, figures.numbers(other, strict=False), 1e-6) for other in values) and not quantities:
        columns.assign(column, "", "it repeats the value")
    elif meaning.word in ("balance", "saldo") and not values and not is_marked and columns.first("asset") is None:
        columns.assign(column, "value")
    elif meaning.word in _MONEY_OR_UNITS and columns.all("unit") and not (quantities or is_marked):
        columns.assign(column, "quantity", "another column gives its unit")
    elif meaning.word in _MONEY_OR_UNITS and not (quantities or values or is_marked):
        _settle_amount(columns, column, journal)
    elif meaning.word in ("position", "pos") and not quantities:
        _refuse_tickets(columns, column, own[~np.isnan(own)])


def _refuse_tickets(columns: Columns, column: int, numbers: Floats) -> None:
    """Trading platforms head a ticket's number `Position`, and its size `Volume`."""
    are_serial = len(set(numbers)) == len(numbers) > 0 and bool(((numbers >= 1000) & (numbers % 1 == 0)).all())
    are_crowded = are_serial and len(numbers) > 2 and np.ptp(numbers) < 0.05 * numbers.min() and (numbers % 10).any()
    volumes = [other for other in unknown_columns(columns) if "volume" in columns.meanings[other].tokens]
    if are_crowded or (are_serial and volumes and columns.all("side")):
        doubt = f"{columns.table.heading(column)} may number the positions, and not give their sizes."
        raise columns.refusal(next(iter(volumes), column), doubt, "quantity")


def _settle_amount(columns: Columns, column: int, journal: Journal) -> None:
    """Unchecked, `Amount` is money as in a request, unless a price or a coin stands beside it."""
    meaning, heading = columns.meanings[column], columns.table.heading(column)
    worth = _worth(columns, column)
    is_priced = worth is not None and not np.isnan(worth).all()
    of_coins = any(other.word in ("coin", "token") for other in columns.meanings)
    if is_priced or of_coins or meaning.role == "quantity" or meaning.word == "total":
        raise columns.refusal(column, f"{heading} may be units or money.", "quantity")
    if not columns.roles().keys() & {"type", "currency"}:
        message = f'{heading} was taken for money. If it counts units, set `columns={{"quantity": "{heading}"}}`.'
        journal.warn("size_assumed", "caution", f"{columns.table.label}: {message}")


def _keep_one(columns: Columns, role: str, journal: Journal) -> None:
    """Columns of one role may stand together only if they never differ in a row, or one is the short side."""
    found = [column for column in columns.all(role) if not columns.meanings[column].short]
    preferences = [
        columns.is_settled,
        lambda column: not columns.meanings[column].foreign,
        lambda column: role == "quantity" and _gives_value(columns, column),
        lambda column: not columns.meanings[column].weak,
        lambda column: role == "weight" and columns.meanings[column].own and columns.meanings[column].rank < 100,
        lambda column: role == "weight" and "notional" not in columns.meanings[column].tokens,
    ]
    settled = any(map(columns.is_settled, found))
    for prefers in preferences:
        if len(found) > 1 and (settled or _clash(columns, found)) and (better := list(filter(prefers, found))):
            for column in set(found) - set(better):
                columns.assign(column, "", f"{columns.table.heading(better[0])} is used")
            found = better
    if clash := _clash(columns, found):
        first, second = map(columns.table.heading, clash)
        if first == second:
            raise InputError(
                f"{columns.table.label} has two columns {first}. If tables stand side by side, put one under the other."
            )
        raise columns.refusal(clash[1], f"{first} and {second} may both be the {role}, and they differ.", role)
    if found and columns.meanings[found[0]].foreign and not columns.is_settled(found[0]):
        _doubt_foreign(columns, found, journal)


def _doubt_foreign(columns: Columns, found: list[int], journal: Journal) -> None:
    if columns.all("quantity") or columns.all("value"):
        for column in found:
            columns.assign(column, "", "another portfolio's weights")
    elif unknown := [
        c for c in columns.all("") if columns.notes.get(c) == UNKNOWN_NUMBERS and not columns.meanings[c].aside
    ]:
        theirs, other = map(columns.table.heading, (found[0], unknown[0]))
        raise columns.refusal(unknown[0], f"{theirs} may not be what is held, and {other} may be.", "weight")
    else:
        heading = columns.table.heading(found[0])
        has_tilts = any("active" in meaning.tokens for meaning in columns.meanings)
        message = f"{columns.table.label}: {heading} was taken for what is held."
        journal.warn("size_assumed", "serious" if has_tilts else "caution", message)


def _clash(columns: Columns, found: list[int]) -> tuple[int, int] | None:
    for index, first in enumerate(found):
        for second in found[index + 1 :]:
            one, other = (columns.figures.numbers(column, strict=False) for column in (first, second))
            both = ~np.isnan(one) & ~np.isnan(other)
            if not np.allclose(one[both], other[both], rtol=0.002, atol=0):
                return first, second
    return None
