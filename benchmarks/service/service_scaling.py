"""The headline backtest (30 stocks, Student t copula, window 1,158, 500 days, 100,000 simulations) over HTTP on
`tailnest serve` with one worker and with two, from submission to result, beside the same parts in one and in two
plain processes; and a `risk` job for the same stocks beside its compute time in this process. Wall times are medians
after a warm-up, and the arrangements take turns so that a change in the machine's speed affects them alike.
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from typing import Any

import numpy as np

import tailnest
from benchmarks.harness import Row, market_file
from benchmarks.memory import peak_megabytes
from tailnest import engine
from tailnest_service.client import Client
from tests.service.harness.deployments import Embedded

HEADLINE = {"kind": "backtest", "models": ["student"], "window": 1158, "days": 500, "simulations": 100_000, "seed": 1}
RISK = {"kind": "risk", "model": "student", "seed": 1}


@cache
def crisis_table() -> tailnest.Table:
    return tailnest.read(market_file("dow30_crisis_log_returns.csv"), values="log_returns")


@cache
def _work() -> engine.Work:
    return engine.prepare(HEADLINE, crisis_table())


def _compute(index: int) -> None:
    _work().compute(index)


def _medians(contenders: dict[Any, Callable[[], object]], warm_ups: int, rounds: int) -> dict[Any, float]:
    times: dict[Any, list[float]] = {name: [] for name in contenders}
    for _ in range(warm_ups + rounds):
        for name, contender in contenders.items():
            began = time.perf_counter()
            contender()
            times[name].append(time.perf_counter() - began)
    return {name: float(np.median(seconds[warm_ups:])) for name, seconds in times.items()}


def _over_http(client: Client, request: dict[str, Any], dataset: dict[str, Any]) -> dict[str, Any]:
    return client.result(client.submit(request, dataset))


def _peak_megabytes(service: Embedded) -> float:
    """The most that any computing process has held."""
    processes = [child for main in service.worker_mains() for pool in main.children() for child in pool.children()]
    return max(peak_megabytes(process.pid) for process in processes)


def run() -> list[Row]:
    path, indices = market_file("dow30_crisis_log_returns.csv"), range(_work().size)
    expected = tailnest.run(HEADLINE, crisis_table()).model_dump(mode="json")
    contenders: dict[Any, Callable[[], object]] = {}
    with ExitStack() as stack:
        for count in (1, 2):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            service = stack.enter_context(Embedded(folder, workers=count, worker_nice=None))
            client = stack.enter_context(Client(service.url))
            dataset = client.upload(path, values="log_returns")
            pool = stack.enter_context(ProcessPoolExecutor(count, multiprocessing.get_context("spawn")))
            _over_http(client, {**HEADLINE, "days": 100}, dataset)
            list(pool.map(_compute, indices[:count]))
            contenders["service", count] = partial(_over_http, client, HEADLINE, dataset)
            contenders["plain", count] = partial(lambda pool: list(pool.map(_compute, indices)), pool)
        seconds = _medians(contenders, warm_ups=0, rounds=3)
        same = _over_http(client, HEADLINE, dataset) == expected
        peak = _peak_megabytes(service)
        # Jobs go to the three processes in turn, and each must have loaded its kernels.
        risk = {"http": partial(_over_http, client, RISK, dataset), "here": partial(tailnest.run, RISK, crisis_table())}
        seconds |= _medians(risk, warm_ups=6, rounds=15)
    gain, plain_gain = (seconds[name, 1] / seconds[name, 2] for name in ("service", "plain"))
    allowed = 1.5 * seconds["here"] + 0.1
    return [
        Row("Headline over HTTP: one worker, two", f"{seconds['service', 1]:.2f} s, {seconds['service', 2]:.2f} s"),
        Row("Two workers over one", f"{gain:.2f}", "at least 1.7, given two cores", gain >= 1.7),
        Row("Two plain processes over one", f"{plain_gain:.2f}", "what the machine gives"),
        Row("The result over HTTP equals the library's", "yes" if same else "no", "yes", same),
        Row("Peak memory of a worker process", f"{peak:.0f} MB", "under 600 MB", peak < 600),
        Row("Warm `risk` job: compute time", f"{seconds['here']:.3f} s"),
        Row(
            "Warm `risk` job over HTTP",
            f"{seconds['http']:.3f} s",
            f"at most {allowed:.3f} s",
            seconds["http"] <= allowed,
        ),
    ]
