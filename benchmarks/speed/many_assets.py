"""The default model's `risk` job on 500 and on 5,000 simulated assets, with `detail: summary`, each in a fresh process.
And the factor form against the full matrix on 414 real stocks: the 99% quantile loss of forecasts on every third
day, for equal weights, twenty stocks, and the calmer half against the wilder, with a refit every 50 days.
"""

import json
from dataclasses import replace

import numpy as np

import tailnest
from benchmarks.harness import Row, market_file, measured_run, simulated_returns
from tailnest import engine
from tailnest.forecasting.rolling.blocks import MULTIPLIER, VAR
from tailnest.notices import collecting


def growth_rows() -> list[Row]:
    request, warm_up = (
        {"kind": "risk", "detail": "summary", "seed": 1},
        {"assets": [f"S{j}" for j in range(260)], "simulations": 1000},
    )
    few, many = (measured_run(request, simulated_returns(1000, assets), warm_up) for assets in (500, 5000))
    ratio, size = many.seconds / few.seconds, len(json.dumps(many.result, separators=(",", ":"))) / 1e6
    return [
        Row(
            "500 to 5,000 assets",
            f"x{ratio:.1f} ({few.seconds:.1f} to {many.seconds:.1f} s)",
            "at most 15",
            ratio <= 15,
        ),
        Row("5,000 assets: peak memory", f"{many.megabytes:,.0f} MB", "2,000 MB", many.megabytes < 2000),
        Row("5,000 assets: the result", f"{size:.2f} MB", "2 MB", size < 2),
    ]


def forecast_rows() -> list[Row]:
    table = tailnest.read(market_file("sp500_stocks.csv.gz"))
    by_volatility = np.log(table.to_frame()[:1001]).diff().std().sort_values().index
    books = {
        "equal": dict.fromkeys(table.assets, 1.0),
        "twenty": dict.fromkeys(table.assets[::21], 1.0),
        "calm against wild": dict.fromkeys(by_volatility[:207], 1.0) | dict.fromkeys(by_volatility[207:], -1.0),
    }
    holdings = [{"asset": a, "amount": size, "book": book} for book, held in books.items() for a, size in held.items()]
    shared = {"type": "student", "margins": {"volatility": "gjr"}, "calibration": "anchored"}
    request = {
        "kind": "backtest",
        "models": [shared, shared | {"correlation": "factor"}],
        "portfolio": {"holdings": holdings},
    }
    request |= {"window": 1000, "refit_every": 50, "simulations": 4000, "levels": [0.99], "seed": 1}
    plan = engine.prepare(request, table).plan
    with collecting():
        tracks = [track for part in plan.parts for track in replace(part, days=part.days[::3]).compute()["tracks"]]
    days = sorted({day for part in plan.parts for day in part.days[::3]})
    losses, scores = plan.data.losses(1)[1:, days].T, []
    for index in (0, 1):
        kept = np.concatenate([track["forecasts"] for track in tracks if track["index"] == index])[:, 1:, 0]
        forecasts = np.array([kept[..., VAR], kept[..., VAR] * kept[..., MULTIPLIER]])
        scores.append(((losses - forecasts) * ((losses > forecasts) - 0.01)).mean(axis=1))
    return [
        Row(
            f"Factor form over full matrix, {name}",
            ", ".join(f"{x:.3f}" for x in ratios),
            "1",
            bool(ratios.mean() <= 1),
        )
        for name, ratios in zip(("raw", "anchored"), scores[1] / scores[0], strict=True)
    ]


def run() -> list[Row]:
    return growth_rows() + forecast_rows()
