"""The dashboard's holdings upload, in real Chromium."""

import json

import pytest

from tests.holdings.books import FILES, PRICES, SAMPLES
from tests.presentation.browsing import rows_of, settle
from tests.service.harness.deployments import Embedded


@pytest.fixture(scope="module")
def address(context, tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("holdings"), workers=1) as service:
        dataset = service.http.post("/v1/datasets", content=PRICES.to_csv()).raise_for_status().json()["id"]
        yield f"{service.url}/#/new/risk?dataset={dataset}"


@pytest.fixture
def form(page, address):
    page.goto(address)
    settle(page)
    return page


def field(page, label):
    return page.get_by_label(label, exact=True)


def choose(page, name, text):
    field(page, "From a file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": text})


def drafted(page):
    return json.loads(field(page, "The request as JSON").input_value())["portfolio"]


def test_every_sample_becomes_the_requests_portfolio_with_its_warnings(form):
    for name, (expected, doubts) in SAMPLES.items():
        choose(form, FILES[name].name, FILES[name].read_bytes())
        form.get_by_text(f"from {FILES[name].name}").first.wait_for()
        portfolio = drafted(form)
        if isinstance(expected, list):
            assert all(
                given.items() >= right.items() for given, right in zip(portfolio["holdings"], expected, strict=True)
            )
        else:
            ((part, sizes),) = expected.items()
            assert portfolio[part] == pytest.approx(sizes), name
        assert doubts <= {warning["code"] for warning in portfolio.get("warnings", [])}
        assert set(sum(portfolio.get("sectors", {}).values(), [])) <= {"AAA", "BBB"}


def test_a_refused_file_is_read_again_and_its_strangers_are_mapped_or_left_out(form):
    form.expected_statuses = [422]
    choose(form, "book.csv", b"My book\nTicker,Shares,Price,Factor,Stake\nAAA.L,10,6,2,5\n<b>Z,10,4,3,5\n")
    assert "Factor may change what a quantity means" in form.get_by_role("alert").inner_text()
    field(form, "Headings to ignore").fill("Factor")
    form.get_by_role("button", name="Read the file again").click()
    assert [row[:3] for row in rows_of(form, "Unmatched holdings")] == [
        ["AAA.L", "60.00%", "AAA"],
        ["<b>Z", "40.00%", ""],
    ]
    assert rows_of(form, "Rows left out") == [["A title or a note", "1", "My book"]]
    with form.expect_response("**/v1/holdings*"):
        field(form, "Role of Stake").select_option("Quantity")
    form.wait_for_function("() => document.querySelector('textarea.json').value.includes('\"AAA.L\": 5')")
    form.get_by_role("button", name="Take the likely columns").click()
    field(form, "Column for <b>Z").select_option("Leave out")
    field(form, "Model").select_option(label="Historical")
    form.get_by_role("button", name="Run", exact=True).click()
    form.get_by_text("The figures leave out 40.0% of the book: <b>Z").first.wait_for()
