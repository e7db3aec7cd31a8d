import datetime

import numpy as np
import pytest
from scipy import stats

import tailnest
from tailnest import InputError, engine
from tailnest.analyses.realised import realised_losses
from tailnest.forecasting.scenarios import Replay
from tests.markets import as_prices, as_table, codes, garch_returns

RETURNS = garch_returns(600)
TABLE = as_table(RETURNS)

# With volatility this small, exp(r) - 1 = r and the Gaussian model's loss is normal.
CALM = as_table(RETURNS / 1000)
MATRIX = np.array([[1, 0.6, 0.3], [0.6, 1, 0.2], [0.3, 0.2, 1]])
WEIGHTS = {"A": 0.7, "B": -0.3, "C": 0.5}
NORMAL = {"mean": "zero", "volatility": "constant", "innovations": "normal"}
GAUSSIAN = {
    "type": "fixed",
    "copula": {"type": "gaussian", "correlation": MATRIX.tolist(), "children": list("ABC")},
    "margins": NORMAL,
}
SIGMA = np.sqrt(((RETURNS.to_numpy() / 1000) ** 2).mean(axis=0))
EXPOSURES = 1e6 * np.array(list(WEIGHTS.values()))
COVARIANCE = MATRIX * np.outer(SIGMA, SIGMA)
SPREAD = np.sqrt(EXPOSURES @ COVARIANCE @ EXPOSURES)


def risk(table=TABLE, **fields):
    return tailnest.run({"kind": "risk", "model": "student", "seed": 1, "simulations": 20_000} | fields, table)


def gaussian_risk(**fields):
    return risk(CALM, **{"model": GAUSSIAN, "portfolio": {"weights": WEIGHTS, "value": 1e6}} | fields)


def normal_factors(level):
    return {"var": stats.norm.ppf(level), "es": stats.norm.pdf(stats.norm.ppf(level)) / (1 - level)}


def assert_within_error(estimate, measure, expected):
    error = getattr(estimate, f"{measure}_standard_error")
    assert getattr(estimate, measure) == pytest.approx(expected, abs=4 * error)
    assert error < 0.03 * SPREAD


def test_a_gaussian_model_matches_the_closed_forms_within_its_reported_error():
    for level in gaussian_risk(simulations=200_000).levels:
        for measure, factor in normal_factors(level.level).items():
            assert_within_error(level, measure, factor * SPREAD)
            shares = factor * EXPOSURES * (COVARIANCE @ EXPOSURES) / SPREAD
            alone = factor * np.abs(EXPOSURES) * SIGMA
            for j, asset in enumerate("ABC"):
                assert_within_error(level.contributions[asset], measure, shares[j])
                assert getattr(level.stand_alone[asset], measure) == pytest.approx(alone[j], rel=1e-4)
            benefit = getattr(level.diversification_benefit, measure)
            assert benefit == pytest.approx(alone.sum() - getattr(level, measure), rel=1e-3)


def test_the_reported_standard_errors_match_the_spread_over_400_seeds():
    levels = [gaussian_risk(seed=seed, levels=[0.99]).levels[0] for seed in range(400)]
    for estimates in (levels, [level.contributions["A"] for level in levels]):
        for measure in ("var", "es"):
            spread = np.std([getattr(estimate, measure) for estimate in estimates], ddof=1)
            reported = np.mean([getattr(estimate, f"{measure}_standard_error") for estimate in estimates])
            # The spread of 400 values is itself uncertain by 3.5%.
            assert reported == pytest.approx(spread, rel=0.15)


def test_sobol_draws_agree_with_random_ones_and_report_their_smaller_error():
    model = {"type": "student", "margins": NORMAL}
    random = risk(model=model, simulations=2_000_000, levels=[0.99]).levels[0]
    runs = [risk(model=model, draws="sobol", seed=seed, levels=[0.99]).levels[0] for seed in range(40)]
    for measure in ("var", "es"):
        values, error = [getattr(run, measure) for run in runs], getattr(random, f"{measure}_standard_error")
        assert np.mean(values) == pytest.approx(getattr(random, measure), abs=4.5 * error)
        reported = np.mean([getattr(run, f"{measure}_standard_error") for run in runs])
        assert reported == pytest.approx(np.std(values), rel=0.4)
        # A hundredth of the draws would have ten times the error if they were random.
        assert reported < 6 * error


@pytest.mark.parametrize("model", ["student", "hopac", "historical", "filtered_historical"])
@pytest.mark.parametrize("horizon", [1, 5])
def test_contributions_of_assets_and_of_sectors_sum_to_the_total(model, horizon):
    result = risk(model=model, horizon=horizon, portfolio={"weights": WEIGHTS, "sectors": {"pair": ["A", "C"]}})
    assert result.sectors == {"pair": ["A", "C"], "B": ["B"]}
    for level in result.levels:
        for shares in (level.contributions, level.sector_contributions):
            assert sum(share.var for share in shares.values()) == pytest.approx(level.var, rel=1e-9)
            assert sum(share.es for share in shares.values()) == pytest.approx(level.es, rel=1e-9)
    assert sum(result.histogram.counts) + result.histogram.below + result.histogram.above == result.scenarios


def test_a_simulation_too_large_to_keep_is_drawn_again_with_the_same_result(monkeypatch):
    kept = risk(stress={"below_quantile": {"A": 0.3}})
    monkeypatch.setattr(Replay, "_KEPT_VALUES", 100)
    assert risk(stress={"below_quantile": {"A": 0.3}}) == kept


@pytest.mark.parametrize("model", ["student", "hopac", "kendall", "auto"])
def test_a_one_asset_portfolio_has_its_margins_quantile(model):
    fitted = tailnest.run({"kind": "degarch", "assets": ["B"]}, TABLE).assets[0]
    mu, nu = fitted.parameters["mu"], fitted.parameters["nu"]
    expected = -np.expm1(mu + fitted.next_volatility * stats.t.ppf(0.01, nu) * np.sqrt((nu - 2) / nu))
    level = risk(model=model, portfolio={"weights": {"B": 1}}, simulations=100_000).levels[1]
    assert level.var == pytest.approx(expected, abs=4 * level.var_standard_error)
    assert level.diversification_benefit.var == 0


def test_historical_simulation_is_the_windows_own_quantile():
    losses = -np.expm1(RETURNS.to_numpy()[-500:]).mean(axis=1)
    result = risk(model="historical", window=500)
    assert result.levels[1].var == pytest.approx(np.quantile(losses, 0.99))
    assert result.levels[1].es == pytest.approx(np.sort(losses)[-5:].mean())
    assert result.as_of == RETURNS.index[-1].date()


def test_filtered_historical_simulation_rescales_the_residuals():
    margins = tailnest.run({"kind": "degarch"}, TABLE)
    days = [a.parameters["mu"] + a.next_volatility * np.array(margins.residuals[a.name]) for a in margins.assets]
    assert risk(model="filtered_historical").levels[0].var == pytest.approx(np.quantile(-np.expm1(days).mean(0), 0.95))


def test_positions_are_weights_at_the_last_prices():
    prices = as_prices(RETURNS)
    held = risk(prices, portfolio={"positions": {"A": 120, "C": -30}})
    money = {"A": 120 * prices.A.iloc[-1], "C": -30 * prices.C.iloc[-1]}
    assert held.value == pytest.approx(sum(money.values()))
    assert held.levels[1].es == pytest.approx(risk(prices, portfolio={"weights": money}).levels[1].es)


def test_constant_volatility_grows_with_the_root_of_the_horizon():
    level = gaussian_risk(horizon=9, simulations=200_000).levels[0]
    assert level.var == pytest.approx(3 * SPREAD * stats.norm.ppf(0.95), abs=4 * level.var_standard_error)
    assert level.stand_alone["B"].var == pytest.approx(3 * 0.3e6 * SIGMA[1] * stats.norm.ppf(0.95), rel=0.015)


def test_paths_update_the_volatility_as_a_plain_garch_simulation_does():
    fitted = tailnest.run({"kind": "degarch", "assets": ["A"]}, TABLE).assets[0]
    p, rng = fitted.parameters, np.random.default_rng(0)
    variance, total = fitted.next_volatility**2, 0.0
    for _ in range(10):
        shock = np.sqrt(variance * (p["nu"] - 2) / p["nu"]) * rng.standard_t(p["nu"], 400_000)
        total, variance = total + p["mu"] + shock, p["omega"] + p["alpha"] * shock**2 + p["beta"] * variance
    level = risk(assets=["A"], horizon=10, simulations=100_000, drift="fitted").levels[1]
    assert level.var == pytest.approx(np.quantile(-np.expm1(total), 0.99), abs=4.5 * level.var_standard_error)


def test_a_short_positions_es_is_stable_as_simulations_grow_and_the_cap_is_reported():
    wild = as_table(2 * garch_returns(1000, df=3, seed=3))
    results = [risk(wild, portfolio={"weights": {"A": -1}}, simulations=n, levels=[0.99]) for n in (10**5, 4 * 10**6)]
    few, many = (result.levels[0] for result in results)
    assert few.es == pytest.approx(many.es, abs=4 * few.es_standard_error)
    assert many.es_standard_error < 0.02 * many.es
    assert "short_position_capped" in codes(results[0])


def test_bad_times_come_from_the_closed_cdf_where_there_is_one():
    clayton = {"type": "archimedean", "family": "clayton", "theta": 2, "children": list("ABC")}
    level = gaussian_risk(model=GAUSSIAN | {"copula": clayton}).levels[0]
    extreme = stats.norm.cdf(-normal_factors(0.95)["es"])
    assert level.bad_time == pytest.approx((3 * 0.05**-2 - 2) ** -0.5)
    assert level.extreme_bad_time == pytest.approx((3 * extreme**-2 - 2) ** -0.5, rel=1e-6)
    assert level.bad_time_estimate.waiting_months == pytest.approx(1 / (21 * level.bad_time))


def test_bad_times_are_simulated_elsewhere_and_are_null_when_never_seen():
    common, rare = gaussian_risk(simulations=200_000, levels=[0.95, 0.99995]).levels
    expected = stats.multivariate_normal(cov=MATRIX, seed=0).cdf(np.full(3, stats.norm.ppf(0.05)))
    assert common.bad_time == pytest.approx(expected, abs=4 * common.bad_time_estimate.standard_error)
    assert rare.extreme_bad_time is None
    assert "none of 200,000" in rare.extreme_bad_time_estimate.reason


def test_stress_on_a_fall_matches_the_conditional_normal_mean():
    threshold = SIGMA[0] * stats.norm.ppf(0.05)
    by_quantile, by_return = gaussian_risk(
        stress=[{"below_quantile": {"A": 0.05}}, {"below_return": {"A": threshold}}]
    ).stress
    expected = (COVARIANCE @ EXPOSURES)[0] / SIGMA[0] * normal_factors(0.95)["es"]
    for stress in (by_quantile, by_return):
        assert stress.thresholds["A"] == pytest.approx(threshold, rel=1e-6)
        assert stress.probability == pytest.approx(0.05, abs=0.002)
        assert stress.effective_sample_size == round(stress.probability * 200_000)
        assert stress.mean_loss == pytest.approx(expected, abs=4 * SPREAD / np.sqrt(stress.effective_sample_size))


def test_a_volatility_multiplier_scales_a_gaussian_loss():
    result = gaussian_risk(stress={"volatility_multiplier": 2.5})
    assert result.stress[0].levels[1].es == pytest.approx(2.5 * result.levels[1].es, rel=1e-4)


def test_stress_that_too_few_scenarios_meet_is_refused():
    result = gaussian_risk(stress={"below_return": {"A": -0.5}})
    assert (result.stress[0].effective_sample_size, result.stress[0].levels[0].var) == (0, None)
    assert "stress_refused" in codes(result)


def test_tracked_risk_uses_the_multiplier_of_a_backtest_of_the_past_days():
    model = {"type": "historical", "calibration": {"type": "tracked", "days": 300, "step": 0.1}}
    level = risk(model=model, window=100, levels=[0.95]).levels[0]
    losses, m = -np.expm1(RETURNS.to_numpy()).mean(axis=1), 0.0
    for day in range(300, 600):
        m += 0.1 * ((losses[day] > np.exp(m) * np.quantile(losses[day - 100 : day], 0.95)) - 0.05)
    assert level.raw.var == pytest.approx(np.quantile(losses[-100:], 0.95))
    assert (level.multiplier, level.var) == pytest.approx((np.exp(m), np.exp(m) * level.raw.var))
    assert sum(share.es for share in level.contributions.values()) == pytest.approx(level.es)


def test_the_realised_loss_compounds_weights_and_holds_positions():
    prices, as_of = as_prices(RETURNS), RETURNS.index[-4].date()
    table, request = tailnest.read(prices), {"horizon": 2, "end": str(as_of), "model": "historical"}
    weights = risk(table, **request, portfolio={"value": 50}).provenance.request
    expected = 50 * (1 - np.prod(1 + np.expm1(RETURNS.iloc[-3:-1]).mean(axis=1)))
    found = realised_losses(weights, table, as_of, 2)
    assert (found.date, found.whole) == (RETURNS.index[-2].date(), pytest.approx(expected))
    units = risk(table, **request, portfolio={"positions": {"B": 3}}).provenance.request
    assert realised_losses(units, table, as_of, 2).whole == pytest.approx(3 * (prices.B.iloc[-4] - prices.B.iloc[-2]))
    assert realised_losses(units, table, datetime.date(2030, 1, 1), 2) is None


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"levels": [0.01]}, "write 0.99"),
        ({"window": 601}, "600 returns"),
        ({"window": 5}, "Too few rows"),
        ({"simulations": 10**7 + 1}, "10,000,000"),
        ({"simulations": 100, "levels": [0.999]}, "at least 1,000"),
        ({"portfolio": {"weights": {"Z": 1}}}, "Z"),
        ({"portfolio": {"weights": {"A": 1}}, "assets": ["B", "C"]}, "holds A"),
        ({"portfolio": {"positions": {"A": 1}}}, "need prices"),
        ({"portfolio": {"weights": {"A": 0}}}, "every holding is 0"),
        ({"model": {"type": "student", "reflect": ["Z"]}}, "reflect: Z"),
        ({"model": "gumble"}, "gumble"),
        ({"model": "hopac", "draws": "sobol"}, "sobol"),
        ({"stress": {"below_quantile": {"Z": 0.1}}}, "stress: Z"),
        ({"model": "historical", "stress": {"below_quantile": {"A": 1e-5}}}, "too few"),
        ({"horizons": 2}, "horizons: unknown field"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(fields, named):
    with pytest.raises(InputError, match=named):
        engine.prepare({"kind": "risk", "model": "student"} | fields, TABLE)


def test_sobol_draws_are_no_worse_than_random_ones_along_paths():
    model = {"type": "gaussian", "margins": NORMAL}
    random, sobol = (risk(model=model, draws=draws, horizon=3).levels[0] for draws in ("random", "sobol"))
    assert sobol.es == pytest.approx(random.es, abs=6 * random.es_standard_error)
    assert sobol.es_standard_error < 1.5 * random.es_standard_error
