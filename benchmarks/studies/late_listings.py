"""Risk with history hidden on purpose, as a share of the risk with all of it.

The FTSE stocks that have prices from 2008 to 2015, with gaps carried forward, less those that halve or double in a day.
In each of 40 draws, ten stocks are held in equal weights and three of them keep only their last 263 days. The figure is
the historical one-day 97.5% ES over all days, divided by that of the true prices: the mean, and the range that holds
80% of the draws. The proxy is the equally weighted index of the stocks that are not held.
"""

import numpy as np
import pandas as pd

import tailnest
from benchmarks.harness import Row, market_file
from tailnest.market import Selection, select
from tailnest.notices import collecting

DRAWS, HELD, HIDDEN, KEPT_DAYS = 40, 10, 3, 263


def _shortfall(log_returns: np.ndarray) -> float:
    losses = np.sort(-np.expm1(log_returns).mean(axis=1))
    return float(losses[-max(len(losses) // 40, 1) :].mean())


def run() -> list[Row]:
    prices = pd.read_csv(market_file("ftse98_prices.csv"), index_col=0, parse_dates=True).ffill().dropna(axis=1)
    prices = prices.loc[:, np.log(prices).diff().abs().max() < np.log(2)]
    generator = np.random.default_rng(1)
    ratios: dict[str, list[float]] = {}
    for _ in range(DRAWS):
        held = list(generator.choice(prices.columns, HELD, replace=False))
        frame = prices[held].assign(INDEX=(1 + prices.drop(columns=held).pct_change().mean(axis=1).fillna(0)).cumprod())
        truth = np.diff(np.log(frame[held].to_numpy()), axis=0)
        frame.iloc[:-KEPT_DAYS, :HIDDEN] = np.nan
        table = tailnest.read(frame)
        ways = {
            "drop": Selection(assets=held),
            "proxy": Selection(assets=held, proxies=dict.fromkeys(held[:HIDDEN], "INDEX")),
            "estimate": Selection(assets=held, missing="estimate"),
        }
        for way, selection in ways.items():
            with collecting():
                returns = select(table, selection).values
            for part, columns in (("the portfolio", slice(None)), ("the three hidden stocks", slice(HIDDEN))):
                ratio = _shortfall(returns[:, columns]) / _shortfall(truth[:, columns])
                ratios.setdefault(f"ES of {part}, {way}", []).append(ratio)
    return [
        Row(name, f"{np.mean(found):.2f} ({np.quantile(found, 0.1):.2f} to {np.quantile(found, 0.9):.2f})", "1")
        for name, found in sorted(ratios.items())
    ]
