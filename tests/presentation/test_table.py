import csv
import io
import math

import pytest

from tailnest.analyses.registry import ANALYSES
from tailnest.presenting.csv_file import result_csv
from tests.presentation import hostile


def records(result):
    return list(csv.DictReader(io.StringIO(result_csv(result), newline="")))


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_kind_gives_a_rectangle_in_which_no_text_starts_like_a_formula(kind, result_of):
    rows = list(csv.reader(io.StringIO(result_csv(result_of(kind)), newline="")))
    assert len(rows) > 1 and len({len(row) for row in rows}) == 1
    for cell in (cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))):
        assert math.isfinite(float(cell))


@pytest.mark.parametrize("name", ["=A1", "+1", "-x", "@SUM(1)", "\t=1", "\r=1", "  =1"])
def test_a_name_that_a_spreadsheet_would_run_gets_an_apostrophe_and_a_negative_number_does_not(name):
    result = {"kind": "sample", "assets": [name, 'a "b",\nc'], "samples": [[-0.5, 0.25]]}
    assert records(result) == [{f"'{name}": "-0.5", 'a "b",\nc': "0.25"}]


def test_a_backtest_has_every_digit_of_each_day_of_each_model_and_level(result_of):
    result = result_of("backtest")
    rows = records(result)
    assert len(rows) == 60 * 2 * 2
    own = [row for row in rows if (row["model"], row["level"]) == (hostile.MODEL, "0.95")]
    assert [row["date"] for row in own] == [f"{day:%Y-%m-%d}" for day in hostile.prices().index[-60:]]
    assert [float(row["es"]) for row in own] == result["models"][0]["levels"][0]["es"]
    assert [row["exceeded"] == "1" for row in rows] == [float(row["loss"]) > float(row["var"]) for row in rows]


def test_a_risk_table_adds_up_by_asset_and_by_sector_and_gives_the_reason_for_a_refused_stress(result_of):
    rows = [row for row in records(result_of("risk")) if row["level"] == "0.95"]
    for stress in ("", f"'{hostile.TITLE}"):
        for column in ("exposure", "var", "es"):
            totals = [
                sum(float(row[column]) for row in rows if (row["stress"], row["scope"]) == (stress, scope))
                for scope in ("portfolio", "sector", "asset")
            ]
            assert totals[0] > 0 and totals == pytest.approx([totals[0]] * 3)
    assert rows[-1]["var"] == "" and "scenarios met the conditions" in rows[-1]["reason"]


def test_a_fit_lists_each_pair_with_claytons_tau_and_tail(result_of):
    rows = records(result_of("fit"))
    assert [float(row["kendall_tau"]) for row in rows] == pytest.approx([1 / 3, 1 / 3, 1 / 2])
    assert [rows[2]["asset"], rows[2]["other_asset"]] == hostile.ASSETS[1:3]
    assert float(rows[2]["lower_tail_dependence"]) == pytest.approx(2**-0.5)


def test_without_dates_days_are_numbered_and_a_null_is_an_empty_cell(result_of):
    first = {"day": "1", "level": "0.9", "loss": "0.0", "var": "0.9", "es": "", "exceeded": "0"}
    assert records(result_of("validate"))[0] == first
    assert [row["log_density"] == "" for row in records(result_of("evaluate"))] == [False, True, True]
