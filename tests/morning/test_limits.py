"""Limits, breaches and fund rules."""

from dataclasses import replace

import numpy as np
import pytest

import tailnest
from tailnest_workers.portfolios.limits import RULES
from tests.morning.desk import WINDOW, day, embedded_only, funds, historical_var, worth
from tests.service.harness.calls import answer, metric, refusal
from tests.workers.cases import prices

HELD = {"KO": 1000, "BA": 500}
# Net assets of a tenth of the long side.
GEARED = {"KO": 1000, "BA": -0.9 * 1000 * prices().KO.iloc[900] / prices().BA.iloc[900]}


def twenty_day_var(portfolio, row, window):
    request = {"kind": "risk", "model": "historical", "horizon": 20, "levels": [0.99], "simulations": 2000, "seed": 1}
    return tailnest.run({**request, "portfolio": portfolio, "window": window}, prices()[: row + 1]).levels[0].var


def test_a_run_is_judged_by_the_limit_in_force_when_it_started_and_history_keeps_it(open_desk):
    desk, var = open_desk(500), historical_var(HELD, 500)
    desk.hold(HELD)
    desk.limit({"level": 0.99, "var": var / 2})
    answer(desk.http.patch(desk.schedule, json={"limits": [{"level": 0.95, "es": 1}]}))
    desk.start()
    desk.limit({"level": 0.99, "var": var * 2})
    answer(desk.http.patch(desk.schedule, json={"limits": []}))
    first = desk.finish()
    assert [(each["measure"], each["limit"]) for each in first["breaches"]] == [("var", var / 2), ("es", 1)]
    desk.next_close()
    assert desk.run()["breaches"] == []
    days = desk.history(level=0.99)["items"]
    assert [(each["limit"], each["breached"]) for each in days] == [(var / 2, True), (var * 2, False)]
    standing = desk.get(f"/v1/jobs/{first['job']}/standing")
    assert (standing["name"], standing["schedule_name"], standing["as_of"]) == ("Funds", "Morning", day(500))
    assert [check["utilisation"] for check in standing["checks"]][1] == pytest.approx(2)


def test_a_breach_lasts_from_close_to_close_keeps_its_comment_and_closes_when_it_ends(open_desk):
    desk = open_desk(500, limits={"level": 0.99, "var": historical_var(HELD, 500) / 2})
    desk.hold(HELD)
    desk.run()
    (breach,) = desk.breaches()
    path = f"/v1/breaches/{breach['id']}/acknowledge"
    assert "comment" in refusal(desk.http.post(path, json={"comment": " "}))
    assert not desk.overview()[0]["acknowledged"]
    answer(desk.http.post(path, json={"comment": "Selling today."}))
    desk.next_close()
    # A wrong upload, corrected on the same close, does not start the breach afresh.
    for held in ({"KO": 1}, HELD):
        desk.hold(held)
        desk.run()
    (row,), (same,) = desk.overview(), desk.breaches()
    assert (row["breached"], row["acknowledged"], row["breaches"]) == (True, True, [breach["id"]])
    assert (same["opened_on"], same["last_on"], same["business_days"]) == (day(500), day(501), 2)
    desk.next_close()
    desk.hold({"KO": 1})
    desk.run()
    (closed,) = desk.breaches()
    assert (closed["closed_on"], closed["acknowledgements"][0]["comment"]) == (day(502), "Selling today.")
    assert desk.get("/v1/breaches", open=True)["total"] == 0 and not desk.overview()[0]["breached"]


@embedded_only
def test_a_limit_is_judged_at_its_own_level_and_one_that_cannot_be_is_never_passed_in_silence(open_desk):
    limits = [{"level": 0.975, "var": 1}, {"book": "Fnud A", "var": 1, "level": 0.9}]
    desk = open_desk(500, request={"levels": [0.9]}, limits=limits)
    desk.hold(HELD)
    run = desk.run()
    assert run["breaches"][0]["value"] == pytest.approx(historical_var(HELD, 500, 0.975))
    assert (run["warnings"][0]["code"], run["warnings"][0]["severity"]) == ("limit_not_checked", "serious")
    assert "no book 'Fnud A'" in desk.overview()[0]["unchecked"][0]


def another_schedule(desk, **request):
    request = {"kind": "risk", "portfolio": {"id": desk.id}, "window": WINDOW, "simulations": 2000, **request}
    return {"name": "Evening", "cron": "0 19 1 6 *", "request": request}


def test_a_run_does_not_close_the_breach_of_another_schedule_on_the_same_record(open_desk):
    desk = open_desk(500)
    desk.hold(HELD)
    limited = another_schedule(desk) | {"limits": [{"level": 0.99, "var": 1}]}
    evening = answer(desk.http.post("/v1/schedules", json=limited), 201)["id"]
    answer(desk.http.post(f"/v1/schedules/{evening}/runs"), 202)
    desk.finish()
    desk.run()
    (row,), (breach,) = desk.overview(), desk.breaches()
    assert (row["breached"], row["limit"], breach["closed_on"]) == (True, 1, None)


@embedded_only
def test_a_ceiling_for_a_horizon_that_no_schedule_has_is_shown_as_unjudged(open_desk):
    desk = open_desk(500, limits=[{"level": 0.99, "var": 2}, {"level": 0.99, "var": 1, "horizon": 10}])
    desk.hold(HELD)
    assert desk.run()["warnings"][0]["code"] == "limit_not_checked"
    assert desk.overview()[0]["unchecked"] == ["10-day 99% VaR. No schedule has that horizon."]
    assert desk.history()["items"][0]["limit"] == 2
    desk.limit({"level": 0.99, "var": 1, "horizon": 10})
    desk.run()
    assert desk.breaches()[0]["closed_on"] == day(500)
    answer(desk.http.post("/v1/schedules", json=another_schedule(desk, horizon=10)), 201)
    assert desk.run()["checks"] == []


@embedded_only
def test_weights_without_a_value_do_not_pass_a_ceiling_in_money(open_desk):
    desk = open_desk(500, limits=[{"level": 0.99, "var": 40_000}, {"level": 0.95, "var": 0.5}])
    answer(desk.http.put(f"{desk.path}/holdings/{day(500)}", content="Ticker,Weight\nKO,60%\nBA,40%\n"), 201)
    money, share = desk.run()["checks"]
    assert "`value`" in money["reason"] and share["reason"] is None
    assert len(desk.overview()[0]["unchecked"]) == 1


@embedded_only
def test_a_run_is_stale_while_later_holdings_wait_for_their_prices(open_desk):
    desk = open_desk(500)
    desk.hold(HELD)
    answer(desk.http.put(f"{desk.path}/holdings/{day(501)}", json={"positions": {"KO": 9000}}), 201)
    assert f"holdings of {day(501)} are not in" in desk.run()["warnings"][0]["message"]
    assert desk.overview()[0]["stale"]
    desk.next_close()
    assert not desk.run()["stale"]


@embedded_only
def test_a_rule_has_its_own_twenty_day_var_on_at_least_its_history(open_desk):
    desk = open_desk(900, request={"window": 100}, limits=[{"rule": "ucits"}])
    desk.hold(HELD)
    desk.run()
    (row,), var = desk.overview(), twenty_day_var({"positions": HELD}, 900, 250)
    assert (row["rule"], row["horizon"], row["level"], row["breached"]) == ("ucits", 20, 0.99, False)
    assert (row["var"], row["limit"]) == (pytest.approx(var), pytest.approx(0.2 * worth(HELD, 900)))
    assert desk.history()["horizon"] == 1
    used = metric(desk.http, "tailnest_portfolio_limit_utilisation", name="Funds", rule="ucits")
    assert used == pytest.approx(var / row["limit"])

    desk.limit({"rule": "sec_18f4"})
    standing = desk.get(f"/v1/jobs/{desk.run()['job']}/standing")
    three_years = len(prices().loc["2020-06-15" : day(900)])
    assert day(900) == "2023-06-14" and desk.get(f"/v1/jobs/{standing['rule_job']}")["request"]["window"] == three_years


@embedded_only
def test_too_short_a_history_leaves_a_rule_unjudged_and_says_so(open_desk):
    desk = open_desk(500, limits=[{"rule": "sec_18f4"}, {"rule": "ucits"}])
    desk.hold(HELD)
    sec, ucits = desk.run()["checks"]
    assert "asks for 3 years" in sec["reason"] and ucits["reason"] is None
    assert metric(desk.http, "tailnest_portfolio_unchecked") == 1


@embedded_only
def test_five_business_days_in_breach_of_18f4_must_be_reported(open_desk):
    desk = open_desk(900, request={"horizon": 20, "window": 850}, limits=[{"rule": "sec_18f4"}])
    desk.hold(GEARED)
    counts = []
    for _ in range(5):
        run = desk.run()
        counts += [[report["count"] for report in run["reports"]]]
        desk.next_close()
    assert counts == [[], [], [], [], [5]] and run["breaches"][0]["rule"] == "sec_18f4"
    assert desk.get("/v1/jobs")["total"] == 5 and "5 business days" in desk.overview()[0]["reports"][0]


@embedded_only
def test_the_days_of_a_breach_of_18f4_go_on_while_its_fund_is_missing(open_desk):
    desk = open_desk(900, request={"horizon": 20, "window": 850}, limits=[{"book": "A", "rule": "sec_18f4"}])
    desk.hold(funds(A=GEARED, B=HELD))
    counts = [desk.run()["reports"]]
    for _ in range(4):
        desk.next_close()
        desk.hold(funds(B=HELD))
        counts += [[report["count"] for report in desk.run()["reports"]]]
    assert counts == [[], [], [], [], [5]]
    assert f"last judged on {day(900)}" in desk.overview()[0]["reports"][0]


@pytest.mark.parametrize("horizon", [1, 10])
@embedded_only
def test_a_fifth_one_day_exceedance_must_be_reported_under_ucits(open_desk, horizon):
    market = prices().copy()
    for row, fall in enumerate((0.90, 0.88, 0.86, 0.84, 0.82), 501):
        market.iloc[row] = market.iloc[row - 1] * fall
    desk = open_desk(500, request={"horizon": horizon}, market=market, limits=[{"rule": "ucits"}])
    desk.hold(HELD)
    counts = [desk.run()["reports"]]
    for _ in range(5):
        desk.next_close()
        counts += [[report["count"] for report in desk.run()["reports"]]]
    assert counts == [[], [], [], [], [], [5]]
    record = desk.history(horizon=1)
    assert (record["backtest"]["exceedances"], record["backtest"]["traffic_light"]) == (5, "red")
    assert record["backtest"]["verdict"].endswith(f"; next, {record['backtest']['next_step'].lower()}")
    assert "other models" in record["backtest"]["next_step"]
    assert record["items"][0]["var"] == pytest.approx(historical_var(HELD, 500)) and len(desk.overview()) == 1


@embedded_only
def test_ucits_counts_the_exceedances_of_a_stressed_schedule_against_the_ordinary_var(open_desk, monkeypatch):
    monkeypatch.setitem(RULES, "ucits", replace(RULES["ucits"], most_exceedances=1))
    market = prices().copy()
    market.iloc[100:110] *= np.resize([0.7, 1], (10, 1))
    for row in (1, 2):
        market.iloc[500 + row] = market.iloc[500] * 0.9**row
    desk = open_desk(500, request={"window": "stressed"}, market=market, limits=[{"rule": "ucits"}])
    desk.hold(HELD)
    for _ in range(2):
        desk.run()
        desk.next_close()
    assert [report["count"] for report in desk.run()["reports"]] == [2]
    record = desk.history(level=0.99)
    assert (record["stressed"], record["backtest"]["exceedances"]) == (True, 0)


@embedded_only
def test_a_job_on_request_is_judged_by_the_stored_limits_and_leaves_no_record(open_desk):
    desk = open_desk(500, limits=[{"level": 0.99, "var": 1}, {"rule": "ucits"}])
    desk.hold(HELD)
    request = {"kind": "risk", "portfolio": {"id": desk.id}, "window": WINDOW}
    job = answer(desk.http.post("/v1/jobs", json=request), 202)["id"]
    desk.limit()
    desk.finish()
    ceiling, rule = desk.get(f"/v1/jobs/{job}/standing")["checks"]
    assert ceiling["breached"] and "not for 20 days" in rule["reason"]
    assert desk.breaches() == desk.history()["items"] == []
