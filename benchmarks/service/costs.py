"""A job's estimate over the CPU time that its parts take, on the crisis stocks. The estimate orders work and refuses
the absurd, for which a factor of three will do.
"""

import time

from benchmarks.harness import Row
from benchmarks.service.service_scaling import crisis_table
from tailnest import engine

_BACKTEST = {"kind": "backtest", "window": 1000, "days": 25}
REQUESTS = {
    "recommended risk": {"kind": "risk"},
    "student risk over 10 days": {"kind": "risk", "model": "student", "horizon": 10},
    "recommended backtest": _BACKTEST,
    "student backtest": {**_BACKTEST, "models": ["student"], "simulations": 100_000},
    "filtered_historical backtest": {**_BACKTEST, "models": ["filtered_historical"]},
    "kendall backtest": {**_BACKTEST, "models": ["kendall"]},
    "hopac backtest": {**_BACKTEST, "models": ["hopac"]},
    "gof": {"kind": "gof", "model": "archimedean", "window": 500, "bootstrap": 50},
}


def _seconds(work: engine.Work) -> float:
    began = time.process_time()
    for index in range(work.size):
        work.compute(index)
    return time.process_time() - began


def run() -> list[Row]:
    rows = []
    for name, request in REQUESTS.items():
        small = {field: 2 for field in ("days", "bootstrap") if field in request}
        _seconds(engine.prepare(request | small, crisis_table()))
        work = engine.prepare(request, crisis_table())
        ratio = work.cost / _seconds(work)
        rows.append(Row(name, f"{ratio:.2f} (estimate: {work.cost:g} s)", "1/3 to 3", 1 / 3 <= ratio <= 3))
    return rows
