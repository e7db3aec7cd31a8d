"""The hierarchical models, raw and anchored, on the league's Dow and sector panels at 99%, with 5,000 simulations and
their choices made again every 50 days. A loss is the quantile loss over that of filtered historical simulation. And how
often `student` would be told that it disagrees with the anchor on each panel's equal weights, on every fifth day.
"""

import numpy as np

from benchmarks.forecasts.league import relative_losses, summary
from benchmarks.forecasts.panels import PANELS, records
from benchmarks.harness import Row
from tailnest.forecasting.anchor import Anchors
from tailnest.forecasting.scaling import disagreement

FILTERED = {"type": "filtered_historical", "margins": {"volatility": "gjr"}}
TREES = ("hopac", "kendall", "lshac")


def disagreement_rows() -> list[Row]:
    rows = []
    for panel in PANELS:
        student, filtered = records(panel, [{"type": "student", "calibration": "anchored"}, FILTERED], every=5)
        shortfalls = student.raw_es[:, 0, 0]
        anchors = Anchors(
            shortfalls * student.multipliers[:, 0, 0], filtered.raw_es[:, 0, 0], np.zeros(len(shortfalls))
        )
        share = np.logical_or(*disagreement(shortfalls, anchors)).mean()
        rows.append(Row(f"student disagrees, {panel}", f"{share:.1%} of days", "under 5%", bool(share < 0.05)))
    return rows


def tree_rows(panel: str, trees: tuple[str, ...] = TREES, **fields: object) -> list[Row]:
    models = ["filtered_historical", *({"type": tree, "calibration": "anchored"} for tree in trees)]
    baseline, *played = ([record] for record in records(panel, models, **{"simulations": 5000} | fields))
    rows = []
    for tree, model in zip(trees, played, strict=True):
        met = bool(relative_losses(model, baseline, 0.99).mean() <= 0.98)
        rows.append(Row(f"{tree}, {panel}, raw", summary([model[0].raw()], baseline, 0.99)))
        rows.append(Row(f"{tree}, {panel}, anchored", summary(model, baseline, 0.99), "0.98", met))
    return rows


def run() -> list[Row]:
    return [*tree_rows("dow"), *tree_rows("sectors"), *disagreement_rows()]
