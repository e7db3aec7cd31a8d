"""A result's tables as DataFrames."""

import pandas as pd

from tailnest.presenting.descriptions import describe_result
from tailnest.presenting.tables import Json, ResultTable


def _frame(table: ResultTable) -> pd.DataFrame:
    headings = [column.heading for column in table.columns]
    frame = pd.DataFrame([list(row) for row in table.rows()], columns=headings)
    if headings[0] in ("date", "as_of") and pd.api.types.is_string_dtype(frame.iloc[:, 0]):
        frame.isetitem(0, pd.to_datetime(frame.iloc[:, 0]))
    # A first column without a heading labels the rows, as in a matrix.
    return frame if headings[0] else frame.set_index("").rename_axis(None)


def result_frames(result: Json) -> dict[str, pd.DataFrame]:
    """Those that have rows, by name, with every digit."""
    frames = {table.name: _frame(table) for table in describe_result(result).tables()}
    frames["warnings"] = pd.DataFrame(result["warnings"], columns=["severity", "code", "message"])
    return {name: frame for name, frame in frames.items() if len(frame)}
