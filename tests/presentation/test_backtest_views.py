import copy

import pytest

from tailnest.presenting import describe_result
from tailnest_service.presentation.report import render_report
from tests.presentation.browsing import rows_of, settle


@pytest.fixture
def judged(result_of):
    """A real result whose best-ranked model is made to fail, with verdicts as 0.1.0 stored them."""
    result = copy.deepcopy(result_of("backtest"))
    first = result["ranking"][0]["name"]
    for entry in result["models"] + result["ranking"]:
        entry["verdict"] = "Fails: it is wrong." if entry["name"] == first else "Passes: it is right."
        for field in ("outcome", "next_step", "combined_p_value", "preferred"):
            entry.pop(field, None)
    return result


def show(result, page, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(render_report(result), "utf-8")
    page.goto(path.as_uri())
    settle(page)


def table(result, name):
    return list(next(table for table in describe_result(result).tables() if table.name == name).rows())


def test_a_failing_model_comes_last_and_is_marked_in_the_ranking(judged, page, tmp_path):
    assert [row[-1] for row in table(judged, "ranking")][:2] == ["Fails", "Passes"]
    show(judged, page, tmp_path)
    assert page.locator(".verdicts .verdict").last.inner_text().endswith("It is wrong.")
    assert "Fails" in rows_of(page, "Ranking")[0][1]


def test_each_book_has_its_verdicts_and_the_next_step_stands_apart(result_of, judged, page, tmp_path):
    book = {field: judged[field] for field in ("losses", "models", "ranking")}
    result = result_of("backtest") | {"books": {"desk/rates": book}}
    words = [model["verdict"].split(":")[0] for model in judged["models"]]
    assert [(row[0], row[-1]) for row in table(result, "books")] == [("desk/rates", word) for word in words]
    show(result, page, tmp_path)
    ((path, *cells),) = rows_of(page, "Books")
    assert (path, [cell[1:] for cell in cells[::2]]) == ("desk/rates", words)
    text = page.locator(".verdicts").first.inner_text()
    assert all(f"Next: {model['next_step']}".replace("`", "") in text for model in result["models"])
    assert "next," not in text
