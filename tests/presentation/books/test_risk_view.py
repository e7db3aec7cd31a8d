"""The report of a whole fund, in real Chromium."""

import json
import re
from pathlib import Path

import pytest

import tailnest
from tailnest_service.presentation.report import render_report
from tests.presentation.books import fund
from tests.presentation.browsing import chart_texts, inaccessible, rows_of, settle

# The numbers that paper would split over two lines, and the tables that would run off it.
_FLAWS_ON_PAPER = """() => addEventListener("beforeprint", () => {
    const edge = document.querySelector("main").getBoundingClientRect().right + 1;
    const tables = [...document.querySelectorAll("table")];
    window.flaws = tables.filter(table => table.getBoundingClientRect().right > edge).map(table => table.ariaLabel);
    const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        for (const found of texts.currentNode.data.matchAll(/\\d{1,3}(,\\d{3})+/g)) {
            const range = new Range();
            range.setStart(texts.currentNode, found.index);
            range.setEnd(texts.currentNode, found.index + found[0].length);
            if (range.getClientRects().length > 1) flaws.push(found[0]);
        }
    }
})"""


@pytest.fixture
def show(page, tmp_path):
    def open_report(result):
        path = tmp_path / "report.html"
        path.write_text(render_report(result), "utf-8")
        page.goto(path.as_uri())
        settle(page)
        text = page.locator("main").inner_text()
        assert not re.search(r"undefined|NaN|\[object", text)
        return text

    return open_report


def whole(amount):
    return f"{amount:,.0f}".replace("-", "−")


def test_a_fund_shows_its_books_sensitivities_trades_and_benchmark(page, show, fund_result):
    text = show(fund_result)
    top, equity = fund_result["levels"][1], fund_result["books"]["Fund/Equity"]["levels"][1]
    assert f"99% VaR\n{whole(top['var'])} USD" in text and "to 2024-12-31" in text
    books = rows_of(page, "Books")
    assert [row[0] for row in books] == ["Fund", "Equity", "Overlay", "Safe", "In no book"]
    assert books[1][1:5] == ["46,000,000", *map(whole, (equity["var"], equity["es"], equity["contribution"]["var"]))]
    held = {row[0]: row for row in rows_of(page, "Values and sensitivities")}
    assert held["dax"][3] == "−44,000,000" and held["put"][7] == whole(fund_result["holdings"]["put"]["vega"] / 100)
    sale = fund_result["what_if"][0]["levels"][1]
    assert rows_of(page, "What if")[0][:3] == ["Sell some", whole(sale["var"]), whole(sale["var"] - top["var"])]
    assert rows_of(page, "Without each holding")[0][0] == "index"
    assert f"{fund_result['relative']['levels'][1]['ratio']:.2f} times the benchmark's" in text
    assert {row[0] for row in rows_of(page, "Contributions by region")} == {"US", "EU", "(none)"}
    assert ["EURUSD", "Exchange rate", "fx", "log changes", "USD per EUR"] in rows_of(page, "How each column was taken")
    # An anchored histogram is scaled, so its marker is the published VaR and not the raw one.
    assert abs(top["multiplier"] - 1) > 0.01 and f"VaR {whole(top['var'])}" in chart_texts(page)
    assert inaccessible(page) == []


def test_a_huge_neutral_book_leads_with_its_gross_exposure_and_prints_no_broken_number(page, show):
    lots = [{"asset": "INDEX", "amount": 2e11, "id": f"lot {number}"} for number in range(250)]
    portfolio = {"holdings": [*lots, {"asset": "DAX", "amount": -5e13 - 12_138}]}
    request = {"kind": "risk", "model": "historical", "portfolio": portfolio, "levels": [0.9, 0.95, 0.975]}
    text = show(tailnest.run(request, fund.prices()).model_dump(mode="json"))
    assert "Gross exposure\n100,000,000,012,138" in text and "Portfolio value" not in text and "of value" not in text
    assert len(rows_of(page, "Contributions by holding")) == 200 and "200 of 251 rows" in text
    page.get_by_label("Find in Contributions by holding").first.fill("LOT 249")
    assert [row[0] for row in rows_of(page, "Contributions by holding")] == ["lot 249"]
    page.evaluate(_FLAWS_ON_PAPER)
    page.evaluate("() => dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("() => flaws") == []


def test_a_result_of_the_first_release_is_shown_without_the_parts_that_it_lacks(page, show):
    answers = json.loads((Path(__file__).parents[2] / "fixtures/home-0.1.0/answers.json").read_text("utf-8"))["answers"]
    result = next(answer for path, answer in answers.items() if path.endswith("/result") and answer["kind"] == "risk")
    text = show(result)
    assert {row[0] for row in rows_of(page, "Contributions by holding")} == set(result["exposures"])
    assert "Portfolio value" in text and "Cross-check" not in text
