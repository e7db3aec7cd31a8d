"""Small data and requests that the service's tests share, and a worker that runs in the test's own process."""

from functools import cache

import numpy as np
import pandas as pd
import sqlalchemy as sa

from tailnest.reading.datasets import read
from tailnest.reading.options import ReadOptions
from tailnest_workers.store import datasets, tables
from tailnest_workers.worker.execution import Executor
from tailnest_workers.worker.slots import Slots

DRAWS = {"kind": "sample", "copula": {"type": "independence", "children": ["A", "B"]}, "size": 3, "seed": 1}
RISK = {"kind": "risk", "model": "historical", "levels": [0.9, 0.95], "window": 200, "seed": 1}
BACKTEST = {"kind": "backtest", "models": ["student"], "window": 300, "days": 150, "simulations": 2000, "seed": 7}
THREE_PARTS = {"kind": "backtest", "models": ["historical"], "levels": [0.9], "window": 200, "days": 150, "seed": 7}
ENDLESS = {**BACKTEST, "days": 600, "simulations": 10_000_000}
"""Takes minutes, in parts that each outlast a test."""


@cache
def prices():
    """1,000 business days of three assets with a common factor."""
    rng = np.random.default_rng(5)
    returns = 0.007 * (rng.standard_t(5, (1000, 3)) + rng.standard_t(5, (1000, 1)))
    days = pd.bdate_range("2020-01-01", periods=1000, name="date")
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, ["BA", "IBM", "KO"]).round(4)


def store_prices(database, rows=1000):
    return datasets.create(database, "prices", read(prices()[:rows]), ReadOptions()).id


def part_rows(database, job_id=None):
    query = sa.select(tables.parts).order_by(tables.parts.c.id)
    with database.reading() as connection:
        return [row for row in connection.execute(query) if job_id in (None, row.job_id)]


def work(backend, most=1000):
    """Run queued parts, as a worker's process would."""
    slots = Slots(1)
    executor = Executor(backend, "in the test", slots[0])
    for _ in range(most):
        queued = [row.id for row in part_rows(backend.database) if row.state == "queued"]
        if not queued:
            return
        executor.run(queued[0])
