import re

import pytest

from tailnest.analyses.registry import ANALYSES
from tailnest_service.presentation.report import content_security_policy, render_report
from tests.presentation import hostile
from tests.presentation.browsing import chart_texts, inaccessible, injected, rows_of, settle

DATASET = {"name": hostile.TITLE}
PAPER_PIXELS = 186 / 25.4 * 96


@pytest.fixture
def open_report(page, result_of, tmp_path):
    def open_from_disk(kind):
        path = tmp_path / "report.html"
        path.write_text(render_report(result_of(kind), dataset=DATASET), "utf-8")
        page.goto(path.as_uri())
        settle(page)
        assert inaccessible(page) == []
        return result_of(kind)

    return open_from_disk


def hover_text(chart, where):
    chart.evaluate("(chart, where) => Plotly.Fx.hover(chart, where)", where)
    return chart.locator(".hovertext").first.text_content()


def test_the_policy_allows_only_what_the_page_carries_whatever_the_names(result_of):
    policy = content_security_policy(render_report(result_of("sample")))
    assert policy.startswith("default-src 'none'") and not re.search(r"unsafe|\*|http|'self'", policy)
    forged = {"name": '<meta http-equiv="Content-Security-Policy" content="default-src *">'}
    assert content_security_policy(render_report(result_of("sample"), dataset=forged)) == policy


@pytest.mark.parametrize("kind", sorted(set(ANALYSES) - {"risk", "fit", "backtest"}))
def test_a_report_opens_from_disk_with_charts_warnings_and_provenance(kind, page, open_report):
    result = open_report(kind)
    text = page.locator("main").inner_text()
    assert page.title() == f"tailnest {kind} report · {hostile.TITLE}"
    assert hostile.TITLE in text and "9223372036854775807" in text
    assert all(warning["message"].replace("`", "") in text for warning in result["warnings"])
    assert not re.search(r"undefined|NaN|\[object", text + " ".join(chart_texts(page)))
    assert page.locator(".chart .main-svg").count() > 0 and injected(page) == 0


def test_a_risk_report_gives_currency_amounts_reasons_for_nulls_and_names_as_text(page, open_report):
    result = open_report("risk")
    assert f"99% VaR\n{result['levels'][1]['var']:,.0f}" in page.locator(".figures").first.inner_text()
    exposures = {row[0]: row[1] for row in rows_of(page, "Contributions by holding")}
    assert exposures == dict(zip(hostile.ASSETS, ["1,000,000", "600,000", "−200,000", "600,000"], strict=True))
    assert rows_of(page, "Stress scenarios")[1][-1].startswith("n/a")
    assert "Only 0 scenarios met the conditions" in page.locator(".reasons").first.inner_text()
    assert set(hostile.ASSETS) <= set(chart_texts(page)) and injected(page) == 0
    assert result["provenance"]["data_hash"] in page.locator("main").inner_text()


def test_a_fit_report_draws_tau_and_tails_at_each_fork_and_keeps_names_as_text_in_hovers(page, open_report):
    open_report("fit")
    labels = [" ".join(text.split()) for text in chart_texts(page)]
    # Clayton: tau = theta / (theta + 2), and the lower tail is 2^(-1/theta).
    assert {"1: τ 0.33 λL 0.50 λU 0.00", "2: τ 0.50 λL 0.71 λU 0.00", *hostile.ASSETS[:3]} <= set(labels)
    tree, scatter, matrix = page.locator(".chart").all()[:3]
    assert ", ".join(hostile.ASSETS[:3]) in hover_text(tree, [{"curveNumber": 1, "pointNumber": 0}])
    assert sum(name in hover_text(scatter, [{"curveNumber": 1, "pointNumber": 0}]) for name in hostile.ASSETS) == 2
    assert (
        hover_text(matrix, {"xval": 0, "yval": 1}) == f"{hostile.ASSETS[2]} and {hostile.ASSETS[1]}Model's tau: 0.500"
    )
    assert injected(page) == 0


def test_a_backtest_report_has_every_model_at_every_level_and_prints_within_the_paper(page, open_report):
    open_report("backtest")
    titles = page.locator("h2").all_text_contents()
    for model in (hostile.MODEL, "historical"):
        assert all(f"{model}: losses against the {level} VaR and ES" in titles for level in ("95%", "99%"))
    assert injected(page) == 0
    page.evaluate(
        """() => addEventListener("beforeprint", () => {
            const drawn = [...document.querySelectorAll(".main-svg, table")];
            window.widths = drawn.map(element => element.getBoundingClientRect().width);
        })"""
    )
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert max(page.evaluate("() => widths")) == pytest.approx(PAPER_PIXELS, abs=1)
