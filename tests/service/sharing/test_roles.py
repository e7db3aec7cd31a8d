"""What each role may call and change, and what a limited key can learn of the rest."""

import time
from datetime import timedelta

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from tailnest.errors import InputError
from tailnest_service.api.access.rules import RULES
from tailnest_workers.errors import NotFound
from tailnest_workers.store import keys
from tailnest_workers.store.database import now
from tests.service.harness.calls import answer, refusal, submit, upload
from tests.service.harness.deployments import tailnest
from tests.service.harness.firms import DAY, HOOK, SETTINGS, bearer, furnish, nightly, operations
from tests.workers.cases import DRAWS, RISK, prices

embedded_only = pytest.mark.parametrize("back_end", ["embedded"])
ABOUT_THE_SERVICE = {"/healthz", "/readyz", "/metrics", "/v1/key"}
OF_LIMITS = {
    *(
        (method, path)
        for method in ("PUT", "PATCH")
        for path in ("/v1/schedules/{schedule_id}", "/v1/portfolios/{portfolio_id}")
    ),
    ("POST", "/v1/schedules/{schedule_id}/runs"),
}


def may_call(role, method, path):
    """As the manual has it."""
    if role == "admin" or path in ABOUT_THE_SERVICE:
        return True
    if role == "metrics":
        return False
    if method == "GET":
        return True
    if "acknowledge" in path:
        return role == "limits"
    return role == "analyse" or (role == "limits" and (method, path) in OF_LIMITS)


@pytest.fixture
def firm(api_alone):
    with api_alone(**SETTINGS) as (http, backend):
        http.headers.update(bearer(backend, "owner"))
        yield http, backend, furnish(http, backend, "Ours"), furnish(http, backend, "Hushed")


@embedded_only
def test_every_route_has_a_rule_and_every_role_gets_through_its_doors_alone(firm):
    http, backend, ours, _ = firm
    assert {route.name for route in iter_route_contexts(http.app.routes)} == set(RULES), "See api/access/rules.py."
    absent = {name: "0" * 24 if name.endswith("_id") else value for name, value in ours.ids.items()}
    for role in ("metrics", "view", "limits", "analyse", "admin"):
        key = bearer(backend, role, roles=[role])
        for method, path in operations(http):
            # What is read exists. What is changed does not, so that only the door can refuse it.
            reply = http.request(method, ours.path(path) if method == "GET" else path.format(**absent), headers=key)
            assert reply.status_code not in (401, 500), (role, method, path)
            assert (reply.status_code != 403) == may_call(role, method, path), (role, method, path)
            assert role == "admin" or "T0KEN" not in reply.text, (role, method, path)


@pytest.mark.parametrize("role", ["view", "admin"])
def test_a_limited_key_learns_nothing_of_the_rest_by_any_route(firm, role):
    http, backend, ours, hushed = firm
    key = bearer(backend, "desk", roles=[role], portfolios=[ours.ids["portfolio_id"]])
    shown = ""
    for method, path in operations(http):
        if "_id}" in path:
            body = {
                "json": {"series": {"KO": [1.0, 2.0, 3.0]}}
                if path.endswith("rows")
                else {"comment": "x"}
                if "acknowledge" in path
                else {"positions": {"KO": 1}}
            }
            theirs = http.request(method, hushed.path(path), headers=key, **body)
            unknown = {name: "0" * 24 if name.endswith("_id") else value for name, value in hushed.ids.items()}
            nobodys = http.request(method, path.format(**unknown), headers=key, **body)
            assert theirs.status_code == nobodys.status_code and theirs.status_code in (403, 404, 422), (method, path)
        if method == "GET":
            reply = http.get(ours.path(path), headers=key)
            expected = {"/metrics": 403, "/v1/audit": 403, "/readyz": 503}.get(path, 200)
            assert reply.status_code == expected, (path, reply.text[:300])
            assert [trace for trace in [*hushed.traces, ours.others[0]] if trace in reply.text] == [], path
            shown += reply.text if "{" not in path else ""
    assert all(trace in shown for trace in ours.ids.values() if len(trace) == 24)
    assert answer(http.get("/v1/jobs", headers=key))["total"] == 1
    assert answer(http.get("/v1/jobs", params={"dataset": hushed.ids["dataset_id"]}, headers=key))["total"] == 0


def test_a_limited_key_cannot_reach_the_rest_through_a_request_or_an_error(firm):
    http, backend, ours, hushed = firm
    own, unseen = ours.ids["dataset_id"], hushed.ids["dataset_id"]
    key = bearer(backend, "desk", datasets=[own])
    for source in ({"dataset": unseen}, {"datasets": [own, unseen]}, {"portfolio": {"id": hushed.ids["portfolio_id"]}}):
        refusal(http.post("/v1/jobs", json={**RISK, **source}, headers=key), 404)
        refusal(http.post("/v1/schedules", json=nightly("mine", **source), headers=key), 404)
    refusal(http.post("/v1/portfolios", json={"name": "mine", "datasets": [unseen]}, headers=key), 404)
    detail = refusal(http.delete(f"/v1/datasets/{own}", headers=key), 409)
    assert [trace for trace in ours.traces if trace in detail] == [own]

    other = upload(http, prices()[:300].add_prefix("X"))
    answer(http.post("/v1/jobs", json={**RISK, "datasets": [own, other]}), 202)
    repeated = {"Idempotency-Key": "the same"}
    theirs = answer(http.post("/v1/jobs", json=DRAWS, headers=repeated), 202)["id"]
    mine = answer(http.post("/v1/jobs", json=DRAWS, headers=key | repeated), 202)["id"]
    assert mine != theirs
    assert [job["id"] for job in answer(http.get("/v1/jobs", headers=key))["items"]] == [mine, ours.others[0]]

    made = upload(TestClient(http.app, "http://127.0.0.1", headers=key), prices()[:300])
    for things, body in (
        ("schedules", nightly("mine", dataset=made)),
        ("portfolios", {"name": "mine", "datasets": [made]}),
    ):
        thing = answer(http.post(f"/v1/{things}", json=body, headers=key), 201)
        assert answer(http.get(f"/v1/{things}", headers=key))["items"] == [thing]

    feed = bearer(backend, "feed", portfolios=[ours.ids["portfolio_id"]])
    assert "only read" in refusal(
        http.post(f"/v1/datasets/{own}/rows", content=prices()[299:302].to_csv(), headers=feed), 403
    )
    assert answer(http.get(f"/v1/datasets/{own}", headers=feed))["latest_version"] == 1


def test_an_analyst_changes_only_its_own_and_no_limit_and_a_limits_key_only_limits(firm):
    http, backend, ours, _ = firm
    analyst, manager = bearer(backend, "analyst", roles=["analyse"]), bearer(backend, "manager", roles=["limits"])
    fund, schedule = ours.path("/v1/portfolios/{portfolio_id}"), ours.path("/v1/schedules/{schedule_id}")
    raised, dataset = {"limits": [{"level": 0.95, "var": 1e9}]}, ours.ids["dataset_id"]
    before = answer(http.get("/v1/audit"))["total"]
    refused = [
        http.patch(fund, json=raised, headers=analyst),
        http.patch(schedule, json={"enabled": False}, headers=analyst),
        http.delete(schedule, headers=analyst),
        http.delete(ours.path("/v1/jobs/{job_id}"), headers=analyst),
        http.put(f"{fund}/holdings/{DAY}", json={"positions": {"KO": 1}}, headers=analyst),
        http.post(f"/v1/datasets/{dataset}/rows", content=prices()[299:302].to_csv(), headers=analyst),
        http.post("/v1/schedules", json=nightly("mine", dataset=dataset) | raised, headers=analyst),
        http.post("/v1/schedules", json=nightly("mine", portfolio={"id": ours.ids["portfolio_id"]}), headers=analyst),
        http.patch(fund, json={"name": "renamed", **raised}, headers=manager),
        http.patch(schedule, json={"webhook": "http://127.0.0.1:9/mine"}, headers=manager),
    ]
    assert [reply.status_code for reply in refused] == [403] * len(refused)
    assert answer(http.get("/v1/audit"))["total"] == before and answer(http.get(fund))["limits"][0]["var"] == 1

    assert answer(http.patch(fund, json=raised, headers=manager))["limits"][0]["var"] == 1e9
    as_read = answer(http.get(schedule, headers=manager))
    answer(http.put(schedule, json=as_read | raised, headers=manager))
    assert answer(http.get(schedule))["webhook"]["url"] == HOOK

    made = answer(http.post("/v1/schedules", json=nightly("mine", dataset=dataset), headers=analyst), 201)
    mine = f"/v1/schedules/{made['id']}"
    answer(http.patch(mine, json={"name": "still mine"}, headers=analyst))
    answer(http.patch(mine, json=raised, headers=manager))
    assert "limits" in refusal(http.patch(mine, json={"enabled": False}, headers=analyst), 403)
    job = answer(http.post("/v1/jobs", json=DRAWS, headers=analyst), 202)["id"]
    assert http.delete(f"/v1/jobs/{job}", headers=analyst).status_code == 204
    refusal(http.post(f"/v1/jobs/{submit(http, DRAWS)}/cancel", headers=analyst), 403)


@embedded_only
def test_a_key_stops_working_when_it_expires_and_one_that_could_not_work_is_not_made(api_alone):
    with api_alone() as (http, backend):
        key = bearer(backend, "visitor", expires_at=(end := now() + timedelta(seconds=1.5)))
        assert answer(http.get("/v1/key", headers=key))["roles"] == ["admin"]
        time.sleep(max((end - now()).total_seconds(), 0))
        assert "expired" in refusal(http.get("/v1/jobs", headers=key), 401)
        for cause, rights in {
            "no role 'boss'": {"roles": ["boss"]},
            "expired already": {"expires_at": now()},
            "cannot be limited": {"roles": ["metrics"], "datasets": ["0" * 24]},
            "no portfolio": {"portfolios": ["Funds"]},
            "read-only": {"read_only": True, "roles": ["limits"]},
        }.items():
            with pytest.raises((InputError, NotFound), match=cause):
                keys.create(backend.database, "wrong", **rights)


@embedded_only
def test_the_command_line_makes_a_limited_key_and_the_trail_says_so(api_alone, tmp_path):
    with api_alone() as (http, backend):
        dataset = upload(http)
        options = ["--role", "view", "--role", "limits", "--dataset", dataset, "--expires", "2199-01-01"]
        secret = tailnest("keys", "create", "desk", *options, "--home", tmp_path).stdout.strip()
        key = answer(http.get("/v1/key", headers={"Authorization": f"Bearer {secret}"}))
        assert (key["roles"], key["datasets"], key["expires_at"][:10]) == (["view", "limits"], [dataset], "2199-01-01")
        trail = http.get("/v1/audit?kind=key", headers=bearer(backend, "auditor", read_only=True))
        (entry,) = answer(trail)["items"]
        assert entry["actor"].endswith("(command line)") and entry["new"]["roles"] == key["roles"]
        assert secret not in trail.text and "digest" not in trail.text
