"""A one-day anchor must not shrink what options lose over many days."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailnest
from tests.markets import as_prices, codes

# Calm last weeks put the anchor far below a model of constant volatility.
RETURNS = np.random.default_rng(1).normal(0, 0.01, 500) * np.where(np.arange(500) < 440, 1, 0.3)
PRICES = as_prices(pd.DataFrame({"A": RETURNS}, index=pd.bdate_range("2020-01-01", periods=500)))
SPOT, DAYS_TO_RUN = PRICES.A.iloc[-1], 5
MODEL = {"type": "gaussian", "margins": {"volatility": "constant", "innovations": "normal"}, "calibration": "anchored"}
FIELDS = {"model": MODEL, "seed": 1, "simulations": 20_000, "horizon": 20}


def option(right, moneyness, quantity, **fields):
    expiry = str((PRICES.index[-1] + pd.Timedelta(days=DAYS_TO_RUN)).date())
    terms = {"right": right, "strike": moneyness * SPOT, "quantity": quantity, "expiry": expiry}
    return {"type": "option", "asset": "A", "volatility": 0.15, "rate": 0.0, **terms, **fields}


def run(*holdings, **fields):
    portfolio = {"currency": "USD", "holdings": list(holdings)}
    return tailnest.run({"kind": "risk", "portfolio": portfolio} | FIELDS | fields, PRICES)


def test_a_far_written_put_loses_its_price_at_the_quantile_of_the_underlying():
    low = SPOT * np.exp(stats.norm.ppf(0.01) * RETURNS.std() * np.sqrt(20))
    strike, spread = 0.95 * SPOT, 0.15 * np.sqrt(DAYS_TO_RUN / 365)
    d = np.log(strike / low) / spread
    price = strike * stats.norm.cdf(d + spread / 2) - low * stats.norm.cdf(d - spread / 2)
    result = run(option("put", 0.95, -1))
    assert result.levels[-1].var == pytest.approx(price + result.value, rel=0.08)
    assert "anchor_faded" in codes(result)


def test_a_bought_call_loses_its_whole_premium_while_a_book_of_stock_keeps_its_anchor():
    stock = {"asset": "A", "quantity": 1, "book": "stock"}
    result = run(option("call", 1, 1, id="call", book="call"), stock)
    premium = result.holdings["call"].value
    assert result.books["call"].levels[-1].var == pytest.approx(premium, rel=0.01)
    assert result.levels[-1].stand_alone["call"].var == pytest.approx(premium, rel=0.01)
    assert result.books["stock"].levels[-1].var == pytest.approx(run(stock).levels[-1].var)
    assert result.books["stock"].levels[-1].multiplier < 0.8


def test_the_risk_before_a_hedge_is_the_whole_premium_too():
    call = option("call", 1, 1)
    result = run(call, kind="optimise", objective="hedge", hedges=["A"])
    assert result.before.var == pytest.approx(run(call).value, rel=0.01)
