from tailnest_service import terminal
from tailnest_service.presentation.report import render_report
from tests.presentation.browsing import settle

WARNINGS = [
    {"code": "aside", "message": "An aside.", "severity": "info"},
    {"code": "stored", "message": "From before severities."},
    {"code": "grave", "message": "A grave matter.", "severity": "serious"},
]


def test_the_terminal_puts_serious_warnings_first_and_says_so_without_colour(capsys):
    terminal.show_warnings(WARNINGS)
    assert capsys.readouterr().err.splitlines() == [
        "Warning (grave): SERIOUS. A grave matter.",
        "Warning (stored): From before severities.",
        "Warning (aside): For information. An aside.",
    ]


def test_a_page_gives_each_severity_its_own_box_serious_first(page, result_of, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(render_report(result_of("sample") | {"warnings": WARNINGS}), "utf-8")
    page.goto(path.as_uri())
    settle(page)
    boxes = page.locator(".warnings .callout").all()
    assert [box.locator("li span").inner_text() for box in boxes] == [entry["message"] for entry in WARNINGS[::-1]]
    assert "serious" in boxes[0].inner_text()
    assert len({box.evaluate("box => getComputedStyle(box).backgroundColor") for box in boxes}) == 3
