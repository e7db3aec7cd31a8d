"""The overview of 1,000 books (50 portfolios, each the whole and 19 funds) with 756 closes of history each, on
`tailnest serve`. One day of one portfolio is really run; the other days and portfolios are copies of its rows. The
baseline, taken in turns with it, is one job's status read plus `json.dumps` of the overview.
"""

import http.client
import json
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from datetime import timedelta
from functools import partial
from typing import Any

import httpx
import numpy as np
import sqlalchemy as sa

from benchmarks.harness import Row
from tailnest_workers.store import tables
from tailnest_workers.store.database import Database, new_id
from tests.service.harness.calls import answer, upload
from tests.service.harness.deployments import Embedded, eventually
from tests.workers.cases import prices

PORTFOLIOS, FUNDS, CLOSES, REPEATS = 50, 19, 756, 60


def _run(client: httpx.Client, schedule: str) -> str:
    job = answer(client.post(f"/v1/schedules/{schedule}/runs"), 202)["job"]
    eventually(lambda: answer(client.get(f"/v1/schedules/{schedule}"))["last_run"]["state"] == "succeeded", "the run")
    return job


def _first_portfolio(client: httpx.Client) -> str:
    """The id of its schedule. A tenth of its funds are in breach."""
    held = [{"book": f"Fund {n}", "asset": asset, "quantity": 1000 + n} for n in range(FUNDS) for asset in prices()]
    limits = [{"book": f"Fund {n}", "level": 0.99, "var": 1e6 if n % 10 else 1} for n in range(FUNDS)]
    definition = {"name": "Funds", "datasets": [upload(client)], "model": "historical", "limits": limits}
    portfolio = answer(client.post("/v1/portfolios", json=definition), 201)["id"]
    answer(client.put(f"/v1/portfolios/{portfolio}/holdings/2020-01-01", json={"holdings": held}), 201)
    schedule = {"name": "Morning", "cron": "0 0 29 2 *", "request": {"kind": "risk", "portfolio": {"id": portfolio}}}
    return answer(client.post("/v1/schedules", json=schedule), 201)["id"]


def _rows(connection: sa.Connection, table: sa.Table) -> list[dict[str, Any]]:
    return [dict(row._mapping) for row in connection.execute(sa.select(table))]


def _lengthen(connection: sa.Connection) -> None:
    (run,), days = _rows(connection, tables.runs), _rows(connection, tables.record_days)
    # The overview never reads these of an earlier run, and they would take a gigabyte.
    bare = {
        "request": {},
        "detail": None,
        "terms": {},
        "outcome": {"as_of": run["outcome"]["as_of"]},
        "awaiting_after": None,
    }
    for back in map(timedelta, range(1, CLOSES)):
        earlier = {"id": new_id(), "due_at": run["due_at"] - back, "created_at": run["created_at"] - back}
        connection.execute(tables.runs.insert(), run | earlier | bare)
        connection.execute(tables.record_days.insert(), [day | {"as_of": day["as_of"] - back} for day in days])


def _copy(connection: sa.Connection, table: sa.Table, where: sa.ColumnElement[bool], **changed: Any) -> None:
    values = [changed.get(column.name, column) for column in table.c]
    connection.execute(table.insert().from_select(table.c.keys(), sa.select(*values).where(where)))


def _multiply(connection: sa.Connection) -> None:
    ((record,), (schedule,)) = _rows(connection, tables.records), _rows(connection, tables.schedules)
    any_id = sa.func.lower(sa.func.hex(sa.func.randomblob(12)))
    for _ in range(PORTFOLIOS - 1):
        portfolio, runner, own = (sa.literal(new_id()) for _ in range(3))
        copy = partial(_copy, connection)
        copy(tables.portfolios, tables.portfolios.c.id == record["portfolio_id"], id=portfolio)
        copy(tables.schedules, tables.schedules.c.id == schedule["id"], id=runner, portfolio_id=portfolio)
        its_runs = tables.runs.c.schedule_id == schedule["id"]
        copy(tables.runs, its_runs, id=any_id, schedule_id=runner, portfolio_id=portfolio)
        copy(tables.records, tables.records.c.id == record["id"], id=own, portfolio_id=portfolio)
        copy(tables.record_days, tables.record_days.c.record_id == record["id"], record_id=own)
        copy(tables.breaches, tables.breaches.c.record_id == record["id"], id=any_id, record_id=own)


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, Embedded(folder, workers=1) as service:
        schedule = _first_portfolio(service.http)
        _run(service.http, schedule)
        with closing(Database(service.database_url)) as database:
            with database.writing() as connection:
                _lengthen(connection)
            _run(service.http, schedule)
            with database.writing() as connection:
                _multiply(connection)
        # A small request, so that the status read is as quick as one can be.
        small = {"kind": "sample", "copula": {"type": "independence", "children": ["A", "B"]}, "size": 3}
        job = answer(service.http.post("/v1/jobs", json=small), 202)["id"]
        answer(service.http.get(f"/v1/jobs/{job}?wait=60"))
        with closing(http.client.HTTPConnection(service.url.removeprefix("http://"))) as connection:

            def read(path: str) -> bytes:
                connection.request("GET", path)
                return connection.getresponse().read()

            overview = json.loads(read("/v1/overview"))
            assert len(overview["items"]) == PORTFOLIOS * (FUNDS + 1) and len(overview["items"][0]["history"]) == 30
            works = [partial(read, "/v1/overview"), partial(read, f"/v1/jobs/{job}"), partial(json.dumps, overview)]
            whole, status, dumping = np.median([[_seconds(work) for work in works] for _ in range(REPEATS)], axis=0)
    allowed = 10 * status + dumping
    return [
        Row("A job's status; serialising the overview", f"{1000 * status:.1f} ms; {1000 * dumping:.1f} ms"),
        Row(
            "The overview",
            f"{1000 * whole:.1f} ms",
            f"10 reads plus serialising, {1000 * allowed:.1f} ms",
            whole <= allowed,
        ),
        Row(
            "Over one read plus serialising",
            f"{whole / (status + dumping):.1f}",
            "10",
            whole <= 10 * (status + dumping),
        ),
    ]
