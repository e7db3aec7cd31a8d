"""Generated requests, valid and not, against the application's own OpenAPI document. No worker runs them."""

import json
from functools import cache

import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tailnest_workers.scheduling import settling
from tests.service.harness.calls import answer, upload
from tests.workers.cases import RISK, prices, work

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
EXAMPLES = {"submit_job": 40, "create_schedule": 15}


def furnish(http, backend):
    """Things for requests to name, since a generated id would only ever meet a 404."""
    dataset = upload(http, prices()[:300])
    definition = {"name": "n", "cron": "0 0 * * *", "request": {**RISK, "dataset": dataset}, "limits": {"var": 0}}
    schedule = answer(http.post("/v1/schedules", json=definition), 201)["id"]
    job = answer(http.post(f"/v1/schedules/{schedule}/runs"), 202)["job"]
    work(backend)
    settling.settle(backend.database)
    portfolio = answer(http.post("/v1/portfolios", json={"name": "p", "datasets": [dataset]}), 201)["id"]
    answer(http.put(f"/v1/portfolios/{portfolio}/holdings/2020-01-02", json={"positions": {"KO": 1}}), 201)
    known = {"dataset_id": dataset, "job_id": job, "schedule_id": schedule, "name": "sectors"}
    breach = answer(http.get("/v1/breaches"))["items"][0]
    return known | {"portfolio_id": portfolio, "day": "2020-01-02", "breach_id": breach["id"], "earlier_job_id": job}


@cache
def generated(document):
    """Each case, and whether it keeps its made-up ids. Both back ends get the same, as drawing them takes longest."""
    schema, cases = schemathesis.openapi.from_dict(json.loads(document)), []
    operations = [found.ok() for found in schema.get_all_operations()]
    for operation in sorted(operations, key=lambda operation: operation.method == "delete"):
        name = operation.definition.raw["operationId"]
        # Without a worker its true answer is 503, which other tests check.
        if name == "readiness":
            continue
        modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

        @settings(max_examples=EXAMPLES.get(name, 6), phases=[Phase.generate])
        @given(case=st.one_of(modes), unknown_id=st.booleans())
        def draw(case, unknown_id):
            cases.append((case, unknown_id))

        draw()
    return cases


def test_no_request_gets_a_5xx_or_an_answer_that_breaks_the_schema(api_alone):
    with api_alone() as (http, backend):
        known, seen = furnish(http, backend), set()
        for case, unknown_id in generated(http.get("/openapi.json").text):
            if not unknown_id:
                case.path_parameters = {key: known[key] for key in case.path_parameters or {}}
                if isinstance(case.body, dict) and "kind" in case.body:
                    case.body["dataset"] = known["dataset_id"]
            reply = send(http, case)
            seen.add(reply.status_code)
            case.validate_response(reply, checks=CHECKS)
    assert seen >= {200, 201, 202, 204, 404, 409, 422}


def sendable(part):
    """A generated form may hold a number where a file belongs, which the client itself could not encode."""
    if isinstance(part, tuple):
        return part[0], sendable(part[1]), *part[2:]
    return part if isinstance(part, bytes) else str(part)


def send(http, case):
    arguments = case.as_transport_kwargs(base_url="http://127.0.0.1")
    if isinstance(arguments.get("data"), bytes | str):
        arguments["content"] = arguments.pop("data")
    if isinstance(arguments.get("files"), list):
        arguments["files"] = [(field, sendable(part)) for field, part in arguments["files"]]
    return http.request(**{name: value for name, value in arguments.items() if name != "cookies"})
