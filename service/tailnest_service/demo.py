"""`serve --demo`: a backtest on real data, submitted to the running service like any other."""

import sys
from typing import Any

from tailnest import progress_bar
from tailnest.errors import TailnestError
from tailnest_service import terminal
from tailnest_service.client import Client, ServiceError
from tailnest_workers import compilation

REQUEST = {
    "kind": "backtest",
    "models": ["recommended", {"type": "hopac", "calibration": "anchored"}, "historical"],
    "window": 500,
    "days": 1000,
    "refit_every": 10,
    "seed": 1,
}


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _dataset(client: Client) -> dict[str, Any]:
    """The one that an earlier start loaded, if it is still there and untouched."""
    known = client.call("GET", "/v1/datasets", params={"limit": 1000})["items"]
    earlier = [dataset for dataset in known if dataset["sample"] == "demo" and dataset["version"] == 1]
    return earlier[0] if earlier else client.call("POST", "/v1/samples/demo")


def show_demo(address: str) -> None:
    try:
        with Client(address) as client:
            dataset = _dataset(client)
            _say(f"Backtesting one-day VaR on real daily prices of {', '.join(dataset['assets'])}, equally weighted.")
            if compilation.is_pending() and not sys.stderr.isatty():
                # At a terminal the worker says so itself, when it begins.
                _say(compilation.MESSAGE)
            with progress_bar.showing("backtest") as advance:
                job = client.wait(client.submit(REQUEST, dataset), on_progress=advance)
            terminal.show(client.result(job))
    except TailnestError as error:
        locked = isinstance(error, ServiceError) and error.status == 401
        _say(f"The demo did not run: {'this store has API keys, so set TAILNEST_API_KEY.' if locked else error}")
    else:
        print(
            f"Open {address}/ for the dashboard, or this job's report: {address}/v1/jobs/{job['id']}/report", flush=True
        )
