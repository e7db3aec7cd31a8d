"""A risk manager's days, step by step, and the figures that they should give, in plain NumPy."""

import numpy as np
import pytest

from tailnest_workers.scheduling import settling
from tests.service.harness.calls import answer, upload
from tests.workers.cases import prices, work

WINDOW = 300
embedded_only = pytest.mark.parametrize("back_end", ["embedded"])


def day(row):
    return f"{prices().index[row]:%Y-%m-%d}"


def funds(**books):
    """`funds(A={"KO": 10})` as holdings."""
    return [
        {"asset": asset, "quantity": units, "book": book}
        for book, held in books.items()
        for asset, units in held.items()
    ]


def worth(units, row, market=None):
    market = prices() if market is None else market
    return sum(count * market[asset].iloc[row] for asset, count in units.items())


def historical_var(units, row, level=0.99):
    returns = prices()[: row + 1].pct_change()[-WINDOW:]
    losses = -sum(count * prices()[asset].iloc[row] * returns[asset] for asset, count in units.items())
    return np.quantile(losses, level)


class Desk:
    def __init__(self, http, backend, row, request=None, schedule=None, market=None, **portfolio):
        self.http, self.backend, self.row = http, backend, row
        self.market = prices() if market is None else market
        self.dataset = upload(http, self.market[: row + 1])
        definition = {"name": "Funds", "datasets": [self.dataset], "model": "historical", **portfolio}
        self.id = answer(http.post("/v1/portfolios", json=definition), 201)["id"]
        self.path = f"/v1/portfolios/{self.id}"
        request = {"kind": "risk", "portfolio": {"id": self.id}, "window": WINDOW, "seed": 1, **(request or {})}
        timing = {"name": "Morning", "cron": "0 7 * * *", "stale_after_days": 3660, **(schedule or {})}
        made = answer(http.post("/v1/schedules", json={**timing, "request": {"simulations": 2000, **request}}), 201)
        self.schedule = f"/v1/schedules/{made['id']}"

    def get(self, path, **query):
        return answer(self.http.get(path, params=query))

    def hold(self, held):
        body = {"holdings": held} if isinstance(held, list) else {"positions": held}
        answer(self.http.put(f"{self.path}/holdings/{day(self.row)}", json=body), 201)

    def limit(self, *limits):
        answer(self.http.patch(self.path, json={"limits": list(limits)}))

    def next_close(self):
        self.row += 1
        rows = self.market[self.row : self.row + 1].to_csv()
        answer(self.http.post(f"/v1/datasets/{self.dataset}/rows", content=rows), 201)

    def start(self):
        return answer(self.http.post(f"{self.schedule}/runs"), 202)

    def finish(self):
        work(self.backend)
        settling.settle(self.backend.database)
        return self.get(self.schedule)["last_run"]

    def run(self):
        self.start()
        return self.finish()

    def overview(self):
        return self.get("/v1/overview")["items"]

    def history(self, **query):
        return self.get(f"{self.path}/history", **query)

    def breaches(self):
        return self.get("/v1/breaches", portfolio=self.id)["items"]
