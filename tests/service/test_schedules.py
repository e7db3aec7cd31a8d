"""Schedules, with the clock handed to the scheduler and the parts run in this process."""

import hashlib
import hmac
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import tailnest
from tailnest_workers.backend import connect
from tailnest_workers.scheduling import settling, ticking, webhooks
from tailnest_workers.store import tables
from tailnest_workers.store.database import Database, now
from tests.service.harness.calls import answer, metric, refusal, upload
from tests.service.harness.deployments import eventually
from tests.workers.cases import DRAWS, RISK, prices, work

HOOKS = {"webhook_hosts": "127.0.0.1", "webhook_retry_seconds": 1e-6, "webhook_attempts": 3}


@pytest.fixture
def receiver():
    """A listener on loopback that answers with its `statuses` in turn, and then with 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append(
                (self.path, self.headers, self.rfile.read(int(self.headers.get("Content-Length", 0))))
            )
            self.send_response(server.statuses.pop(0) if server.statuses else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.statuses, server.url = [], [], f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def evening(row):
    return prices().index[row].to_pydatetime().replace(hour=18, tzinfo=UTC)


def nightly(dataset, **fields):
    return {"name": "nightly", "cron": "0 18 * * MON-FRI", "request": {**RISK, "dataset": dataset}, **fields}


def create(http, database, definition, first_due):
    schedule = answer(http.post("/v1/schedules", json=definition), 201)
    with database.writing() as connection:
        connection.execute(
            tables.schedules.update().where(tables.schedules.c.id == schedule["id"]).values(next_run_at=first_due)
        )
    return schedule


def pass_time(backend, moment):
    ticking.start_due(backend, moment)
    work(backend)
    settling.settle(backend.database)
    webhooks.deliver_due(backend)


def history(http, schedule):
    """Oldest first."""
    return answer(http.get(f"/v1/schedules/{schedule['id']}/runs"))["items"][::-1]


def test_a_schedule_can_be_made_listed_changed_and_deleted_and_holds_on_to_its_dataset(api_alone):
    with api_alone() as (http, _):
        dataset = upload(http)
        made = answer(http.post("/v1/schedules", json=nightly(dataset, timezone="Asia/Tokyo")), 201)
        path = f"/v1/schedules/{made['id']}"
        assert made["next_run_at"].endswith("T09:00:00Z") and answer(http.get("/v1/schedules"))["items"] == [made]
        assert answer(http.patch(path, json={"name": "renamed"}))["timezone"] == "Asia/Tokyo"
        assert answer(http.patch(path, json={"enabled": False}))["next_run_at"] is None
        assert answer(http.put(path, json=nightly(dataset)))["next_run_at"].endswith("T18:00:00Z")
        assert made["id"] in refusal(http.delete(f"/v1/datasets/{dataset}"), 409)
        job = answer(http.post(f"{path}/runs"), 202)["job"]
        assert http.delete(path).status_code == 204
        refusal(http.get(path), 404)
        assert answer(http.get(f"/v1/jobs/{job}"))["schedule"] is None


def test_a_schedule_that_could_not_work_is_refused_with_its_cause(api_alone):
    with api_alone() as (http, _):
        dataset = upload(http)
        undated = answer(http.post("/v1/datasets", json={"series": prices().to_dict("list")}), 201)["id"]
        risk = {**RISK, "dataset": dataset}
        causes = {
            "cron": {"cron": "nightly"},
            "timezone": {"timezone": "Mars/Olympus"},
            "NOPE": {"request": {**risk, "assets": ["NOPE"]}},
            "request.end": {"request": {**risk, "end": "2022-01-03"}},
            "no dates": {"request": {**risk, "dataset": undated}},
            "runs on a dataset": {"request": DRAWS},
            "0.99 is not among": {"limits": [{"level": 0.99, "var": 1}]},
            "sets var, es or both": {"limits": [{"level": 0.9}]},
            "not to degarch": {"limits": {"var": 1}, "request": {"kind": "degarch", "dataset": dataset}},
            "TAILNEST_WEBHOOK_HOSTS (none)": {"webhook": "http://127.0.0.1/hook"},
        }
        for cause, fields in causes.items():
            assert cause in refusal(http.post("/v1/schedules", json=nightly(dataset, **fields)))


def test_a_tick_runs_once_however_many_schedulers_see_it(api_alone):
    with api_alone() as (http, backend):
        schedule = create(http, backend.database, nightly(upload(http)), evening(999))
        ticking.start_due(backend, evening(999) - timedelta(seconds=1))
        assert history(http, schedule) == []
        others = [connect(backend.settings) for _ in range(6)]
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda other: (ticking.start_due(other, evening(999)), other.database.close()), others))
        assert [run["cause"] for run in history(http, schedule)] == ["tick"]
        assert answer(http.get("/v1/jobs"))["total"] == 1


def test_downtime_is_made_up_by_one_run_that_stands_for_the_latest_tick(api_alone):
    with api_alone() as (http, backend):
        schedule = create(http, backend.database, nightly(upload(http)), evening(980))
        for _ in range(2):
            pass_time(backend, evening(999) + timedelta(hours=3))
        (run,) = history(http, schedule)
        assert (run["cause"], run["state"], datetime.fromisoformat(run["due_at"])) == (
            "catch_up",
            "succeeded",
            evening(999),
        )


def test_the_history_sets_each_forecast_against_the_next_days_loss_and_flags_breaches_and_stale_data(api_alone):
    crash = prices()[500:501] * 0.8
    expected = tailnest.run(RISK, prices()[:500]).levels
    limits = [{"level": 0.95, "var": expected[1].var * 0.99, "es": expected[1].es * 9}]
    with api_alone() as (http, backend):
        dataset = upload(http, prices()[:500])
        schedule = create(http, backend.database, nightly(dataset, limits=limits), evening(499))
        pass_time(backend, evening(499))
        (first,) = history(http, schedule)
        assert first["levels"] == [{"level": each.level, "var": each.var, "es": each.es} for each in expected]
        assert first["breaches"] == [
            {"level": 0.95, "measure": "var", "value": expected[1].var, "limit": limits[0]["var"]}
        ]
        assert (first["realised"], first["stale"]) == (None, False)
        assert metric(http, "tailnest_schedule_var", name="nightly", level="0.95") == expected[1].var
        http.delete(f"/v1/jobs/{first['job']}")

        http.post(f"/v1/datasets/{dataset}/rows", content=crash.to_csv())
        http.patch(f"/v1/schedules/{schedule['id']}", json={"limits": []})
        for moment in (evening(500), evening(501)):
            pass_time(backend, moment)
        first, second, third = history(http, schedule)
        loss = 1 - (crash.iloc[0] / prices().iloc[499]).mean()
        assert first["realised"] == {
            "date": f"{crash.index[0]:%Y-%m-%d}",
            "loss": pytest.approx(loss),
            "exceeded": [0.9, 0.95],
        }
        assert (second["dataset_version"], second["stale"], second["breaches"], second["realised"]) == (
            2,
            False,
            [],
            None,
        )
        stale = next(warning for warning in third["warnings"] if warning["code"] == "stale_data")
        assert third["stale"] and "still ends" in stale["message"] and stale["severity"] == "caution"
        assert metric(http, "tailnest_schedule_stale") == 1


def test_old_data_is_stale_on_the_first_run_and_a_request_that_stops_working_is_a_failed_run(api_alone):
    with api_alone() as (http, backend):
        dataset = upload(http, prices()[:500])
        definition = nightly(dataset, request={**RISK, "missing": "reject", "dataset": dataset})
        schedule = create(http, backend.database, definition, evening(505))
        pass_time(backend, evening(505))
        http.post(
            f"/v1/datasets/{dataset}/rows", content=prices()[500:507].mask(prices() == prices().KO.iloc[503]).to_csv()
        )
        pass_time(backend, evening(506))
        stale, failed = history(http, schedule)
        assert stale["stale"] and "stale_after_days" in stale["warnings"][0]["message"]
        assert stale["warnings"][0]["severity"] == "serious"
        assert (failed["state"], failed["job"]) == ("failed", None) and "KO" in failed["error"]
        assert metric(http, "tailnest_schedule_failing") == 1
        assert not answer(http.patch(f"/v1/schedules/{schedule['id']}", json={"enabled": False}))["enabled"]


def test_a_webhook_is_signed_and_retried_and_its_secret_is_shown_once(api_alone, receiver):
    receiver.statuses = [500]
    with api_alone(**HOOKS) as (http, backend):
        definition = nightly(upload(http), limits={"var": 0}, webhook={"url": receiver.url, "on": ["breach"]})
        schedule = create(http, backend.database, definition, evening(999))
        secret, path = schedule["webhook_secret"], f"/v1/schedules/{schedule['id']}"
        assert secret not in http.get(path).text + http.patch(path, json={"name": "desk"}).text
        for _ in range(3):
            pass_time(backend, evening(999))
        (run,) = history(http, schedule)
    assert [(each["event"], each["state"], each["attempts"]) for each in run["deliveries"]] == [
        ("breach", "delivered", 2)
    ]
    assert len(receiver.received) == 2
    for _, headers, body in receiver.received:
        signed = headers["Tailnest-Timestamp"].encode() + b"." + body
        assert (
            headers["Tailnest-Signature"] == "sha256=" + hmac.new(secret.encode(), signed, hashlib.sha256).hexdigest()
        )
        assert headers["Tailnest-Delivery"] == json.loads(body)["id"] == run["deliveries"][0]["id"]
        assert json.loads(body)["run"]["breaches"] == run["breaches"] != []


def test_a_redirect_is_not_followed_and_attempts_end(api_alone, receiver):
    receiver.statuses = [302, 307, 308, 302]
    with api_alone(**HOOKS) as (http, backend):
        schedule = create(http, backend.database, nightly(upload(http), webhook=receiver.url), evening(999))
        for _ in range(5):
            pass_time(backend, evening(999))
        (delivery,) = history(http, schedule)[0]["deliveries"]
        assert metric(http, "tailnest_webhooks_total", state="failed") == 1
    assert [path for path, *_ in receiver.received] == ["/hook"] * 3
    assert delivery["state"] == "failed" and "redirects are not followed" in delivery["error"]


def test_webhooks_go_only_to_hosts_that_are_listed_when_they_are_sent(api_alone, receiver):
    place = f"127.0.0.1:{receiver.server_port}"
    with api_alone(**HOOKS | {"webhook_hosts": place}) as (http, backend):
        dataset = upload(http)
        for url in (
            receiver.url.replace("127.0.0.1", "localhost"),
            "http://127.0.0.1/",
            f"ftp://{place}",
            f"http://x@{place}",
        ):
            assert "webhook.url" in refusal(http.post("/v1/schedules", json=nightly(dataset, webhook=url)))
        schedule = create(http, backend.database, nightly(dataset, webhook=receiver.url), evening(999))
        pass_time(replace(backend, settings=backend.settings.model_copy(update={"webhook_hosts": ()})), evening(999))
        assert "TAILNEST_WEBHOOK_HOSTS" in history(http, schedule)[0]["deliveries"][0]["error"]
    assert receiver.received == []


def test_a_running_service_takes_a_due_schedule_from_tick_to_webhook(service, receiver):
    database = Database(service.database_url)
    definition = nightly(upload(service.http), cron="0 0 1 1 *", webhook=receiver.url)
    create(service.http, database, definition, now())
    database.close()
    ((_, _, body),) = eventually(lambda: receiver.received, "the webhook")
    run = json.loads(body)["run"]
    assert (run["state"], run["levels"][0]["var"]) == ("succeeded", tailnest.run(RISK, prices()).levels[0].var)
