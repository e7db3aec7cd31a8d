"""Jobs and schedules on several datasets."""

import pytest

import tailnest
from tailnest_workers.scheduling import settling
from tests.service.harness.calls import answer, refusal, upload
from tests.workers.cases import RISK, prices, work

STOCKS, OTHER = prices()[["BA", "IBM"]], prices()[["KO"]]


def append(http, dataset, frame):
    return answer(http.post(f"/v1/datasets/{dataset}/rows", content=frame.to_csv()), 201)


def test_a_job_on_several_datasets_gives_the_figures_of_one_table_and_holds_on_to_each(api_alone):
    with api_alone() as (http, backend):
        first, second = upload(http, STOCKS), upload(http, OTHER[:990])
        append(http, second, OTHER[990:])
        job = answer(http.post("/v1/jobs", json={**RISK, "datasets": [first, second]}), 202)
        assert job["dataset_versions"] == {first: 1, second: 2}
        assert job["id"] in refusal(http.delete(f"/v1/datasets/{second}"), 409)
        assert answer(http.get("/v1/jobs", params={"dataset": second}))["total"] == 1
        earlier = {**RISK, "datasets": [first, second], "dataset_versions": {second: 1}}
        pinned = answer(http.post("/v1/jobs", json=earlier), 202)
        work(backend)
        for one, frame in ((job, prices()), (pinned, prices()[:990])):
            expected = tailnest.run(RISK, tailnest.read(frame))
            assert answer(http.get(f"/v1/jobs/{one['id']}/result"))["levels"][0]["var"] == expected.levels[0].var
        assert http.delete(f"/v1/datasets/{second}").status_code == 204

        causes = {
            "both hold IBM": {"datasets": [first, upload(http, 2 * prices()[["IBM"]])]},
            "no shared date": {"datasets": [upload(http, OTHER[:500]), upload(http, OTHER[500:])]},
            "holds log_returns": {"datasets": [first, upload(http, OTHER.pct_change()[1:], values="simple_returns")]},
            "twice": {"datasets": [first, first]},
            "either `dataset`": {"datasets": [first], "dataset": first},
        }
        for cause, fields in causes.items():
            assert cause in refusal(http.post("/v1/jobs", json={**RISK, **fields}))


def test_a_scheduled_run_gets_its_realised_loss_when_the_last_of_its_datasets_has_the_day(api_alone):
    with api_alone() as (http, backend):
        first, second = upload(http, STOCKS[:999]), upload(http, OTHER[:999])
        definition = {"name": "nightly", "cron": "0 18 * * *", "request": {**RISK, "datasets": [first, second]}}
        schedule = answer(http.post("/v1/schedules", json=definition), 201)["id"]
        assert schedule in refusal(http.delete(f"/v1/datasets/{second}"), 409)
        assert answer(http.post(f"/v1/schedules/{schedule}/runs"), 202)["dataset_versions"] == {first: 1, second: 1}
        work(backend)
        settling.settle(backend.database)

        def realised_after(dataset, frame):
            append(http, dataset, frame[999:])
            settling.settle(backend.database)
            return answer(http.get(f"/v1/schedules/{schedule}"))["last_run"]["realised"]

        assert realised_after(first, STOCKS) is None
        assert realised_after(second, OTHER)["loss"] == pytest.approx(-prices().pct_change().iloc[-1].mean())
