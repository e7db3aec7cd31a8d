"""What a dataset keeps, and what changes, from one version to the next."""

from tests.service.harness.calls import answer, refusal, result, submit, upload
from tests.workers.cases import RISK, prices, work


def send(http, dataset, frame, **options):
    return http.post(f"/v1/datasets/{dataset}/rows", content=frame.to_csv(), params=options)


def codes(dataset):
    return {notice["code"] for notice in dataset["warnings"]}


def test_a_restated_price_makes_a_version_that_lists_it_and_leaves_earlier_results(api_alone):
    with api_alone() as (http, backend):
        wrong = prices()[["BA", "IBM"]].copy()
        wrong.iloc[900, 0] *= 100
        dataset = upload(http, wrong)
        before = submit(http, RISK, dataset)
        assert "restate=true" in refusal(send(http, dataset, prices()[["BA"]][900:901]))
        restated = answer(send(http, dataset, prices(), restate=True), 201)
        change = {"asset": "BA", "date": "2023-06-14", "old": wrong.iloc[900, 0], "new": prices().iloc[900, 0]}
        assert restated["changes"]["restated"] == [change] and restated["changes"]["added_assets"] == ["KO"]
        assert restated["data_hash"] == answer(http.get(f"/v1/datasets/{upload(http)}"))["data_hash"]
        assert codes(answer(http.get(f"/v1/datasets/{dataset}?version=1"))) == {"price_jumps"} and not codes(restated)
        assert answer(send(http, dataset, prices(), restate=True))["version"] == 2
        again, after = submit(http, {**RISK, "dataset_version": 1}, dataset), submit(http, RISK, dataset)
        work(backend)
        assert result(http, again)["levels"] == result(http, before)["levels"] != result(http, after)["levels"]


def test_warnings_and_bad_cells_outlast_appending_until_they_are_put_right(api_alone):
    with api_alone() as (http, _):
        frame = prices().astype(object).assign(note="ok")
        frame.iloc[:100, 2], frame.iloc[950, 1] = None, "12..5"
        dataset = upload(http, frame[:999])
        appended = answer(send(http, dataset, prices()[999:]), 201)
        assert codes(appended) == {"columns_ignored", "bad_cells", "late_listing", "gaps"}
        assert "'12..5' is not a number" in refusal(http.post("/v1/jobs", json={**RISK, "dataset": dataset}))
        submit(http, {**RISK, "assets": ["BA", "KO"]}, dataset)
        corrected = answer(send(http, dataset, prices()[950:951]), 201)
        assert codes(corrected) == {"columns_ignored", "late_listing"} and corrected["changes"]["filled_values"] == 1
        submit(http, RISK, dataset)


def test_an_appended_day_is_shifted_as_the_dataset_was(api_alone):
    with api_alone() as (http, _):
        stamped = prices().tz_localize("Asia/Tokyo").tz_convert("UTC")
        appended = answer(send(http, upload(http, stamped[:999]), stamped[999:]), 201)
        assert (appended["rows"], appended["last_date"]) == (1000, f"{prices().index[-1]:%F}")
