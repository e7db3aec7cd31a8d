"""The headline backtest (30 Dow stocks, window 1,158, 500 days, daily refit, 100,000 simulations) in CPU time per
forecast day on one core, as a whole command from its imports to its JSON, against the plain arch and SciPy loop.
A shared machine's speed drifts, so the loop is timed on five days just before and just after each model.
Without the market data it runs on simulated returns of the same shape, and says so.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, Unavailable, crisis_returns, measured_command, simulated_returns
from benchmarks.plain_loop import seconds_per_day

REQUEST = {"kind": "backtest", "window": 1158, "days": 500, "simulations": 100_000, "seed": 1}
SECTORS = json.loads((Path(__file__).parents[1] / "kendall_sectors.json").read_text())
MODELS = {
    "student": ({"type": "student"}, 150),
    "recommended": ({"type": "recommended"}, 110),
    "kendall": ({"type": "kendall", "structure": SECTORS, "cluster_family": "frank", "nesting_family": "student"}, 80),
    "hopac": ({"type": "hopac", "family": "clayton", "method": "pooled"}, 50),
}
# The plain loop's figures at levels 0.95 and 0.99, and the agreement that its Monte Carlo error allows.
PLAIN = {
    "mean VaR": (lambda level: np.mean(level["var"]), (0.02205, 0.03379), 0.01),
    "mean ES": (lambda level: np.mean(level["es"]), (0.02945, 0.04135), 0.015),
    "VaR for 2009-02-03": (lambda level: level["var"][-1], (0.04154, 0.06380), 0.02),
    "ES for 2009-02-03": (lambda level: level["es"][-1], (0.05553, 0.07827), 0.02),
}


def agreement(levels: list[dict]) -> list[Row]:
    counts = [level["exceedances"] for level in levels]
    near = bool(np.abs(np.subtract(counts, (61, 20))).max() <= 3)
    rows = [Row("student: exceedances at 0.95, 0.99", f"{counts[0]}, {counts[1]}", "61, 20, within 3", near)]
    for name, (read, plain, tolerance) in PLAIN.items():
        ours = [read(level) for level in levels]
        target, met = f"{plain[0]:.5f}, {plain[1]:.5f}, within {tolerance:.1%}", np.allclose(ours, plain, tolerance, 0)
        rows.append(Row(f"student: {name}", f"{ours[0]:.5f}, {ours[1]:.5f}", target, met))
    return rows


def run() -> list[Row]:
    rows, checks = [], []
    try:
        returns, is_real = crisis_returns(), True
    except Unavailable as reason:
        names = [asset for sector in SECTORS.values() for asset in sector]
        returns, is_real = simulated_returns(REQUEST["window"] + REQUEST["days"], 30).set_axis(names, axis=1), False
        rows.append(Row("Data", f"simulated, since {reason}"))
    plain_seconds_per_day = partial(seconds_per_day, returns.to_numpy(), REQUEST["window"], REQUEST["simulations"])
    plains = [plain_seconds_per_day()]
    for name, (model, target) in MODELS.items():
        measured = measured_command(REQUEST | {"models": [model]}, returns, warm_up={"days": 50})
        plains.append(plain_seconds_per_day())
        plain = (plains[-2] + plains[-1]) / 2
        per_day = measured.seconds / REQUEST["days"]
        speed = f"{plain / per_day:.0f} times faster ({per_day * 1e3:.1f} against {plain * 1e3:,.0f} ms a day)"
        rows.append(Row(name, speed, f"{target} times", plain / per_day >= target))
        rows.append(Row(f"{name}: peak memory", f"{measured.megabytes:.0f} MB", "600 MB", measured.megabytes < 600))
        if name == "student" and is_real:
            checks = agreement(measured.result["models"][0]["levels"])
    return rows + checks
