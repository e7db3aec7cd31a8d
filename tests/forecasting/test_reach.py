"""No multiplier takes a figure past what the holdings can lose, which Black and Scholes give on a fine grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailnest
from tests.markets import as_prices, codes, garch_returns

RETURNS = garch_returns(400, 1)
# A storm at the end, which the anchor sees and plain historical simulation does not.
RETURNS.iloc[-8:, 0] = [0.06, -0.06] * 4
PRICES = as_prices(RETURNS)
SPOT, DAYS, VOLATILITY = PRICES.A.iloc[-1], 30, 0.2
ANCHORED = {"type": "historical", "calibration": "anchored"}
STRADDLE = [("call", 1.005, 1), ("put", 1.005, 1)]
SPREAD = [("put", 1.0, -1), ("put", 0.98, 1)]


def options(legs):
    expiry = str((PRICES.index[-1] + pd.Timedelta(days=DAYS)).date())
    terms = {"type": "option", "asset": "A", "expiry": expiry, "volatility": VOLATILITY, "rate": 0}
    return [terms | {"right": right, "strike": ratio * SPOT, "quantity": size} for right, ratio, size in legs]


def greatest_loss(legs):
    spots, spread, values = SPOT * np.exp(np.linspace(-1, 1, 20_001)), VOLATILITY * np.sqrt(DAYS / 365), 0
    for right, ratio, size in legs:
        sign, strike = 1 if right == "call" else -1, ratio * SPOT
        d = np.log(spots / strike) / spread + spread / 2
        values += size * sign * (spots * stats.norm.cdf(sign * d) - strike * stats.norm.cdf(sign * (d - spread)))
    return values[10_000] - values.min()


def risk(holdings, **fields):
    request = {"kind": "risk", "seed": 1, "model": ANCHORED, "portfolio": {"holdings": holdings}}
    return tailnest.run(request | fields, PRICES)


@pytest.mark.parametrize("legs", [STRADDLE, SPREAD])
def test_legs_that_cannot_all_lose_at_once_are_held_to_what_they_lose_together(legs):
    booked = [holding | {"book": "Options"} for holding in options(legs)]
    result = risk(booked, stress={"volatility_multiplier": 3})
    assert result.levels[1].es == pytest.approx(greatest_loss(legs), rel=1e-3)
    assert result.books["Options"].levels[1].es == pytest.approx(greatest_loss(legs), rel=1e-3)
    assert result.levels[1].es * 0.9 < result.stress[0].levels[1].es < greatest_loss(legs) * 1.001
    assert "anchor_limited" in codes(result)


def test_a_trade_that_bounds_the_loss_bounds_its_what_if():
    result = risk(options(SPREAD[:1]), what_if=[{"trades": options(SPREAD[1:])}])
    assert result.what_if[0].levels[1].es == pytest.approx(greatest_loss(SPREAD), rel=1e-3)


@pytest.mark.parametrize("holdings", [options(SPREAD[:1]), [{"asset": "A", "quantity": -1}]])
def test_what_can_lose_more_is_scaled_past_its_worst_day(holdings):
    result = risk(holdings, levels=[0.9975])
    assert result.levels[0].es > 1.2 * result.levels[0].raw.es
    assert "anchor_limited" not in codes(result)


def test_a_tracked_multiplier_is_held_likewise():
    model = {"type": "historical", "calibration": {"type": "tracked", "days": 20, "step": 0.15}}
    portfolio = {"holdings": options(SPREAD), "terms": "rolling"}
    result = risk([], portfolio=portfolio, model=model, levels=[0.99])
    assert result.levels[0].es == pytest.approx(greatest_loss(SPREAD), rel=1e-3)
