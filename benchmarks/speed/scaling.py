"""CPU time and peak memory as the work grows tenfold, each case in a fresh process, on simulated GARCH returns in ten
sectors with a window of 1,000. A correlation matrix grows with the square of the assets, and so may the time.
"""

from benchmarks.harness import Measured, Row, measured_run, simulated_returns

RISK = {"kind": "risk", "model": "student", "window": 1000, "simulations": 100_000, "seed": 1}
BACKTEST = {"kind": "backtest", "models": ["student"], "window": 1000, "simulations": 10_000, "seed": 1}


def risk(assets: int, **fields: object) -> Measured:
    return measured_run(
        RISK | fields, simulated_returns(1000, assets), {"simulations": 2000, "assets": [f"S{j}" for j in range(12)]}
    )


def growth(name: str, small: Measured, large: Measured, work: int) -> Row:
    time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
    measured = (
        f"time x{time:.1f} ({small.seconds:.2f} to {large.seconds:.2f} s), "
        f"memory x{memory:.1f} ({small.megabytes:.0f} to {large.megabytes:.0f} MB)"
    )
    return Row(name, measured, f"the work: x{work}", max(time, memory) <= work)


def run() -> list[Row]:
    million, ten_million = risk(30, simulations=10**6), risk(30, simulations=10**7)
    days = [measured_run(BACKTEST | {"days": count}, simulated_returns(2000, 30), {"days": 3}) for count in (100, 1000)]
    rows = [
        growth("student risk, 30 to 300 assets", risk(30), risk(300), 100),
        growth("student backtest, 100 to 1,000 days", *days, 10),
        growth("student risk, 1 to 10 million simulations", million, ten_million, 10),
        Row(
            "10 million simulations of 30 assets",
            f"{ten_million.megabytes:.0f} MB",
            "600 MB",
            ten_million.megabytes < 600,
        ),
    ]
    for model in ("student", "hopac", "kendall"):
        large = risk(500, model=model)
        rows.append(
            Row(f"{model} risk, 500 assets", f"{large.seconds:.1f} s, {large.megabytes:.0f} MB", "finishes", True)
        )
    return rows
