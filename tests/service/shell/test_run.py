"""`tailnest run` and `tailnest keys`, in this process except where the process is the point."""

import itertools
import json

import pytest

import tailnest
from tests.service.harness import deployments
from tests.workers.cases import BACKTEST, RISK, prices


def test_json_alone_goes_to_stdout_and_a_report_to_its_file(command, tmp_path):
    status, out, err = command("run request.json --data prices.csv --json --report risk.html", {**RISK, "dataset": "x"})
    assert (status, json.loads(out)) == (0, tailnest.run(RISK, prices()).model_dump(mode="json"))
    assert "risk.html" in err and "</html>" in (tmp_path / "risk.html").read_text()


def test_the_table_shows_the_figures_and_names_stay_text(command):
    frame = prices().rename(columns={"BA": "[red]BA[/]"})
    frame.to_csv("marked.csv")
    request = {
        **RISK,
        "portfolio": {"value": 5_000_000},
        "stress": [],
        "model": {"type": "historical", "name": "\x1b[2J"},
    }
    status, out, _ = command("run request.json --data marked.csv", request)
    level = tailnest.run(request, frame).levels[1]
    assert status == 0 and "[red]BA[/]" in out
    assert ["95%", f"{level.var:,.0f}", f"{level.es:,.0f}"] in [line.split()[:3] for line in out.splitlines()]
    status, out, _ = command("run request.json --data prices.csv", {**BACKTEST, "models": [request["model"]]})
    assert status == 0 and "[2J" in out and "\x1b" not in out


def test_read_options_and_a_holdings_file_reach_the_request(command, tmp_path):
    (100 * prices().pct_change()[1:]).to_csv("returns.csv", date_format="%d/%m/%Y")
    (tmp_path / "book.csv").write_text("ticker,weight,sector\nBA,0.6,planes\nKO,-0.2,drinks\n")
    options = "--data returns.csv --values simple_returns --percent --dates dmy --portfolio book.csv --json"
    found = json.loads(command(f"run request.json {options}", {**RISK, "portfolio": {"value": 100}})[1])
    expected = tailnest.run({**RISK, "portfolio": {"weights": {"BA": 0.6, "KO": -0.2}, "value": 100}}, prices())
    assert found["levels"][0]["var"] == pytest.approx(expected.levels[0].var, rel=1e-9)
    assert found["sectors"] == {"planes": ["BA"], "drinks": ["KO"]}
    status, _, err = command(f"run request.json {options}", {**RISK, "portfolio": {"positions": {"BA": 1}}})
    assert status == 2 and "Both portfolio.positions and --portfolio" in err


@pytest.mark.parametrize(
    ("arguments", "request_", "cause"),
    [
        ("missing.json", RISK, "Cannot read missing.json"),
        ("request.json --data missing.csv", RISK, "missing.csv"),
        ("request.json", RISK, "needs data"),
        ("request.json", {**RISK, "dataset": "x"}, "--server"),
        ("request.json --data prices.csv", "{kind: risk}", "request.json is not valid JSON"),
        ("request.json --data prices.csv", "[" * 100_000, "TAILNEST_MAX_TREE_DEPTH"),
        ("request.json --data prices.csv", {**RISK, "assets": ["NOPE"]}, "NOPE"),
        ("request.json --data prices.csv --values returns", RISK, "log_returns"),
        ("request.json --data prices.csv --report no/such.html", RISK, "--report"),
        ("request.json --server nowhere", RISK, "not a server's address"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_exits_2_with_one_message(command, arguments, request_, cause):
    status, out, err = command(f"run {arguments}", request_)
    (message,) = (line for line in err.splitlines() if line.startswith("tailnest: "))
    assert (status, out) == (2, "") and cause in message


def test_keys_are_made_listed_and_revoked(command):
    status, key, _ = command("keys create desk --read-only --home home")
    assert status == 0 and key.startswith("tn_")
    assert command("keys create desk --home home")[0] == command("keys revoke other --home home")[0] == 2
    assert command("keys revoke desk --home home")[0] == 0
    listing = command("keys list --home home")[1]
    assert "read-only" in listing and "revoked" in listing and key.strip() not in listing


def test_one_worker_means_one_process_with_one_thread(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    prices().to_csv(tmp_path / "prices.csv")
    (tmp_path / "request.json").write_text(json.dumps({**BACKTEST, "simulations": 50_000}))
    arguments = ["run", tmp_path / "request.json", "--data", tmp_path / "prices.csv", "--workers", 1]
    run, seen = deployments.Command(tmp_path / "run.log", arguments, {}), []

    def finished():
        if run.process.poll() is None:
            seen.append((len(run.process.children()), run.process.num_threads()))
        return run.process.poll() is not None

    deployments.eventually(finished)
    assert run.process.returncode == 0 and {children for children, _ in seen} == {0}
    # A library starts a thread for a millisecond while it loads; one that works would be seen twice running.
    assert {min(first, second) for (_, first), (_, second) in itertools.pairwise(seen)} == {1}
