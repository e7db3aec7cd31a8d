"""Rows that state the same holding again: its lots, and its earlier dates."""

import math
from collections import defaultdict

from tailnest.errors import InputError, listed
from tailnest.reading.cells.appearance import Kind, kind_of
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.columns import OF_LOTS, Columns
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.vocabulary import word

_LOT = "a lot of a position that has its own row"


def _key(line: Line) -> tuple[str, ...]:
    return line.book, line.date, line.asset or line.name


def without_lots(lines: list[Line], journal: Journal) -> list[Line]:
    """A position may be followed or preceded by its lots, which a column, a date or an empty name marks."""
    summarised = {_key(line) for line in lines if labels.LEVELS.get(word(line.level)) == "summary"}
    lots = {
        line
        for line in lines
        if line.level and labels.LEVELS.get(word(line.level)) == "lot" and _key(line) in summarised
    }
    lots |= _unnamed_lots(lines)
    groups = defaultdict(list)
    for line in lines:
        if line.asset and line not in lots:
            groups[_key(line)].append(line)
    for group in groups.values():
        if len(group) > 1:
            dated = [line for line in group if any(map(str.isdigit, line.lot))]
            others = [line for line in group if not any(map(str.isdigit, line.lot))]
            if len(others) == 1 and _add_up_to(dated, others[0]):
                lots.update(dated)
    for line in lots:
        line.leave_out(journal, _LOT)
    if lots:
        message = f"{lines[0].table.label} lists positions and also their lots, which were not counted again."
        journal.warn("duplicate_assets", "info", message)
    return [line for line in lines if line not in lots]


def _add_up_to(parts: list[Line], whole: Line) -> bool:
    total = sum(line.quantity or 0.0 for line in parts)
    return bool(parts and whole.quantity) and math.isclose(total, whole.quantity or 0.0, rel_tol=1e-6)


def _unnamed_lots(lines: list[Line]) -> set[Line]:
    lots: set[Line] = set()
    run: list[Line] = []
    position, total = None, 0.0
    for line in lines:
        is_unnamed = (not line.asset and not line.code) or (
            line.asset[:1].isdigit() and kind_of(line.asset) is Kind.DATE
        )
        if not is_unnamed or line.quantity is None or (line.name and position and line.name != position.name):
            position, run, total = line, [], 0.0
        elif position and position.quantity:
            run.append(line)
            total += line.quantity
            if math.isclose(total, position.quantity, rel_tol=1e-6):
                lots.update(run)
                position = None
    return lots


def at_latest_date(lines: list[Line], columns: Columns, journal: Journal) -> tuple[list[Line], str | None]:
    """Of several snapshots, each book's latest, and its date. Dates of purchases or trades make no snapshots."""
    written = list(dict.fromkeys(line.date for line in lines if line.date))
    if len(written) < 2:
        return lines, next(iter(written), None)
    column = columns.first("date")
    heading = "of dates" if column is None else columns.table.heading(column)
    is_stated = column is not None and not columns.meanings[column].weak
    label = columns.table.label
    dates_of = defaultdict(set)
    for line in lines:
        dates_of[line.book, line.asset or line.name].add(line.date)
    sides = {word(text) for side in columns.all("side") for text in columns.labels(side)}
    are_trades = not is_stated and column is not None and bool(sides & {"buy", "sell", "b", "bought", "sold"})
    if not is_stated and not are_trades and all(len(dates) == 1 for dates in dates_of.values()):
        if column is not None:
            message = f"{label}: {heading} has several dates, but no asset has two. All rows were taken as held."
            journal.warn("several_dates", "caution", message)
        return lines, None

    days = columns.figures.dates(written, heading)
    books: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for line in lines:
        if line.date in days:
            books[line.book][days[line.date]].add(line.asset or line.name)
    if len(days) < len(written) or are_trades or not all(_are_snapshots(held, is_stated) for held in books.values()):
        raise InputError(
            f"{label}: the column {heading} has several dates ({listed(written, 3)}), and the rows may be the whole "
            "portfolio on each, or purchases that add up. Keep one date's rows, or list the column in `ignore` to add "
            "them all up."
        )
    latest = {book: max(held) for book, held in books.items()}
    kept = []
    for line in lines:
        if line.date and days[line.date] != latest[line.book]:
            line.leave_out(journal, "an earlier date")
        else:
            kept.append(line)
    used = sorted(set(latest.values()))
    if len(kept) < len(lines) or len(used) > 1:
        message = (
            f"{label} has holdings on {len(set(days.values())):,} dates. Only the latest were read: {listed(used)}."
        )
        may_be_lots = column is not None and not is_stated and any(m.tokens & OF_LOTS for m in columns.meanings)
        if may_be_lots:
            message += f" If the rows are purchases that add up, list {heading} in `ignore`."
        journal.warn("several_dates", "serious" if may_be_lots else "caution", message)
    return kept, used[-1]


def _are_snapshots(held: dict[str, set[str]], is_stated: bool) -> bool:
    """Whether the last two dates hold much the same assets, and the last no small part of them all."""
    if len(held) < 2:
        return True
    before, last = (held[day] for day in sorted(held)[-2:])
    shared, largest = len(before & last), max(len(before), len(last))
    if is_stated:
        return 2 * len(last) >= len(before)
    if len(last) < 3 and 2 * len(last) <= len(set().union(*held.values())):
        # The last two purchases may be of the same asset.
        return False
    return 2 * shared > largest and 2 * len(last) > max(map(len, held.values()))
