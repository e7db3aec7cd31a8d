import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tailnest.margins.diagnostics import warn_about_fit
from tailnest.margins.estimators import joint, lane_starts
from tailnest.margins.standard_errors import parameters_of
from tests.margins.series import fit, simulated

SPECS = [
    {},
    {"mean": "zero", "volatility": "ewma", "innovations": "empirical"},
    {"volatility": "gjr", "innovations": "normal"},
    {"volatility": "egarch"},
    {"mean": "arma", "innovations": "skew_student"},
    {"volatility": "constant", "innovations": "nig"},
    {"innovations": "hyperbolic"},
]


def worst_percent(fitted):
    return fitted.next_mean + fitted.next_volatility * fitted.innovations_at(np.array([-2.3263]))[:, 0]


def assert_finite(fitted):
    outputs = (fitted.residuals, fitted.volatility, fitted.log_likelihoods, worst_percent(fitted))
    assert all(np.isfinite(values).all() for values in outputs)
    assert ((fitted.uniforms() > 0) & (fitted.uniforms() < 1)).all()


@pytest.mark.parametrize("spec", SPECS, ids=str)
@pytest.mark.parametrize("rate", [0.0, 1e-4])
def test_an_asset_that_never_moves_has_no_risk_and_is_named(spec, rate):
    returns = np.column_stack([simulated(200), np.diff(np.log(100 * np.exp(rate * np.arange(201))))])
    fitted, warnings = fit(returns, **spec)
    assert list(warnings) == ["still_asset"]
    assert " B " in warnings["still_asset"]
    assert_finite(fitted)
    assert fitted.next_volatility[1] == 0
    paths = fitted.paths(1)
    assert [paths.step(np.full((2, 1), -3.0))[1, 0] for _ in range(2)] == pytest.approx([rate, rate], abs=1e-14)
    np.testing.assert_allclose(fitted.residuals[:, 0], fit(returns[:, 0], **spec)[0].residuals[:, 0], atol=1e-9)


def test_an_asset_that_moves_again_is_fitted_again():
    returns = simulated(300)
    fitted, warnings = fit(returns, fit(np.zeros(300))[0])
    assert not warnings
    assert fitted.log_likelihoods == pytest.approx(fit(returns)[0].log_likelihoods)


@pytest.mark.parametrize(
    "stale", [np.arange(500) % 5 < 3, np.arange(500) >= 440, np.arange(500) < 100], ids=["scattered", "last", "first"]
)
def test_stale_prices_give_the_windows_own_quantile_and_a_warning(stale):
    returns = np.where(stale, 0.0, simulated(500))
    fitted, warnings = fit(returns)
    assert list(warnings) == ["stale_margin"]
    assert worst_percent(fitted)[0] == pytest.approx(np.sort(returns)[5])


def test_a_few_tied_returns_change_little_and_raise_no_warning():
    returns = simulated(500)
    fitted, warnings = fit(np.round(returns / 0.002) * 0.002)
    assert not warnings
    assert worst_percent(fitted) == pytest.approx(worst_percent(fit(returns)[0]), rel=0.03)


@pytest.mark.parametrize("spec", SPECS[:5], ids=str)
@pytest.mark.parametrize(("days", "day"), [(500, 0), (500, 250), (500, 499), (40, 39)])
def test_a_crash_of_50_standard_deviations_gives_finite_results_and_a_warning(spec, days, day):
    returns = simulated(days, parameters=(0.0, 0.1, 0.03, 0.02, 0.86, 8.0, 0.0))
    returns[day] = -50 * returns.std()
    fitted, warnings = fit(returns, **spec)
    assert_finite(fitted)
    assert "extreme_return" in warnings


def test_an_old_crash_hardly_moves_a_student_forecast():
    returns = simulated(1000)
    crashed = np.where(np.arange(1000) == 300, -50 * returns.std(), returns)
    assert worst_percent(fit(crashed)[0]) == pytest.approx(worst_percent(fit(returns)[0]), rel=0.25)


def test_a_volatility_beyond_every_return_is_called_explosive():
    returns = simulated(1000)
    returns[-1] = -50 * returns.std()
    fitted, warnings = fit(returns, volatility="egarch")
    assert fitted.next_volatility[0] > 2 * abs(returns[-1])
    assert "explosive_volatility" in warnings


def test_a_short_window_is_fitted_with_a_warning():
    fitted, warnings = fit(np.column_stack([simulated(20, seed) for seed in range(25)]))
    assert_finite(fitted)
    assert "20 returns" in warnings["short_window"]


def test_a_search_that_fails_falls_back_to_arch(monkeypatch):
    returns = simulated(500)
    best = fit(returns)[0]
    monkeypatch.setattr(lane_starts, "MOST_PASSES", 1)
    fitted, warnings = fit(returns)
    assert "arch's fit is used" in warnings["margin_fallback"]
    assert fitted.log_likelihoods == pytest.approx(best.log_likelihoods, abs=0.01)
    assert fitted.next_volatility == pytest.approx(best.next_volatility, rel=0.01)


def test_without_arch_a_failed_search_keeps_yesterdays_parameters(monkeypatch):
    returns = simulated(520)
    yesterday = fit(returns[:500], innovations="nig")[0]
    monkeypatch.setattr(joint, "MOST_STEPS", 1)
    fitted, warnings = fit(returns[20:], yesterday, innovations="nig")
    assert "previous parameters" in warnings["margin_fallback"]
    assert parameters_of(fitted, 0).values == pytest.approx(parameters_of(yesterday, 0).values)
    assert parameters_of(fitted, 0).reason == "The search did not converge."
    assert "best parameters that it reached" in fit(returns, innovations="nig")[1]["margin_fallback"]


@given(
    arrays(np.float64, st.integers(32, 60), elements=st.floats(-5, 5), fill=st.nothing()),
    st.sampled_from([0.0, 1e-6, 1e-2]),
    st.sampled_from(SPECS),
)
def test_any_finite_returns_give_finite_margins(returns, noise, spec):
    returns = returns + noise * np.random.default_rng(0).normal(size=len(returns))
    fitted = fit(returns[1:], fit(returns, **spec)[0], **spec)[0]
    assert_finite(fitted)
    warn_about_fit(fitted)
    assert all(error is None or np.isfinite(error) for error in parameters_of(fitted, 0).standard_errors.values())
