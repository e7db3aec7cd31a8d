"""What the words in a row say of its line: its book, its side and its tags."""

import re
from collections.abc import Iterator

from tailnest.errors import InputError
from tailnest.reading.cells.column import quoted
from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.columns import Columns
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.sections import Section
from tailnest.reading.vocabulary import spelling_key, tidy_name, word

# pandas writes the code 7203 as 7203.0.
_WHOLE = re.compile(r"(?<=\d)\.0$")
_MARKED_SHORT = re.compile(r"[(\[](sold )?short[)\]]$", re.IGNORECASE)
_NOTHING = ("na", "nan", "nat", "null", "none")


def describe(columns: Columns, lines: list[Line], sections: list[Section]) -> None:
    _fill_books(columns, lines, sections)
    _fill_sides(columns, lines)
    _fill_sides_of_groups(columns, lines, sections)
    _refuse_unsigned_shorts(columns, lines)
    _fill_tags(columns, lines)


def role_texts(columns: Columns, lines: list[Line], role: str) -> Iterator[tuple[Line, str]]:
    for column in columns.all(role):
        yield from column_texts(columns, lines, column)


def column_texts(columns: Columns, lines: list[Line], column: int) -> Iterator[tuple[Line, str]]:
    role = columns.meanings[column].role
    is_asset = role == "asset"
    tidied = {
        text: tidy_name(text)[:300] for text in columns.labels(column) if is_asset or text.lower() not in _NOTHING
    }
    if role in ("tag", "type"):
        tidied = _in_one_spelling(tidied)
    elif is_asset:
        tidied = {text: _WHOLE.sub("", name) for text, name in tidied.items()}
    for line, text in zip(lines, columns.figures.texts(column), strict=True):
        if tidied.get(text):
            yield line, tidied[text]


def _in_one_spelling(tidied: dict[str, str]) -> dict[str, str]:
    """Labels that differ only by a slip in typing all become the first."""
    first: dict[str, str] = {}
    return {text: first.setdefault(spelling_key(name), _WHOLE.sub("", name)) for text, name in tidied.items()}


def _fill_books(columns: Columns, lines: list[Line], sections: list[Section]) -> None:
    """Several columns make a path, the coarsest first. One that divides the rows no further is not needed."""
    books = [""] * len(lines)
    if len({section.book for section in sections}) > 1:
        books = [section.book.replace("/", "-") for section in sections]

    def coarseness(column: int) -> tuple[int, bool, int]:
        named = {spelling_key(text) for text in columns.labels(column) if not labels.is_total_label(text)}
        return len(named), "name" in columns.meanings[column].word, column

    for column in sorted(columns.all("book"), key=coarseness):
        steps = _book_steps(columns, column)
        deeper = [f"{book}/{step}".strip("/") for book, step in zip(books, steps, strict=True)]
        if any(books) and len(set(deeper)) == len(set(books)):
            columns.assign(column, "", "another column names the same books")
        else:
            books = deeper
    for line, book in zip(lines, books, strict=True):
        line.book = book


def _book_steps(columns: Columns, column: int) -> list[str]:
    is_path = columns.meanings[column].word == "book"
    tidied = {text: tidy_name(text if is_path else text.replace("/", "-"))[:100] for text in columns.labels(column)}
    tidied = _in_one_spelling(tidied)
    steps = [tidied.get(text, "") for text in columns.figures.texts(column)]
    named = list(filter(None, steps))
    # A pivot table, like merged cells, names each book once, in its first row.
    if steps[0] and len(named) == len(set(named)) and column < (columns.first("asset") or 0):
        for index in range(1, len(steps)):
            steps[index] = steps[index] or steps[index - 1]
    return steps


def _fill_sides(columns: Columns, lines: list[Line]) -> None:
    for line, text in role_texts(columns, lines, "type"):
        if labels.says_short(text):
            line.short = True
    for column in columns.all("side"):
        asks_if_short = columns.meanings[column].short or columns.meanings[column].word == "isshort"
        if "+" in columns.labels(column):
            # Elsewhere a dash is an empty cell.
            for line, text in zip(lines, columns.figures.texts(column), strict=True):
                line.short = True if text in ("-", "\N{MINUS SIGN}", "\N{EN DASH}") else line.short
        for line, text in column_texts(columns, lines, column):
            side = labels.SIDES.get(word(text)) or {"-1": "short", "1": "long", "+1": "long", "+": "long"}.get(text)
            side = "short" if labels.says_short(text) else side
            if columns.meanings[column].word == "islong" and word(text) in labels.ANSWERS:
                line.short = labels.ANSWERS[word(text)] == "no"
            elif asks_if_short and word(text) in labels.ANSWERS:
                line.short = True if labels.ANSWERS[word(text)] == "yes" else line.short
            elif side in ("fixed", "floating"):
                line.terms.setdefault("pay", side)
            elif side:
                line.short = side == "short" or line.short is True
            elif not labels.mentions_total(text):
                raise columns.refusal(column, f"{quoted(text)} in {line.called} is neither long nor short.", "tag")


def _fill_sides_of_groups(columns: Columns, lines: list[Line], sections: list[Section]) -> None:
    """For the lines that state no side of their own."""
    in_short_books = {line for line, text in role_texts(columns, lines, "book") if labels.says_short(text)}
    for line, section in zip(lines, sections, strict=True):
        if line.short is None and (section.short or line in in_short_books):
            line.short = True
            line.marks |= {"short_by_title" if section.short else "short_by_book"}


def _refuse_unsigned_shorts(columns: Columns, lines: list[Line]) -> None:
    """A note or a group may say short of a size that is not negative."""
    for column in columns.all("tag") + columns.all("sector") + columns.all(""):
        if columns.meanings[column].aside or columns.is_settled(column) or column in columns.notes:
            continue
        for line, text in column_texts(columns, lines, column):
            if labels.says_short(text) and line.short is None and min(line.sizes, default=0) > 0:
                raise columns.refusal(column, f"{quoted(text)} may make {line.called} a short.", "side")
    for line in lines:
        is_unsigned = line.short is None and min(line.sizes, default=0) > 0
        if is_unsigned and (marked := next(filter(_MARKED_SHORT.search, (line.asset, line.name)), None)):
            raise InputError(
                f"{line.place}: {quoted(marked)} is marked short, but its size is positive. Make it negative, or add a "
                "column `side`."
            )


def _fill_tags(columns: Columns, lines: list[Line]) -> None:
    for column in columns.all("tag"):
        meaning = columns.meanings[column]
        name = columns.table.heading(column).lower()[:100] if meaning.tokens else meaning.word
        for line, text in column_texts(columns, lines, column):
            line.tags[name] = text
