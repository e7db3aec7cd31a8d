"""The files that version 0.1.0 misread or refused, with their right values, in Python and on the command line."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import tailnest
from tailnest_service.cli import main
from tests.holdings.books import FILES, PRICES, RISK, SAMPLES, codes, used


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_gives_its_right_value(name):
    expected, doubts = SAMPLES[name]
    found = tailnest.read_holdings(FILES[name])
    assert (used(found), codes(found)) == (expected, doubts)


def test_every_sample_has_a_right_value():
    assert set(SAMPLES) == {name for name in FILES if name.startswith("h_")}


def test_the_plain_forms_stand_beside_the_one_that_is_used():
    assert tailnest.read_holdings(FILES["h_ibkr_flex_futures"]).positions == {"AAA": 100, "BBB": -100}
    assert tailnest.read_holdings(FILES["h_ark_cash"]).positions == {"AAA": 1000, "BBB": 500}
    assert tailnest.read_holdings(FILES["h_spdr"]).weights == pytest.approx({"AAA": 0.53333333, "BBB": 0.46666667})
    assert tailnest.read_holdings(FILES["h_ishares_de"]).sectors == {"Energie": ["AAA"], "Versorger": ["BBB"]}
    assert tailnest.read_holdings(FILES["h_two_funds"]).positions is None


def test_the_reading_says_what_became_of_each_column_and_row():
    reading = tailnest.read_holdings(FILES["h_position_rank"]).reading
    assert [(column.heading, column.role, column.note) for column in reading.columns] == [
        ("Position", "ignored", "it numbers the rows"),
        ("Ticker", "asset", None),
        ("Shares", "quantity", None),
    ]
    left_out = {entry.reason: entry.rows for entry in tailnest.read_holdings(FILES["h_ibkr_lots"]).reading.left_out}
    assert left_out == {
        "no table of holdings": [1, 2],
        "a lot of a position that has its own row": [5, 6, 8],
        "a total": [9],
    }


def test_a_doubt_is_also_a_python_warning():
    with pytest.warns(tailnest.TailnestWarning, match="AAA"):
        tailnest.read_holdings(FILES["h_error_cell"])


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    (tmp_path / "request.json").write_text(json.dumps(RISK))

    def run(*flags):
        monkeypatch.setattr(sys, "argv", ["tailnest", "run", "request.json", "--data", "prices.csv", *map(str, flags)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return exit_.value.code, *capsys.readouterr()

    return run


@pytest.mark.filterwarnings("error::tailnest.notices.TailnestWarning")
@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "h_same_ticker_merged"])
def test_a_sample_gives_the_right_risk_and_its_warnings_on_the_command_line(name, command):
    expected, doubts = SAMPLES[name]
    status, out, err = command("--portfolio", FILES[name], "--json")
    assert status == 0, err
    result = json.loads(out)
    right = tailnest.run(
        RISK | {"portfolio": {"holdings": expected} if isinstance(expected, list) else expected}, PRICES
    )
    assert result["levels"][0]["var"] == pytest.approx(right.levels[0].var)
    assert doubts <= {warning["code"] for warning in result["warnings"]}


def test_what_python_reads_is_a_portfolio_as_it_is():
    found = tailnest.read_holdings(FILES["h_ishares_weight_and_shares"])
    value = 1000 * PRICES["AAA"].iloc[-1] + 500 * PRICES["BBB"].iloc[-1]
    for portfolio in (found, found.model_dump(), json.loads(found.model_dump_json())):
        assert tailnest.run(RISK | {"portfolio": portfolio}, PRICES).value == pytest.approx(value)


def test_flags_settle_headings_and_unmatched_holdings(command, tmp_path):
    status, _, err = command("--portfolio", FILES["h_same_ticker_merged"])
    assert status == 2 and "AAA (ALPHA INC) (did you mean AAA?) at 50.0% of the book" in err
    (tmp_path / "book.csv").write_text("Papier,Einheiten,Kurs,Factor\nAAA.L,10,6,2\nZZZ,10,4,3\n")
    flags = ["--columns", "asset=Papier", "--columns", "quantity=Einheiten", "--ignore", "Factor", "--map", "AAA.L=AAA"]
    status, out, _ = command("--portfolio", "book.csv", *flags, "--leave-out", "ZZZ", "--json")
    result = json.loads(out)
    assert result["value"] == pytest.approx(10 * PRICES["AAA"].iloc[-1])
    assert result["warnings"][0]["message"] == "The figures leave out 40.0% of the book: ZZZ (40.0%)."


def test_a_series_and_a_frame_are_holdings():
    weights = pd.Series({"AAA": 0.6, "BBB": 0.4})
    assert tailnest.read_holdings(weights).weights == {"AAA": 0.6, "BBB": 0.4}
    frame = pd.DataFrame({"shares": np.array([100, -50])}, index=["AAA", "BBB"])
    assert tailnest.read_holdings(frame).positions == {"AAA": 100, "BBB": -50}
