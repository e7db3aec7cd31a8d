"""Makes docs/screenshot.png: `python -m docs.screenshot` in the checkout, with the dev extra and Chromium installed."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.presentation.browsing import launch, settle
from tests.service.harness.deployments import PATIENCE, Embedded

REQUEST = {
    "kind": "backtest",
    "models": ["student", "filtered_historical", "historical"],
    "portfolio": {"value": 25_000_000},
    "days": 1000,
    "seed": 1,
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Embedded(folder) as service, sync_playwright() as playwright:
        dataset = service.http.post("/v1/samples/demo").raise_for_status().json()
        job = service.http.post("/v1/jobs", json=REQUEST | {"dataset": dataset["id"]}).raise_for_status().json()
        page = launch(playwright).new_page(viewport={"width": 1240, "height": 1022}, device_scale_factor=1.5)
        page.goto(f"{service.url}/#/jobs/{job['id']}")
        page.get_by_role("heading", name="Verdicts").wait_for(timeout=1000 * PATIENCE)
        settle(page)
        page.screenshot(path=Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
