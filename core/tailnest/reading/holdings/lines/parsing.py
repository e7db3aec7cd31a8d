"""Filling lines from the columns of their table."""

import math

import numpy as np

from tailnest.errors import InputError
from tailnest.market import Floats
from tailnest.reading.cells.column import quoted
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.columns import Columns, is_blank
from tailnest.reading.holdings.layout.headings import CURRENCIES, scale_in, tokens_of
from tailnest.reading.holdings.layout.sheets import is_number
from tailnest.reading.holdings.lines.descriptions import column_texts, describe, role_texts
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.sections import Section
from tailnest.reading.vocabulary import word

_NAMES = ("asset", "name", "code", "id", "sector", "date", "lot", "level")
_WORDS = ("underlying", "right", "style", "maturity", "frequency", "day_count", "curve", "pay", "buy", "sell", "proxy")
# Past these a bare rate is in percent: no coupon is 25%, and few volatilities are 300%.
_LARGEST_DECIMALS = {
    "coupon": 0.25,
    "fixed_rate": 0.25,
    "rate": 0.25,
    "dividend_yield": 0.25,
    "spread": 0.25,
    "volatility": 3,
}


def parsed_lines(columns: Columns, sections: list[Section]) -> list[Line]:
    lines = [Line(columns.table, row) for row in columns.figures.rows]
    for role in _NAMES:
        for line, text in role_texts(columns, lines, role):
            setattr(line, role, getattr(line, role) or text)
    for role in _WORDS:
        for line, text in role_texts(columns, lines, role):
            line.terms.setdefault(role, text)
    _fill_numbers(columns, lines, sections)
    _fill_rates(columns, lines)
    _fill_currencies(columns, lines)
    describe(columns, lines, sections)
    _apply_units(columns, lines)
    return lines


def _fill_numbers(columns: Columns, lines: list[Line], sections: list[Section]) -> None:
    for role in ("quantity", "face", "value", "local_value", "notional", "weight", "multiplier", "price", "fx_rate"):
        if columns.all(role):
            values = _combined(columns, role)
            if role in ("value", "local_value") and columns.meanings[columns.all(role)[0]].scale == 1:
                values = values * [section.scale for section in sections]
            for line, number in zip(lines, values.tolist(), strict=True):
                if not math.isnan(number):
                    setattr(line, role, number)
    for role in ("strike", "buy_amount", "sell_amount"):
        if columns.all(role):
            _set_terms(lines, role, _combined(columns, role))


def _set_terms(lines: list[Line], role: str, values: Floats) -> None:
    for line, number in zip(lines, values.tolist(), strict=True):
        if not math.isnan(number):
            line.terms[role] = number


def _combined(columns: Columns, role: str) -> Floats:
    """The first number that a row has in the role's columns, less what it has in one for the short side."""
    figures = columns.figures
    total = np.full(len(figures.rows), np.nan)
    for column in sorted(columns.all(role), key=lambda column: columns.meanings[column].short):
        meaning = columns.meanings[column]
        values = figures.numbers(column, strict=role not in ("price", "fx_rate", "strike"))
        if role == "weight":
            values = _signed_weights(columns, column, values)
        elif role in ("quantity", "value") and (signs := figures.percent_signs(column)) is not None:
            place = figures.place(int(signs.argmax()), column)
            raise InputError(f"{place}: a {role} is no percentage. Head percentages Weight.")
        if role not in ("price", "fx_rate", "multiplier"):
            values = values * meaning.scale
        if meaning.short:
            total = np.where(np.isnan(values), total, np.nan_to_num(total) - np.abs(values))
        else:
            total = np.where(np.isnan(total), values, total)
    return total


def _signed_weights(columns: Columns, column: int, values: Floats) -> Floats:
    """Weights with percent signs as fractions. Those of a column without any are settled later, by their sum."""
    signs = columns.figures.percent_signs(column)
    if signs is None:
        return values
    in_percent = columns.meanings[column].percent
    if not in_percent and (bare := ~signs & (np.abs(values) > 1)).any():
        place = columns.figures.place(int(bare.argmax()), column)
        raise InputError(f"{place}: this weight lacks the percent sign that others have.")
    return np.where(in_percent | signs, values / 100, values)


def _fill_rates(columns: Columns, lines: list[Line]) -> None:
    for role, largest in _LARGEST_DECIMALS.items():
        for column in columns.all(role):
            _set_terms(lines, role, columns.figures.rates(column, largest))
            if role in ("spread", "volatility"):
                for line, text in column_texts(columns, lines, column):
                    if not is_number(text):
                        line.terms[role] = text


def _fill_currencies(columns: Columns, lines: list[Line]) -> None:
    for column in columns.all("currency"):
        for line, text in column_texts(columns, lines, column):
            line.currency = labels.currency_named(text) or labels.currency_in(text) or ""
            if not line.currency and not labels.mentions_total(text):
                raise columns.refusal(column, f"{quoted(text)} in {line.called} is no currency's code.", "tag")
    if not columns.all("currency"):
        for column in columns.all("price") + columns.all("local_value") + columns.all("value"):
            marks = columns.figures.currency_marks(column)
            # A dollar or yen sign alone could be several currencies, and says no more than that there is only one.
            if not set(marks) <= {"", "$"} and not set(marks) <= {"", "¥"}:
                for line, mark in zip(lines, marks, strict=True):
                    line.currency = line.currency or (mark and labels.currency_named(mark)) or ""
    price = columns.first("price")
    if price is not None and (headed := columns.meanings[price].currency):
        for line in lines:
            if line.price is not None and (not line.currency or (line.currency, headed) == ("GBP", "GBp")):
                line.currency = headed


def _apply_units(columns: Columns, lines: list[Line]) -> None:
    """A column may say, row by row, what the quantity counts."""
    for column in columns.all("unit"):
        for line, text in column_texts(columns, lines, column):
            unit, scale = labels.UNITS.get(word(text)), scale_in(tokens_of(text))
            if line.quantity is None and scale > 1:
                line.value = line.value and line.value * scale
                line.local_value = line.local_value and line.local_value * scale
            if line.quantity is None or unit == "units" or is_blank(text):
                continue
            if unit == "face":
                line.face, line.quantity = line.quantity, None
            elif unit == "contracts":
                line.marks |= {"contracts"}
            elif text.upper() in CURRENCIES or text == "$":
                line.local_value, line.quantity = line.quantity, None
                line.currency = line.currency or labels.currency_named(text) or ""
            elif scale > 1:
                line.quantity *= scale
            else:
                raise columns.refusal(column, f"{quoted(text)} in {line.called} is no unit that is known.", "tag")
