"""The audit trail, and the calls that are safe to repeat."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import sqlalchemy as sa

from tailnest_workers.access.changes import WATCHED
from tailnest_workers.store import tables
from tailnest_workers.upkeep import chores
from tests.service.harness.calls import answer, refusal, submit, upload
from tests.service.harness.firms import DAY, HOOK, HOOK_SECRET, SETTINGS, bearer, furnish, nightly, operations
from tests.workers.cases import DRAWS, prices, work

FOLLOWS_FROM_OTHERS = """
    dataset_versions parts shares results workers counters audit receipts deliveries
    portfolio_versions portfolio_datasets records record_days
"""


def trail(http, **query):
    """Oldest first."""
    return answer(http.get("/v1/audit", params={"limit": 1000, **query}))["items"][::-1]


def test_a_new_table_is_either_watched_or_said_to_need_no_watching():
    assert set(tables.metadata.tables) == {table.name for table in WATCHED} | set(FOLLOWS_FROM_OTHERS.split())


def test_raising_a_limit_and_deleting_the_evidence_is_on_record_without_any_secret(api_alone):
    with api_alone(**SETTINGS) as (http, backend):
        http.headers.update(bearer(backend, "A"))
        desk, other = furnish(http, backend, "Ours"), bearer(backend, "B") | {"X-Request-ID": "late-at-night"}
        fund, schedule = desk.path("/v1/portfolios/{portfolio_id}"), desk.path("/v1/schedules/{schedule_id}")
        answer(http.patch(fund, json={"limits": [{"level": 0.95, "var": 5e6}]}, headers=other))
        answer(http.patch(schedule, json={"webhook": {"url": f"{HOOK}2", "secret": HOOK_SECRET * 2}}, headers=other))
        answer(
            http.post(desk.path("/v1/datasets/{dataset_id}/rows"), content=prices()[299:302].to_csv(), headers=other),
            201,
        )
        answer(http.post(desk.path("/v1/breaches/{breach_id}/acknowledge"), json={"comment": "Known"}, headers=other))
        for path in (f"{fund}/holdings/{DAY}", schedule, desk.path("/v1/jobs/{job_id}"), fund):
            assert http.delete(path, headers=other).status_code == 204

        made = [entry["kind"] for entry in trail(http, actor="A", action="create")]
        assert sorted(made) == ["dataset", "holdings", "job", "job", "portfolio", "run", "schedule"]
        raised, rehooked, appended, acknowledged, withdrawn, *deleted = done = trail(http, actor="B")
        assert {(entry["address"], entry["request_id"]) for entry in done} == {("127.0.0.1", "late-at-night")}
        assert (raised["subject"], raised["name"]) == (desk.ids["portfolio_id"], "Ours fund")
        assert (raised["old"]["limits"][0]["var"], raised["new"]["limits"][0]["var"]) == (1, 5e6)
        assert set(rehooked["new"]) == {"webhook", "webhook_secret"}
        assert (appended["old"]["rows"], appended["new"]["rows"]) == (300, 302)
        assert [(each["by"], each["comment"]) for each in acknowledged["new"]["acknowledgements"]] == [("B", "Known")]
        assert (withdrawn["kind"], withdrawn["new"]["date"]) == ("holdings", DAY)
        assert [(entry["kind"], entry["new"]) for entry in deleted] == [
            ("schedule", None),
            ("job", None),
            ("portfolio", None),
        ]
        assert deleted[0]["old"]["cron"] == "0 18 * * *"
        assert trail(http, since=raised["at"], until=appended["at"]) == [raised, rehooked]
        with backend.database.reading() as connection:
            stored = repr(connection.execute(sa.select(tables.audit)).all())
        assert "T0KEN" not in stored and HOOK_SECRET not in stored
        assert [method for method, path in operations(http) if "audit" in path] == ["GET"]


def test_a_change_whose_entry_cannot_be_written_does_not_happen(api_alone):
    with api_alone() as (http, backend):
        dataset = upload(http)
        with backend.database.writing() as connection:
            connection.exec_driver_sql("ALTER TABLE audit RENAME TO elsewhere")
        assert http.delete(f"/v1/datasets/{dataset}").status_code >= 500
        answer(http.get(f"/v1/datasets/{dataset}"))


def test_what_retention_deletes_is_on_record_and_the_record_stays(api_alone):
    with api_alone() as (http, backend):
        job = submit(http, DRAWS)
        work(backend)
        chores.apply_retention(replace(backend, settings=backend.settings.model_copy(update={"retention_days": 1e-12})))
        found = [(entry["actor"], entry["action"]) for entry in trail(http, subject=job)]
        assert found == [("anonymous", "create"), ("retention", "delete")]


@pytest.mark.parametrize("things", ["datasets", "schedules", "portfolios", "runs"])
def test_one_idempotency_key_makes_one_thing_even_when_the_calls_race(api_alone, things):
    with api_alone(**SETTINGS) as (http, _):
        dataset, path = upload(http, prices()[:300]), f"/v1/{things}"
        bodies = [{"json": nightly(name, dataset=dataset) | {"webhook": HOOK}} for name in ("one", "another")]
        if things == "datasets":
            bodies = [{"files": {"files": ("p.csv", prices()[:rows].to_csv())}} for rows in (50, 51)]
        elif things == "portfolios":
            bodies = [{"json": {"name": name}} for name in ("one", "another")]
        elif things == "runs":
            path, bodies = f"/v1/schedules/{answer(http.post('/v1/schedules', **bodies[0]), 201)['id']}/runs", [{}]
        before, once = answer(http.get(path))["total"], {"Idempotency-Key": "once"}
        with ThreadPoolExecutor(3) as pool:
            replies = list(pool.map(lambda _: http.post(path, headers=once, **bodies[0]), range(3)))
        (seen,) = {(reply.status_code, reply.json()["id"], reply.headers.get("location")) for reply in replies}
        assert seen[0] in (201, 202) and answer(http.get(path))["total"] == before + 1
        assert len(trail(http, subject=seen[1])) == 1
        if things != "runs":
            assert "Idempotency-Key" in refusal(http.post(path, headers=once, **bodies[1]))
            assert http.delete(seen[2]).status_code == 204
            assert answer(http.post(path, headers=once, **bodies[0]), 201)["id"] != seen[1]
