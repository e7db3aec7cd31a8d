"""`tailnest serve` with one worker, busy with the largest backtest that the budget allows: 40 Student t models of 400
simulated assets at 10,000,000 simulations a day. A scheduled Student t VaR of the same assets is then run three times,
and another key submits a small backtest. Times are wall times, from the records of the jobs.
"""

import tempfile
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Row
from tailnest_service.client import Client, ServiceError
from tailnest_workers.store import keys
from tailnest_workers.store.database import Database
from tests.service.harness.deployments import Embedded, eventually

ASSETS = 400
LARGE = {
    "kind": "backtest",
    "models": [{"type": "student", "name": f"model {number}"} for number in range(40)],
    "window": 500,
    "simulations": 10_000_000,
}
SMALL = {"kind": "backtest", "models": ["student"], "assets": ["A0", "A1", "A2"], "window": 500, "days": 50}


def _prices() -> str:
    rng = np.random.default_rng(1)
    returns = 0.007 * (rng.standard_t(5, (1001, ASSETS)) + rng.standard_t(5, (1001, 1)))
    days = pd.bdate_range("2020-01-01", periods=len(returns), name="date")
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days).add_prefix("A").round(4).to_csv()


def _largest_allowed(client: Client, dataset: dict[str, Any]) -> dict[str, Any]:
    for days in range(30, 0, -1):
        try:
            return client.submit({**LARGE, "days": days}, dataset)
        except ServiceError as refusal:
            assert "TAILNEST_MAX_JOB_SECONDS" in str(refusal), refusal
    raise AssertionError("Even one day is past the budget.")


def _wait(job: dict[str, Any]) -> float:
    assert job["state"] == "succeeded", job["error"]
    return (datetime.fromisoformat(job["started_at"]) - datetime.fromisoformat(job["created_at"])).total_seconds()


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, Embedded(folder, workers=1, worker_nice=None) as service:
        database = Database(service.database_url)
        first, second = (keys.create(database, name) for name in ("careless", "careful"))
        with Client(service.url, first) as careless, Client(service.url, second) as careful:
            dataset = careless.call("POST", "/v1/datasets", content=_prices())
            request = {"kind": "risk", "model": "student", "dataset": dataset["id"]}
            nightly = careful.call(
                "POST", "/v1/schedules", json={"name": "VaR", "cron": "0 0 1 1 *", "request": request}
            )
            large = _largest_allowed(careless, dataset)
            eventually(lambda: careless.call("GET", f"/v1/jobs/{large['id']}")["state"] == "running")
            runs = f"/v1/schedules/{nightly['id']}/runs"
            waits = [_wait(careful.wait(careful.call("POST", runs)["job"])) for _ in range(3)]
            small = _wait(careful.wait(careful.submit(SMALL, dataset)))
            large = careless.cancel(large)
    hours = large["estimated_seconds"] / 3600
    return [
        Row(
            "The backtest: days, and its estimate", f"{large['request']['days']}, {hours:.1f} hours", "budget: 8 hours"
        ),
        Row("The scheduled VaR's longest wait to start", f"{max(waits):.2f} s", "at most 5 s", max(waits) <= 5),
        Row("The small backtest's wait to start", f"{small:.2f} s"),
    ]
