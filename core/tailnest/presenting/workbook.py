"""Tables as an Excel workbook, in which a number is a number and no text can become a formula."""

import datetime
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import xlsxwriter

from tailnest.presenting.descriptions import describe_result
from tailnest.presenting.tables import Column, Json, ResultTable, Row, columns

_ROWS_A_SHEET, _LONGEST_NAME, _LONGEST_TEXT = 1_000_000, 31, 32_767
_ROWS_MEASURED, _WIDEST = 200, 70
_FORMATS = {
    "level": "0.0##%",
    "percent": "0.0%",
    "p_value": "0.000",
    "correlation": "0.000",
    "tenths": "0.0",
    "share": "0.00%",
    "amount": "#,##0.00",
    "whole_amount": "#,##0",
}
_DATE_HEADINGS = ("date", "as_of", "as of")
_ISO_DATE = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d")

Block = ResultTable | str


class _Writer:
    def __init__(self, file: io.BytesIO) -> None:
        self._book = xlsxwriter.Workbook(file, {"constant_memory": True})
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._names: set[str] = set()

    def _format(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **properties})
        return self._formats[key]

    def _sheet(self, name: str) -> Any:
        plain = re.sub(r"[\W_]+", " ", name).strip().capitalize()[: _LONGEST_NAME - 4] or "Table"
        # Excel keeps the name History for itself.
        candidates = chain([] if plain == "History" else [plain], (f"{plain} {n}" for n in range(2, 1000)))
        unique = next(candidate for candidate in candidates if candidate.casefold() not in self._names)
        self._names.add(unique.casefold())
        sheet = self._book.add_worksheet(unique)
        sheet.set_paper(9)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _text(self, sheet: Any, row: int, column: int, text: str, **properties: Any) -> None:
        text, style = text[:_LONGEST_TEXT], self._format(**properties)
        if text.startswith("<r>"):
            # XlsxWriter would take this for markup of its own, and write it unescaped.
            sheet.write_rich_string(row, column, text[:1], self._format(), text[1:], style)
        else:
            sheet.write_string(row, column, text, style)

    def _cell(self, sheet: Any, row: int, index: int, column: Column, value: Any) -> None:
        if isinstance(value, str) and column.heading.lower() in _DATE_HEADINGS and _ISO_DATE.fullmatch(value):
            value = datetime.date.fromisoformat(value)
        if isinstance(value, bool):
            sheet.write_boolean(row, index, value, self._format())
        elif isinstance(value, int | float):
            by_size = "#,##0" if abs(value) >= 1000 else "General" if isinstance(value, int) else "0.00####"
            sheet.write_number(row, index, value, self._format(num_format=_FORMATS.get(column.form, by_size)))
        elif isinstance(value, datetime.date) and value.year >= 1900:
            sheet.write_datetime(row, index, value, self._format(num_format="yyyy-mm-dd"))
        elif value is not None:
            self._text(sheet, row, index, str(value), text_wrap=len(str(value)) > _WIDEST)

    def sentences(self, title: str, sentences: Iterable[str]) -> None:
        sheet = self._sheet("Summary")
        sheet.set_column(0, 0, 120)
        self._text(sheet, 0, 0, title, bold=True, font_size=14)
        for row, sentence in enumerate(sentences, 2):
            self._text(sheet, row, 0, sentence, text_wrap=True)

    def table(self, table: ResultTable) -> None:
        """The headings are in the first row, where a program looks for them. An empty table gets no sheet."""
        rows: Iterator[Row] = iter(table.rows())
        while first := list(islice(rows, _ROWS_MEASURED)):
            sheet = self._sheet(table.name)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_header("&L" + table.title[:100].replace("&", "&&"))
            for index, column in enumerate(table.columns):
                cells = [row[index] for row in first]
                longest = max(len(column.heading), *(len(cell) if isinstance(cell, str) else 12 for cell in cells))
                sheet.set_column(index, index, min(longest + 2, _WIDEST))
                align = "left" if any(isinstance(cell, str) for cell in cells) else "right"
                self._text(sheet, 0, index, column.heading, bold=True, bottom=1, align=align)
            for number, row in enumerate(chain(first, islice(rows, _ROWS_A_SHEET - len(first))), 1):
                for index, (column, value) in enumerate(zip(table.columns, row, strict=True)):
                    self._cell(sheet, number, index, column, value)

    def close(self) -> None:
        self._book.close()


def tables_xlsx(title: str, blocks: Sequence[Block]) -> bytes:
    """A first sheet with the title and the sentences, and then one for each table."""
    file = io.BytesIO()
    writer = _Writer(file)
    writer.sentences(title, (block for block in blocks if isinstance(block, str)))
    for block in blocks:
        if isinstance(block, ResultTable):
            writer.table(block)
    writer.close()
    return file.getvalue()


def result_xlsx(result: Json, title: str | None = None, before: Sequence[Block] = ()) -> bytes:
    """Every table of a result, with its warnings and provenance. `before` is what its reader should see first."""
    description, provenance = describe_result(result), result["provenance"]
    notices = [(each.get("severity", "caution"), each["code"], each["message"]) for each in result["warnings"]]
    blocks = [
        *before,
        *(f"Serious warning: {message}" for severity, _, message in notices if severity == "serious"),
        *(block for block in description.summary if isinstance(block, str)),
        *description.tables(),
        ResultTable("warnings", "Warnings", columns("Severity", "Code", "Message"), lambda: notices),
        "A loss is positive.",
        f"tailnest {provenance['version']}, seed {provenance['seed']}, data {provenance['data_hash'] or 'none'}.",
    ]
    return tables_xlsx(title or f"tailnest {result['kind']} result", blocks)
