import gzip
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.service.harness.calls import answer, refusal, submit, upload
from tests.workers.cases import RISK, prices, work


@pytest.fixture
def http(api_alone):
    with api_alone() as (client, _):
        yield client


def values(http, dataset, **query):
    return answer(http.get(f"/v1/datasets/{dataset}/values", params=query))


def test_a_raw_file_multipart_files_and_json_give_one_table(http):
    frame = prices()[:30]
    series, dates = frame.to_dict("list"), [f"{day:%Y-%m-%d}" for day in frame.index]
    files = [("files", (f"{asset}.csv", frame[asset].rename("Close").to_csv())) for asset in frame]
    bodies = [{"content": frame.to_csv()}, {"files": files}, {"json": {"dates": dates, "series": series}}]
    for body in bodies:
        reply = http.post("/v1/datasets?name=Dow <3", **body)
        made = answer(reply, 201)
        assert answer(http.get(reply.headers["location"])) == made
        assert (made["name"], made["version"], made["assets"], made["rows"]) == ("Dow <3", 1, ["BA", "IBM", "KO"], 30)
        assert (made["first_date"], made["last_date"]) == (dates[0], dates[-1]) and made["reading"]["summary"]
        assert (values(http, made["id"])["dates"], values(http, made["id"])["series"]) == (dates, series)
    page = answer(http.get("/v1/datasets?limit=2"))
    assert (page["total"], len(page["items"]), page["items"][0]["id"]) == (3, 2, made["id"])


def test_bad_uploads_are_refused_with_their_cause(http):
    good = prices()[:30].to_csv()
    assert "values=log_returns" in refusal(http.post("/v1/datasets", content=prices()[:30].pct_change().to_csv()))
    assert refusal(http.post("/v1/datasets", content=bytes(range(256))))
    assert "empty" in refusal(http.post("/v1/datasets"))
    assert "precent: unknown parameter" in refusal(http.post("/v1/datasets?precent=true", content=good))
    assert "name" in refusal(http.post("/v1/datasets?name=a%00b", content=good))
    assert "query string" in refusal(http.post("/v1/datasets", files={"files": good}, data={"values": "log_returns"}))
    torn = {"Content-Type": "multipart/form-data; boundary=x"}
    assert "multipart" in refusal(http.post("/v1/datasets", content=b"--y\r\n", headers=torn))
    assert answer(http.get("/v1/datasets"))["total"] == 0


def test_a_multipart_body_that_was_cut_short_is_refused_rather_than_read_in_part(http):
    head = '--x\r\nContent-Disposition: form-data; name="files"; filename="{}.csv"\r\n\r\n{}\r\n'
    body = "".join(head.format(asset, prices()[asset][:30].rename("Close").to_csv()) for asset in ("BA", "KO"))
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    assert answer(http.post("/v1/datasets", content=body + "--x--\r\n", headers=headers), 201)["assets"] == ["BA", "KO"]
    assert "multipart" in refusal(http.post("/v1/datasets", content=body[:-50], headers=headers))


@pytest.mark.parametrize("back_end", ["embedded"])
def test_uploads_past_the_limit_are_refused_however_they_are_sent(http, monkeypatch):
    monkeypatch.setenv("TAILNEST_MAX_UPLOAD_BYTES", "30000")
    content = prices().to_csv().encode()
    for body in ({"content": content}, {"content": iter([content])}, {"files": {"files": content}}):
        assert "30,000 bytes (set by TAILNEST_MAX_UPLOAD_BYTES)" in refusal(http.post("/v1/datasets", **body), 413)
    assert "TAILNEST_MAX_UPLOAD_BYTES" in refusal(http.post("/v1/datasets", content=gzip.compress(content)))


def test_appending_accepts_overlaps_that_agree_names_conflicts_and_keeps_old_versions(http):
    dataset = upload(http, prices()[:500])
    rows = f"/v1/datasets/{dataset}/rows"
    assert answer(http.post(rows, content=prices()[495:510].to_csv()), 201)["version"] == 2
    assert answer(http.post(rows, content=prices()[495:510].to_csv()), 200)["version"] == 2
    restated = prices()[509:512].copy()
    restated.iloc[0, 1] += 1
    assert f"IBM on {restated.index[0]:%Y-%m-%d}" in refusal(http.post(rows, content=restated.to_csv()))
    old = answer(http.get(f"/v1/datasets/{dataset}?version=1"))
    assert (old["rows"], old["latest_version"]) == (500, 2)
    assert values(http, dataset, version=1, assets="KO")["series"] == {"KO": prices().KO[:500].tolist()}
    assert values(http, dataset)["series"] == prices()[:510].to_dict("list")
    assert "NOPE" in refusal(http.get(f"/v1/datasets/{dataset}/values?assets=NOPE"))


def test_simultaneous_appends_lose_no_day(http):
    dataset = upload(http, prices()[:100])
    with ThreadPoolExecutor(6) as pool:
        days = [prices()[day : day + 1].to_csv() for day in range(100, 106)]
        replies = list(pool.map(lambda day: http.post(f"/v1/datasets/{dataset}/rows", content=day), days))
    assert sorted(answer(reply, 201)["version"] for reply in replies) == [2, 3, 4, 5, 6, 7]
    assert values(http, dataset)["series"] == prices()[:106].to_dict("list")


def test_appended_rows_are_read_as_the_first_upload_was(http):
    first = "date,BA,KO\n27/01/2020,1.5,-0.5\n28/01/2020,-1.0,0.25\n31/01/2020,0.5,0.75\n"
    dataset = answer(http.post("/v1/datasets?values=simple_returns&percent=true", content=first), 201)["id"]
    answer(http.post(f"/v1/datasets/{dataset}/rows", content="date,BA,KO\n03/02/2020,2.0,1.0\n"), 201)
    found = values(http, dataset)
    assert (found["dates"][-1], found["series"]["BA"][-1]) == ("2020-02-03", pytest.approx(np.log(1.02)))


def test_a_job_runs_on_the_version_that_it_was_given_and_outlives_its_dataset(api_alone):
    with api_alone() as (http, backend):
        dataset = upload(http, prices()[:500])
        before = submit(http, RISK, dataset)
        http.post(f"/v1/datasets/{dataset}/rows", content=prices()[500:].to_csv())
        after, pinned = submit(http, RISK, dataset), submit(http, {**RISK, "dataset_version": 1}, dataset)
        assert before in refusal(http.delete(f"/v1/datasets/{dataset}"), 409)
        work(backend)
        assert http.delete(f"/v1/datasets/{dataset}").status_code == 204
        refusal(http.get(f"/v1/datasets/{dataset}"), 404)
        for job, version, row in ((before, 1, 499), (after, 2, 999), (pinned, 1, 499)):
            assert answer(http.get(f"/v1/jobs/{job}"))["dataset_version"] == version
            assert answer(http.get(f"/v1/jobs/{job}/result"))["as_of"] == f"{prices().index[row]:%Y-%m-%d}"
        assert http.get(f"/v1/jobs/{before}/report").status_code == 200


def test_a_sample_becomes_a_dataset_that_says_where_it_came_from(http):
    samples = {sample["name"]: sample for sample in answer(http.get("/v1/samples"))}
    assert samples["sectors"]["simulated"] and not samples["demo"]["simulated"]
    made = answer(http.post("/v1/samples/sectors"), 201)
    assert (made["sample"], made["assets"]) == ("sectors", sum(samples["sectors"]["sectors"].values(), []))
    assert "demo" in refusal(http.post("/v1/samples/other"), 404)


def test_a_holdings_file_comes_back_as_a_portfolio_that_a_job_accepts(http):
    portfolio = answer(http.post("/v1/holdings", content="ticker,weight,sector\nBA,0.6,planes\nKO,-0.2,drinks\n"))
    assert {part: portfolio[part] for part in ("weights", "positions", "sectors")} == {
        "weights": {"BA": 0.6, "KO": -0.2},
        "positions": None,
        "sectors": {"planes": ["BA"], "drinks": ["KO"]},
    }
    submit(http, {**RISK, "portfolio": portfolio}, upload(http))
