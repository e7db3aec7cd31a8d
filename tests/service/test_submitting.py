"""What is refused at submission, and how jobs are listed."""

import json

import pytest

from tests.service.harness.calls import answer, metric, refusal, submit, upload
from tests.workers.cases import BACKTEST, DRAWS, RISK, prices, work


def test_what_can_be_known_at_submission_is_refused_with_its_cause(api_alone):
    with api_alone() as (http, _):
        dataset, flat = upload(http), upload(http, prices().assign(KO=50.0))
        causes = {
            "NOPE": {**RISK, "assets": ["BA", "NOPE"]},
            "Too few rows": {**BACKTEST, "window": 2000},
            "KO": {**RISK, "dataset": flat},
            "simulatons: unknown field": {**RISK, "simulatons": 5},
            "0.99": {**RISK, "levels": [0.01]},
            "TAILNEST_MAX_SIMULATIONS": {**RISK, "model": "student", "simulations": 10_000_001},
            "TAILNEST_MAX_MODELS": {**BACKTEST, "models": ["student"] * 41},
            "kind: must be one of": {"kind": "var"},
            "dataset: a risk job needs": {**RISK, "dataset": None},
        }
        for cause, request in causes.items():
            assert cause in refusal(http.post("/v1/jobs", json={"dataset": dataset, **request}))
        assert "no dataset" in refusal(http.post("/v1/jobs", json={**RISK, "dataset": "no\0such"}), 404)
        assert "no version 2" in refusal(
            http.post("/v1/jobs", json={**RISK, "dataset": dataset, "dataset_version": 2}), 404
        )
        assert answer(http.get("/v1/jobs"))["total"] == 0


@pytest.mark.parametrize("back_end", ["embedded"])
def test_json_that_would_be_misread_or_could_not_be_stored_is_refused(api_alone):
    causes = {
        b'{"kind": ': "not valid JSON",
        b"[1]": "JSON object",
        b'{"kind": "risk", "portfolio": {"weights": {"BA": 1, "BA": 2}}}': "'BA' appears twice",
        b'{"level": NaN}': "NaN is not a finite number",
        b'{"level": 1e999}': "1e999 is not a finite number",
        b'{"kind": "\\ud800"}': "surrogate",
        b'{"kind": "\xff\xff"}': "UTF-8",
        b'{"seed": ' + b"9" * 5000 + b"}": "not valid JSON",
        b"[" * 5_000_000: "TAILNEST_MAX_TREE_DEPTH",
        b'{"a":' * 300 + b"1" + b"}" * 300: "TAILNEST_MAX_TREE_DEPTH",
    }
    with api_alone() as (http, _):
        for body, cause in causes.items():
            assert cause in refusal(http.post("/v1/jobs", content=body))


def chain(forks):
    node = "A0"
    for depth in range(forks):
        node = {"theta": 2 - depth / 200, "children": [node, f"A{depth + 1}"]}
    return {**DRAWS, "copula": {"type": "archimedean", "family": "gumbel", **node}}


def test_a_tree_at_the_depth_limit_is_stored_run_and_served_and_a_deeper_one_refused(api_alone):
    with api_alone() as (http, backend):
        job = submit(http, chain(100))
        work(backend)
        assert len(answer(http.get(f"/v1/jobs/{job}/result"))["samples"][0]) == 101
        assert answer(http.get("/v1/jobs"))["items"][0]["request"]["copula"] == chain(100)["copula"]
        assert "100 forks deep" in refusal(http.post("/v1/jobs", content=json.dumps(chain(101))))


def test_a_full_queue_answers_429_until_there_is_room_and_still_knows_its_own_jobs(api_alone):
    with api_alone(max_queued_jobs=2) as (http, _):
        first = answer(http.post("/v1/jobs", json=DRAWS, headers={"Idempotency-Key": "first"}), 202)["id"]
        submit(http, DRAWS)
        full = http.post("/v1/jobs", json=DRAWS)
        assert "TAILNEST_MAX_QUEUED_JOBS" in refusal(full, 429) and int(full.headers["retry-after"]) > 0
        assert answer(http.post("/v1/jobs", json=DRAWS, headers={"Idempotency-Key": "first"}), 202)["id"] == first
        assert metric(http, "tailnest_queue_depth", queue="quick") == metric(http, "tailnest_jobs", state="queued") == 2
        http.post(f"/v1/jobs/{first}/cancel")
        submit(http, DRAWS)


def test_jobs_are_listed_newest_first_in_pages_and_by_filter(api_alone):
    with api_alone() as (http, _):
        dataset = upload(http)
        ids = [submit(http, DRAWS), submit(http, RISK, dataset), submit(http, DRAWS)]
        http.post(f"/v1/jobs/{ids[0]}/cancel")

        def listed(**query):
            page = answer(http.get("/v1/jobs", params=query))
            return [ids.index(job["id"]) for job in page["items"]], page["total"]

        assert listed(limit=2) == ([2, 1], 3)
        assert listed(limit=2, offset=2) == ([0], 3)
        assert listed(state="queued", kind="sample") == ([2], 1)
        assert listed(dataset=dataset) == ([1], 1)
        assert listed(schedule="\0") == ([], 0)


def test_a_service_without_workers_is_alive_but_not_ready(api_alone):
    with api_alone() as (http, _):
        assert answer(http.get("/healthz"))["status"] == "alive"
        assert refusal(http.get("/readyz"), 503) == "No worker is running."
