"""Whether weights are fractions or percent, and whether they add up."""

from collections import defaultdict

from tailnest.errors import InputError, listed
from tailnest.notices import Severity
from tailnest.reading.holdings.layout.columns import Columns
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.lines.line import Line

# No portfolio is geared twenty times: weights that add up to more are in percent, or are amounts.
_MOST_GEARING = 20
_USUAL_GEARING = 1.9
# Longs and shorts in percent may net to 1 too, but then their sizes add up to more than this.
_MOST_IN_FRACTIONS = 5
_SLACK = 0.02


def sums_by_book(lines: list[Line]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for line in lines:
        if line.weight is not None:
            sums[line.book] += line.weight
    return sums


def add_up_to(lines: list[Line], whole: float) -> bool:
    """Whether all the weights do, or those of each book."""
    sums = list(sums_by_book(lines).values())
    return bool(sums) and (abs(sum(sums) / whole - 1) <= _SLACK or all(abs(one / whole - 1) <= _SLACK for one in sums))


def settle_weights(lines: list[Line], columns: Columns, journal: Journal) -> None:
    column = columns.first("weight")
    if column is None or columns.figures.percent_signs(column) is not None or columns.meanings[column].scale != 1:
        return
    table, heading = columns.table, columns.table.heading(column)
    books = max(len(sums_by_book(lines)), 1)
    gross = sum(abs(line.weight or 0.0) for line in lines) / books
    has_other_sizes = any(line.quantity is not None or line.worth is not None for line in lines)
    if columns.meanings[column].percent:
        in_percent = gross >= _MOST_IN_FRACTIONS or _small_weights_in_percent(lines, columns, column, journal)
    else:
        in_percent = add_up_to(lines, 100) or (gross > _MOST_GEARING and has_other_sizes)
        if in_percent:
            total = sum(sums_by_book(lines).values())
            message = f"{table.label}: {heading} adds up to {total:.6g}, and was taken for percent."
            journal.warn("weights_unit", "caution" if table.pairs else "info", message)
    if in_percent:
        columns.notes[column] = "in percent"
        for line in lines:
            if line.weight is not None:
                line.weight /= 100
    if gross / (100 if in_percent else 1) > _MOST_GEARING:
        raise InputError(
            f"{table.label}: the weights add up to {gross:g}. Write 0.6 or 60%, or head the column Weight (%) if it is "
            "in percent."
        )


def _small_weights_in_percent(lines: list[Line], columns: Columns, column: int, journal: Journal) -> bool:
    """Under `% of NAV`, 0.6 and 0.4 are a whole fund in fractions or a hundredth of one in percent."""
    # A spreadsheet stores the 60% that it shows as 0.6.
    is_stored = bool(columns.table.sheet.grid.about.sheet) and not any(
        isinstance(cell, str) and cell for cell in columns.figures.cells(column)
    )
    is_whole = add_up_to(lines, 1)
    in_percent = not (is_whole or is_stored)
    severity: Severity = "serious"
    if is_whole and is_stored:
        severity = "info"
    elif all(line.quantity is not None for line in lines if line.kind != "cash"):
        severity = "caution" if is_whole else "info"
    taken, other = ("percent", "fractions") if in_percent else ("fractions", "percent")
    journal.warn(
        "weights_unit",
        severity,
        f"{columns.table.label}: {columns.table.heading(column)} adds up to {sum(sums_by_book(lines).values()):.6g}, "
        f"and was taken for {taken}. If it is in {other}, every weight is off by a factor of 100. Write a percent sign "
        "in each cell, or head fractions Weight.",
    )
    return in_percent


def check_weights(lines: list[Line], journal: Journal) -> None:
    """Against 100%, and against the values beside them."""
    weighted = [line for line in lines if line.weight is not None]
    if not weighted:
        return
    label = weighted[0].table.label
    if not add_up_to(weighted, 1):
        sums = listed([f"{total:.2%}" for total in sums_by_book(weighted).values()])
        has_shorts = any((line.weight or 0.0) < -_SLACK for line in weighted)
        message = f"{label}: the weights add up to {sums}, and are used as they are. Rows may be missing or repeated."
        severity: Severity = "info" if has_shorts else "caution"
        if max(sums_by_book(weighted).values()) > _USUAL_GEARING:
            severity, message = "serious", f"{message} If they are in percent, head the column Weight (%)."
        journal.warn("weights_sum", severity, message)
    valued = [line for line in weighted if line.value is not None and line.kind == "stock"]
    if len({line.currency for line in valued}) == 1 and not _in_proportion(valued):
        message = f"{label}: the weights are not in proportion to the market values. One of the two columns is wrong."
        journal.warn("weights_mismatch", "serious", message)


def _in_proportion(lines: list[Line]) -> bool:
    books = defaultdict(list)
    for line in lines:
        books[line.book].append(line)
    return follow_values(lines) or all(map(follow_values, books.values()))


def follow_values(lines: list[Line]) -> bool:
    """Whether each weight is its value's share, to within rounding to a whole percent."""
    pairs = [
        (abs(line.weight), abs(line.value)) for line in lines if line.weight is not None and line.value is not None
    ]
    weights, values = sum(weight for weight, _ in pairs), sum(value for _, value in pairs)
    return not values or all(abs(weight - value * weights / values) <= 0.006 + 0.01 * weight for weight, value in pairs)
