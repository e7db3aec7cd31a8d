"""Makes screenshot.png: `python -m docs.morning.screenshot` in the checkout, with the dev extra and Chromium.

Twelve made-up funds are run for a month on the simulated `sectors` sample.
"""

import tempfile
from pathlib import Path

import httpx
import numpy as np
from playwright.sync_api import sync_playwright

from tailnest.market import SAMPLES
from tests.presentation.browsing import launch, settle
from tests.service.harness.calls import answer, upload
from tests.service.harness.deployments import Embedded, eventually

DAYS = 22
FUNDS = [
    *("Balanced", "Banks", "Defensive", "Dividend", "Energy", "Growth"),
    *("Income", "Low volatility", "Momentum", "Quality", "Technology", "Value"),
]


def run_the_month(http: httpx.Client) -> None:
    prices, rng = SAMPLES["sectors"].table().to_frame(), np.random.default_rng(3)
    dataset = upload(http, prices[:-DAYS], name="Simulated prices")
    definition = {"name": "Equity funds", "currency": "USD", "datasets": [dataset]}
    portfolio = answer(http.post("/v1/portfolios", json=definition), 201)["id"]
    request = {"kind": "risk", "portfolio": {"id": portfolio}, "simulations": 20_000, "seed": 1}
    timing = {"name": "Morning run", "cron": "0 7 * * MON-FRI", "stale_after_days": 3660}
    schedule = f"/v1/schedules/{answer(http.post('/v1/schedules', json={**timing, 'request': request}), 201)['id']}"
    units = {
        (fund, asset): int(rng.integers(20, 200)) * 1000
        for fund in FUNDS
        for asset in rng.choice(prices.columns, 4, replace=False).tolist()
    }
    for left in range(DAYS, 0, -1):
        close = prices.iloc[[-left]]
        answer(http.post(f"/v1/datasets/{dataset}/rows", content=close.to_csv()), 201)
        traded = list(units)[rng.integers(len(units))]
        units[traded] += 1000 * int(rng.integers(-15, 30))
        if left == 1:
            units["Momentum", "TECH3"] = units.get(("Momentum", "TECH3"), 0) + 420_000
        held = [{"book": fund, "asset": asset, "quantity": count} for (fund, asset), count in units.items()]
        answer(http.put(f"/v1/portfolios/{portfolio}/holdings/{close.index[0]:%Y-%m-%d}", json={"holdings": held}), 201)
        answer(http.post(f"{schedule}/runs"), 202)
        eventually(lambda: answer(http.get(schedule))["last_run"]["state"] == "succeeded", "the run")
        if left == 8:
            rows = [row for row in answer(http.get("/v1/overview"))["items"] if row["book"]]
            room = {row["book"]: 1.15 if row["book"] == "Momentum" else rng.uniform(1.1, 2.2) for row in rows}
            limits = [
                {"book": row["book"], "rule": "ucits"}
                if row["book"] in ("Balanced", "Income", "Value")
                else {"book": row["book"], "level": 0.99, "var": float(f"{room[row['book']] * row['var']:.2g}")}
                for row in rows
            ]
            answer(http.patch(f"/v1/portfolios/{portfolio}", json={"limits": limits}))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Embedded(folder, 1) as service, sync_playwright() as playwright:
        run_the_month(service.http)
        page = launch(playwright).new_page(viewport={"width": 1240, "height": 940}, device_scale_factor=1.5)
        page.goto(service.url)
        settle(page)
        page.screenshot(path=Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
