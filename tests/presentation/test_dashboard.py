"""The dashboard in real Chromium, against a real `tailnest serve`. The `page` fixture watches console and network."""

import json
import re
import shutil
import subprocess
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tailnest_workers.store import jobs, keys
from tailnest_workers.store.database import Database
from tests.presentation import hostile
from tests.presentation.browsing import chart_texts, injected, rows_of, settle
from tests.service.harness.deployments import Embedded, environment

LONG = {"kind": "backtest", "models": ["gaussian"], "window": 160, "simulations": 10_000_000}


@pytest.fixture(scope="module")
def service(context, tmp_path_factory):
    """It has a key, as any shared service does."""
    with Embedded(tmp_path_factory.mktemp("dashboard"), workers=1) as deployment:
        deployment.database = Database(deployment.database_url)
        deployment.key = keys.create(deployment.database, "dashboard", False)
        deployment.http.headers["Authorization"] = f"Bearer {deployment.key}"
        yield deployment
        deployment.database.close()


@pytest.fixture(scope="module")
def dataset(service):
    answer = service.http.post("/v1/datasets", params={"name": hostile.TITLE}, content=hostile.prices().to_csv())
    return answer.raise_for_status().json()["id"]


@pytest.fixture
def visit(page, service):
    page.add_init_script(f"sessionStorage.setItem('tailnest.key', {json.dumps(service.key)})")

    def go(path):
        page.goto(f"{service.url}/#{path}")
        settle(page)

    return go


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).first.click()


def field(page, label):
    return page.get_by_label(label, exact=True)


def await_title(page, title):
    page.get_by_role("heading", name=title, exact=True).wait_for()
    settle(page)


def drafted(page):
    return json.loads(field(page, "The request as JSON").input_value())


def shown_job(page, service):
    return service.http.get(f"/v1/jobs/{re.search(r'/jobs/([0-9a-f]+)', page.url)[1]}").json()


def as_read(p_value):
    return "<0.001" if p_value < 0.001 else str(Decimal(repr(p_value)).quantize(Decimal("0.001"), ROUND_HALF_UP))


def csv_file(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def test_upload_a_file_backtest_two_models_and_read_the_p_values(page, service, visit):
    visit("/")
    page.set_input_files(".drop input", csv_file("prices.csv", hostile.prices().to_csv()))
    await_title(page, "prices.csv")
    assert "The values were taken as prices" in page.locator("main").inner_text()
    assert set(hostile.ASSETS) <= set(chart_texts(page))

    press(page, "Backtest", "link")
    field(page, "Window").fill("160")
    page.get_by_text("More settings").click()
    field(page, "Refit every").fill("50")
    field(page, "Simulations").fill("2000")
    field(page, "Seed").fill("1")
    field(page, "Model").first.select_option(label="Gaussian")
    field(page, "Model").last.select_option(label="Independence")
    press(page, "Run")
    await_title(page, "Verdicts")
    page.get_by_role("radio", name="95%").check(force=True)
    page.reload()
    await_title(page, "P-values at 95%")

    result = service.http.get(f"/v1/jobs/{shown_job(page, service)['id']}/result").json()
    tests = {model["name"]: model["levels"][0]["tests"] for model in result["models"]}
    order = page.get_by_role("table", name="P-values at 95%").locator(".groups th").all_text_contents()
    assert sorted(order) == ["gaussian", "independence"] and len(result["losses"]) == 100
    rows = rows_of(page, "P-values at 95%")
    assert len(rows) == 15 and rows[0][0].startswith("Kupiec")
    for row, name in zip(rows, tests["gaussian"], strict=True):
        for model, (exact, textbook) in zip(order, (row[1:3], row[4:6]), strict=True):
            outcome = tests[model][name]
            if outcome["exact_p_value"] is None:
                assert exact.startswith("n/a") and page.get_by_text(outcome["reason"]).first.is_visible()
            else:
                assert exact == "✕ " * (outcome["exact_p_value"] <= 0.05) + as_read(outcome["exact_p_value"])
                assert textbook == as_read(outcome["p_value"])
    # These stocks move together, so a model of independent ones must be rejected, by a sign and not only a colour.
    assert rows[0][1 + 3 * order.index("independence")].startswith("✕")
    assert injected(page) == 0

    with page.expect_download() as download:
        press(page, "CSV")
    assert download.value.path().read_text().startswith("date,model,level,loss,var,es")


def test_a_first_visit_leads_from_the_key_to_a_fitted_tree_by_keyboard_alone(page, service):
    def tab_to(text):
        for _ in range(60):
            page.keyboard.press("Tab")
            if (
                page.evaluate("() => (document.activeElement.labels?.[0] ?? document.activeElement).textContent")
                == text
            ):
                return
        pytest.fail(f"Tab never reaches {text!r}.")

    def enter(text):
        tab_to(text)
        page.keyboard.press("Enter")

    page.expected_statuses = [401]
    page.goto(service.url)
    await_title(page, "API key")
    tab_to("Key")
    tab_to("Key")
    page.keyboard.type("wrong\n")
    assert "unknown or revoked" in page.get_by_role("alert").inner_text()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(f"{service.key}\n")
    await_title(page, "How much could the portfolio lose tomorrow?")
    enter("Open sectors")
    await_title(page, "sectors")
    assert "Simulated data" in page.locator(".callout").first.inner_text()
    enter("Fit")
    await_title(page, "New analysis")
    enter("Run")
    await_title(page, "Dependence tree")
    assert "BANK1, BANK2, BANK3" in [", ".join(sorted(row[-1].split(", "))) for row in rows_of(page, "Forks")]
    assert service.key not in page.content() + page.url


def test_the_form_the_json_the_address_and_the_curl_command_hold_one_request(page, service, dataset, visit):
    visit(f"/new/risk?dataset={dataset}")
    field(page, "From a file").set_input_files(csv_file("book.csv", "asset,weight\n__proto__,0.75\n=1+2,0.5\n"))
    field(page, "=1+2").and_(page.locator("[type=number]")).fill("-0.25")
    field(page, "Model").select_option(label="Historical")
    field(page, "Levels").fill("0.9, 0.975")
    press(page, "Stress", "heading")
    press(page, "Add a scenario")
    press(page, "Add a condition")
    field(page, "Threshold").fill("0.5")
    field(page, "Name").fill(hostile.TITLE + "\\ $(x) `y`")
    expected = {
        "kind": "risk",
        "dataset": dataset,
        "model": "historical",
        "portfolio": {"weights": {"__proto__": 0.75, "=1+2": -0.25}, "value": 1_000_000},
        "levels": [0.9, 0.975],
        "stress": [{"below_quantile": {"__proto__": 0.5}, "name": hostile.TITLE + "\\ $(x) `y`"}],
    }
    assert drafted(page) == expected

    expected |= {"window": 123, "seed": 2**63 - 1}
    field(page, "The request as JSON").fill(json.dumps(expected))
    assert field(page, "Window").input_value() == "123"
    page.wait_for_url(re.compile("window"))
    page.reload()
    assert drafted(page) == expected and injected(page) == 0

    if not (shutil.which("curl") and shutil.which("sh")):
        pytest.skip("running the command needs curl and sh")
    command = page.locator(".copy pre").text_content()
    ran = subprocess.run(["sh"], input=command, env=environment(api_key=service.key), capture_output=True, text=True)
    sent = json.loads(ran.stdout)["request"]
    assert (sent["seed"], sent["stress"][0]["name"]) == (expected["seed"], expected["stress"][0]["name"])


def test_refusals_are_shown_where_they_can_be_mended(page, dataset, visit):
    page.expected_statuses = [404, 422]
    visit("/datasets")
    page.set_input_files(".drop input", csv_file("returns.csv", hostile.prices().pct_change().dropna().to_csv()))
    assert "values=" in page.get_by_role("alert").inner_text()
    field(page, "Values").select_option(label="Simple returns")
    press(page, "Read the file again")
    await_title(page, "Growth")

    visit(f"/new/backtest?dataset={dataset}")
    field(page, "Levels").fill("95%")
    press(page, "Run")
    assert "not a plain number" in page.evaluate("() => document.activeElement.validationMessage")
    field(page, "Levels").fill("0.01")
    press(page, "Run")
    assert "write 0.99" in page.get_by_role("alert").inner_text()

    visit("/jobs/0123")
    await_title(page, "Not found")


def test_a_job_can_be_watched_cancelled_edited_and_deleted(page, service, dataset, visit):
    long = LONG | {"dataset": dataset}
    job = service.http.post("/v1/jobs", json=long).json()
    visit(f"/jobs/{job['id']}")
    assert page.get_by_role("progressbar").is_visible()
    press(page, "Cancel")
    page.get_by_text("The job was cancelled").wait_for()
    assert shown_job(page, service)["state"] == "cancelled"

    press(page, "Edit and run again", "link")
    assert drafted(page).items() >= (long | {"models": [{"type": "gaussian"}]}).items()
    page.go_back()
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Delete")
    await_title(page, "Jobs")
    assert service.http.get(f"/v1/jobs/{job['id']}").status_code == 404


def test_a_failed_job_says_why_and_no_list_overflows_a_phone(page, service, dataset, visit):
    job = service.http.post("/v1/jobs", json=LONG | {"dataset": dataset}).json()
    page.set_viewport_size({"width": 360, "height": 700})
    visit(f"/jobs/{job['id']}")
    # Whatever can be foreseen is refused at submission, so the job is ended as a worker would end it.
    with service.database.writing() as connection:
        jobs.end(connection, jobs.find(connection, jobs.LOCKED, jobs.jobs, job["id"]), "failed", hostile.TITLE)
    assert page.get_by_role("alert").inner_text().splitlines()[::2] == [
        "✕ The job failed, and has no result",
        hostile.TITLE,
    ]
    for path, title in (
        ("/jobs?state=failed", "Jobs"),
        (f"/datasets/{dataset}", hostile.TITLE),
        ("/datasets", "Datasets"),
    ):
        visit(path)
        await_title(page, title)
        assert page.evaluate("() => document.documentElement.scrollWidth") == 360 and injected(page) == 0


def test_a_schedule_made_in_the_form_shows_its_history_and_breaches(page, service, dataset, visit):
    visit(f"/new/risk?dataset={dataset}")
    field(page, "Model").select_option(label="Historical")
    press(page, "Schedule…")
    await_title(page, "New schedule")
    field(page, "Name").fill(hostile.TITLE)
    field(page, "Cron").fill("0 3 29 2 *")
    press(page, "Add a limit")
    field(page, "VaR limit").fill("1500")
    press(page, "Save the schedule")
    await_title(page, hostile.TITLE)
    press(page, "Run now")
    await_title(page, "History at 99%")

    (schedule,) = service.http.get("/v1/schedules").json()["items"]
    value_at_risk = f"{schedule['last_run']['levels'][1]['var']:,.0f}"
    (run,) = rows_of(page, "Runs")
    assert "Limit breached" in run[1] and f"99% VaR of {value_at_risk} is over its limit of 1,500" in run[-1]
    assert {"VaR", "VaR limit", "Limit breached"} <= set(chart_texts(page))

    for route in ("result.csv", "report"):
        answer = service.http.get(f"/v1/jobs/{schedule['last_run']['job']}/{route}").raise_for_status()
        assert not any(mark in value for value in answer.headers.values() for mark in ("<", "=1+2"))
    assert answer.headers["content-security-policy"].startswith("default-src 'none'")

    press(page, "Pause")
    page.get_by_role("button", name="Resume").wait_for()
    press(page, "Edit", "link")
    field(page, "VaR limit").fill("900000")
    press(page, "Save the schedule")
    page.get_by_text("99% VaR at most 900,000").wait_for()
    visit("/schedules")
    (listed,) = rows_of(page, "Schedules")
    assert (listed[0], listed[2]) == (hostile.TITLE, f"{value_at_risk} at 99%") and "Paused" in listed[-1]
    assert injected(page) == 0


def test_the_audit_page_shows_who_raised_a_limit_and_from_what(page, visit, service, dataset):
    request = {"kind": "risk", "model": "historical", "levels": [0.9], "dataset": dataset}
    definition = {"name": hostile.TITLE, "cron": "0 0 1 1 *", "request": request, "limits": [{"var": 0.04}]}
    path = service.http.post("/v1/schedules", json=definition).raise_for_status().headers["location"]
    manager = {"Authorization": f"Bearer {keys.create(service.database, 'risk manager', roles=['limits'])}"}
    service.http.patch(path, json={"limits": [{"var": 0.09}]}, headers=manager).raise_for_status()
    service.http.delete(path)
    visit("/audit")
    press(page, "risk manager", "link")
    page.get_by_text("Changes by risk manager").wait_for()
    (row,) = page.locator("tbody tr").all_inner_texts()
    assert hostile.TITLE in row and re.search(r"Limits from .*0\.04.* to .*0\.09", row)
    assert not injected(page)
