import csv
import io

import pytest

from tailnest.presenting import ResultTable, describe_result, result_csv, written


def shown(result):
    """Each table as a terminal writes it, under its name, and the sentences as one text."""
    blocks = describe_result(result).summary
    tables = {
        table.name: (
            table.title,
            [
                {column.heading: written(cell, column.form) for column, cell in zip(table.columns, row, strict=True)}
                for row in table.rows()
            ],
        )
        for table in blocks
        if isinstance(table, ResultTable)
    }
    return tables, " ".join(block for block in blocks if isinstance(block, str))


def first_release(value, exposures, var):
    """A result with only the fields that the first release stored."""
    figures = {"var": var, "es": 2 * var, "var_standard_error": var / 100, "es_standard_error": var / 50}
    level = {"level": 0.99, **figures, "contributions": {"A": figures}, "sector_contributions": {}}
    return {"kind": "risk", "as_of": None, "horizon": 1, "value": value, "exposures": exposures} | {
        "levels": [level],
        "sectors": {},
        "stress": [],
    }


@pytest.mark.parametrize(
    ("value", "exposures", "var", "title", "cell"),
    [
        (0.9999999999999999, {"A": 1.0}, 0.023456, "as shares of the value", "2.35%"),
        (5e8, {"A": 5e8}, 11_075_240.4, "on a value of 500,000,000", "11,075,240"),
        (1000.0, {"A": 1000.0}, 23.456, "on a value of 1,000.00", "23.46"),
        (-12_138.0, {"A": 1e6, "B": -1_012_138.0}, 9000.0, "on a gross exposure of 2,012,138", "9,000"),
        (12_138.0, {"A": -1e6, "B": 1_012_138.0}, 9000.0, "on a gross exposure of 2,012,138", "9,000"),
    ],
)
def test_amounts_suit_the_size_of_the_portfolio_and_a_neutral_book_is_sized_by_its_gross(
    value, exposures, var, title, cell
):
    heading, [row] = shown(first_release(value, exposures, var))[0]["levels"]
    assert heading.endswith(title) and row["VaR"] == cell
    assert ("VaR / value" in row) == ("on a value" in title)


def test_a_fund_has_a_table_for_each_part_of_its_result(fund_result):
    tables, sentences = shown(fund_result)
    firsts = {name: {next(iter(row.values())) for row in rows} for name, (_, rows) in tables.items()}
    assert firsts["books"] == {"Fund", "Fund/Equity", "Fund/Overlay", "Safe"}
    assert firsts["holdings"] == firsts["without"] == firsts["contributions"] == {"index", "dax", "put", "note", "cash"}
    assert firsts["factor_class_contributions"] == {"equity", "fx", "rates", "volatility"}
    assert (firsts["what_if"], firsts["tag_contributions"]) == ({"Sell some"}, {"region"})
    assert {"EURUSD", "VOL", "USD_10Y"} < firsts["market"] and tables["relative"][1]
    assert tables["holdings"][0] == "Holdings, in USD"
    assert [row["Value"] for row in tables["holdings"][1] if row["Holding"] == "dax"] == ["-44,000,000"]
    assert "to 2024-12-31" in sentences and "USD by the raw model" in sentences


def test_each_new_scope_of_the_records_adds_up_or_is_a_whole_portfolio(fund_result):
    rows = [row for row in csv.DictReader(io.StringIO(result_csv(fund_result))) if row["level"] == "0.99"]

    def es(scope):
        return sum(float(row["es"]) for row in rows if row["scope"] == scope and "/" not in row["name"])

    assert [es("asset"), es("book"), es("tag"), es("factor_class")] == pytest.approx([es("portfolio")] * 4)
    assert es("what_if") == fund_result["what_if"][0]["levels"][-1]["es"]
    assert es("benchmark") == fund_result["relative"]["levels"][-1]["benchmark_es"]
    equity = next(row for row in rows if row["name"] == "Fund/Equity")
    assert float(equity["exposure"]) == pytest.approx(9e7 - 4.4e7)
    assert float(equity["stand_alone_es"]) == fund_result["books"]["Fund/Equity"]["levels"][-1]["es"]
