"""Requests on real data that once gave a wrong number in silence. Figures are at 99% for one day, unless stated."""

import numpy as np
import pandas as pd
import pytest

import tailnest
from tests.markets import codes

CYCLICAL, DEFENSIVE = (
    ["JPM", "GS", "AXP", "CAT", "BA", "DD", "XOM", "CVX"],
    ["KO", "PG", "JNJ", "WMT", "VZ", "MCD", "MRK", "PFE"],
)


@pytest.fixture(scope="module")
def dow(market_data):
    return pd.read_csv(market_data / "dow30_prices.csv", index_col=0, parse_dates=True)


def risk(data, **fields):
    return tailnest.run({"kind": "risk", "seed": 1, "simulations": 20_000} | fields, data)


def test_the_dow_against_its_own_index_has_the_risk_of_the_noise_between_them(dow):
    prices = dow.dropna()
    noisy = prices.pct_change().fillna(0).mean(axis=1) + np.random.default_rng(0).normal(0, 0.0005, len(prices))
    weights = dict.fromkeys(prices.columns, 1 / 30) | {"INDEX": -1}
    result = risk(prices.assign(INDEX=(1 + noisy).cumprod()), portfolio={"weights": weights})
    assert result.levels[1].var == pytest.approx(0.00116, rel=0.25)


@pytest.mark.parametrize(("model", "seed"), [("archimedean", 1), ("archimedean", 2), ("archimedean", 3), ("opac", 1)])
def test_one_strength_for_all_pairs_is_told_that_it_misses_a_long_short_book(dow, model, seed):
    portfolio = {"weights": dict.fromkeys(CYCLICAL, 1 / 8) | dict.fromkeys(DEFENSIVE, -1 / 8)}
    warnings = risk(dow, model=model, portfolio=portfolio, seed=seed).warnings
    serious = {warning.code: warning.message for warning in warnings if warning.severity == "serious"}
    assert "too low" in serious["model_disagrees"]
    anchored = risk(dow, model={"type": model, "calibration": "anchored"}, portfolio=portfolio)
    assert anchored.levels[1].var == pytest.approx(0.0196, rel=0.1)
    assert "model_disagrees" not in codes(risk(dow, model="student", portfolio=portfolio))


def test_a_years_var_of_four_winners_is_a_loss(dow):
    portfolio = {"weights": dict.fromkeys(("V", "NKE", "HD", "UNH"), 0.25)}
    result = risk(dow, model="student", portfolio=portfolio, horizon=250, levels=[0.95], simulations=5000)
    assert result.levels[0].var == pytest.approx(0.22, abs=0.015)


def test_short_coins_after_a_mania_have_a_finite_es_and_a_serious_warning(market_data):
    coins = tailnest.read(market_data / "crypto.csv")
    portfolio = {"weights": dict.fromkeys(coins.assets, -0.1)}
    result = risk(coins, model="filtered_historical", portfolio=portfolio, end="2021-01-28")
    assert result.levels[1].es == pytest.approx(1.13, rel=0.15)
    assert "price_cap_binds" in {notice.code for notice in result.warnings if notice.severity == "serious"}


def test_a_years_short_in_vix_says_that_the_cap_binds(market_data):
    fields = {"model": "historical", "portfolio": {"positions": {"VIX": -1}}, "horizon": 250, "simulations": 5000}
    assert risk(market_data / "multi_asset_prices.csv", **fields).warnings[0].code == "price_cap_binds"


def test_the_dows_stressed_window_is_the_year_to_december_2008(dow):
    prices = dow.drop(columns="V")
    result = risk(prices, window="stressed")
    assert str(result.window_dates[1]).startswith("2008-12")
    losses = -prices.pct_change().mean(axis=1).loc[slice(*map(str, result.window_dates))]
    assert result.levels[1].var == pytest.approx(losses.quantile(0.99), rel=0.15)
