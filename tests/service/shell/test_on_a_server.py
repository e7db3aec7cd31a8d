"""The client and the commands, against a real service."""

import json
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailnest
from tailnest_service.client import Client, ServiceError
from tests.service.harness.deployments import eventually
from tests.workers.cases import prices

FIELDS = {"model": "historical", "levels": [0.95], "window": 200, "seed": 1}
WEIGHTS = pd.Series({"BA": 0.6, "KO": 0.4})


@pytest.fixture
def client(served):
    with Client(served.url) as client:
        yield client


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (prices(), {}),
        (prices()["KO"], {}),
        (pl.from_pandas(prices().reset_index()), {}),
        (prices().to_numpy(), {}),
        (prices().set_axis([7203, 6758, 9984], axis=1).astype(object), {}),
        ([prices()[["BA"]], prices()[["KO"]][9:]], {}),
        (prices().pct_change()[1:], {"values": "simple_returns"}),
        (tailnest.read(prices().pct_change()[1:], values="simple_returns"), {}),
    ],
    ids=["pandas", "series", "polars", "array", "odd types", "two", "returns", "table"],
)
def test_what_is_uploaded_from_memory_arrives_exactly(client, source, options):
    here = source if isinstance(source, tailnest.Table) else tailnest.read(source, **options)
    there = client.call("GET", f"/v1/datasets/{client.upload(source, **options)['id']}/values")
    assert (tuple(there["series"]), there["holds"]) == (here.assets, here.holds)
    assert there["dates"] == (None if here.dates is None else here.dates.astype(str).tolist())
    np.testing.assert_array_equal(np.array(list(there["series"].values()), dtype=float).T, here.values)


def test_the_client_gives_the_same_typed_result_beside_json(client):
    here = tailnest.risk(prices(), WEIGHTS, **FIELDS)
    dataset = client.upload(prices())
    assert (
        client.risk(prices(), WEIGHTS, **FIELDS)
        == client.risk(dataset, [0.6, 0.4], assets=["BA", "KO"], **FIELDS)
        == here
    )
    job = client.submit(here.provenance.request, dataset)
    assert (client.typed_result(job), client.result(job)) == (here, here.model_dump(mode="json"))
    with pytest.raises(tailnest.InputError, match="read already"):
        client.risk(dataset, values="log_returns")


@pytest.mark.parametrize(
    ("misplaced", "hint", "placed"),
    [
        ({"calibration": "anchored"}, '"model": {', {"model": {"type": "historical", "calibration": "anchored"}}),
        ({"amounts": {"KO": 5}}, '"portfolio": {"amounts"', {"portfolio": {"amounts": {"KO": 5}}}),
        ({"market.changes": {}}, '"market": {"changes"', {"market": {"changes": {"KO": "log"}}}),
        ({"values": "prices"}, "the upload's query", {"missing": "estimate"}),
    ],
)
def test_over_http_a_field_that_advice_named_is_shown_its_place(client, misplaced, hint, placed):
    dataset, request = client.upload(prices()), {"kind": "risk", **FIELDS}
    with pytest.raises(ServiceError) as refusal:
        client.submit(request | misplaced, dataset)
    assert hint in str(refusal.value)
    assert client.wait(client.submit(request | placed, dataset))["state"] == "succeeded"


def test_the_client_keeps_a_portfolio_and_its_schedule(client):
    day, held = prices().index[-1], pd.DataFrame({"ticker": ["BA", "KO"], "xyz": [100, 200]})
    fund = client.create_portfolio(uuid.uuid4().hex, datasets=client.upload(prices()), model="historical")
    client.put_holdings(fund, prices().index[-9], WEIGHTS)
    client.put_holdings(fund, day, held, columns={"quantity": "xyz"})
    assert client.holdings(fund, prices().index[-2])["weights"] == WEIGHTS.to_dict()
    var = tailnest.risk(prices(), positions={"BA": 100, "KO": 200}, **FIELDS).levels[0].var
    assert client.risk(portfolio=fund, **FIELDS).levels[0].var == var

    client.change_portfolio(fund, limits=[{"level": 0.95, "var": var / 2}])
    schedule = client.create_schedule("Nightly", "0 0 1 1 *", {"kind": "risk", **FIELDS}, portfolio=fund)
    client.run_schedule(schedule)
    eventually(lambda: client.runs(schedule)[0]["state"] == "succeeded")
    (row,) = (row for row in client.overview()["items"] if row["portfolio"] == fund["id"])
    assert (row["breached"], row["utilisation"]) == (True, pytest.approx(2))
    assert [close["var"] for close in client.history(fund, start=day)["items"]] == [var]
    assert client.change_schedule(schedule, enabled=False)["enabled"] is client.schedule(schedule)["enabled"] is False
    client.delete_schedule(schedule)
    client.delete_portfolio(fund)
    assert not {fund["id"], schedule["id"]} & {each["id"] for each in client.portfolios() + client.schedules()}


def test_the_shell_keeps_a_portfolio_and_shows_the_overview(command, client, served, tmp_path):
    name = uuid.uuid4().hex
    (tmp_path / "book.csv").write_text("ticker,quantity\nBoeing,10000\nKO,20000\n")
    var = tailnest.risk(prices(), positions={"BA": 10000, "KO": 20000}, model="historical", level=0.99).levels[0].var

    def there(line):
        status, out, err = command(f"{line} --server {served.url}")
        assert status == 0, err
        return out

    there(f"portfolios create {name} --data prices.csv --model historical --map Boeing=BA")
    there(f"portfolios hold {name} book.csv --date {prices().index[-1]:%Y-%m-%d}")
    there(f"""portfolios change {name} --set 'limits=[{{"level": 0.99, "var": 1000}}]'""")
    assert json.loads(there(f"risk --stored {name} --json"))["levels"][1]["var"] == var
    schedule = there(f"portfolios schedule {name} '0 0 1 1 *' --now").strip()
    eventually(lambda: client.runs(schedule)[0]["state"] == "succeeded")
    (row,) = (line for line in there("overview").splitlines() if line.startswith(name))
    assert f"{var:,.0f}" in row and "BREACHED" in row
    assert name in there("portfolios list") and f"{var:,.0f}" in there(f"portfolios history {name}")
    there("overview --csv overview.csv --xlsx overview.xlsx")
    assert pd.read_csv("overview.csv").set_index("name")["var"][name] == pytest.approx(var)
    client.delete_schedule(schedule)
    there(f"portfolios delete {name}")
    assert command(f"portfolios show {name} --server {served.url}")[0] == 2
