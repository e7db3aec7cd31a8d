"""Jobs on a real service, on both back ends."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jsonschema_rs
import pytest

import tailnest
from tailnest import engine
from tailnest.analyses.registry import ANALYSES
from tailnest_service import terminal
from tailnest_service.client import Client, JobFailed, ServiceError
from tests.service.harness import deployments
from tests.service.harness.calls import answer, ended, job_when, metric, refusal, result, submit, upload
from tests.service.harness.deployments import eventually
from tests.workers.cases import BACKTEST, DRAWS, ENDLESS, RISK, prices

HTTP_PAGE = (Path(__file__).parents[2] / "docs" / "http.md").read_text()


def test_http_with_two_workers_gives_the_numbers_of_one_process(service):
    job = submit(service.http, BACKTEST, upload(service.http))
    assert result(service.http, job) == tailnest.run(BACKTEST, prices()).model_dump(mode="json")


def test_a_job_reports_its_life_and_a_drawn_seed_repeats_it(service):
    dataset = upload(service.http)
    reply = service.http.post("/v1/jobs", json={"kind": "risk", "model": "student", "dataset": dataset})
    queued = answer(reply, 202)
    assert reply.headers["location"] == f"/v1/jobs/{queued['id']}"
    assert (queued["state"], queued["progress"], queued["started_at"], queued["error"]) == ("queued", 0, None, None)
    job = ended(service.http, queued["id"])
    assert (job["state"], job["progress"], job["dataset"], job["dataset_version"]) == ("succeeded", 1, dataset, 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert result(service.http, job["id"]) == result(service.http, submit(service.http, job["request"], dataset))


@pytest.mark.parametrize("kind", ANALYSES)
def test_each_kinds_example_gives_a_result_that_fits_the_schema_a_table_a_page_and_a_terminal_view(
    served, kind, capsys
):
    specification = answer(served.http.get("/openapi.json"))
    example = specification["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]["examples"][kind]
    request = example["value"] | ({"bootstrap": 5} if kind == "gof" else {})
    job = submit(served.http, request, answer(served.http.post("/v1/samples/demo"), 201)["id"])
    found = result(served.http, job)
    for name, document in (("JobRequest", example["value"]), ("JobResult", found)):
        schema = {"$ref": f"#/components/schemas/{name}", "components": specification["components"]}
        jsonschema_rs.Draft202012Validator(schema).validate(document)
    table, page = (served.http.get(f"/v1/jobs/{job}/{view}") for view in ("result.csv", "report"))
    assert table.headers["content-type"].startswith("text/csv") and len(table.text.splitlines()) > 1
    assert "</html>" in page.text and "default-src" in page.headers["content-security-policy"]
    terminal.show(found)
    assert "───" in capsys.readouterr().out


def test_twenty_concurrent_submissions_with_one_key_make_one_job(service):
    dataset = upload(service.http)
    document, headers = {**RISK, "seed": None, "dataset": dataset}, {"Idempotency-Key": dataset}
    with ThreadPoolExecutor(20) as pool:
        replies = list(pool.map(lambda _: service.http.post("/v1/jobs", json=document, headers=headers), range(20)))
    assert len({answer(reply, 202)["id"] for reply in replies}) == 1
    assert answer(service.http.get("/v1/jobs", params={"dataset": dataset}))["total"] == 1
    other = service.http.post("/v1/jobs", json={**document, "window": 300}, headers=headers)
    assert "Idempotency-Key" in refusal(other)


def test_a_quick_job_passes_a_backtest_that_holds_every_worker_and_cancelling_frees_them(service):
    http, dataset = service.http, upload(service.http)
    waiting = engine.prepare(ENDLESS, tailnest.read(prices())).size - 2
    result(http, submit(http, DRAWS))
    long = submit(http, ENDLESS, dataset)
    try:
        eventually(
            lambda: metric(http, "tailnest_queue_depth", queue="batch") == waiting, "both workers to take a part"
        )
        job_when(http, long, lambda job: job["progress"] > 0)
        assert len(result(http, submit(http, DRAWS))["samples"]) == 3
        assert metric(http, "tailnest_queue_depth", queue="batch") == waiting
        assert "running" in refusal(http.get(f"/v1/jobs/{long}/result"), 409)
        assert long in refusal(http.delete(f"/v1/datasets/{dataset}"), 409)
    finally:
        cancelled = answer(http.post(f"/v1/jobs/{long}/cancel"))
    assert cancelled["state"] == answer(http.post(f"/v1/jobs/{long}/cancel"))["state"] == "cancelled"
    following = ended(http, submit(http, BACKTEST, dataset))
    assert following["state"] == "succeeded"
    assert any('"part stopped"' in line and long in line for line in service.output().splitlines())
    assert "already succeeded" in refusal(http.post(f"/v1/jobs/{following['id']}/cancel"), 409)


def test_wait_gives_up_on_time_and_returns_when_the_job_ends(service):
    job = submit(service.http, ENDLESS, upload(service.http))
    with ThreadPoolExecutor(1) as pool:
        began = time.monotonic()
        waiting = pool.submit(service.http.get, f"/v1/jobs/{job}?wait=60")
        unfinished = answer(service.http.get(f"/v1/jobs/{job}?wait=0.2"))
        service.http.post(f"/v1/jobs/{job}/cancel")
        assert answer(waiting.result())["state"] == "cancelled"
    assert unfinished["finished_at"] is None and time.monotonic() - began < 59
    assert "wait" in refusal(service.http.get(f"/v1/jobs/{job}?wait=61"))


def test_events_follow_a_job_to_its_end(service):
    job, events = submit(service.http, ENDLESS, upload(service.http)), []
    with service.http.stream("GET", f"/v1/jobs/{job}/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        for field, _, value in (line.partition(": ") for line in stream.iter_lines()):
            if field == "event":
                name = value
            elif field == "data":
                events.append((name, json.loads(value)))
                if events[-1][1]["progress"] > 0:
                    service.http.post(f"/v1/jobs/{job}/cancel")
    assert [name for name, _ in events] == ["progress"] * (len(events) - 1) + ["end"]
    assert events[-2][1]["progress"] > 0 and events[-1][1]["state"] == "cancelled"


def test_a_deleted_job_is_gone_but_still_counted(service):
    before = metric(service.http, "tailnest_jobs_ended_total", kind="sample", state="succeeded") or 0
    job = ended(service.http, submit(service.http, DRAWS))["id"]
    assert service.http.delete(f"/v1/jobs/{job}").status_code == 204
    for path in ("", "/result", "/events"):
        assert job in refusal(service.http.get(f"/v1/jobs/{job}{path}"), 404)
    assert metric(service.http, "tailnest_jobs_ended_total", kind="sample", state="succeeded") == before + 1
    assert metric(service.http, "tailnest_job_duration_seconds_bucket", kind="sample", le="+Inf") == before + 1


def test_a_workers_log_lines_carry_the_ids_of_the_job_and_of_the_request_that_made_it(service):
    reply = service.http.post("/v1/jobs", json=DRAWS, headers={"X-Request-ID": "trace-me"})
    assert reply.headers["x-request-id"] == "trace-me"

    def messages():
        lines = [json.loads(line) for line in service.output().split("\n")[:-1] if "trace-me" in line]
        return {line["message"] for line in lines if line.get("job_id") == reply.json()["id"]}

    eventually(lambda: {"job queued", "part computed", "job succeeded"} <= messages(), "the log lines")


def test_the_client_uploads_appends_submits_waits_and_reports_refusals(service, tmp_path):
    prices()[:900].to_csv(tmp_path / "old.csv")
    prices()[900:].to_csv(tmp_path / "new.csv")
    with Client(service.url) as client:
        dataset = client.append(client.upload(tmp_path / "old.csv"), tmp_path / "new.csv")
        assert client.result(client.submit(RISK, dataset)) == tailnest.run(RISK, prices()).model_dump(mode="json")
        with pytest.raises(ServiceError, match="NOPE") as refused:
            client.submit({**RISK, "assets": ["NOPE"]}, dataset)
        assert refused.value.status == 422
        endless = client.submit(ENDLESS, dataset)
        with pytest.raises(TimeoutError):
            client.wait(endless, timeout=0.1)
        with pytest.raises(JobFailed, match="cancelled"):
            client.result(client.cancel(endless))


def test_the_command_line_gives_the_same_numbers_here_and_on_a_server(served, tmp_path):
    prices().to_csv(tmp_path / "prices.csv")
    (tmp_path / "request.json").write_text(json.dumps(BACKTEST))
    expected = tailnest.run(BACKTEST, prices()).model_dump(mode="json")
    for where in (("--workers", 2), ("--server", served.url)):
        done = deployments.tailnest(
            "run", tmp_path / "request.json", "--data", tmp_path / "prices.csv", "--json", *where
        )
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout) == expected
    refused = deployments.tailnest("run", "-", "--server", served.url, stdin='{"kind": "risk", "model": "student"}')
    assert (refused.returncode, refused.stdout) == (2, "") and "needs the id of a dataset" in refused.stderr


def test_the_manual_loads_only_from_the_service(served):
    page = served.http.get("/docs")
    assert "//" not in page.text and "default-src 'self'" in page.headers["content-security-policy"]
    assert "SwaggerUIBundle" in served.http.get("/docs/swagger-ui-bundle.js").text


def test_a_body_past_the_limit_is_refused_with_or_without_a_length(served):
    megabytes = iter([b" " * 2**20] * 1000)
    assert "TAILNEST_MAX_REQUEST_BYTES" in refusal(served.http.post("/v1/jobs", content=megabytes), 413)
    assert len(list(megabytes)) > 500
    assert "1,048,576 values" in refusal(served.http.post("/v1/jobs", json={"losses": [None] * 2_000_000}), 413)
    assert "TAILNEST_MAX_REQUEST_BYTES" in refusal(served.http.post("/v1/jobs", content=b" " * 40 * 2**20), 413)
    chunked = served.http.post("/v1/datasets", content=iter([prices().to_csv().encode()]))
    assert answer(chunked, 201)["rows"] == 1000


@pytest.mark.parametrize(
    ("language", "example"), re.findall(r"```(\w+) server\n(.*?)```", HTTP_PAGE, re.DOTALL), ids=lambda text: text[:6]
)
def test_the_manuals_examples_that_need_a_server_run(served, tmp_path, language, example):
    prices().to_csv(tmp_path / "prices.csv")
    interpreter = {"sh": ["bash", "-euo", "pipefail"], "python": [sys.executable]}[language]
    variables = deployments.environment() | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    if language == "sh" and not shutil.which("curl"):
        pytest.skip("curl is not installed")
    script = example.replace("http://127.0.0.1:8000", served.url)
    done = subprocess.run([*interpreter, "-c", script], cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout, done.stderr
