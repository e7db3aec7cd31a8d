"""`tailnest risk` and its siblings."""

import io
import json
import subprocess
import sys
from dataclasses import fields

import openpyxl
import pandas as pd
import pytest

import tailnest
from tailnest.reading import ReadOptions
from tailnest_service.cli.flags.data import DataFlags
from tests.workers.cases import prices

PLAIN = "--model historical --level 95% --window 200 --seed 1"
FIELDS = {"model": "historical", "levels": [0.95], "window": 200, "seed": 1}


@pytest.mark.parametrize(
    ("line", "request_"),
    [
        (
            f"risk prices.csv {PLAIN} --weights BA=0.6,KO=0.4 --value 1e6 --end 2023-06-30",
            {**FIELDS, "portfolio": {"weights": {"BA": 0.6, "KO": 0.4}, "value": 1e6}, "end": "2023-06-30"},
        ),
        (
            "backtest prices.csv --model historical,student --days 3 --simulations 500 --seed 1 --calibration anchored",
            {
                "models": [{"type": name, "calibration": "anchored"} for name in ("historical", "student")],
                **{"days": 3, "simulations": 500, "seed": 1},
            },
        ),
        (
            "fit prices.csv --family clayton --assets BA,KO --seed 1 --set model.margins=none",
            {
                "model": {"type": "archimedean", "family": "clayton", "margins": "none"},
                "assets": ["BA", "KO"],
                "seed": 1,
            },
        ),
        (
            f"optimise prices.csv {PLAIN} --max-weight 0.4",
            {"model": "historical", "level": 0.95, "window": 200, "seed": 1, "constraints": {"max_weight": 0.4}},
        ),
        (
            f"optimise prices.csv {PLAIN} --amounts BA=100 --hedge KO",
            {
                **{"model": "historical", "level": 0.95, "window": 200, "seed": 1, "objective": "hedge"},
                **{"hedges": ["KO"], "portfolio": {"amounts": {"BA": 100}}},
            },
        ),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_a_verb_is_its_request(command, line, request_):
    status, out, err = command(f"{line} --json")
    assert status == 0, err
    assert json.loads(out) == tailnest.run({"kind": line.split()[0], **request_}, prices()).model_dump(mode="json")


def test_files_take_the_place_of_a_stored_requests_data(command):
    stored = {"kind": "risk", **FIELDS, "window": 50, "datasets": ["x"], "dataset_versions": {"x": 1}}
    prices()[["BA"]].to_csv("a.csv")
    prices()[["IBM", "KO"]].to_csv("b.csv")
    status, out, err = command("risk a.csv b.csv --request request.json --window 200 --json", stored)
    assert status == 0, err
    assert json.loads(out) == tailnest.risk(prices(), **FIELDS).model_dump(mode="json")


def test_a_holdings_file_gives_readable_amounts_and_files(command, tmp_path):
    (tmp_path / "book.csv").write_text("ticker,quantity\nBoeing,10000\nKO,20000\nGone,5\n")
    line = f"risk prices.csv --portfolio book.csv {PLAIN} --map Boeing=BA --leave-out Gone"
    level = tailnest.risk(prices(), positions={"BA": 10000, "KO": 20000}, **FIELDS).levels[0]
    value = prices().iloc[-1] @ [10000, 0, 20000]
    status, out, err = command(f"{line} --csv out.csv --xlsx out.xlsx")
    assert status == 0 and f"{level.var:,.0f}" in out and f"{level.var / value:.2%}" in out and "SERIOUS" in err
    assert pd.read_csv("out.csv")["var"][0] == pytest.approx(level.var)
    assert openpyxl.load_workbook("out.xlsx")["Levels"]["B2"].value == pytest.approx(level.var)
    assert pd.read_csv(io.StringIO(command(f"{line} --csv")[1])).equals(pd.read_csv("out.csv"))


def test_advice_is_given_as_flags_that_work(command):
    prices().pct_change()[1:].to_csv("returns.csv")
    assert "--values simple_returns" in command("risk returns.csv")[2]
    assert command(f"risk returns.csv {PLAIN} --values simple_returns")[0] == 0

    prices().assign(BA=prices()["BA"] - prices()["BA"].iloc[-50]).to_csv("spread.csv")
    line = f"risk spread.csv {PLAIN} --positions BA=1"
    assert "--changes NAME=absolute" in command(line)[2]
    assert (
        command(f"{line} --changes BA=absolute")[0] == command(f"""{line} --changes '{{"BA": "absolute"}}'""")[0] == 0
    )

    line = f"risk prices.csv {PLAIN} --horizon 2 --simulations 1000"
    assert "--amounts NAME=MONEY" in command(f"{line} --weights BA=5000")[2]
    assert command(f"{line} --amounts BA=5000")[0] == 0

    (prices().pct_change()[1:].mul([1] * 749 + [3] * 250, axis="index")).to_csv("storm.csv")
    line = "backtest storm.csv --values simple_returns --model historical --days 250 --seed 1"
    assert "--calibration anchored" in command(line)[1]

    prices().assign(KO=prices()["KO"][::2]).to_csv("gaps.csv")
    assert "--missing" in command(f"risk gaps.csv {PLAIN}")[2]
    assert command(f"risk gaps.csv {PLAIN} --missing estimate")[0] == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("risk", "Give a file of prices"),
        ("risk prices.csv --report risk.pdf", "cannot write .pdf"),
        ("run request.json --data prices.csv --report risk.docx", "cannot write .docx"),
        ("risk prices.csv --csv prices.csv", "would be overwritten"),
        ("risk prices.csv --xlsx risk.csv", "must end in .xlsx"),
        ("risk prices.csv --csv --json", "both print"),
        ("risk prices.csv --level 0.01", "such as 0.99"),
        ("risk prices.csv --weights BA", "such as KO=0.6"),
        ("risk prices.csv --weights BA=1,BA=2", "given twice"),
        ("risk prices.csv --weights BA=1 --set amounts.KO=1", "give `amounts` alone"),
        ("risk prices.csv --set horizon", "--set"),
        ("risk prices.csv --model studnet", "student"),
        ("risk prices.csv --stored Fund", "--server"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(command, line, cause, tmp_path):
    status, out, err = command(line)
    assert (status, out) == (2, "") and cause in err and not list(tmp_path.glob("risk.*"))


def test_every_read_option_has_its_flag():
    assert {field.name: field.default for field in fields(DataFlags)} == ReadOptions().model_dump()


def test_help_and_a_bad_flag_load_no_numerical_library():
    script = """
import contextlib, sys
from tailnest_service.cli import main
for line in ("--help", "risk --help", "portfolios hold --help", "risk a --levle 1", "risk a --level 9",
             "backtest a --missing x", "fit a --values x", "run a --report a.pdf"):
    sys.argv = ["tailnest", *line.split()]
    with contextlib.suppress(SystemExit):
        main()
print("loaded:", sorted({"numpy", "pandas", "numba", "scipy", "sqlalchemy", "httpx"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "--horizon" in done.stdout and done.stdout.endswith("loaded: []\n"), done.stderr


def test_a_narrow_terminal_breaks_no_name(command, monkeypatch):
    monkeypatch.setattr("rich.console.Console._environ", {"FORCE_COLOR": "1", "COLUMNS": "80", "TERM": "xterm"})
    model = json.dumps({"type": "historical", "name": "filtered_historical"})
    status, out, err = command(f"backtest prices.csv --model '{model}' --days 9 --seed 1")
    assert status == 0, err
    assert "Exceedances" in out and "Rejecting" in out and out.count("filtered_historical ") == 4
