"""How a result shows itself."""

import io
import sys
import time

import numpy as np
import openpyxl
import pytest
from pydantic import BaseModel

import tailnest
from tailnest.analyses.registry import ANALYSES
from tailnest.presenting.figures.choice import figures_of
from tests.workers.cases import RISK, prices

MARKUP = "<img src=x onerror=alert(1)>"
_SMALL = {
    "risk": {"simulations": 2000, "stress": {"volatility_multiplier": 2}},
    "backtest": {"models": ["historical", "filtered_historical"], "window": 300, "days": 300, "refit_every": 100},
    "fit": {
        "model": {"type": "hac", "family": "clayton"},
        "window": None,
        "moving_window": {"length": 900, "step": 100},
    },
    "gof": {"bootstrap": 20, "window": 200},
    "degarch": {"assets": ["BA", MARKUP]},
    "optimise": {"simulations": 1000},
}


@pytest.fixture(scope="module")
def results():
    data = tailnest.read(prices().rename(columns={"KO": MARKUP}))
    requests = {kind: each.example | _SMALL.get(kind, {}) | {"seed": 1} for kind, each in ANALYSES.items()}
    return {kind: tailnest.run(request, data) for kind, request in requests.items()}


def parts(value):
    if isinstance(value, BaseModel):
        yield value
        value = dict(value)
    for inner in value.values() if isinstance(value, dict) else value[:3] if isinstance(value, list) else ():
        yield from parts(inner)


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_kind_prints_briefly_and_has_its_views(kind, results):
    result = results[kind]
    assert str(result) == repr(result)
    assert {type(part).__name__: len(repr(part)) for part in parts(result) if len(repr(part)) > 2000} == {}
    assert len(result.tables()["records"]) > 0
    assert "<table>" in result._repr_html_() and "<img" not in result._repr_html_()
    for name in figures_of(result.model_dump(mode="json")):
        figure = result.plot(name)
        assert figure.data and "<img" not in str(figure.to_dict())


def test_a_wide_result_and_its_table_print_briefly():
    table = tailnest.read(np.random.default_rng(1).normal(0, 0.01, (250, 200)), values="log_returns")
    result = tailnest.risk(table, model="historical", level=0.9)
    assert max(len(repr(each)) for each in (table, result, result.levels[0], result.provenance)) < 1500
    es = result.plot("contributions").data[0]
    assert len(es.x) < 30 and sum(es.x) == pytest.approx(result.levels[0].es)


def test_tables_and_figures_hold_the_results_own_numbers(results):
    risk, backtest = results["risk"], results["backtest"]
    assert risk.tables()["levels"]["ES"].tolist() == [level.es for level in risk.levels]
    assert [line.x[0] for line in risk.plot().data[1:]] == [risk.levels[-1].var, risk.levels[-1].es]
    assert backtest.tables()["records"]["date"].dt.date.iloc[0] == backtest.dates[0]
    losses, var, rings, *_ = backtest.plot().data
    assert list(rings.y) == [loss for loss, bound in zip(losses.y, var.y, strict=True) if loss > bound]
    fit = results["fit"]
    assert fit.tables()["kendall_tau"].loc["BA", "IBM"] == fit.kendall_tau[0][1]
    assert len(fit.plot().layout.yaxis.ticktext) == 3
    with pytest.raises(tailnest.InputError, match="it has distribution, contributions"):
        risk.plot("backtest")


def test_files_are_written_and_a_wrong_name_is_refused(results, tmp_path):
    risk = results["risk"]
    risk.to_excel(tmp_path / "risk.xlsx")
    assert openpyxl.load_workbook(tmp_path / "risk.xlsx")["Levels"]["B2"].value == pytest.approx(risk.levels[0].var)
    risk.to_html(tmp_path / "risk.html")
    page = (tmp_path / "risk.html").read_text()
    assert f"{risk.levels[0].var:,.0f}" in page and 'id="contributions"' in page and MARKUP not in page
    for write, name in ((risk.to_html, "a.pdf"), (risk.to_excel, "a.csv"), (risk.to_excel, "no/a.xlsx")):
        with pytest.raises(tailnest.InputError, match="Cannot write"):
            write(tmp_path / name)


@pytest.mark.parametrize(("is_terminal", "wanted"), [(True, True), (True, False), (False, True)])
def test_long_work_shows_a_bar_on_a_terminal_alone(is_terminal, wanted, monkeypatch):
    class Screen(io.StringIO):
        def isatty(self):
            return is_terminal

    ticks = iter(range(0, 10**9, 10))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    tailnest.run(RISK, prices(), progress=wanted)
    assert "100%" in screen.getvalue() if is_terminal and wanted else screen.getvalue() == ""
