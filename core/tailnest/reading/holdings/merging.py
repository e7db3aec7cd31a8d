"""Lines with one ticker: the same holding twice, or two companies."""

import math
from collections import defaultdict

from tailnest.reading.holdings.layout.headings import tokens_of
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.lines.currencies import major
from tailnest.reading.holdings.lines.line import Line

_ADDED = ("quantity", "value", "local_value", "weight")
_PLACES = ("exchange", "market", "mic", "country", "location", "börse", "land", "standort", "pays", "país")


def merged(lines: list[Line], journal: Journal) -> list[Line]:
    """Stocks that differ in nothing but size become one line."""
    by_asset = defaultdict(list)
    for line in lines:
        if line.kind == "stock":
            by_asset[line.asset].append(line)
    absorbed: set[Line] = set()
    for group in by_asset.values():
        if len(group) > 1:
            _part_namesakes(group, journal)
            absorbed.update(_add_up(group, journal))
    return [line for line in lines if line not in absorbed]


def _part_namesakes(group: list[Line], journal: Journal) -> None:
    """One ticker may be two companies on two exchanges. Neither keeps it, so that a request must say which is which."""
    in_one_book = len({line.book for line in group}) == 1
    marks = [
        [line.code for line in group],
        [major(line.currency) for line in group],
        ["".join(tokens_of(line.name)[:1]) if in_one_book and not line.code else "" for line in group],
    ]
    differing = next((found for found in marks if all(found) and len(set(found)) > 1), None)
    if differing is None:
        return
    names = dict(zip(differing, (line.name for line in group), strict=True))
    by_name = all(names.values()) and len(set(names.values())) == len(names)
    for line, mark in zip(group, differing, strict=True):
        line.asset = f"{line.asset[:200]} ({(names[mark] if by_name else mark)[:80]})"
        message = "different securities share a ticker, and were kept apart as {}. Map each to its column."
        journal.warn("duplicate_assets", "caution", f"{line.table.label}: {message}", line.asset)


def _add_up(group: list[Line], journal: Journal) -> list[Line]:
    """The lines that were added to another."""
    in_books, alike = defaultdict(list), defaultdict(list)
    for line in group:
        in_books[line.book, line.asset].append(line)
        shape = tuple(getattr(line, role) is None for role in _ADDED)
        alike[line.book, line.asset, line.id, line.sector, line.multiplier, shape, *line.tags.items()].append(line)
    for lines in in_books.values():
        if len(lines) > 1 and not all(line.id for line in lines):
            _report(lines, journal)
    for first, *others in alike.values():
        for role in _ADDED:
            if others and getattr(first, role) is not None:
                setattr(first, role, math.fsum(getattr(line, role) for line in (first, *others)))
    return [line for lines in alike.values() for line in lines[1:]]


def _report(lines: list[Line], journal: Journal) -> None:
    label, asset = lines[0].table.label, lines[0].asset
    sizes = [line.sizes[0] for line in lines]
    total = sum(sizes)
    if len(sizes) > 2 and any(math.isclose(2 * size, total) for size in (sizes[0], sizes[-1])) and not lines[0].lot:
        message = "one row of {} is the sum of its others. All were added up; if it is their summary, remove it."
        journal.warn("duplicate_assets", "serious", f"{label}: {message}", asset)
    elif any(len({line.tags.get(place) for line in lines} - {None}) > 1 for place in _PLACES):
        message = (
            "{} is on several exchanges or in several countries, and was added up. If it is two securities, rename one."
        )
        journal.warn("duplicate_assets", "serious", f"{label}: {message}", asset)
    else:
        journal.warn("duplicate_assets", "caution", f"{label} lists {{}} more than once; added up.", asset)
