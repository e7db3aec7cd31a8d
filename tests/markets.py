"""Small simulated markets, made without the code under test."""

import numpy as np
import pandas as pd

import tailnest


def garch_returns(days=400, assets=3, seed=0, correlation=0.5, df=6.0):
    """Log returns with GARCH(1,1) volatility and jointly Student t innovations, in columns A, B, ..."""
    rng = np.random.default_rng(seed)
    matrix = np.full((assets, assets), correlation) + (1 - correlation) * np.eye(assets)
    shocks = rng.multivariate_normal(np.zeros(assets), matrix, days) * np.sqrt((df - 2) / rng.chisquare(df, (days, 1)))
    returns, variance = np.empty((days, assets)), np.full(assets, 1e-4)
    for day in range(days):
        returns[day] = np.sqrt(variance) * shocks[day]
        variance = 4e-6 + 0.08 * returns[day] ** 2 + 0.88 * variance
    names = [chr(65 + j) if assets <= 26 else f"S{j}" for j in range(assets)]
    return pd.DataFrame(returns, index=pd.bdate_range("2020-01-02", periods=days), columns=names)


def as_table(returns):
    return tailnest.read(returns, values="log_returns")


def as_prices(returns):
    """Prices from 100 on the business day before the first return."""
    start = pd.DataFrame(0.0, index=[returns.index[0] - pd.offsets.BDay()], columns=returns.columns)
    return 100 * np.exp(pd.concat([start, returns]).cumsum())


def codes(result):
    return {notice.code for notice in result.warnings}
