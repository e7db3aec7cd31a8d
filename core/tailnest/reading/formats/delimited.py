"""Text with separators: CSV, TSV and columns set apart by spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from tailnest import limits
from tailnest.errors import InputError
from tailnest.market import FileReading
from tailnest.reading.cells.appearance import Kind, kind_of
from tailnest.reading.cells.column import Cells
from tailnest.reading.grid import Body, Grid, check_area, check_width, head_rows

# Runs of spaces are rewritten as tabs before parsing. Ties go to the earlier separator.
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", "  +": "spaces", " +": "spaces"}
_NONE = "\x1f"
_LINE_END = re.compile(rb"\r\n?|\n")
_LONGEST_LINE = 2**22
_BLOCK = 2**24


def delimited_grid(content: bytes, about: FileReading) -> Grid:
    label = about.name or "The file"
    end = _end_of_data(content)
    if not end:
        raise InputError(f"{label} is empty.")
    sample = _sample(content, end, label)
    separator = _separator(sample)
    if separator == _NONE and all(re.fullmatch(r'"[^"]*[,;][^"]*[,;].*"', line) for line in sample[-2:]):
        # A spreadsheet that did not know the separator kept each line in one cell, and saved that in quotes.
        return delimited_grid(re.sub(rb'"("?)', rb"\1", content), about)
    height = _count_lines(content, end)
    if height > max(3 * limits.ROWS.value, end // 8):
        # Not even a long table has lines this short.
        limits.ROWS.check(height, f"{label}, with {height:,} lines,")
    text = _Text(content, end, separator, label, height)
    width = max(line.count(text.delimiter) for line in text.spaced("\n".join(sample).encode()).decode().split("\n"))
    check_width(width + 1, label)
    records = list(islice(text.records(), head_rows(width + 1)))
    head = [[cell.strip() for cell in cells] for cells, _ in records]

    def load(columns: Sequence[int], first_row: int) -> Body:
        lengths = Counter(len(row) for row in head[first_row:] if any(row))
        usual = max(lengths, key=lambda length: (lengths[length], length), default=1)
        start, lines = records[first_row - 1][1] if first_row else (0, 0)
        return text.body(start, height - lines, usual, columns)

    named = None if separator == _NONE else _SEPARATORS.get(separator, separator)
    return Grid(about.model_copy(update={"separator": named}), head, height, load)


def _end_of_data(content: bytes) -> int:
    """Where the last line that holds anything ends: a spreadsheet may add a million rows of bare separators."""
    for stop in range(len(content), 0, -(2**20)):
        start = max(stop - 2**20, 0)
        if kept := len(content[start:stop].rstrip(b" \t\r\n,;\x00\x1a")):
            rest = re.compile(rb"[ \t,;]*").match(content, start + kept)
            return rest.end() if rest else stop
    return 0


def _count_lines(content: bytes, end: int) -> int:
    lines = content.count(b"\n", 0, end) + 1
    if b"\r" in content:
        lines += content.count(b"\r", 0, end) - content.count(b"\r\n", 0, end)
    return lines


def _sample(content: bytes, end: int, label: str) -> list[str]:
    lines = _LINE_END.split(content[: min(end, _LONGEST_LINE + 1)], maxsplit=60)
    if end > _LONGEST_LINE or len(lines) > 60:
        unfinished = lines.pop()
        if len(lines) < 60 and len(unfinished) > _LONGEST_LINE // 2:
            check_width(max(unfinished.count(mark) for mark in (b",", b";", b"\t", b"|", b" ")), label)
            raise InputError(f"{label}, line {len(lines) + 1} is megabytes long, which no row of a table is.")
    return [line.decode() for line in lines]


def _separator(sample: list[str]) -> str:
    """The separator that leaves the largest share of the characters in numbers and dates."""
    if declared := re.fullmatch(r'"?sep=([\t!#-~])"?[,;\s]*', sample[0], re.IGNORECASE):
        return declared[1]
    lines = [line[:1000] for line in sample if line.strip() and not line.startswith("```")]
    data = [line for line in lines if re.search(r"\d", line)][-20:] or lines
    scores = {_NONE: _score([[line.strip('"')] for line in data])}
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in data]
        if 2 * sum(len(row) > 1 for row in rows) >= len(rows) > 0:
            scores[separator] = _score(rows) + (0 if separator.endswith("+") else _heads(lines, separator, rows) / 2)
    # Under a lone heading, 12,5 is one number and not two.
    lone_heading = not any("," in line and re.search(r"[^\W\d]", line) for line in lines)
    if len(scores) == 1 or (scores[_NONE] == 1 and lone_heading and kind_of(lines[0]) is Kind.TEXT):
        return _NONE
    whole_line = scores.pop(_NONE)
    best = max(scores, key=lambda separator: scores[separator] - 0.2 * separator.endswith("+"))
    return _NONE if best.endswith("+") and whole_line >= scores[best] else best


def _split(line: str, separator: str) -> list[str]:
    if separator.endswith("+"):
        line, separator = re.sub(separator, "\t", line.strip()), "\t"
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _heads(lines: list[str], separator: str, rows: list[list[str]]) -> bool:
    """Whether the separator also cuts a line of words into as many cells as the rows have."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    candidates = (_split(line, separator) for line in lines[:20] if not re.search(r"\d[.,]\d", line))
    return any(len(cells) == width and kind_of(cells[-1]) is Kind.TEXT for cells in candidates)


def _score(rows: list[list[str]]) -> float:
    cells = [cell.strip() for row in rows for cell in row]
    return sum(len(cell) for cell in cells if kind_of(cell) is not Kind.TEXT) / max(sum(map(len, cells)), 1)


@dataclass
class _Text:
    content: bytes
    end: int
    separator: str
    label: str
    height: int

    @property
    def delimiter(self) -> str:
        return "\t" if self.separator.endswith("+") else self.separator

    def spaced(self, lines: bytes) -> bytes:
        """Whole lines with their padding made harmless to a CSV parser."""
        if self.separator.endswith("+"):
            return re.sub(self.separator.encode(), b"\t", re.sub(rb"(?<![^\r\n]) +", b"", lines))
        mark = self.delimiter.encode()
        return re.sub(re.escape(mark) + b' +"', lambda _: mark + b'"', lines) if b' "' in lines else lines

    def records(self, start: int = 0, strict: bool = False) -> Iterator[tuple[list[str], tuple[int, int]]]:
        """Each row, with the bytes and the lines of the file that it and those before it take up."""

        def lines() -> Iterator[str]:
            nonlocal start
            while start < self.end:
                found = _LINE_END.search(self.content, start, self.end)
                begin, start = start, found.end() if found else self.end
                yield self.spaced(self.content[begin:start]).decode()

        reader = csv.reader(lines(), delimiter=self.delimiter, strict=strict)
        try:
            for cells in reader:
                check_width(len(cells), self.label)
                yield cells, (start, reader.line_num)
        except csv.Error:
            raise self._unbalanced() from None

    def _unbalanced(self) -> InputError:
        lines = enumerate(io.TextIOWrapper(io.BytesIO(self.content), "utf-8"), start=1)
        number = next((number for number, line in lines if line.count('"') % 2), None)
        if number is None:
            return InputError(f"{self.label} has a stray quotation mark or a cell too long for a table.")
        return InputError(f"{self.label}, line {number}: a quotation mark is opened and never closed.")

    def body(self, start: int, lines: int, width: int, columns: Sequence[int]) -> Body:
        check_area(lines, len(columns), self.label)
        source = pa.py_buffer(self.content)[start : self.end]
        if self.separator.endswith("+") or self.content.find(b' "', start) >= 0:
            source = pa.py_buffer(self.spaced(self.content[start : self.end]))
        odd_rows: dict[int, str] = {}

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            odd_rows[row.number - 1] = row.text
            return "skip" if len(odd_rows) <= 3 * limits.ROWS.value else "error"

        present = [str(column) for column in columns if column < width] or ["0"]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(source),
                arrow_csv.ReadOptions(column_names=list(map(str, range(width))), use_threads=False, block_size=_BLOCK),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                arrow_csv.ConvertOptions(
                    check_utf8=False, include_columns=present, column_types=dict.fromkeys(present, pa.string())
                ),
            )
            ragged = {row: next(csv.reader([text], delimiter=self.delimiter), []) for row, text in odd_rows.items()}
        except (pa.ArrowInvalid, csv.Error):
            if len(odd_rows) > limits.ROWS.value:
                raise InputError(f"{self.label}: most rows do not have the {width} cells of the first ones.") from None
            raise self._unbalanced() from None
        regular_rows, parsed = table.num_rows, dict(zip(map(int, present), table.columns, strict=True))
        del table
        if regular_rows + len(ragged) < lines:
            # Either a cell holds a line break, or a quotation mark left open has swallowed rows.
            for _ in self.records(start, strict=True):
                pass
        return Body(_merged(parsed, regular_rows, ragged, columns), ragged)


def _merged(
    parsed: dict[int, pa.ChunkedArray], regular_rows: int, ragged: dict[int, list[str]], columns: Sequence[int]
) -> dict[int, Cells]:
    """Put the rows that Arrow set aside back in their places, padded. Empties `parsed`, to free memory as it goes."""
    if ragged:
        regular = np.ones(regular_rows + len(ragged), bool)
        regular[list(ragged)] = False
        order = np.where(regular, np.cumsum(regular), regular_rows + np.cumsum(~regular)) - 1
    merged = {}
    for column in columns:
        chunks = parsed.pop(column).chunks if column in parsed else [pa.repeat("", regular_rows)]
        extra = pa.array([cells[column] if column < len(cells) else "" for cells in ragged.values()], pa.string())
        text = chunks[0] if len(chunks) == 1 and not ragged else pa.concat_arrays([*chunks, extra])
        merged[column] = Cells(text.take(order) if ragged else text)
    return merged
