"""Cells that stand in a column of numbers and are no value: codes for a missing one, and slips."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailnest.market import Flags, Floats
from tailnest.reading.cells.appearance import NUMBERS, Kind, of_kind
from tailnest.reading.cells.column import Cells
from tailnest.reading.options import ReadOptions

# A letter that says why a value is missing, as SAS and Stata write them, and the marks of statistical offices.
LETTER_CODE = re.compile(r"\.?[A-Z]|\.[a-z]|:|\*+")
_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(2, 10) for decimals in range(5)]
_CITED = re.compile(r"(?<![^\s=:('\"])-\d+(?:\.\d+)?(?![\w/-])")
_OF_GAPS = re.compile(r"missing|gap|no data|not available|n/a|fehl|manqu|falta|manca|ontbre|欠損|缺失", re.IGNORECASE)


def without_words(cells: Cells) -> tuple[Cells, Flags]:
    """The column with its few cells that are no finite number emptied, and which those are.

    Where half the cells are such, the column is in a notation of its own, and is left as it is to be refused.
    """
    wrong = of_kind(cells, Kind.TEXT, Kind.DATE)
    if cells.numbers is not None:
        wrong = wrong | np.isinf(cells.numbers)
    numbers = np.count_nonzero(of_kind(cells, *NUMBERS) & ~wrong)
    if np.count_nonzero(wrong) >= numbers:
        return cells, np.zeros(len(cells), bool)
    text = None if cells.text is None else pc.if_else(pa.array(wrong), "", cells.text)
    return Cells(text, None if cells.numbers is None else np.where(wrong, np.nan, cells.numbers)), wrong


def cited_codes(notes: Iterable[str]) -> list[float]:
    """The negative numbers in those notes above a table that speak of gaps."""
    return [float(number) for note in notes if _OF_GAPS.search(note) for number in _CITED.findall(note)]


def missing_codes(values: Floats, cited: list[float], options: ReadOptions) -> Flags:
    """Which numbers are codes such as -99.99: written as codes are, and far from every real value of the column."""
    candidates = [*cited, *_NINES[2:], *(-nines for nines in _NINES)]
    if options.values != "prices" and not options.percent:
        # No return in decimals is this low, and the last is -99.99% once someone has divided by 100.
        candidates += [-55.0, -66.0, -77.0, -88.0, -0.9999]
    # Rounded, since a workbook or a division leaves noise in the last digits.
    extremes = {round(float(extreme.reduce(values, initial=0)), 6) for extreme in (np.fmin, np.fmax)}
    if extremes.isdisjoint(candidates):
        return np.zeros(len(values), bool)
    coded = np.isin(values.clip(-1e12, 1e12).round(6), candidates)
    real = values[~coded & ~np.isnan(values)]
    # A spread in basis points may pass through -99 on its way, where a return cannot.
    too_low = values < real.min(initial=0) * (2 if options.values == "prices" else 1)
    # 9999 is a possible price, so only a long history far below it shows that it is none.
    enough = real.size >= (100 if options.values == "prices" else 1)
    too_high = values > (5 * np.abs(real).max() if enough else np.inf)
    return coded & (too_low | too_high)
