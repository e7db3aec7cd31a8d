"""Stress where the model of ordinary days is not enough: a pair that the factors miss, and a wide anchor."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailnest
from tests.markets import as_table, codes

SIGMA, TWINS, OTHERS = 0.01, 0.95, 0.25
MARGINS = {"mean": "zero", "volatility": "constant", "innovations": "normal"}
SHOCK = {"shocks": {"S0": np.expm1(-0.03)}, "others": "predicted"}


def market(days=2000, assets=40, twins=TWINS):
    matrix = np.full((assets, assets), OTHERS) + (1 - OTHERS) * np.eye(assets)
    matrix[0, 1] = matrix[1, 0] = twins
    returns = np.random.default_rng(3).multivariate_normal(np.zeros(assets), SIGMA**2 * matrix, days)
    return pd.DataFrame(returns, columns=[f"S{j}" for j in range(assets)])


def risk(returns, amounts, stress, **model):
    model = {"type": "gaussian", "correlation": "factor", "factors": 1, "margins": MARGINS} | model
    portfolio = {"amounts": dict.fromkeys(returns.columns, 1.0) | amounts}
    request = {"kind": "risk", "model": model, "portfolio": portfolio, "stress": stress, "levels": [0.95]}
    return tailnest.run(request | {"window": len(returns), "simulations": 20_000, "seed": 1}, as_table(returns))


def mean_below(score):
    """The mean fall of a normal log return, given that it is `score` deviations or more."""
    return SIGMA * stats.norm.pdf(score) / stats.norm.sf(score)


@pytest.mark.parametrize("family", ["gaussian", "student"])
def test_the_factor_form_passes_a_fall_on_to_a_close_peer(family):
    result = risk(market(), {"S1": 1e6}, [SHOCK, {"below_return": {"S0": -0.02}}], type=family)
    shock, condition = result.stress
    assert np.log1p(shock.moves["S1"]) == pytest.approx(-0.03 * TWINS, rel=0.05)
    assert np.log1p(shock.moves["S2"]) == pytest.approx(-0.03 * OTHERS, rel=0.2)
    assert condition.mean_loss == pytest.approx(1e6 * TWINS * mean_below(2), rel=0.05)
    assert "stress_close_pairs" in codes(result)


def test_both_of_a_pair_can_be_shocked():
    shocks = {"shocks": {"S0": np.expm1(-0.02), "S1": np.expm1(-0.02)}, "others": "predicted"}
    (shock,) = risk(market(), {}, shocks).stress
    assert np.log1p(shock.moves["S2"]) == pytest.approx(-0.02 * 2 * OTHERS / (1 + TWINS), rel=0.2)


def test_without_a_close_peer_the_loadings_alone_predict():
    result = risk(market(twins=OTHERS), {"S1": 1e6}, SHOCK)
    assert np.log1p(result.stress[0].moves["S1"]) == pytest.approx(-0.03 * OTHERS, rel=0.2)
    assert "stress_close_pairs" not in codes(result)


@pytest.mark.parametrize("lately", [0.3, 3.0])
def test_a_fall_of_a_stated_size_is_not_scaled_by_the_anchor(lately):
    returns = market(assets=3)
    returns.iloc[-60:] *= lately
    result = risk(returns, {"S0": 1e6}, {"below_return": {"S0": -0.02}}, calibration="anchored")
    spread = np.sqrt((returns["S0"] ** 2).mean())
    assert not 0.7 < result.levels[0].multiplier < 1.4
    assert result.stress[0].mean_loss == pytest.approx(1e6 * spread / SIGMA * mean_below(0.02 / spread), rel=0.03)
    assert "stress_unanchored" in codes(result)


def test_a_missed_hedge_does_not_shrink_what_other_holdings_lose_in_a_fall():
    amounts = {"S0": 1e7, "S1": -1e7, "S2": 1e6}
    result = risk(market(twins=0.999), amounts, {"below_quantile": {"S2": 0.01}}, calibration="anchored")
    assert result.levels[0].multiplier < 0.2
    assert result.stress[0].mean_loss == pytest.approx(1e6 * mean_below(stats.norm.isf(0.01)), rel=0.2)
    assert "stress_unanchored" in codes(result)
