"""Runs the manual. A page's `json`, `python` and `sh` blocks run in order, in one folder that holds `prices.csv`.

A block marked `server` talks to a real service. `jsonc` blocks are copula documents, and `text` blocks are not run.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import tailnest
from tailnest import engine
from tailnest.market.samples import SAMPLES
from tests.service.harness.deployments import Embedded, environment

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    found = FENCE.findall(page.read_text())
    # The README's make commands are this test run, and the demo test.
    return [block for block in found if block[0] in languages and not block[2].startswith("make ")]


def pages_with(*languages):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, *languages)], ids=lambda p: p.name)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("manual"), workers=1) as deployment:
        yield deployment


@pages_with("json", "python", "sh")
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    SAMPLES["demo"].table().to_frame().to_csv("prices.csv")
    variables, names = environment() | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}, {}
    for language, marks, code in blocks(page, "json", "python", "sh"):
        if "server" in marks:
            code = code.replace("http://127.0.0.1:8000", request.getfixturevalue("server").url)
        if language == "python":
            exec(code, names)
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-euo", "pipefail", "-c", code], env=variables, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
        elif "kind" in (document := json.loads(code)):
            assert tailnest.run(document, "prices.csv").kind == document["kind"]


@pages_with("jsonc")
def test_the_copula_documents_load(page):
    for _, _, code in blocks(page, "jsonc"):
        text = re.sub(r"//.*", "", code).strip()
        while text:
            document, end = json.JSONDecoder().raw_decode(text)
            assert tailnest.load_copula(document).document()["type"] == document["type"]
            text = text[end:].strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", FENCE.sub("", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_twenty_model_study_runs_on_one_fit_of_the_margins(market_data):
    study = json.loads((ROOT / "examples" / "twenty_models.json").read_text()) | {"days": 2}
    table = tailnest.read(market_data / "dow30_prices.csv")
    assert sorted(len(part.models) for part in engine.prepare(study, table).plan.parts) == [1, 19]
    assert len(tailnest.run(study, table).ranking) == 20
