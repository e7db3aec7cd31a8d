import datetime
import io

import openpyxl
import pytest

from tailnest.presenting import describe_result, result_xlsx, tables_xlsx
from tailnest.presenting.tables import ResultTable, columns
from tests.presentation import hostile


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


@pytest.mark.parametrize("kind", hostile.REQUESTS)
def test_a_workbook_has_the_records_of_the_csv_and_no_formula(result_of, kind):
    result = result_of(kind)
    book, records = opened(result_xlsx(result)), describe_result(result).records
    headings, *rows = book["Records"].values
    assert list(headings) == [column.heading for column in records.columns]
    for found, expected in zip(rows, records.rows(), strict=True):
        plain = [f"{cell:%Y-%m-%d}" if isinstance(cell, datetime.date) else cell for cell in found]
        assert plain == [pytest.approx(cell, rel=1e-15) if isinstance(cell, float) else cell for cell in expected]
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} <= {"s", "n", "b", "d"}
    assert str(2**63 - 1) in book["Summary"].cell(book["Summary"].max_row, 1).value


def test_text_stays_the_text_that_it_was():
    texts = ["=1+2", "{=A1}", "007", "1e3", "2024-01-02", "http://127.0.0.1/", "<r><t>x</t></r>", "<r>&</r>", " a "]
    table = ResultTable("a/b: [c]", "A & B", columns("Name"), lambda: ([text] for text in texts))
    book = opened(tables_xlsx("=title", [table, table]))
    assert book.sheetnames == ["Summary", "A b c", "A b c 2"]
    assert [(cell.value, cell.data_type) for cell in book["A b c"]["A"][1:]] == [(text, "s") for text in texts]
