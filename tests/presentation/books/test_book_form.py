"""Entering a book, trades and hedges in real Chromium, against a real `tailnest serve`."""

import json
from urllib.parse import quote

import pytest

from tests.presentation.books import fund
from tests.presentation.browsing import inaccessible, rows_of, settle
from tests.service.harness.deployments import Embedded


@pytest.fixture(scope="module")
def service(context, tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("books"), workers=1) as deployment:
        prices = fund.prices().rename(columns={"EURUSD": "euro"})
        parts = {"stocks": prices[["INDEX", "DAX", "VOL"]], "rates": prices[["euro", "USD_1Y", "USD_10Y"]]}
        deployment.ids = {
            name: deployment.http.post("/v1/datasets", params={"name": name}, content=frame.to_csv()).json()["id"]
            for name, frame in parts.items()
        }
        yield deployment


def press(place, name, role="button"):
    place.get_by_role(role, name=name, exact=True).first.click()


def enter(place, entries):
    for label, value in entries.items():
        control = place.get_by_label(label, exact=True).locator("visible=true").last
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)


def drafted(page):
    return json.loads(page.get_by_label("The request as JSON").input_value())


def run(page, heading):
    press(page, "Run")
    page.get_by_role("heading", name=heading).or_(page.get_by_role("alert")).first.wait_for()
    assert page.get_by_role("alert").all_inner_texts() == []
    settle(page)


def test_the_sample_book_opens_in_a_click_and_follows_from_tab_to_tab(page, service):
    page.goto(f"{service.url}/#/datasets")
    press(page, "Open book")
    assert [row[2] for row in rows_of(page, "Holdings")] == ["Stock", "Option", "Future"]
    assert page.get_by_label("Model", exact=True).input_value() == "Recommended"
    press(page, "Edit holding 3")
    enter(page, {"Quantity": "-7", "Horizon": "10"})
    book = drafted(page)["portfolio"]
    assert book["holdings"][2]["quantity"] == -7 and inaccessible(page) == []

    press(page, "Backtest", "link")
    page.get_by_text("up to the last 1,000 days there, and the 500 days before each day here").wait_for()
    page.wait_for_url("**draft*")
    page.reload()
    assert (drafted(page)["kind"], drafted(page)["portfolio"], drafted(page)["horizon"]) == ("backtest", book, 10)

    press(page, "Optimisation", "link")
    enter(page, {"Look for": "The best hedge", "Model": "Historical", "Horizon": "1"})
    run(page, "Trades")
    [trade] = service.http.get(f"/v1/jobs/{page.url.rpartition('/')[2]}/result").json()["trades"]
    side = "Sell" if trade["quantity"] < 0 else "Buy"
    assert rows_of(page, "Trades") == [["Stock SP500", f"{side} a quantity of {abs(trade['quantity']):#.4g}"]]


def test_a_book_on_two_datasets_is_typed_in_and_a_trade_is_tried_from_its_result(page, service):
    page.goto(f"{service.url}/#/new/risk?dataset={service.ids['stocks']}")
    page.get_by_text("Join other datasets").click()
    page.get_by_label("rates", exact=True).check()
    enter(page, {"Holdings": "A list of holdings", "Currency": "USD", "Model": "Historical"})
    press(page, "Add a holding")
    enter(page, {"Asset": "DAX", "Amount": "1000000", "Its currency": "EUR"})
    press(page, "Add a holding")
    enter(page, {"Type": "Bond", "Face": "2000000", "Coupon": "0.04", "Maturity": "2030-06-15"})
    press(page, "Done")
    press(page, "What the columns are", "heading")
    press(page, "Add an exchange rate")
    enter(page, {"Pair": "EURUSD", "Its column": "euro"})
    press(page, "Benchmark", "heading")
    enter(page, {"Given as": "One column of the data"})
    press(page, "More settings", "heading")
    page.get_by_label("Stressed window").check()
    assert drafted(page) == {
        "kind": "risk",
        "datasets": list(service.ids.values()),
        "portfolio": {
            "currency": "USD",
            "holdings": [
                {"asset": "DAX", "amount": 1e6, "currency": "EUR"},
                {"type": "bond", "face": 2e6, "coupon": 0.04, "maturity": "2030-06-15"},
            ],
        },
        "model": "historical",
        "market": {"fx": {"EURUSD": "euro"}},
        "benchmark": {"weights": {"INDEX": 1}},
        "window": "stressed",
    }
    run(page, "Against the benchmark")

    press(page, "Try a trade", "link")
    enter(page, {"Type": "Option", "Asset": "DAX", "Right": "Put", "Strike": "16000", "Expiry": "2025-06-20"})
    enter(page, {"Quantity": "60", "Implied volatility": "VOL", "Its currency": "EUR", "Interest rate": "0.03"})
    run(page, "What if")
    [(_, _, change, *_)] = rows_of(page, "What if")
    assert change.startswith("−")


def test_each_kind_of_stress_is_entered_with_nothing_but_what_was_filled_in_and_is_shown(page, service):
    draft = {"kind": "risk", "dataset": service.ids["stocks"], "model": "historical", "seed": 1}
    draft["portfolio"] = {"amounts": {"INDEX": 1e6, "DAX": 5e5}}
    page.goto(f"{service.url}/#/new/risk?draft={quote(json.dumps(draft))}")
    settle(page)
    press(page, "Stress", "heading")
    scenarios = [
        {"Kind of stress": "Shocks", "Move": "-0.1"},
        {"Kind of stress": "Replay two dates", "From the close of": "2024-03-01", "To the close of": "2024-04-01"},
        {"Kind of stress": "Replay worst periods", "Periods": "2"},
        {"Kind of stress": "Replay a known episode", "Episode": "Yen carry 2024"},
        {"Kind of stress": "Reverse stress", "Loss": "20000"},
        {"Volatility multiplier": "2", "Name": "Storm"},
    ]
    for number, entries in enumerate(scenarios, 1):
        press(page, "Add a scenario")
        enter(page.get_by_role("group", name=f"scenario {number}", exact=True), entries)
    assert drafted(page)["stress"] == [
        {"shocks": {"INDEX": -0.1}},
        {"replay": {"from": "2024-03-01", "to": "2024-04-01"}},
        {"replay": {"worst": 2, "days": 10}},
        {"replay": "yen_carry_2024"},
        {"reverse": {"loss": 20_000}},
        {"volatility_multiplier": 2, "name": "Storm"},
    ]
    run(page, "Shocks, replays and reverse stress")
    losses = [row[1] for row in rows_of(page, "Market moves")]
    assert (len(losses), losses[0], losses[-1]) == (6, "100,000", "20,000")
    (storm,) = rows_of(page, "Stress scenarios")
    assert storm[0].startswith("Storm") and float(storm[5]) == pytest.approx(2, abs=0.1)
    assert inaccessible(page) == []


def test_a_holding_far_down_a_long_list_is_found_and_changed(page, service):
    lots = [{"asset": "INDEX", "quantity": 1, "id": f"lot {number}", "book": "Fund/Equity"} for number in range(1000)]
    request = {"kind": "risk", "dataset": service.ids["stocks"], "portfolio": {"holdings": lots}}
    page.goto(f"{service.url}/#/new/risk?draft={quote(json.dumps(request))}")
    page.get_by_label("Find in Holdings").fill("lot 987")
    press(page, "Edit holding 988")
    enter(page, {"Quantity": "77"})
    page.wait_for_function("() => document.querySelector('.request textarea').value.includes('\"quantity\": 77')")
    lots[987]["quantity"] = 77
    assert drafted(page) == request and len(rows_of(page, "Holdings")) == 1
