"""1,000 small `risk` jobs (Student t copula, 3 assets, 10,000 simulations) from 50 clients, each of which submits a
job, waits for it and fetches its result, on `tailnest serve` with two workers. A separate process reads one job's
status every 20 ms, before the load and during it; a read counts as busy if parts were waiting for a worker.
"""

import http.client
import json
import multiprocessing
import sqlite3
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Row
from tests.service.harness.deployments import Embedded

JOBS, CLIENTS = 1000, 50
REQUEST = {"kind": "risk", "model": "student", "window": 500, "simulations": 10_000}


def _call(connection: http.client.HTTPConnection, method: str, path: str, body: Any = None) -> Any:
    # The standard library's client takes a fraction of httpx's CPU time, which the service would have to share.
    connection.request(method, path, body and json.dumps(body).encode())
    return json.loads(connection.getresponse().read())


def _read_status(address: str, job: str, home: Path, seconds: float) -> list[tuple[float, bool]]:
    """Each read's latency and whether parts were queued, until the time is up or the file `stop` appears."""
    readings, deadline = [], time.monotonic() + seconds
    with (
        closing(http.client.HTTPConnection(address)) as connection,
        closing(sqlite3.connect(home / "tailnest.db")) as store,
    ):
        while time.monotonic() < deadline and not (home / "stop").exists():
            ((queued,),) = store.execute("SELECT count(*) FROM parts WHERE state = 'queued'")
            began = time.perf_counter()
            assert _call(connection, "GET", f"/v1/jobs/{job}")["state"] == "succeeded"
            readings.append((time.perf_counter() - began, queued > 0))
            time.sleep(0.02)
    return readings


def _client(address: str, dataset: str) -> Callable[[range], list[str]]:
    def run_jobs(seeds: range) -> list[str]:
        """The ids of the jobs that gave the result of the seed that was asked for."""
        right = []
        with closing(http.client.HTTPConnection(address)) as connection:
            for seed in seeds:
                job = _call(connection, "POST", "/v1/jobs", {**REQUEST, "dataset": dataset, "seed": seed})["id"]
                for _ in range(5):
                    if _call(connection, "GET", f"/v1/jobs/{job}?wait=60")["finished_at"]:
                        break
                if _call(connection, "GET", f"/v1/jobs/{job}/result").get("provenance", {}).get("seed") == seed:
                    right.append(job)
        return right

    return run_jobs


def _load(address: str, dataset: str, jobs: int) -> list[str]:
    with ThreadPoolExecutor(CLIENTS) as clients:
        shares = clients.map(_client(address, dataset), [range(first, jobs, CLIENTS) for first in range(CLIENTS)])
        return [job for share in shares for job in share]


def run() -> list[Row]:
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        Embedded(folder, workers=2, worker_nice=None) as service,
        ProcessPoolExecutor(1, spawn) as reader,
    ):
        address, dataset = service.url.removeprefix("http://"), service.http.post("/v1/samples/demo").json()["id"]
        watched = _load(address, dataset, CLIENTS)[0]
        idle = [seconds for seconds, _ in reader.submit(_read_status, address, watched, service.home, 5).result()]
        reading = reader.submit(_read_status, address, watched, service.home, 3600)
        began = time.perf_counter()
        try:
            right = _load(address, dataset, JOBS)
        finally:
            (service.home / "stop").touch()
        elapsed, readings = time.perf_counter() - began, reading.result()
    busy = [seconds for seconds, queued in readings if queued]
    ratio = np.median(busy) / np.median(idle)

    def latency(sample: list[float]) -> str:
        return "{:.1f} ms, {:.1f} ms".format(*1000 * np.quantile(sample, [0.5, 0.95]))

    return [
        Row("Jobs that gave their own result", f"{len(set(right)):,}", f"{JOBS:,}", len(set(right)) == JOBS),
        Row("Throughput", f"{JOBS / elapsed:.0f} jobs a second"),
        Row("Status read when idle: median, 95th percentile", latency(idle)),
        Row(f"Status read with every worker busy ({len(busy)} of {len(readings)} reads)", latency(busy)),
        Row("Busy over idle, at the median", f"{ratio:.2f}", "at most 3", bool(ratio <= 3)),
    ]
