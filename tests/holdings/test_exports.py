"""Whole files laid out as fund houses, brokers and custodians export them, with made-up names and values."""

import io

import pandas as pd
import pytest

import tailnest
from tailnest.errors import InputError
from tailnest.reading import File
from tests.holdings.books import FILES, cash, codes, stock, used

USD, EUR = {"currency": "USD"}, {"currency": "EUR"}
LONG = {"positions": {"AAA": 100, "BBB": 50}}
EXPORTS = {
    "world_fund": [
        stock("AAA", 100, **USD),
        stock("7203", 50, currency="JPY"),
        cash(100, **USD),
        cash(41, **USD),
        cash(100, **EUR),
        {"type": "future", "asset": "ESH4", "quantity": 2, "multiplier": 50, **USD},
    ],
    "own_ticker": LONG,
    "tiny_weights": LONG,
    "sweep_fund": [
        cash(800, book="Z1"),
        stock("AAA", 100, book="Z1"),
        stock("BBB", 50, book="Z2"),
        cash(-20, book="Z2"),
    ],
    "table_per_account": [
        stock("AAA", 100, book="Individual ...123"),
        cash(300, book="Individual ...123"),
        stock("BBB", 50, book="Roth IRA ...456"),
    ],
    "statement": [
        stock("BBB", -50, **EUR),
        stock("AAA", 100, **USD),
        {"type": "future", "asset": "CLM4", "quantity": -3, "multiplier": 1000, **USD},
        cash(100, **EUR),
        cash(391, **USD),
    ],
    "currency_in_cell": [cash(10, **EUR), stock("US0000000001", 100, **USD), stock("FR0000000002", 50, **EUR)],
    "currency_before_value": [stock("US0000000001", 100, **USD), stock("NL0000000002", 50, **EUR)],
    "german_bank": {"positions": {"DE0000000001": 100, "DE0000000002": 50}},
    "filing": LONG,
    "grouped_report": {"positions": {"AAA US": 100, "CCC US": 75, "BBB US": 50}},
    "custodian": [stock("AAA", 100, book="7001", **USD), cash(500, book="7001", currency="CHF")],
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_as_downloaded(name):
    found = tailnest.read_holdings(FILES[name])
    assert (used(found), codes(found)) == (EXPORTS[name], set())


@pytest.mark.parametrize("name", EXPORTS)
def test_every_row_is_a_header_a_holding_or_left_out_with_a_reason(name):
    text = FILES[name].read_text()
    reading = tailnest.read_holdings(FILES[name]).reading
    left_out = [row for entry in reading.left_out for row in entry.rows]
    filled = sum(bool(line.strip()) for line in text.splitlines())
    assert len(set(left_out)) == len(left_out)
    assert filled - reading.rows_read - len(left_out) == reading.tables


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(writer, sheet_name=name.replace("_", " "), index=False)
    return tailnest.read_holdings(File("book.xlsx", buffer.getvalue()))


def test_sheets_are_books_or_sides_where_their_names_say_so_and_are_otherwise_not_added_up():
    first, second = {"Ticker": ["AAA"], "Shares": [100]}, {"Ticker": ["BBB"], "Shares": [50]}
    assert used(workbook(Fund_A=first, Fund_B=first)) == [stock("AAA", 100, book=book) for book in ("Fund A", "Fund B")]
    assert used(workbook(Long=first, Short=second)) == {"positions": {"AAA": 100, "BBB": -50}}
    with pytest.raises(InputError, match="set `sheet`"):
        workbook(March=first, April=second)
    sorted_by_sheet = workbook(Held=first, Map={"Ticker": ["AAA"], "Sector": ["Energy"]})
    assert (sorted_by_sheet.positions, sorted_by_sheet.sectors) == ({"AAA": 100}, {"Energy": ["AAA"]})
