"""A result's records as CSV."""

import csv
import io
from typing import Any

from tailnest.presenting.descriptions import describe_result
from tailnest.presenting.tables import Json, ResultTable

_FORMULA_STARTS = ("=", "+", "-", "@")


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, even in quotes, unless an apostrophe comes first."""
    runs = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if runs else cell


def table_csv(table: ResultTable) -> str:
    """Numbers keep every digit, and a null is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_inert(column.heading) for column in table.columns)
    writer.writerows(map(_inert, row) for row in table.rows())
    return text.getvalue()


def result_csv(result: Json) -> str:
    return table_csv(describe_result(result).records)
