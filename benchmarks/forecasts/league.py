"""The default model against historical simulation on 36 portfolios of six markets, with 10,000 simulations. A loss is
the quantile loss over that of filtered historical simulation: the mean of the portfolios, and the worst of them.
"""

import numpy as np

from benchmarks.forecasts.panels import PANELS, Record, records
from benchmarks.harness import Row

GJR = {"volatility": "gjr"}
MODELS = {
    "filtered_historical": "filtered_historical",
    "historical": "historical",
    "filtered_historical, GJR, anchored": {"type": "filtered_historical", "margins": GJR, "calibration": "anchored"},
    "recommended": "recommended",
}


def relative_losses(model: list[Record], baseline: list[Record], level: float) -> np.ndarray:
    pairs = zip(model, baseline, strict=True)
    return np.concatenate([ours.quantile_loss(level) / theirs.quantile_loss(level) for ours, theirs in pairs])


def exceedance_rate(model: list[Record], level: float) -> float:
    return float(np.concatenate([record.hits(level) for record in model]).mean())


def summary(model: list[Record], baseline: list[Record], level: float) -> str:
    losses = relative_losses(model, baseline, level)
    return f"loss {losses.mean():.3f}, worst {losses.max():.2f}; {exceedance_rate(model, level):.2%} exceedances"


def _played(names: list[str], **options: int) -> dict[str, list[Record]]:
    by_panel = [records(panel, [MODELS[name] for name in names], **options) for panel in PANELS]
    played = dict(zip(names, map(list, zip(*by_panel, strict=True)), strict=True))
    return played | {"recommended, raw": [record.raw() for record in played["recommended"]]}


def run() -> list[Row]:
    played = _played(list(MODELS))
    baseline, rows = played["filtered_historical"], []
    years = sum(len(record.losses) // 250 * 6 for record in baseline)
    for name, model in played.items():
        red, losses = sum(record.red_years() for record in model), relative_losses(model, baseline, 0.99)
        row = Row(f"{name}, 99%", f"{summary(model, baseline, 0.99)}; {red} red years of {years}")
        if name == "recommended":
            met = losses.mean() <= 0.96 and losses.max() <= 1.04 and 0.0085 <= exceedance_rate(model, 0.99) <= 0.0115
            row = Row(row.measure, row.measured, "0.96, 1.04; 0.85 to 1.15%; 2", bool(met and red <= 2))
        pairs = zip(model, baseline, strict=True)
        score = np.mean([ours.fissler_ziegel_loss(0.975) - theirs.fissler_ziegel_loss(0.975) for ours, theirs in pairs])
        beyond = np.mean([record.beyond_over_es(0.975) for record in model])
        rows += [row, Row(f"{name}, 95%", summary(model, baseline, 0.95))]
        rows.append(
            Row(f"{name}, ES 97.5%", f"Fissler-Ziegel score {score:+.3f}; losses beyond the VaR {beyond:.3f} of ES")
        )
    played = _played(["filtered_historical", "historical", "recommended"], horizon=10, every=10, simulations=5000)
    for name, model in played.items():
        rows += [
            Row(f"{name}, ten days, {x:.0%}", summary(model, played["filtered_historical"], x)) for x in (0.95, 0.99)
        ]
    return rows
