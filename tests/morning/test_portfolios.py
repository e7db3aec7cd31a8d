"""Stored portfolios, their holdings, and the jobs that name them."""

import pytest

import tailnest
from tests.morning.desk import day, embedded_only
from tests.service.harness.calls import answer, refusal, upload
from tests.workers.cases import RISK, prices, work


def store(http, **fields):
    made = answer(http.post("/v1/portfolios", json={"name": "Funds", **fields}), 201)
    return made["id"], f"/v1/portfolios/{made['id']}"


def test_a_portfolio_keeps_each_definition_and_holds_on_to_its_datasets(http):
    dataset = upload(http)
    made, path = store(http, datasets=[dataset], currency="USD", model="historical", limits={"var": 5})
    read = answer(http.get(path))
    assert answer(http.get("/v1/portfolios"))["items"] == [read] == [answer(http.put(path, json=read))]
    changed = answer(http.patch(path, json={"limits": [{"rule": "ucits", "book": " A / B "}]}))
    assert (changed["version"], changed["model"]) == (2, "historical")
    limits = [version["limits"][0] for version in answer(http.get(f"{path}/versions"))["items"]]
    assert (limits[0]["book"], limits[0]["test"], limits[1]["var"]) == ("A/B", "absolute", 5)
    assert made in refusal(http.delete(f"/v1/datasets/{dataset}"), 409)
    assert http.delete(path).status_code == http.delete(f"/v1/datasets/{dataset}").status_code == 204
    refusal(http.get(path), 404)


@embedded_only
def test_a_portfolio_that_could_not_work_is_refused_with_its_cause(http):
    causes = {
        "colour: unknown field": {"colour": "red"},
        "model": {"model": "astrology"},
        "market.curve: unknown field": {"market": {"curve": {}}},
        "`benchmark`, so give one": {"limits": [{"rule": "ucits", "test": "relative"}]},
        "leave out `var`": {"limits": [{"rule": "ucits", "var": 1}]},
        "goes with a `rule`": {"limits": [{"test": "absolute", "var": 1}]},
        "dates of their own": {"holdings": []},
    }
    for cause, fields in causes.items():
        assert cause in refusal(http.post("/v1/portfolios", json={"name": "Funds", **fields}))
    refusal(http.post("/v1/portfolios", json={"name": "Funds", "datasets": ["0" * 24]}), 404)
    assert answer(http.get("/v1/portfolios"))["total"] == 0


def test_holdings_hold_from_their_close_on_and_every_version_stays_readable(http):
    _, path = store(http, currency="USD")
    first = answer(http.put(f"{path}/holdings/2024-01-02", content="ticker,quantity\nKO,10\nBA,-4\n"), 201)
    assert answer(http.put(f"{path}/holdings/2024-01-02", json={"positions": {"KO": 10, "BA": -4}})) == first
    answer(http.put(f"{path}/holdings/2024-01-09", json={"positions": {"KO": 30}}), 201)
    answer(http.put(f"{path}/holdings/2024-01-02", json={"positions": {"KO": 20}}), 201)

    def held(date, **query):
        return answer(http.get(f"{path}/holdings/{date}", params=query))["positions"]["KO"]

    assert [held("2024-01-08"), held("2024-01-09"), held("2024-01-02", version=1)] == [20, 30, 10]
    refusal(http.get(f"{path}/holdings/2024-01-01"), 404)
    assert http.delete(f"{path}/holdings/2024-01-09").status_code == 204
    assert [held("2024-01-09"), held("2024-01-09", version=2)] == [20, 30]
    assert [each["version"] for each in answer(http.get(f"{path}/holdings"))["items"]] == [2, 3, 1]
    euros = {"currency": "EUR", "positions": {"KO": 1}}
    assert "stated in EUR" in refusal(http.put(f"{path}/holdings/2024-01-03", json=euros))


@embedded_only
def test_an_upload_that_lacks_a_book_of_the_day_before_says_so(http):
    held = [{"asset": "KO", "quantity": 1, "book": book} for book in ("A/Equity", "B")]
    _, path = store(http)
    first = answer(http.put(f"{path}/holdings/2024-01-02", json={"holdings": held}), 201)
    assert (first["books"], first["warnings"]) == (["A", "A/Equity", "B"], [])
    (warning,) = answer(http.put(f"{path}/holdings/2024-01-03", json={"holdings": held[:1]}), 201)["warnings"]
    assert warning["code"] == "books_dropped" and "had B," in warning["message"]


@embedded_only
def test_a_file_of_one_fund_keeps_its_book(http):
    _, path = store(http)
    stored = answer(http.put(f"{path}/holdings/2024-01-02", content=b"Fund,Ticker,Quantity\nGrowth,KO,50\n"), 201)
    assert stored["books"] == ["Growth"]


def test_a_job_takes_the_holdings_of_its_last_close_and_records_the_versions(http, backend):
    ragged = prices()[:500].copy()
    ragged.loc[day(499), "KO"] = None
    request = {name: value for name, value in RISK.items() if name != "model"}
    made, path = store(http, datasets=[upload(http, ragged)], model="historical")
    named = {**request, "portfolio": {"id": made}}
    assert "no holdings yet" in refusal(http.post("/v1/jobs", json=named))
    for row, units in ((400, 10), (450, 20), (499, 30), (600, 40)):
        answer(http.put(f"{path}/holdings/{day(row)}", json={"positions": {"KO": units}}), 201)
    for end, version, units in ((None, 2, 20), (day(449), 1, 10)):
        job = answer(http.post("/v1/jobs", json={**named, "end": end}), 202)
        work(backend)
        assert (job["portfolio"]["id"], job["portfolio"]["holdings_version"]) == (made, version)
        expected = tailnest.run({**RISK, "end": end, "portfolio": {"positions": {"KO": units}}}, ragged)
        assert answer(http.get(f"/v1/jobs/{job['id']}/result"))["levels"][0]["var"] == expected.levels[0].var
    assert answer(http.get("/v1/jobs", params={"portfolio": made}))["total"] == 2
    assert "no holdings on or before" in refusal(http.post("/v1/jobs", json={**named, "end": day(399)}))


@embedded_only
def test_holdings_keep_their_currency_when_the_portfolios_is_changed(http, backend):
    market = prices().assign(EURUSD=prices().BA / 80)
    made, path = store(http, currency="USD", datasets=[upload(http, market)])
    answer(http.put(f"{path}/holdings/{day(0)}", json={"positions": {"KO": 10}}), 201)
    answer(http.patch(path, json={"currency": "EUR"}))
    job = answer(http.post("/v1/jobs", json={**RISK, "portfolio": {"id": made}}), 202)["id"]
    work(backend)
    in_euros = 10 * market.KO.iloc[-1] / market.EURUSD.iloc[-1]
    assert answer(http.get(f"/v1/jobs/{job}/result"))["value"] == pytest.approx(in_euros)
