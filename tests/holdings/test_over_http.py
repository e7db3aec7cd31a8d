"""Holdings files over HTTP: the answer is a portfolio, and its warnings reach the result."""

import pytest
from fastapi.testclient import TestClient

import tailnest
from tailnest_service.api.app import create_app
from tests.holdings.books import FILES, PRICES, RISK, SAMPLES
from tests.service.harness.calls import answer, refusal, result, submit, upload
from tests.workers.cases import work
from tests.workers.scratch import scratch_backend


@pytest.fixture
def backend(tmp_path):
    with scratch_backend("embedded", tmp_path) as backend:
        yield backend


@pytest.fixture
def http(backend):
    return TestClient(create_app(backend), "http://127.0.0.1", client=("127.0.0.1", 50000))


def read(http, name, **query):
    return answer(
        http.post("/v1/holdings", params=query, files={"files": (FILES[name].name, FILES[name].read_bytes())})
    )


def test_every_sample_is_answered_as_in_python_and_accepted_as_it_is(http):
    dataset = upload(http, PRICES)
    for name in SAMPLES:
        portfolio = read(http, name)
        assert portfolio == tailnest.read_holdings(FILES[name]).model_dump(mode="json")
        if name != "h_same_ticker_merged":
            submit(http, RISK | {"portfolio": portfolio}, dataset)


def test_a_files_warnings_and_what_is_left_out_reach_a_scheduled_result(http, backend):
    dataset = upload(http, PRICES)
    portfolio = read(http, "h_same_ticker_merged", dataset=dataset)
    assert portfolio["reading"]["unmatched"][0] == {"asset": "AAA (ALPHA INC)", "share": 0.5, "matches": ["AAA"]}
    request = RISK | {"dataset": dataset, "portfolio": portfolio}
    assert "70.0% of the book" in refusal(http.post("/v1/jobs", json=request))
    portfolio |= {"map": {"AAA (ALPHA INC)": "AAA"}, "leave_out": "unmatched"}
    nightly = answer(http.post("/v1/schedules", json={"name": "n", "cron": "0 18 * * *", "request": request}), 201)
    job = answer(http.post(f"/v1/schedules/{nightly['id']}/runs"), 202)["job"]
    work(backend)
    codes = [warning["code"] for warning in result(http, job)["warnings"]]
    assert codes[0] == "holdings_left_out" and {"duplicate_assets", "holdings_mapped"} <= set(codes)


def test_columns_and_ignore_are_query_parameters(http):
    content = "Ticker,Shares,Nominal,Factor\nAAA,7,100,3\n"
    for columns in ("quantity=Nominal", '{"quantity": "Nominal"}'):
        reply = http.post("/v1/holdings", params={"columns": columns, "ignore": "Factor"}, content=content)
        assert answer(reply)["positions"] == {"AAA": 100}
    for columns in ("Nominal", '{"quantity"', '{"quantity": 1}'):
        assert "columns" in refusal(http.post("/v1/holdings", params={"columns": columns}, content=content))
