"""What the benchmarks share: timing, the unit of time, the market data and the table that they print.

A benchmark is a module with `run() -> list[Row]`; `python -m benchmarks NAME` prints its rows.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import tailnest
from benchmarks.memory import peak_megabytes


class Unavailable(Exception):
    """A benchmark lacks its data or a peer library."""


@dataclass(frozen=True)
class Row:
    measure: str
    measured: str
    target: str = ""
    met: bool | None = None


def market_file(name: str) -> Path:
    path = Path(os.environ.get("TAILNEST_MARKET_DATA", "")) / name
    if not path.is_file():
        raise Unavailable(f"TAILNEST_MARKET_DATA does not name a folder that holds {name}")
    return path.resolve()


@cache
def crisis_returns() -> pd.DataFrame:
    return pd.read_csv(market_file("dow30_crisis_log_returns.csv"), index_col=0, parse_dates=True)


def simulated_returns(days: int, assets: int) -> pd.DataFrame:
    """Log returns with GARCH volatility and jointly Student t shocks, of a market with ten sectors."""
    rng = np.random.default_rng(1)
    sectors = rng.standard_normal((days, 10))[:, np.arange(assets) % 10]
    shocks = 0.5 * rng.standard_normal((days, 1)) + 0.4 * sectors + 0.77 * rng.standard_normal((days, assets))
    returns, variance = shocks * np.sqrt(4 / rng.chisquare(6, (days, 1))), np.full(assets, 2e-4)
    for day in returns:
        day *= np.sqrt(variance)
        variance = 8e-6 + 0.08 * day**2 + 0.88 * variance
    return pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=days)).add_prefix("S")


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time of `work`, after one call that compiles and warms it."""
    work()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


@cache
def arch_unit() -> float:
    """The CPU seconds of one cold arch GARCH-t fit to 1,158 days, averaged over the 30 crisis stocks."""
    from arch import arch_model

    series = 100 * crisis_returns().to_numpy()[-1158:].T
    return cpu_seconds(lambda: [arch_model(y, dist="t").fit(disp="off", show_warning=False) for y in series], 3) / 30


@dataclass(frozen=True)
class Measured:
    result: dict
    seconds: float
    megabytes: float


def measured_run(request: dict, log_returns: Path | pd.DataFrame, warm_up: dict) -> Measured:
    """A request's CPU time and peak resident memory in a fresh process, after a small run that loads its kernels.

    The small run goes once in a process of its own first, so that compiling counts towards neither.
    """
    for fields in (warm_up, {}):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            measured = pool.submit(_measure, request | fields, log_returns, warm_up).result()
    return measured


def _measure(request: dict, log_returns: Path | pd.DataFrame, warm_up: dict) -> Measured:
    table = tailnest.read(log_returns, values="log_returns")
    tailnest.run(request | warm_up, table)
    began = time.process_time()
    result = tailnest.run(request, table).model_dump(mode="json")
    seconds = time.process_time() - began
    return Measured(result, seconds, peak_megabytes())


_COMMAND = """
import atexit, sys
from benchmarks.memory import peak_megabytes
from tailnest_service.cli import main
atexit.register(lambda: print(peak_megabytes(), file=sys.stderr))
main()
"""


def measured_command(request: dict, log_returns: pd.DataFrame, warm_up: dict) -> Measured:
    """The CPU time and peak memory of a whole `tailnest run` on a CSV file, after a small one that compiles kernels."""
    with tempfile.TemporaryDirectory() as folder:
        document, data = Path(folder, "request.json"), Path(folder, "returns.csv")
        log_returns.to_csv(data)
        command = [sys.executable, "-c", _COMMAND, "run", document, "--data", data, "--values", "log_returns", "--json"]
        # An installed package has its byte code.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        for fields in (warm_up, {}):
            document.write_text(json.dumps(request | fields))
            began = os.times()
            done = subprocess.run([*command, "--workers", "1"], env=environment, capture_output=True, check=True)
            ended = os.times()
    seconds = ended.children_user + ended.children_system - began.children_user - began.children_system
    return Measured(json.loads(done.stdout), seconds, float(done.stderr.split()[-1]))
