"""The experiment of Brechmann (2014) at its size, on the 30 crisis stocks and over HTTP on `tailnest serve`.

Frank clusters by sector under a Student t nesting copula, nothing reflected, refitted daily on 1,158 days for 500 days,
with 10,000 simulations. The paper's own counts are for German stocks over calmer years, and are no target.
"""

import json
import tempfile
from pathlib import Path

from benchmarks.harness import Row, market_file
from tailnest_service.client import Client
from tests.service.harness.deployments import Embedded

MODEL = {
    "type": "kendall",
    "structure": json.loads((Path(__file__).parents[1] / "kendall_sectors.json").read_text()),
    "cluster_family": "frank",
    "nesting_family": "student",
    "reflect": "none",
}
REQUEST = {"kind": "backtest", "models": [MODEL, "student"], "window": 1158, "days": 500, "levels": [0.9, 0.95, 0.99]}


def run() -> list[Row]:
    path = market_file("dow30_crisis_log_returns.csv")
    with tempfile.TemporaryDirectory() as folder, Embedded(Path(folder)) as service, Client(service.url) as client:
        dataset = client.upload(path, values="log_returns")
        result = client.result(client.submit(REQUEST | {"seed": 1}, dataset))
    days = len(result["dates"])
    rows = [Row("Days forecast", str(days), "500", days == 500)]
    for model in result["models"]:
        for entry in model["levels"]:
            measured = f"{entry['exceedances']} exceedances, mean VaR {sum(entry['var']) / days:.4f}"
            rows.append(Row(f"{model['name']}, level {entry['level']}", measured, f"{entry['expected']:.0f} expected"))
        rows.append(Row(f"{model['name']}, flagged days", str(len(model["flagged_days"]))))
    return rows
