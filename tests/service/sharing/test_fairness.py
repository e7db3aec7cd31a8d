"""Whose parts run next, what a job is said to cost, and who waits for a receiver that hangs."""

import socket
from collections import Counter
from contextlib import closing
from datetime import timedelta

import pytest

import tailnest
from tailnest import engine
from tailnest.analyses import cost as costs
from tailnest_workers.scheduling import lateness, settling, webhooks
from tailnest_workers.store import parts, tables, turns
from tailnest_workers.store.database import now
from tailnest_workers.upkeep import reconciler
from tests.service.harness.calls import answer, ended, job_when, metric, refusal, submit, upload
from tests.service.harness.firms import HOOK, SETTINGS, bearer, nightly
from tests.workers.cases import BACKTEST, ENDLESS, RISK, THREE_PARTS, prices, work

embedded_only = pytest.mark.parametrize("back_end", ["embedded"])
LONG = {**BACKTEST, "days": 650}


def served_next(backend, count):
    """The jobs of the parts that the main lane would take, one after another."""
    database = backend.database
    return [parts.take(database, turns.next_part(database, "main"), "w", now()).job.id for _ in range(count)]


def queue(http, key, request, dataset):
    return answer(http.post("/v1/jobs", json={**request, "dataset": dataset}, headers=key), 202)["id"]


def test_a_scheduled_run_goes_first_and_a_key_gains_nothing_by_queueing_more(api_alone):
    with api_alone() as (http, backend):
        http.headers.update(greedy := bearer(backend, "greedy"))
        dataset = upload(http)
        many = [queue(http, greedy, LONG, dataset) for _ in range(4)]
        assert Counter(served_next(backend, 8)) == dict.fromkeys(many, 2)
        single = queue(http, bearer(backend, "modest"), LONG, dataset)
        schedule = answer(http.post("/v1/schedules", json=nightly("VaR", dataset=dataset)), 201)["id"]
        run = answer(http.post(f"/v1/schedules/{schedule}/runs"), 202)
        assert served_next(backend, 1) == [run["job"]]
        assert Counter(served_next(backend, 16)) == {single: 8, **dict.fromkeys(many, 2)}


def test_shares_are_of_time_and_not_of_parts_and_none_is_saved_up(api_alone):
    with api_alone() as (http, backend):
        http.headers.update(bearer(backend, "heavy"))
        dataset, light = upload(http), bearer(backend, "light")
        queue(http, light, THREE_PARTS, dataset)
        served_next(backend, 3)
        heavy = submit(http, ENDLESS, dataset)
        served_next(backend, 6)
        small = queue(http, light, THREE_PARTS, dataset)
        assert served_next(backend, 3) == [small] * 3
        equal = queue(http, light, ENDLESS, dataset)
        assert Counter(served_next(backend, 6)) == {heavy: 3, equal: 3}


def test_a_cancelled_job_of_many_parts_leaves_one_ring_at_most(api_alone):
    with api_alone() as (http, backend):
        job = submit(http, LONG, upload(http))
        reconciler.reconcile(backend)
        answer(http.post(f"/v1/jobs/{job}/cancel"))
        assert backend.broker.client.llen(f"{backend.settings.broker_prefix}1-batch") == 1
        assert turns.next_part(backend.database, "main") is None


def test_a_scheduled_run_and_a_short_backtest_pass_parts_that_hold_every_worker(served):
    http, dataset = served.http, upload(served.http)
    brief = {**THREE_PARTS, "days": 100}
    # Beside busy workers, compiling its kernels would take several times as long.
    tailnest.run(brief, prices())
    blocker = submit(http, {"kind": "risk", "model": "student", "simulations": 10**7, "horizon": 250}, dataset)
    second = submit(http, {"kind": "risk", "model": "student", "simulations": 10**7, "horizon": 250}, dataset)
    try:
        for job in (blocker, second):
            job_when(http, job, lambda job: job["state"] == "running")
        schedule = answer(http.post("/v1/schedules", json=nightly("VaR", dataset=dataset) | {"enabled": False}), 201)
        run = answer(http.post(f"/v1/schedules/{schedule['id']}/runs"), 202)
        short = submit(http, brief, dataset)
        assert [ended(http, job)["state"] for job in (run["job"], short)] == ["succeeded"] * 2
        assert [answer(http.get(f"/v1/jobs/{job}"))["state"] for job in (blocker, second)] == ["running"] * 2
        http.delete(f"/v1/schedules/{schedule['id']}")
    finally:
        for job in (blocker, second):
            http.post(f"/v1/jobs/{job}/cancel")


@embedded_only
def test_a_job_past_the_budget_is_refused_with_what_to_reduce_and_others_carry_an_estimate(api_alone):
    with api_alone() as (http, backend):
        dataset = upload(http, prices().join([prices().shift(lag).add_suffix(str(lag)) for lag in range(1, 10)]))
        careless = {**BACKTEST, "models": [{"type": "student", "name": f"m{n}"} for n in range(40)], "days": 600}
        careless |= {"simulations": 10**7, "dataset": dataset}
        for path, body in (("jobs", careless), ("schedules", {"name": "n", "cron": "0 0 * * *", "request": careless})):
            detail = refusal(http.post(f"/v1/{path}", json=body))
            assert all(words in detail for words in ("TAILNEST_MAX_JOB_SECONDS", "`simulations`", "`models` (40)"))
        job = submit(http, THREE_PARTS, dataset)
        queued = answer(http.get(f"/v1/jobs/{job}"))
        assert queued["estimated_seconds_left"] == pytest.approx(queued["estimated_seconds"], abs=0.06) != 0
        work(backend, most=2)
        assert answer(http.get(f"/v1/jobs/{job}"))["estimated_seconds_left"] is not None
        work(backend)
        assert answer(http.get(f"/v1/jobs/{job}"))["estimated_seconds_left"] is None


def test_the_estimate_grows_in_step_with_the_work():
    def cost(**changes):
        return engine.prepare({**ENDLESS, "days": 100, **changes}, tailnest.read(prices())).cost

    assert cost(days=500) == pytest.approx(5 * cost(), rel=0.05)
    assert cost(simulations=10**6) == pytest.approx(cost() / 10, rel=0.2)
    assert cost(models=["historical"]) < cost() / 20 and cost(models=["hopac"]) > cost()


def test_long_blocks_are_cut_into_short_parts_and_no_number_changes(monkeypatch):
    table = tailnest.read(prices())
    many = [{"type": "student", "name": f"m{n}"} for n in range(10)]
    large = engine.prepare({**ENDLESS, "models": many, "horizon": 10}, table)
    assert large.cost / large.size < 45 and max(len(part.models) * len(part.days) for part in large.plan.parts) <= 10

    models = ["student", "recommended", {"type": "gaussian", "calibration": {"type": "tracked", "days": 5}}]
    request = {**BACKTEST, "models": models, "days": 12, "refit_every": 5}
    whole = tailnest.run(request, table)
    monkeypatch.setattr(costs, "_simulation", lambda *_: 5.0)
    assert len({part.days for part in engine.prepare(request, table).plan.parts}) >= 4
    assert tailnest.run(request, table).model_dump() == whole.model_dump()


@embedded_only
def test_a_receiver_that_hangs_delays_no_other(api_alone):
    """Both are bare sockets: one never answers, and at the other it is enough that the call arrives."""
    with (
        api_alone(**SETTINGS) as (http, backend),
        socket.create_server(("127.0.0.1", 0)) as hung,
        socket.create_server(("127.0.0.1", 0)) as alert,
    ):
        dataset = upload(http, prices()[:300])
        for receiver in (hung, hung, hung, alert):
            hook = {
                "webhook": f"http://127.0.0.1:{receiver.getsockname()[1]}/",
                "request": {**RISK, "dataset": dataset},
            }
            schedule = answer(http.post("/v1/schedules", json=nightly("n") | hook), 201)["id"]
            answer(http.post(f"/v1/schedules/{schedule}/runs"), 202)
            work(backend)
            settling.settle(backend.database)
            webhooks.start_due(backend)
        alert.settimeout(8)
        with closing(alert.accept()[0]) as call:
            assert call.recv(4) == b"POST"
        hung.close()
        webhooks.deliver_due(backend)


def test_a_run_that_is_not_done_in_time_is_flagged_and_reported_once(api_alone):
    with api_alone(**SETTINGS) as (http, backend):
        definition = nightly("VaR", dataset=upload(http)) | {"webhook": HOOK, "late_after_minutes": 10}
        path = http.post("/v1/schedules", json=definition).headers["location"]
        answer(http.post(f"{path}/runs"), 202)

        def flags(minutes):
            lateness.flag_late(backend.database, now() + timedelta(minutes=minutes))
            (row,), run = answer(http.get("/v1/overview"))["items"], answer(http.get(path))["last_run"]
            return {run["late"], row["late"], bool(metric(http, "tailnest_schedule_late"))}

        assert (flags(9), flags(11), flags(12)) == ({False}, {True}, {True})
        work(backend)
        settling.settle(backend.database)
        assert flags(13) == {True}
        with backend.database.reading() as connection:
            sent = {row.event: row.body["run"] for row in connection.execute(tables.deliveries.select())}
        assert {event: (run["state"], run["late"]) for event, run in sent.items()} == {
            "late": ("pending", True),
            "finish": ("succeeded", True),
        }
        assert len(answer(http.get(path))["last_run"]["deliveries"]) == 2
        answer(http.post(f"{path}/runs"), 202)
        assert flags(1) == {False}
