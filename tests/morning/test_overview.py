"""The overview, and the runs that feed it."""

import shutil
from datetime import timedelta
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from tailnest_service.api.app import create_app
from tailnest_workers.oversight.rows import Overview
from tailnest_workers.scheduling import settling, ticking
from tailnest_workers.store import keys, tables
from tailnest_workers.store.database import now
from tests.morning.desk import day, embedded_only, funds, historical_var
from tests.service.harness.calls import answer, metric, refusal, upload
from tests.workers.cases import RISK, prices, work

HELD = {"KO": 1000, "BA": 500}


def test_the_oldest_of_many_schedules_comes_first_if_it_is_in_breach(http, backend):
    request = {**RISK, "dataset": upload(http)}
    for name, limits in (("oldest", {"var": 1e-4}), *((f"calm {n}", {"var": 1}) for n in range(5)), ("new", [])):
        definition = {"name": name, "cron": "0 7 * * *", "request": request, "limits": limits}
        made = answer(http.post("/v1/schedules", json=definition), 201)
        if name != "new":
            answer(http.post(f"/v1/schedules/{made['id']}/runs"), 202)
    work(backend)
    settling.settle(backend.database)
    overview = answer(http.get("/v1/overview"))
    first, *_, last = Overview(**overview).items
    assert (overview["total"], first.name, first.breached, first.stale, first.level) == (7, "oldest", True, True, 0.95)
    assert first.utilisation == first.var / 1e-4 and (last.name, last.as_of, last.breached) == ("new", None, False)


def test_a_failed_run_shows_beside_the_last_figures_and_the_record_outlives_its_schedule(open_desk):
    desk = open_desk(500, limits={"level": 0.99, "var": historical_var(HELD, 500) / 0.9})
    assert [(row["name"], row["var"]) for row in desk.overview()] == [("Funds", None)]
    desk.hold(HELD)
    desk.run()
    desk.next_close()
    desk.hold({"NOPE": 1})
    assert desk.run()["state"] == "failed"
    (row,) = desk.overview()
    assert (row["failed"], row["near"], row["stale"], row["as_of"]) == (True, True, False, day(500))
    assert "NOPE" in row["error"] and row["utilisation"] == pytest.approx(0.9)
    assert "needed by schedule" in refusal(desk.http.delete(desk.path), 409)
    desk.http.delete(desk.schedule)
    (row,) = desk.overview()
    assert (row["scheduled"], row["stale"], len(desk.history()["items"])) == (False, True, 1)
    desk.http.delete(desk.path)
    assert desk.overview() == []


@embedded_only
def test_a_run_on_earlier_holdings_is_stale_unless_the_schedule_lets_them_last(open_desk):
    desk = open_desk(500)
    desk.hold(HELD)
    desk.next_close()
    assert not desk.run()["stale"], "holdings of a single date are a fixed portfolio"
    desk.hold(HELD)
    desk.next_close()
    assert "have not arrived" in desk.run()["warnings"][0]["message"]
    assert [(row["stale"], row["holdings_date"]) for row in desk.overview()] == [(True, day(501))]
    answer(desk.http.patch(desk.schedule, json={"holdings_stale_after_days": 7}))
    assert not desk.run()["stale"] and not desk.overview()[0]["stale"]
    # The figures age between runs too.
    answer(desk.http.patch(desk.schedule, json={"stale_after_days": 4}))
    assert desk.overview()[0]["stale"]


@pytest.mark.parametrize("corrected", ["holdings", "prices"])
def test_figures_are_stale_from_a_correction_of_what_they_rest_on_until_the_next_run(open_desk, corrected):
    def correct(row, factor):
        if corrected == "holdings":
            sent = desk.http.put(f"{desk.path}/holdings/{day(row)}", json={"positions": {"KO": factor}})
        else:
            rows = factor * prices()[row : row + 1]
            sent = desk.http.post(f"/v1/datasets/{desk.dataset}/rows?restate=true", content=rows.to_csv())
        answer(sent, 201)

    desk = open_desk(500)
    desk.hold(HELD)
    desk.start()
    correct(500, 1.01)
    assert "after this run started" in desk.finish()["warnings"][0]["message"]
    desk.run()
    desk.next_close()
    correct(501, 1.01)
    assert not desk.overview()[0]["stale"]
    correct(500, 1.02)
    assert desk.overview()[0]["stale"]
    desk.hold(HELD)
    desk.run()
    assert not desk.overview()[0]["stale"]


@embedded_only
def test_a_fund_that_leaves_the_upload_in_breach_keeps_its_row_until_its_limit_goes(open_desk):
    desk = open_desk(500, limits=[{"book": book, "level": 0.99, "var": 1} for book in "AB"])
    desk.hold(funds(A=HELD, B={"KO": 9}, C=HELD))
    desk.run()
    desk.next_close()
    desk.hold(funds(C=HELD))
    desk.run()
    first, second, *others = desk.overview()
    for row, book in ((first, "A"), (second, "B")):
        assert (row["book"], row["breached"], row["stale"], row["as_of"]) == (book, True, True, day(500))
    assert first["var"] == pytest.approx(historical_var(HELD, 500)) and "no book 'A'" in first["unchecked"][0]
    assert [row["breached"] for row in others] == [False, False]
    assert metric(desk.http, "tailnest_portfolio_breached", book="A") == 1
    desk.limit()
    desk.run()
    assert [row["book"] for row in desk.overview()] == [None, "C"]


def test_a_schedule_that_is_moved_shows_its_new_portfolios_key_nothing_of_the_old(open_desk):
    secret, own = open_desk(500, limits={"book": "Secret", "var": 1}), open_desk(500)
    secret.hold(funds(Secret=HELD))
    secret.http.delete(f"/v1/jobs/{secret.run()['job']}")
    secret.hold({"Secret": 1})
    assert "Secret" in secret.run()["error"]
    own.hold(HELD)
    answer(own.http.patch(secret.schedule, json={"request": {"kind": "risk", "portfolio": {"id": own.id}}}))
    # An application that has once seen a key asks for one ever after, so the shared one must not.
    http = TestClient(create_app(own.backend), "http://127.0.0.1")
    http.headers["Authorization"] = f"Bearer {keys.create(own.backend.database, 'limited', portfolios=[own.id])}"
    try:
        for path in ("/v1/overview", "/v1/schedules", secret.schedule, f"{secret.schedule}/runs"):
            assert "Secret" not in str(answer(http.get(path))), path
    finally:
        with own.backend.database.writing() as connection:
            connection.execute(tables.api_keys.delete())


@embedded_only
def test_a_schedule_follows_its_portfolio_to_other_data(open_desk):
    desk = open_desk(500)
    desk.hold(HELD)
    answer(desk.http.patch(desk.path, json={"datasets": [upload(desk.http)]}))
    assert desk.http.delete(f"/v1/datasets/{desk.dataset}").status_code == 204
    assert desk.run()["as_of"] == day(999)


def test_a_run_starts_once_the_prices_and_holdings_are_in_and_the_tick_is_its_deadline(open_desk):
    desk = open_desk(500, schedule={"on_arrival": True})
    moments = (now() + timedelta(microseconds=step) for step in range(100))

    def sweep(days_on=0):
        for _ in range(2):
            ticking.start_due(desk.backend, next(moments) + timedelta(days=days_on))
        desk.finish()
        return [(run["cause"], run["as_of"]) for run in desk.get(f"{desk.schedule}/runs")["items"]]

    assert sweep() == []
    desk.hold(HELD)
    assert sweep() == [("arrival", day(500))]
    desk.next_close()
    assert len(sweep()) == 1
    desk.hold({"NOPE": 1})
    assert sweep()[0] == ("arrival", None) and len(sweep()) == 2
    desk.hold(HELD)
    assert sweep()[0] == ("arrival", day(501))
    assert len(sweep(days_on=1)) == 3
    desk.next_close()
    assert sweep(days_on=2)[0][1] == day(502)
    assert "have not arrived" in desk.finish()["warnings"][0]["message"] and desk.overview()[0]["stale"]


@embedded_only
def test_a_schedule_of_the_first_release_is_in_the_overview_with_its_breach(api_alone, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "home-0.1.0" / "tailnest.db", tmp_path)
    with api_alone() as (http, _):
        http.headers["Authorization"] = "Bearer the key of a test fixture"
        (row,) = answer(http.get("/v1/overview"))["items"]
        (run,) = answer(http.get(f"/v1/schedules/{row['schedule']}/runs"))["items"]
        assert (row["name"], row["breached"], row["limit"]) == ("nightly", True, 0.001)
        assert row["var"] == run["breaches"][0]["value"]
        assert answer(http.get(f"/v1/jobs/{row['job']}/standing"))["checks"][0]["breached"]
        noted = answer(http.post(f"/v1/breaches/{row['breaches'][0]}/acknowledge", json={"comment": "Seen."}))
        assert noted["acknowledgements"][0]["by"] == "fixture"
