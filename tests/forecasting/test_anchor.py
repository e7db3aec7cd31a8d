import numpy as np
import pytest
from arch import arch_model
from scipy import stats

import tailnest
from tests.markets import as_prices, as_table, codes, garch_returns

RETURNS = garch_returns(700, 4)
TABLE = as_table(RETURNS)
WEIGHTS = {"A": 0.6, "B": -0.3, "C": 0.5}
ANCHORED = {"type": "gaussian", "calibration": "anchored"}


def risk(table=TABLE, **fields):
    return tailnest.run({"kind": "risk", "seed": 1, "simulations": 20_000} | fields, table)


def notice(result, code):
    return next(notice for notice in result.warnings if notice.code == code)


def shortfall(losses):
    return np.sort(losses)[-len(losses) // 20 :].mean()


def gjr(returns):
    """The mean, each day's volatility and the next day's, by arch."""
    fit = arch_model(100 * returns, o=1, dist="t").fit(disp="off")
    tomorrow = np.sqrt(fit.forecast(horizon=1).variance.to_numpy()[-1, 0])
    return fit.params["mu"] / 100, np.asarray(fit.conditional_volatility) / 100, tomorrow / 100


def filtered_shortfall(x, pull, weight):
    v, standardised = 1.0, []
    for value in x:
        standardised.append(value / np.sqrt(v))
        v = pull + (1 - pull) * ((1 - weight) * v + weight * min(value**2, 16 * v))
    return np.sqrt(v) * shortfall(standardised)


def basket_against_its_index(noise=0.0005):
    returns = garch_returns(1000, 8, seed=2)
    tracking = np.random.default_rng(5).normal(0, noise, len(returns))
    weights = dict.fromkeys(returns.columns, 1 / 8) | {"INDEX": -1}
    returns["INDEX"] = np.log1p(np.expm1(returns).mean(axis=1) + tracking)
    return as_table(returns), {"weights": weights}, noise * stats.norm.ppf(0.99)


def test_the_anchor_is_the_mean_of_three_plain_forecasts():
    weights, returns = np.array(list(WEIGHTS.values())), RETURNS[list(WEIGHTS)].to_numpy()
    losses = -np.expm1(returns) @ weights
    _, volatility, tomorrow = gjr(-losses)
    first = tomorrow * shortfall(losses / volatility)
    second = losses.std() * filtered_shortfall(losses / losses.std(), 0.01, 0.1)
    days = [mu + (x - mu) * tomorrow / sigma for x in returns.T for mu, sigma, tomorrow in [gjr(x)]]
    scenarios = -weights @ np.expm1(days)
    centred = scenarios - np.median(scenarios)
    spread = 1.3 * np.abs(centred).mean()
    middle = (first + second) / 2
    third = np.clip(spread * filtered_shortfall(centred / spread, 0.003, 0.02), middle / 1.3, middle * 1.3)
    for model in ("historical", "student"):
        result = risk(model=model, portfolio={"weights": WEIGHTS})
        assert result.cross_check.anchor == pytest.approx((first + second + third) / 3, rel=2e-3)
        assert result.cross_check.model == result.levels[0].es
        assert result.levels[0].multiplier is None


def test_anchoring_scales_every_loss_of_the_raw_model_by_one_factor():
    fields = {"portfolio": {"weights": WEIGHTS}, "stress": {"volatility_multiplier": 2}}
    raw, anchored = risk(model="gaussian", **fields), risk(model=ANCHORED, **fields)
    factor = raw.cross_check.anchor / raw.levels[0].es
    assert anchored.cross_check == raw.cross_check
    for before, after in zip(raw.levels, anchored.levels, strict=True):
        assert (after.raw.var, after.raw.es, after.multiplier) == pytest.approx((before.var, before.es, factor))
        assert after.var == pytest.approx(factor * before.var)
        assert after.contributions["B"].es == pytest.approx(factor * before.contributions["B"].es)
    assert anchored.histogram.edges == pytest.approx(factor * np.array(raw.histogram.edges))
    assert anchored.stress[0].levels[1].var == pytest.approx(factor * raw.stress[0].levels[1].var)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("model", ["recommended", {"type": "hopac", "family": "clayton", "calibration": "anchored"}])
def test_a_basket_against_its_index_gets_the_risk_of_the_tracking_noise(model, horizon):
    table, portfolio, true_var = basket_against_its_index()
    result = risk(table, model=model, portfolio=portfolio, horizon=horizon)
    assert result.levels[1].var == pytest.approx(true_var * np.sqrt(horizon), rel=0.25)
    assert "contributions still come from" in notice(result, "model_disagrees").message


def test_a_raw_model_that_misses_a_hedge_says_so_first_and_which_way():
    table, portfolio, _ = basket_against_its_index()
    first = risk(table, model={"type": "hopac", "family": "clayton"}, portfolio=portfolio).warnings[0]
    assert (first.code, first.severity) == ("model_disagrees", "serious")
    assert "too high" in first.message and "anchored" in first.message
    low = risk(as_table(garch_returns(700, 12)), model="independence")
    assert "too low" in notice(low, "model_disagrees").message
    assert "model_disagrees" not in codes(risk(model="student"))


def test_a_hedges_legs_keep_their_own_stand_alone_risk():
    table, portfolio, _ = basket_against_its_index()
    alone = risk(table, portfolio={"weights": {"INDEX": -1}}, simulations=200_000).levels[1]
    assert risk(table, portfolio=portfolio).levels[1].stand_alone["INDEX"].var == pytest.approx(alone.var, rel=0.03)


def test_the_default_model_is_written_out_in_provenance_and_runs_again_from_it():
    result = risk()
    model = result.provenance.request["model"]
    assert (model["name"], model["calibration"]["type"]) == ("recommended", "anchored")
    assert model["type"] != "recommended"
    assert tailnest.run(result.provenance.request, TABLE) == result == risk(model="recommended")
    assert tailnest.run({"kind": "fit"}, TABLE).candidates[0].name == "recommended"


@pytest.mark.parametrize(("horizon", "model"), [(1, "recommended"), (1, ANCHORED), (5, "recommended")])
def test_risk_as_of_a_past_day_is_the_backtests_forecast_for_the_next(horizon, model):
    prices = as_prices(RETURNS)
    fields = {"window": 500, "horizon": horizon, "portfolio": {"positions": {"A": 3, "B": -1}}, "simulations": 40_000}
    past = tailnest.run({"kind": "backtest", "models": [model], "days": 4, "seed": 2} | fields, prices)
    then = risk(prices, model=model, end=str(RETURNS.index[-horizon - 1].date()), **fields)
    assert past.dates[-1] == RETURNS.index[-horizon].date()
    for record, level in zip(past.models[0].levels, then.levels, strict=True):
        assert record.var[-1] == pytest.approx(level.var, abs=6 * level.var_standard_error)
        assert record.var[-1] == pytest.approx(record.multipliers[-1] * record.raw.var[-1])


@pytest.mark.parametrize(
    ("days", "assets", "window"), [(400, 1, None), (30, 3, None), (60, 80, None), (400, 3, 40)], ids=str
)
def test_the_default_copes_with_one_asset_many_assets_and_short_windows(days, assets, window):
    returns = np.random.default_rng(assets).normal(0, 0.01, (days, assets))
    table = tailnest.Table(tuple(f"S{j}" for j in range(assets)), returns, holds="log_returns")
    true_var = 0.01 / np.sqrt(assets) * stats.norm.ppf(0.99)
    assert risk(table, window=window).levels[1].var == pytest.approx(true_var, rel=0.45)


def test_a_pegged_currency_that_mostly_stands_still_gets_the_risk_of_its_own_record():
    rng = np.random.default_rng(3)
    returns = RETURNS.assign(PEG=rng.normal(0, 2e-4, len(RETURNS)) * (rng.random(len(RETURNS)) < 0.4))
    result = risk(as_table(returns), portfolio={"weights": {"PEG": 1}})
    assert result.levels[0].es == pytest.approx(shortfall(-returns.PEG.to_numpy()), rel=0.3)


def test_a_perfect_hedge_has_no_risk():
    result = risk(as_table(RETURNS.assign(TWIN=RETURNS.A)), portfolio={"weights": {"A": 1, "TWIN": -1}})
    assert result.levels[1].var == pytest.approx(0, abs=1e-12)


def test_anchoring_takes_no_long_portfolio_past_its_whole_value():
    model = {"type": "independence", "calibration": "anchored"}
    result = risk(as_table(8 * garch_returns(500, 12, correlation=0.9)), model=model, horizon=100, simulations=2000)
    assert result.levels[1].es == pytest.approx(1)
    assert "anchor_limited" in codes(result)


@pytest.mark.parametrize("carry", [1.9, 2.0, 2.05, 2.1, 2.2, 4])
def test_a_money_market_fund_whose_es_is_near_zero_is_not_scaled_by_a_ratio_of_small_differences(carry):
    returns = 1e-4 * (carry + np.random.default_rng(1).standard_normal((1000, 1)))
    table = tailnest.Table(("BILLS",), returns, holds="log_returns")
    assert risk(table).levels[1].var == pytest.approx(1e-4 * (2.326 - carry), abs=3e-5)
    assert risk(table, horizon=10).levels[1].var == pytest.approx(1e-4 * 2.326 * np.sqrt(10), rel=0.2)


@pytest.mark.parametrize("stopped", [{"A": 10}, {"A": 60}, {"A": 60, "B": 25}, {"A": 20, "C": 500}])
@pytest.mark.parametrize("amounts", [{"A": 1e6}, {"A": 1e6, "B": 1, "C": 1}, {"A": 1e6, "B": 1e6, "C": 1}])
def test_prices_that_have_stopped_do_not_pass_for_calm(amounts, stopped):
    matrix = 1e-4 * (0.6 + 0.4 * np.eye(4))
    returns = RETURNS * 0 + np.random.default_rng(4).multivariate_normal(np.zeros(4), matrix, len(RETURNS))
    for asset, days in stopped.items():
        returns.loc[returns.index[-days:], asset] = 0.0
    sizes = np.array([amounts.get(asset, 0) for asset in returns])
    true_shortfall = np.sqrt(sizes @ matrix @ sizes) * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    result = risk(as_table(returns), model="recommended", portfolio={"amounts": amounts})
    assert result.levels[0].es == pytest.approx(true_shortfall, rel=0.2)
    assert "A" in notice(result, "anchor_stale").message


def test_a_small_holding_that_has_stopped_leaves_the_anchor_as_it_is():
    returns = RETURNS.copy()
    returns.loc[returns.index[-60:], "B"] = 0.0
    alone, beside = (risk(as_table(returns), portfolio={"amounts": {"A": 1e6} | more}) for more in ({}, {"B": 10}))
    assert beside.cross_check.anchor == pytest.approx(alone.cross_check.anchor, rel=0.005)
