"""Telling totals from holdings by adding up, and checking the holdings against them."""

import math
from dataclasses import dataclass

import numpy as np

from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.layout.sheets import text_of
from tailnest.reading.holdings.lines.line import Line

_MEASURES = ("value", "local_value", "weight", "quantity", "face")
# How many other totals away a total's group may begin or end.
_REACH = 60


class _Sums:
    """Running sums of one measure, as written and with the side applied, at each place where a group may end."""

    def __init__(self, lines: list[Line], measure: str) -> None:
        self.measure = measure
        self.marks = [(0.0, 0.0, 0)]
        self.now = (0.0, 0.0, 0)
        sizes = np.array([size for line in lines if (size := getattr(line, measure)) is not None])
        units = (10.0**-places for places in range(7))
        rounded = (unit for unit in units if np.allclose(sizes / unit, np.round(sizes / unit), rtol=0, atol=1e-3))
        self.unit = 0.0 if measure == "quantity" else next(rounded, 1e-6)

    def add(self, line: Line) -> None:
        if (size := getattr(line, self.measure)) is not None:
            is_short = line.short and not (line.kind == "cash" and line.is_short_by_group)
            self.now = (self.now[0] + size, self.now[1] + (-abs(size) if is_short else size), self.now[2] + 1)

    def mark(self) -> None:
        self.marks.append(self.now)

    def rows_giving(self, figure: float, exact: bool) -> int:
        """How many of the rows just passed add up to it, to within their rounding; 0 if no group does."""
        for written, signed, count in [self.marks[0], *self.marks[-_REACH:]]:
            rows = self.now[2] - count
            slack = self.unit * (0.5 + math.sqrt(rows)) + 1e-9 * abs(figure)
            if exact:
                slack = min(slack, 0.005 * abs(figure))
            if rows and min(abs(self.now[0] - written - figure), abs(self.now[1] - signed - figure)) <= slack:
                return rows
        return 0


@dataclass
class _Suspect:
    """A line that may be a total."""

    label: str
    """Its text that mentions a total, if any does."""
    bare: bool
    """It lacks the quantity and price that the others have."""
    measure: str
    rows: int = 0
    """How many rows beside it add up to it."""
    above: float = 0.0


def without_totals(lines: list[Line], journal: Journal) -> list[Line]:
    is_counted = any(line.quantity is not None or line.price is not None for line in lines)
    suspects = {}
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        if suspect := _suspect(line, following, is_counted):
            suspects[line] = suspect
    if not suspects:
        return lines
    _add_up(lines, suspects)
    _add_up(lines[::-1], suspects)
    structured = sum(suspect.rows > 0 for suspect in suspects.values()) > 1
    several_currencies = len({line.currency for line in lines} - {""}) > 1
    kept, are_summed = [], False
    for line in lines:
        suspect = suspects.get(line)
        if suspect is None or not _is_total(line, suspect, lines, structured):
            kept.append(line)
            continue
        line.leave_out(journal, "a total")
        if several_currencies and suspect.measure == "value" and suspect.rows == len(lines) - len(suspects) > 1:
            # Values can be added up only if they are all in one currency.
            are_summed = True
        if line.asset and suspect.label and suspect.label == line.book:
            continue
        if not suspect.rows and not several_currencies:
            journal.warn(
                "total_mismatch",
                "serious",
                f"{line.table.label}: the rows do not add up to the total in {{}}. Some may be missing or misread.",
                f"{line.called}, {getattr(line, suspect.measure):,.10g} against {suspect.above:,.10g} above it",
            )
        elif not suspect.label or (labels.looks_like_ticker(line.asset) and line.asset != "TOTAL" and not suspect.bare):
            message = f"{line.table.label}: {{}} is the sum of the rows beside it, and was skipped as a total."
            journal.warn("rows_skipped", "caution" if suspect.label else "info", message, line.called)
    for line in kept if are_summed else ():
        line.marks |= {"summed"}
    return kept


def _suspect(line: Line, following: Line | None, is_counted: bool) -> _Suspect | None:
    measure = next((name for name in _MEASURES if getattr(line, name) is not None), None)
    if measure is None:
        return None
    texts = [line.asset, line.book] if line.asset else list(map(text_of, line.table.sheet.rows[line.row]))
    label = next(filter(labels.is_total_label, texts), "") or next(filter(labels.mentions_total, texts), "")
    if label == line.book and line.asset and not labels.is_total_label(label):
        label = ""
    first = line.table.sheet.rows[line.row][0]
    if not label and not line.price and isinstance(first, str) and first.istitle() and labels.is_total_label(first):
        label = first
    bare = is_counted and line.quantity is None and line.price is None and line.face is None
    if not label:
        heads_cash = line.kind == "cash" and following is not None and following.kind == "cash"
        is_group = not labels.looks_like_ticker(line.asset) and (
            bare or labels.is_section(line.asset) or labels.names_the_whole(line.asset)
        )
        is_unnamed = not line.asset or is_group
        if not is_unnamed or line.price or line.code or line.terms or (line.kind == "cash" and not heads_cash):
            return None
    return _Suspect(label, bare, measure)


def _add_up(lines: list[Line], suspects: dict[Line, _Suspect]) -> None:
    """Look for each suspect's group among the lines before it. Reversed, that finds totals that head their groups."""
    sums = {measure: _Sums(lines, measure) for measure in {suspect.measure for suspect in suspects.values()}}
    is_forward = lines[0].row <= lines[-1].row
    for line in lines:
        suspect = suspects.get(line)
        if suspect and not suspect.rows:
            own = sums[suspect.measure]
            if is_forward:
                suspect.above = own.now[0]
            if suspect.label or not (is_forward and line.kind == "cash"):
                is_doubtful = not suspect.label or labels.looks_like_ticker(line.asset)
                suspect.rows = own.rows_giving(getattr(line, suspect.measure), exact=is_doubtful)
            if not is_forward and labels.looks_like_ticker(line.asset) and line is not lines[-1]:
                suspect.rows = 0
        is_holding = suspect is None or not (suspect.rows or _is_plainly_total(line, suspect))
        for running in sums.values():
            if suspect:
                running.mark()
            if is_holding and (suspect is None or is_forward or not suspect.bare):
                running.add(line)


def _is_plainly_total(line: Line, suspect: _Suspect) -> bool:
    if not suspect.label or line.price:
        return False
    return suspect.bare or (labels.is_total_label(suspect.label) and not labels.looks_like_ticker(line.asset))


def _is_total(line: Line, suspect: _Suspect, lines: list[Line], structured: bool) -> bool:
    if _is_plainly_total(line, suspect) or (suspect.label and suspect.label == line.book):
        return True
    # Half of the weights equals the sum of the others, and is still no total.
    completes_the_weights = line.weight in (0.5, 50) and not structured
    if not labels.looks_like_ticker(line.asset):
        if suspect.label or structured:
            return suspect.rows > 1 or (suspect.rows == 1 and structured)
        name = line.asset or line.name
        says_no_more = not name or labels.is_section(name) or labels.names_the_whole(name) or line.weight in (1, 100)
        return says_no_more and suspect.rows > (line is not lines[-1]) and not completes_the_weights
    # SUM and TOTAL have been tickers. They are totals only at an end of the table, or among other totals.
    if line.price or line.name or line.code:
        return False
    is_at_an_end = line is lines[-1] or line is lines[0]
    if line.asset == "TOTAL":
        return line is lines[-1] or suspect.rows > 1
    return suspect.rows > 1 and (is_at_an_end or structured) and not completes_the_weights
