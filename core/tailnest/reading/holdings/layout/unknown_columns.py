"""Columns under unknown headings whose cells look as if they change what a size means."""

import re
from itertools import compress

import numpy as np

from tailnest.market import Flags
from tailnest.reading.holdings.layout.columns import Columns
from tailnest.reading.holdings.layout.headings import lone_scale, unclear_unit
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.labels import is_total_label
from tailnest.reading.vocabulary import FACTORS, FIELDS, word, words

_ROUND = [size * 10.0**power for power in range(-3, 10) for size in (1, 1.25, 2, 2.5, 4, 5, 6.25)]
_TIMES = re.compile(r"[x×*] ?[\d,.]+|[\d,.]+ ?[x×]", re.IGNORECASE)
_MINUS_ONE = re.compile(r"[-\N{MINUS SIGN}]1([.,]0+)?|\(1\)")
_OPPOSITES = (("long", "short"), ("buy", "sell"), ("bought", "sold"), ("credit", "debit"))
_PART = frozenset(words("settled available avail free"))
_OTHER_PART = frozenset(words("pending unsettled pledged locked blocked frozen"))
_RATIOS = words("ratio adrratio conversionratio bezugsverhältnis parité")
_OF_A_SIZE = frozenset(words("quantity qty exposure invested bought sold liq balance"))
_OF_A_CONTRACT = frozenset(words("per contract lot unit point tick underlying deliverable"))
_OF_THE_MARKET = FIELDS.difference(FACTORS)
_MOST_LABELS = 12


def unknown_columns(columns: Columns) -> list[int]:
    """Those left unused or taken for tags, of which neither the heading nor the caller says anything."""
    return [
        column
        for column in columns.all("") + columns.all("tag")
        if not columns.table.meanings[column].role
        and not columns.meanings[column].aside
        and not columns.is_settled(column)
        and columns.labels(column)
    ]


def doubt_unknown_columns(columns: Columns, is_checked: bool, journal: Journal) -> None:
    """`is_checked`: quantity times price can be held against a value, which shows a scale but not a side."""
    for column in unknown_columns(columns):
        if _looks_like_sides(columns, column):
            doubt, remedy = "sides", "write long and short in it"
        elif is_checked:
            continue
        elif _looks_like_scales(columns, column):
            doubt, remedy = "scales", "head it Unit"
        elif looks_like_multipliers(columns, column) and not columns.all("multiplier"):
            doubt, remedy = "multipliers", f'set `columns={{"multiplier": "{columns.table.heading(column)}"}}`'
        elif _is_rest_of_quantity(columns, column):
            doubt, remedy = "more of what is held", "add it to the quantity"
        else:
            continue
        journal.warn(
            "column_in_doubt",
            "serious",
            f"{columns.table.label}: {columns.table.heading(column)} was not applied, but its cells look like {doubt}. "
            f"If they are, {remedy}; if not, list it in `ignore`.",
        )


def doubt_units(columns: Columns, journal: Journal) -> None:
    """For sizes that nothing in the file checks."""
    for column in columns.all("quantity") or columns.all("value") + columns.all("local_value"):
        if unit := unclear_unit(columns.table.header[column]):
            journal.warn(
                "size_assumed",
                "serious",
                f"{columns.table.label}: the figures under {columns.table.heading(column)} were taken as they stand. "
                f"If {unit!r} is a scale or a lot, write it as thousands or millions, or convert the figures.",
            )


def looks_like_multipliers(columns: Columns, column: int) -> bool:
    """Round numbers only, and neither the 1 to 5 of a score nor the quantity again."""
    meaning, figures, found = columns.meanings[column], columns.figures, _labels(columns, column)
    if len(found) > _MOST_LABELS or word(columns.table.header[column]) in _OF_THE_MARKET:
        return False
    if found and all(map(_TIMES.fullmatch, found)):
        return True
    if meaning.tokens & _OF_A_SIZE and not meaning.tokens & _OF_A_CONTRACT:
        return False
    is_money = meaning.money or "price" in meaning.tokens or any(figures.currency_marks(column))
    is_percent = meaning.percent or (columns.is_numeric(column) and any("%" in text for text in found))
    if is_money or is_percent or not columns.is_numeric(column):
        return False
    numbers = figures.numbers(column, strict=False)
    if any(np.array_equal(numbers, figures.numbers(size, strict=False), True) for size in columns.all("quantity")):
        return False
    numbers = np.unique(np.abs(numbers[_holding_rows(columns)]))
    numbers = numbers[numbers > 0]
    if word(columns.table.header[column]) in _RATIOS:
        return bool((numbers != 1).any())
    is_round = np.isclose(numbers[:, None], _ROUND, atol=0).any(axis=1)
    # Some contracts are of 42,000 gallons or 37,500 pounds.
    are_round = (is_round | (numbers % 500 == 0)).all() and 2 * is_round.sum() >= len(numbers)
    return bool(are_round and ((numbers >= 10) | (numbers <= 0.1)).any())


def _holding_rows(columns: Columns) -> Flags:
    """A total's row may add up every column, multipliers too."""
    names = columns.figures.texts(columns.first("asset") or 0)
    return np.array([bool(name) and not is_total_label(name) for name in names], bool)


def _labels(columns: Columns, column: int) -> list[str]:
    """The column's distinct cells beside holdings."""
    if len(columns.labels(column)) > 2 * _MOST_LABELS:
        return columns.labels(column)
    beside = set(compress(columns.figures.texts(column), _holding_rows(columns)))
    return [text for text in columns.labels(column) if text in beside]


def _looks_like_sides(columns: Columns, column: int) -> bool:
    """Minus ones, an S in every row, or abbreviations of two opposites; unless the sizes have their own signs."""
    found = _labels(columns, column)
    if len(found) > 3:
        return False
    said = sorted({word(text) for text in found})
    are_signs = any(map(_MINUS_ONE.fullmatch, found)) and all(set(text) <= {"0", "1"} for text in said)
    are_opposites = len(said) == 2 and any(
        all(map(_abbreviates, pair, opposites)) for opposites in _OPPOSITES for pair in (said, said[::-1])
    )
    if not (are_signs or are_opposites or said == ["s"]):
        return False
    sizes = columns.all("quantity") + columns.all("value") + columns.all("weight")
    is_signed = any((columns.figures.numbers(size, strict=False) < 0).any() for size in sizes)
    return not is_signed and not columns.all("side")


def _abbreviates(text: str, full: str) -> bool:
    """As `sht` does `short`."""
    letters = iter(full)
    return text[:1] == full[0] and all(letter in letters for letter in text)


def _looks_like_scales(columns: Columns, column: int) -> bool:
    found = _labels(columns, column)
    if len(found) > _MOST_LABELS or columns.is_numeric(column):
        return False
    # A lone M is as likely the middle of S, M and L.
    scales = [text for text in found if lone_scale(text) != 1]
    return any(len(text) > 2 for text in scales) or 0 < len(scales) == len(found)


def _is_rest_of_quantity(columns: Columns, column: int) -> bool:
    """`Pending` beside `Settled Quantity`."""
    is_partial = any(columns.meanings[other].tokens & _PART for other in columns.all("quantity"))
    if not is_partial or not columns.meanings[column].tokens & _OTHER_PART:
        return False
    return bool(np.nan_to_num(columns.figures.numbers(column, strict=False)).any())
