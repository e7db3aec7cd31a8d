"""The whole morning in real Chromium, against a real `tailnest serve`, with axe-core on every page."""

import re
import shutil
import subprocess
from importlib.resources import files

import openpyxl
import pytest

from tests.morning.desk import day, funds
from tests.presentation import hostile
from tests.presentation.browsing import chart_texts, injected, rows_of, settle
from tests.presentation.conftest import context, page  # noqa: F401
from tests.presentation.test_dashboard import await_title, csv_file, field, press
from tests.service.harness.calls import answer, upload
from tests.service.harness.deployments import Embedded, eventually
from tests.workers.cases import prices

FUNDS = [*(f"Fund {letter}" for letter in "ABCDEFGHIJK"), "<img src=x> & Co"]
SECRET = "sixteen characters and more"


@pytest.fixture
def service(tmp_path):
    with Embedded(tmp_path, workers=1, webhook_hosts="127.0.0.1", webhook_attempts=1) as deployment:
        yield deployment


def holdings(*more):
    rows = [f"{fund},{asset},1000" for fund in FUNDS for asset in ("KO", "BA")]
    return csv_file("funds.csv", "\n".join(["Fund,Ticker,Quantity", *rows, *more]))


def amount(text):
    return float(re.match(r"[+−]?[\d,.]+", text)[0].replace(",", "").replace("−", "-"))


def check_page(tab):
    """It is accessible, shows names as text, and fits a phone."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    settle(tab)
    violations = axe.run(tab).response["violations"]
    serious = [
        (each["id"], each["nodes"][0]["html"]) for each in violations if each["impact"] in ("serious", "critical")
    ]
    assert (serious, injected(tab)) == ([], 0), tab.url
    tab.set_viewport_size({"width": 360, "height": 700})
    assert tab.evaluate("() => document.documentElement.scrollWidth") == 360, tab.url
    tab.set_viewport_size({"width": 1280, "height": 900})


def set_up_the_funds(tab, service):
    tab.goto(service.url)
    tab.set_input_files(".drop input", csv_file("prices.csv", prices()[:600].to_csv()))
    await_title(tab, "prices.csv")
    press(tab, "Portfolios", "link")
    press(tab, "New portfolio", "link")
    field(tab, "Name").fill(hostile.TITLE)
    field(tab, "Model").select_option(label="Historical")
    press(tab, "Save the portfolio")
    await_title(tab, "Bring a day's holdings")
    tab.set_input_files(".drop input", holdings())
    await_title(tab, f"Holdings of {day(599)}")
    check_page(tab)

    press(tab, "Set limits", "link")
    field(tab, "Add one for each fund that has none").select_option(label="A ceiling")
    for ceiling in field(tab, "VaR limit").all():
        ceiling.fill("20000")
    field(tab, "Kind").nth(1).select_option(label="UCITS: 20% of net assets")
    check_page(tab)
    press(tab, "Save the portfolio")
    press(tab, "Schedule…", "link")
    field(tab, "Cron").fill("0 3 29 2 *")
    field(tab, "Stale after").fill("3660")
    field(tab, "Run on arrival").check()
    field(tab, "URL").fill(f"{service.url}/healthz")
    field(tab, "Secret").fill(SECRET)
    request = field(tab, "The request as JSON")
    request.fill(request.input_value().replace('"url"', f'"secret": "{SECRET}", "url"'))
    tab.wait_for_url(re.compile("healthz"))
    assert "sixteen" not in tab.url
    check_page(tab)
    press(tab, "Save the schedule")
    await_title(tab, "Definition")


def try_a_trade_under_the_rule_on_late_holdings(tab, service, portfolio):
    schedule = f"/v1/schedules/{portfolio['schedules'][0]}"
    answer(service.http.post(f"/v1/datasets/{portfolio['datasets'][0]}/rows", content=prices()[601:602].to_csv()), 201)
    request = answer(service.http.get(schedule))["request"] | {"window": 100, "simulations": 2000}
    answer(service.http.patch(schedule, json={"request": request}))
    answer(service.http.post(f"{schedule}/runs"), 202)
    eventually(lambda: answer(service.http.get(schedule))["last_run"]["state"] == "succeeded")
    press(tab, "Overview", "link")
    await_title(tab, "Overview")
    row = next(row for row in rows_of(tab, "Overview") if "UCITS" in row[4])
    assert "Stale" in row[1] and row[-1] == f"{day(601)}holdings of {day(600)}"
    tab.get_by_role("row").filter(has_text="UCITS").get_by_role("link").click()
    field(tab, "Asset").fill("KO")
    field(tab, "Quantity").fill("1")
    with tab.expect_request("**/v1/jobs") as sent:
        press(tab, "Try it")
    assert [sent.value.post_data_json[name] for name in ("horizon", "window")] == [20, 250]
    tab.get_by_text("Within the limit").wait_for()


def test_the_whole_morning(page, service):  # noqa: F811
    def published(close):
        return eventually(lambda: answer(service.http.get("/v1/overview"))["items"][0]["as_of"] == close, close)

    set_up_the_funds(page, service)
    published(day(599))
    (portfolio,) = answer(service.http.get("/v1/portfolios"))["items"]
    answer(service.http.post(f"/v1/datasets/{portfolio['datasets'][0]}/rows", content=prices()[600:601].to_csv()), 201)
    page.goto(f"{service.url}/#/portfolios/{portfolio['id']}/holdings")
    await_title(page, "Bring a day's holdings")
    page.set_input_files(".drop input", holdings("Fund K,IBM,9000"))
    await_title(page, f"Holdings of {day(600)}")
    published(day(600))

    press(page, "Overview", "link")
    await_title(page, "Overview")
    rows = rows_of(page, "Overview")
    assert len(rows) == 13 and rows[0][0].startswith("Fund K")
    assert ["Breach" in row[1] for row in rows] == [True] + [False] * 12
    check_page(page)

    press(page, "Fund K", "link")
    await_title(page, "Why it moved")
    cause, change, trading, market = rows_of(page, "The holdings that moved it most")[0]
    assert (cause, amount(market)) == ("IBM", 0) and amount(trading) == amount(change) > 0
    field(page, "Asset").fill("IBM")
    field(page, "Quantity").fill("-9000")
    press(page, "Try it")
    page.get_by_text("Within the limit").wait_for()
    # Without its IBM, Fund K holds what Fund B does.
    assert (
        rows_of(page, "The trade's effect")[1][1]
        == next(row[3] for row in rows if row[0].startswith("Fund B")).partition("1-day")[0]
    )
    check_page(page)

    field(page, "Comment").fill("Selling the IBM at the open.")
    press(page, "Acknowledge")
    page.get_by_text("Selling the IBM at the open.").wait_for()
    with page.expect_download() as download:
        press(page, "Workbook")
    assert download.value.suggested_filename.endswith(f"-{day(600)}-risk.xlsx")
    with download.value.path().open("rb") as file:
        book, _, figure, limit, _, state = list(openpyxl.load_workbook(file)["Limits"].values)[1]
    assert (book, limit, state) == ("Fund K", 20000, "Breached") and rows[0][3].startswith(f"{figure:,.0f}")

    press(page, "Record", "link")
    await_title(page, "Closes")
    assert {"VaR limit", "Limit breached", "Loss that followed"} <= set(chart_texts(page))
    check_page(page)
    press(page, day(600), "link")
    await_title(page, f"{hostile.TITLE} · {day(600)}")
    assert "Fund K: the 1-day 99% VaR" in page.get_by_role("region", name="Breaches").inner_text()
    check_page(page)
    press(page, "Compare", "link")
    await_title(page, "What differs besides the holdings")
    assert rows_of(page, "Books")[0][0] == "Fund K"
    check_page(page)
    press(page, "Jobs", "link")
    await_title(page, "Jobs")
    subjects = [row[1].removeprefix(hostile.TITLE) for row in rows_of(page, "Jobs")]
    assert (subjects[0], subjects[-1]) == (f" · Fund K · holdings of {day(600)}", f" · holdings of {day(599)}")
    check_page(page)
    page.goto(f"{service.url}/#/schedules/{portfolio['schedules'][0]}")
    await_title(page, "Runs")
    check_page(page)
    try_a_trade_under_the_rule_on_late_holdings(page, service, portfolio)


def test_lists_name_a_longer_stressed_var_and_give_a_vanished_funds_es_in_whole_money(page, service):  # noqa: F811
    http, limits = service.http, [{"book": "Gone", "level": 0.99, "es": 100}]
    definition = {"name": "Funds", "datasets": [upload(http, prices()[:600])], "model": "historical", "limits": limits}
    portfolio = answer(http.post("/v1/portfolios", json=definition), 201)["id"]
    request = {"kind": "risk", "portfolio": {"id": portfolio}, "horizon": 10, "window": "stressed", "simulations": 2000}
    timing = {"name": "Stressed", "cron": "0 3 29 2 *"}
    schedule = f"/v1/schedules/{answer(http.post('/v1/schedules', json=timing | {'request': request}), 201)['id']}"
    for held in (funds(Gone={"KO": 1000}), funds(Kept={"KO": 1000})):
        answer(http.put(f"/v1/portfolios/{portfolio}/holdings/{day(599)}", json={"holdings": held}), 201)
        answer(http.post(f"{schedule}/runs"), 202)
        eventually(lambda: answer(http.get(schedule))["last_run"]["state"] == "succeeded")
    page.goto(service.url)
    await_title(page, "Overview")
    assert rows_of(page, "Overview")[0][4] == "100on the ES"
    press(page, "Schedules", "link")
    await_title(page, "Schedules")
    assert rows_of(page, "Schedules")[0][2].endswith(" at 99%, 10 days, stressed")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
def test_a_printed_total_is_never_alone_on_its_page(context):  # noqa: F811
    def table(rows):
        body = "<tr><td>Holding</td></tr>" * rows
        return f'<table style="break-before: page"><tbody>{body}</tbody><tfoot><tr><td>Total</td></tr></tfoot></table>'

    tab = context.new_page()
    tab.set_content(f'<!doctype html><html class="paper">{"".join(map(table, range(40, 56)))}')
    for name in ("base", "print"):
        tab.add_style_tag(content=(files("tailnest_service.presentation") / f"static/css/{name}.css").read_text())
    text = subprocess.run(["pdftotext", "-", "-"], input=tab.pdf(format="A4"), capture_output=True, check=True).stdout
    pages = text.decode().split("\f")[:-1]
    assert 16 < len(pages) < 32 and all("Holding" in each for each in pages)
