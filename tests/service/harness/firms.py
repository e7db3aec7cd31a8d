"""Two desks on one service, each with one of everything, and every route that could show them."""

import re
from dataclasses import dataclass

from tailnest_workers.scheduling import settling
from tailnest_workers.store import keys
from tests.service.harness.calls import answer, submit, upload
from tests.workers.cases import RISK, prices, work

DAY = "2021-01-04"
HOOK = "http://127.0.0.1:9/services/T0KEN-IN-THE-PATH"
HOOK_SECRET = "a-secret-that-signs"
SETTINGS = {"webhook_hosts": "127.0.0.1"}
# Every application has the same, and making its document takes a second.
_OPERATIONS = []


def bearer(backend, name, **rights):
    return {"Authorization": f"Bearer {keys.create(backend.database, name, **rights)}"}


@dataclass
class Desk:
    name: str
    ids: dict
    """By the name of the path parameter that takes each."""
    others: list

    @property
    def traces(self):
        return [self.name, *self.others, *(value for name, value in self.ids.items() if name.endswith("_id"))]

    def path(self, template):
        return re.sub(r"{(\w+)}", lambda found: self.ids[found[1]], template)


def nightly(name, **request):
    return {"name": name, "cron": "0 18 * * *", "request": {**RISK, **request}}


def furnish(http, backend, name):
    """A dataset, a portfolio in breach of its limit, a schedule with a webhook, its run, and a written-out job."""
    dataset = upload(http, prices()[:300], name=f"{name} prices")
    definition = {"name": f"{name} fund", "datasets": [dataset], "limits": [{"level": 0.95, "var": 1}]}
    portfolio = answer(http.post("/v1/portfolios", json=definition), 201)["id"]
    answer(http.put(f"/v1/portfolios/{portfolio}/holdings/{DAY}", json={"positions": {"KO": 1000}}), 201)
    schedule = nightly(f"{name} nightly", portfolio={"id": portfolio}) | {
        "webhook": {"url": HOOK, "secret": HOOK_SECRET}
    }
    schedule = answer(http.post("/v1/schedules", json=schedule), 201)["id"]
    run = answer(http.post(f"/v1/schedules/{schedule}/runs"), 202)
    written_out = submit(http, RISK, dataset)
    work(backend)
    settling.settle(backend.database)
    ids = {"dataset_id": dataset, "portfolio_id": portfolio, "schedule_id": schedule, "job_id": run["job"]}
    (breach,) = answer(http.get("/v1/breaches", params={"portfolio": portfolio}))["items"]
    ids |= {"breach_id": breach["id"], "earlier_job_id": run["job"]}
    return Desk(name, ids | {"day": DAY, "name": "sectors"}, [written_out, run["id"]])


def operations(http):
    """Each method and path of the OpenAPI document, with what deletes last."""
    if not _OPERATIONS:
        paths = http.app.openapi()["paths"]
        _OPERATIONS.extend((method.upper(), path) for path, item in paths.items() for method in item)
    return sorted(_OPERATIONS, key=lambda operation: operation[0] == "DELETE")
