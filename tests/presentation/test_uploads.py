"""Price and holdings files sent to a real server, directly and from the dashboard in Chromium."""

import json

import pytest

from tests.holdings.books import FILES, PRICES, SAMPLES
from tests.presentation.browsing import rows_of, settle
from tests.reading import price_samples
from tests.service.harness.deployments import Embedded


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("uploads"), workers=1) as service:
        yield service


@pytest.fixture(scope="module")
def address(service):
    dataset = service.http.post("/v1/datasets", content=PRICES.to_csv()).raise_for_status().json()["id"]
    return f"{service.url}/#/new/risk?dataset={dataset}"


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


def check_stored(service, dataset, sample, codes):
    stored = service.http.get(f"/v1/datasets/{dataset}/values").raise_for_status().json()
    sample.check(stored["dates"], stored["series"][sample.asset], codes)


@pytest.mark.parametrize("name", price_samples.SAMPLES)
def test_a_price_sample_gives_its_right_values_over_http(name, service):
    sample = price_samples.SAMPLES[name]
    files = [("files", (path.name, path.read_bytes())) for path in price_samples.files_of(name)]
    dataset = service.http.post("/v1/datasets", params=sample.options, files=files).raise_for_status().json()
    check_stored(service, dataset["id"], sample, {warning["code"] for warning in dataset["warnings"]})


def test_every_price_sample_gives_its_right_values_and_shows_its_warnings_in_the_dashboard(page, service):
    for name, sample in price_samples.SAMPLES.items():
        page.goto(f"{service.url}/#/datasets")
        page.get_by_role("heading", name="Upload your prices").wait_for()
        if sample.options:
            page.get_by_text("How to read the file").click()
            field(page, "Values").select_option(label="Simple returns")
            field(page, "Returns are in percent").set_checked("percent" in sample.options)
        path = price_samples.FILES / name
        page.set_input_files("input[webkitdirectory]" if path.is_dir() else ".drop input", path)
        page.get_by_role("heading", name="How it was read").wait_for()
        shown = {title.lower().replace(" ", "_") for title in page.locator(".warnings li > b").all_text_contents()}
        check_stored(service, page.url.rpartition("/")[2], sample, shown)


def test_a_dropped_folder_gives_its_files_without_its_clutter(page, service, tmp_path):
    (tmp_path / "2024").mkdir()
    (tmp_path / "README.txt").write_text("Closing prices")
    for asset, folder in (("AAA", tmp_path), ("BBB", tmp_path / "2024")):
        (folder / f"{asset}.csv").write_text("Date,Close\n2024-03-04,100\n2024-03-05,102\n")
    page.goto(f"{service.url}/#/datasets")
    zone = page.locator(".drop")
    zone.scroll_into_view_if_needed()
    box, browser = zone.bounding_box(), page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(tmp_path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": step, "x": box["x"] + 9, "y": box["y"] + 9, "data": dragged})
    page.get_by_role("heading", name="How it was read").wait_for(timeout=30_000)
    assert sorted(service.http.get(f"/v1/datasets/{page.url.rpartition('/')[2]}").json()["assets"]) == ["AAA", "BBB"]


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
