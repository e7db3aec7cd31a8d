"""The record: whose figures it keeps apart, what its change is measured from, and how corrections reach its losses."""

import pytest

from tailnest_workers.scheduling import realising, settling
from tests.morning.desk import WINDOW, day, embedded_only, funds, historical_var, worth
from tests.service.harness.calls import answer, metric
from tests.workers.cases import prices, work

HELD, MORE = {"KO": 1000, "BA": 500}, {"KO": 1000, "IBM": 4000}


def run_another(desk, name, **request):
    request = {"kind": "risk", "portfolio": {"id": desk.id}, "window": WINDOW, "simulations": 2000, **request}
    made = answer(desk.http.post("/v1/schedules", json={"name": name, "cron": "0 9 1 6 *", "request": request}), 201)
    path = f"/v1/schedules/{made['id']}"
    answer(desk.http.post(f"{path}/runs"), 202)
    work(desk.backend)
    settling.settle(desk.backend.database)
    return path


def lost(units, row, market=None):
    return pytest.approx(worth(units, row, market) - worth(units, row + 1, market))


def losses(desk, **query):
    desk.finish()
    return [(each["realised_loss"], each["first_loss"]) for each in desk.history(**query)["items"]]


def restate(desk, rows):
    answer(desk.http.post(f"/v1/datasets/{desk.dataset}/rows?restate=true", content=rows.to_csv()), 201)


def test_schedules_that_calculate_differently_keep_their_own_rows_records_and_breaches(open_desk):
    var = historical_var(HELD, 500)
    desk = open_desk(500, limits={"level": 0.99, "var": 0.999 * var})
    desk.hold(HELD)
    desk.run()
    run_another(desk, "Short window", window=30)
    plain, short = desk.overview()
    assert [(row["schedule_name"], row["breached"]) for row in (plain, short)] == [
        ("Morning", True),
        ("Short window", False),
    ]
    assert [(each["closed_on"], each["series"]) for each in desk.breaches()] == [(None, plain["series"])]
    assert desk.history()["items"][0]["var"] == pytest.approx(var)
    assert desk.history(series=short["series"])["items"][0]["var"] == short["var"] < var
    assert metric(desk.http, "tailnest_portfolio_var", schedule="Morning", level="0.99") == pytest.approx(var)


@embedded_only
def test_a_record_and_its_breach_go_on_when_their_schedule_is_changed_or_made_again(open_desk):
    desk = open_desk(500, limits={"level": 0.99, "var": 1})
    desk.hold(HELD)
    desk.run()
    stressed = run_another(desk, "Stressed", window="stressed")
    desk.next_close()
    request = desk.get(desk.schedule)["request"] | {"window": 200}
    answer(desk.http.patch(desk.schedule, json={"request": request}))
    desk.run()
    for schedule in (stressed, desk.schedule):
        desk.http.delete(schedule)
    run_another(desk, "Stressed again", window="stressed")
    run_another(desk, "Morning again", window=200)
    closes = {row["schedule_name"]: len(row["history"]) for row in desk.overview()}
    assert closes == {"Morning again": 2, "Stressed again": 2}
    assert [(each["opened_on"], each["closed_on"]) for each in desk.breaches()] == [(day(500), None)] * 2


@embedded_only
def test_the_one_day_var_of_a_rule_does_not_overwrite_that_of_a_one_day_schedule(open_desk):
    desk = open_desk(500, limits={"rule": "ucits"})
    desk.hold(HELD)
    desk.run()
    run_another(desk, "Ten days", horizon=10, window=450)
    assert desk.history(horizon=1)["items"][0]["var"] == pytest.approx(historical_var(HELD, 500))


@embedded_only
def test_every_run_on_a_close_is_compared_with_the_close_before(open_desk):
    desk = open_desk(500)
    desk.hold(HELD)
    desk.run()
    desk.next_close()
    desk.run()
    desk.hold(MORE)
    desk.run()
    change = pytest.approx(historical_var(MORE, 501) - historical_var(HELD, 500))
    assert desk.overview()[0]["var_change"] == change
    run_another(desk, "Evening")
    (row,) = desk.overview()
    assert row["var_change"] == desk.history()["items"][1]["var_change"] == change
    assert desk.get(f"/v1/jobs/{row['job']}/standing")["baseline"]["as_of"] == day(500)


def test_corrected_holdings_restate_the_loss_and_leave_the_var_as_published(open_desk):
    desk = open_desk(500)
    for _ in range(3):
        desk.hold(funds(A=HELD, B={"BA": 10}))
        desk.run()
        desk.next_close()
    published = [each["var"] for each in desk.history(book="A")["items"]]
    # The last close's correction comes before its loss is first known.
    for row in (500, 502):
        answer(desk.http.put(f"{desk.path}/holdings/{day(row)}", json={"holdings": funds(A=MORE)}), 201)
    assert [each["loss_outdated"] for each in desk.history()["items"]] == [True, False, False]
    expected = [(lost(MORE, 500), lost(HELD, 500)), (lost(HELD, 501), None), (lost(MORE, 502), lost(HELD, 502))]
    assert losses(desk, book="A") == expected
    assert losses(desk, book="B")[0] == (0, lost({"BA": 10}, 500))
    assert [each["var"] for each in desk.history(book="A")["items"]] == published
    assert desk.get(f"{desk.schedule}/runs")["items"][-1]["realised"]["loss"] == lost(MORE, 500)

    desk.http.delete(f"{desk.path}/holdings/{day(502)}")
    answer(desk.http.put(f"{desk.path}/holdings/{day(500)}", json={"positions": {"NOPE": 1}}), 201)
    assert losses(desk, book="A")[2] == (lost(HELD, 502), None)
    assert [each["loss_outdated"] for each in desk.history()["items"]] == [True, False, False]


@embedded_only
def test_a_corrected_price_restates_the_loss_and_a_split_does_not(open_desk):
    wrong = prices().copy()
    wrong.loc[day(501), "KO"] *= 0.9
    desk = open_desk(500, market=wrong)
    desk.hold(HELD)
    for _ in range(2):
        desk.run()
        desk.next_close()
    desk.run()
    restate(desk, prices()[501:502])
    expected = [(lost(HELD, row), lost(HELD, row, wrong)) for row in (500, 501)]
    assert losses(desk)[:2] == expected
    restate(desk, prices()[:504] / [2 if asset == "KO" else 1 for asset in prices()])
    assert losses(desk) == [*expected, (lost(HELD, 502), None)]


@embedded_only
def test_restating_a_record_is_spread_over_sweeps_and_holds_up_no_run(open_desk, monkeypatch):
    monkeypatch.setattr(realising, "_RESTATING_SECONDS", 0)
    desk = open_desk(500)
    desk.hold(HELD)
    for _ in range(3):
        desk.run()
        desk.next_close()
    restate(desk, prices()[:504] / 2)
    assert desk.run()["state"] == "succeeded"
    assert [each["loss_outdated"] for each in desk.history()["items"]] == [True, False, False, False]
    assert losses(desk)[:3] == [(lost(HELD, row), None) for row in (500, 501, 502)]
    assert not desk.history()["items"][0]["loss_outdated"]


@embedded_only
def test_the_audit_trail_names_the_series_that_a_schedule_writes(open_desk):
    desk = open_desk(500)
    desk.hold(HELD)
    desk.run()
    made = desk.get("/v1/audit", kind="schedule")["items"][0]
    assert made["new"]["series"] == desk.overview()[0]["series"]
