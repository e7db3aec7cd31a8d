"""The notebooks run in a real kernel, and a user's script passes a type checker."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "examples").glob("*.ipynb"))

# The bar's last frame is blank, so the cell watches what is sent to the front end.
_BAR = """
import time
from tailnest import progress_bar
from IPython import get_ipython

sent = []
get_ipython().display_pub.register_hook(lambda message: sent.append(message["content"]["data"]) or message)
with progress_bar.showing("work") as advance:
    time.sleep(0.6)
    advance(0.5)
assert '<progress value="0.500"' in sent[-2]["text/html"] and sent[-1] == {"text/plain": ""}
"""

SCRIPT = """
from typing import assert_type

import numpy as np

import tailnest
from tailnest_service.client import Client

result = tailnest.risk("prices.csv", {"A": 0.6, "B": 0.4}, levels=[0.99], value=1e6, values="prices")
assert_type(result.levels[0].contributions["A"].es, float)
assert_type(tailnest.backtest(tailnest.read("a.csv"), models=["student"], days=9).models[0].verdict, str)
assert_type(tailnest.fit(np.ones((9, 2)), values="uniforms", family="joe").parameters, dict[str, float])
assert_type(tailnest.optimise(["a.csv", "b.csv"], objective="risk_parity").weights, dict[str, float] | None)
assert_type(Client().risk("prices.csv", tailnest.read_holdings("book.csv")), tailnest.RiskResult)
result.to_excel("risk.xlsx")
tailnest.risk("prices.csv", horizn=10)  # wrong
tailnest.risk("prices.csv", horizon="10")  # wrong
tailnest.backtest("prices.csv", missing="guess")  # wrong
result.levles  # wrong
result.plot("pie")  # wrong
tailnest.rsik  # wrong
"""


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_kept_without_outputs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(_BAR))
    NotebookClient(notebook, startup_timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert sum("application/vnd.plotly.v1+json" in data for data in shown) >= 2
    assert sum('class="tailnest' in data.get("text/html", "") for data in shown) >= 2


def test_a_type_checker_accepts_a_users_script_and_finds_its_mistakes(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    # With the project's settings, so that the cache of `make lint` serves.
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    wrong = {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"script\.py:(\d+): error", said))) == wrong, said
