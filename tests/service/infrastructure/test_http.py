"""What proxies, clients and generators expect of the API, and large downloads."""

import csv
import io
import json
import os
import subprocess
import tracemalloc
from pathlib import Path

import pytest

import tailnest
from tailnest.presenting import result_csv
from tailnest_service.api.generators import fit_for_generators
from tailnest_service.presentation import downloads
from tailnest_workers import results
from tests.service.harness.calls import answer, refusal, submit, upload
from tests.service.harness.deployments import environment
from tests.service.harness.firms import HOOK, SETTINGS, nightly
from tests.service.harness.servers import program
from tests.workers.cases import DRAWS, prices, work

embedded_only = pytest.mark.parametrize("back_end", ["embedded"])


@embedded_only
def test_behind_a_sub_path_locations_and_the_document_carry_it(api_alone):
    with api_alone(root_path="/risk/") as (http, _):
        for stripped in ("", "/risk"):
            made = http.post(f"{stripped}/v1/jobs", json=DRAWS)
            assert made.headers["location"] == f"/risk/v1/jobs/{made.json()['id']}"
            assert answer(http.get(f"{stripped}/openapi.json"))["servers"] == [{"url": "/risk"}]
        assert http.get("/risk", follow_redirects=False).headers["location"] == "/risk/"
    with api_alone() as (http, _):
        for told, used in {"/desk/risk": "/desk/risk", "//elsewhere.example": "", "": ""}.items():
            made = http.post("/v1/jobs", json=DRAWS, headers={"X-Forwarded-Prefix": told})
            assert made.headers["location"].startswith(f"{used}/v1/jobs/")


def test_head_answers_wherever_get_does_even_for_a_stream_that_would_not_end(served):
    job = submit(
        served.http, {"kind": "risk", "model": "student", "simulations": 10**7, "horizon": 250}, upload(served.http)
    )
    try:
        for path in ("/healthz", "/readyz", "/", f"/v1/jobs/{job}/events", "/healthz"):
            reply = served.http.head(path)
            assert (reply.status_code, reply.content) == (200, b""), path
    finally:
        served.http.post(f"/v1/jobs/{job}/cancel")
    assert reply.headers["content-length"] == served.http.get("/healthz").headers["content-length"]


@embedded_only
def test_allow_names_every_method_and_a_schedule_can_be_put_back_as_it_was_read(api_alone):
    with api_alone(**SETTINGS) as (http, _):
        assert http.put("/v1/jobs").headers["allow"] == "GET, HEAD, POST"
        made = http.post("/v1/schedules", json=nightly("n", dataset=upload(http)) | {"webhook": HOOK})
        path = made.headers["location"]
        assert http.post(path).headers["allow"] == "DELETE, GET, HEAD, PATCH, PUT"
        read = answer(http.get(path))
        assert answer(http.put(path, json=read)) | {"updated_at": None} == read | {"updated_at": None}
        assert "nmae" in refusal(http.put(path, json=read | {"nmae": "n"}))


def test_a_large_sample_streams_with_every_digit_in_memory_that_is_a_fraction_of_it(api_alone, monkeypatch):
    monkeypatch.setattr(results, "_SLICE_BYTES", 2**17)
    monkeypatch.setattr(results, "_TEXT_BYTES", 2**15)
    request = {**DRAWS, "copula": {"type": "independence", "children": ["=A", 'B,"samples":[[']}, "size": 130_000}
    with api_alone() as (http, backend):
        job, expected = submit(http, request), tailnest.run(request).samples
        work(backend)
        heading, *rows = csv.reader(io.StringIO(http.get(f"/v1/jobs/{job}/result.csv").text))
        assert heading == ["'=A", 'B,"samples":[['] and [list(map(float, row)) for row in rows] == expected
        for encoding in ("gzip", "identity", "gzip;q=0"):
            reply = http.get(f"/v1/jobs/{job}/result", headers={"Accept-Encoding": encoding})
            assert reply.json()["samples"] == expected
        stored = results.stored_result(backend.database, job)
        tracemalloc.start()
        size = sum(map(len, downloads._sample_csv(stored)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert stored.packed_size > downloads._SMALL_BYTES and peak < size / 4


@embedded_only
def test_any_other_large_file_is_made_in_a_process_of_its_own_and_answers_are_compressed(api_alone, monkeypatch):
    with api_alone() as (http, backend):
        job = submit(http, {"kind": "degarch"}, upload(http))
        work(backend)
        expected = result_csv(answer(http.get(f"/v1/jobs/{job}/result")))
        monkeypatch.setattr(downloads, "_SMALL_BYTES", 1000)
        monkeypatch.setattr(downloads, "_render", None)
        reply = http.get(f"/v1/jobs/{job}/result.csv")
        assert (reply.text, reply.headers["content-encoding"]) == (expected, "gzip")
        assert "content-encoding" not in http.get("/openapi.json", headers={"Accept-Encoding": "identity"}).headers


def test_classes_of_one_name_get_distinct_titles_and_their_references_follow():
    names = ["Limit", "a__b__Limit", "c__b__Limit", "Page_Job_", "PageJob", "Model-Input", "Model-Output"]
    schemas = {name: {"title": "Limit", "description": name} for name in names}
    paths = {f"/{name}": {"get": {"$ref": f"#/components/schemas/{name}"}} for name in names}
    document = fit_for_generators({"paths": paths, "components": {"schemas": schemas}})
    schemas = document["components"]["schemas"]
    assert len(schemas) == len(names) and all(
        name.isalnum() and name == each["title"] for name, each in schemas.items()
    )
    assert [schemas[item["get"]["$ref"].split("/")[-1]]["description"] for item in document["paths"].values()] == names


def test_a_generated_client_has_every_route_runs_a_job_and_renames_without_resetting(served, tmp_path):
    generator = Path(os.environ.get("TAILNEST_TEST_CLIENT_GENERATOR") or program("openapi-python-client")).resolve()
    document = answer(served.http.get("/openapi.json"))
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    (tmp_path / "plain.yml").write_text("post_hooks: []")
    (tmp_path / "prices.csv").write_text(prices().to_csv())
    options = ["--path", "openapi.json", "--meta", "none", "--output-path", "generated", "--config", "plain.yml"]
    made = subprocess.run(
        [generator, "generate", *options, "--fail-on-warning"], cwd=tmp_path, capture_output=True, text=True
    )
    assert made.returncode == 0, made.stdout + made.stderr
    routes = {operation["operationId"] for item in document["paths"].values() for operation in item.values()}
    assert routes <= {file.stem for file in tmp_path.glob("generated/api/*/*.py")}

    script = Path(__file__).parents[1] / "harness" / "generated_client.py"
    command = [generator.with_name("python"), script, served.url]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment() | {"PYTHONPATH": "."}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    expected = tailnest.run({"kind": "risk", "model": "student", "seed": 1, "simulations": 5000}, prices())
    assert json.loads(done.stdout) == {"var": expected.levels[-1].var, "renamed": ["Evening", "Asia/Tokyo", False]}
