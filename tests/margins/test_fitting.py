import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import optimize, signal, special, stats

from tailnest.errors import InputError
from tailnest.margins import form as slots
from tailnest.margins.estimators.constrained_step import newton_step
from tailnest.margins.estimators.joint import Evaluation, climb
from tailnest.margins.form import Form, region
from tailnest.margins.standard_errors import parameters_of
from tailnest.margins.window import Window
from tests.margins.series import crisis, fit, simulated

REFERENCE = json.loads((Path(__file__).parents[1] / "fixtures" / "garch_fits.json").read_text())["fits"]
AS_IN_ARCH = [
    ({}, {"dist": "t"}),
    ({"innovations": "normal", "mean": "zero"}, {"mean": "Zero"}),
    ({"volatility": "gjr"}, {"o": 1, "dist": "t"}),
    ({"volatility": "gjr", "innovations": "normal"}, {"o": 1}),
    ({"volatility": "gjr", "innovations": "skew_student"}, {"o": 1, "dist": "skewt"}),
    ({"volatility": "egarch"}, {"vol": "EGARCH", "o": 1, "dist": "t"}),
    ({"volatility": "constant"}, {"vol": "Constant", "dist": "t"}),
    ({"garch_order": (2, 2)}, {"p": 2, "q": 2, "dist": "t"}),
    ({"garch_order": (1, 0)}, {"q": 0, "dist": "t"}),
]


def by_arch(returns, **model):
    """arch's fit to percent returns, and its log-likelihood for the decimal ones."""
    found = arch_model(100 * returns, **model).fit(disp="off", tol=1e-10)
    return found, found.loglikelihood + len(returns) * math.log(100)


@pytest.mark.parametrize("rows", [1158, 252])
def test_no_likelihood_is_below_the_reference(market_data, rows):
    cases = [case for case in REFERENCE if case["last_rows"] == rows]
    fitted, warnings = fit(crisis(market_data)[[case["asset"] for case in cases]].to_numpy()[-rows:])
    gains = fitted.log_likelihoods - [case["log_likelihood"] for case in cases]
    assert len(cases) == 30
    assert gains.min() > -0.001
    same = gains < 0.001
    assert same.sum() >= 29
    expected = np.array([case["next_volatility"] for case in cases])
    np.testing.assert_allclose(fitted.next_volatility[same], expected[same], rtol=3e-3)
    assert not warnings


def test_the_bollerslev_ghysels_series_gives_the_published_benchmark(market_data):
    # As quoted in rugarch's benchmark. It starts the variance at the sample's, hence the tolerance.
    returns = pd.read_csv(market_data / "demgbp_percent_returns.csv").to_numpy()[:, -1]
    found = parameters_of(fit(returns, innovations="normal")[0], 0)
    published = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    for name, value in published.items():
        assert abs(found.values[name] - value) < 0.2 * found.standard_errors[name]


@pytest.mark.parametrize(("spec", "model"), AS_IN_ARCH, ids=str)
def test_fit_and_forecast_agree_with_arch(spec, model):
    returns = simulated()
    (fitted, warnings), (theirs, likelihood) = fit(returns, **spec), by_arch(returns, **model)
    assert fitted.log_likelihoods[0] == pytest.approx(likelihood, abs=1e-3)
    np.testing.assert_allclose(100 * fitted.volatility[:, 0], theirs.conditional_volatility, rtol=2e-3)
    np.testing.assert_allclose(fitted.residuals[:, 0], theirs.std_resid, rtol=2e-3, atol=1e-3)
    forecast = theirs.forecast()
    assert 100 * fitted.next_volatility[0] == pytest.approx(forecast.variance.iloc[-1, 0] ** 0.5, rel=2e-3)
    assert 100 * fitted.next_mean[0] == pytest.approx(forecast.mean.iloc[-1, 0], abs=1e-3)
    assert not warnings


@pytest.mark.parametrize(("spec", "model"), [AS_IN_ARCH[2], AS_IN_ARCH[4]], ids=["gjr", "skewed"])
def test_gjr_and_skewed_fits_to_the_crisis_are_no_worse_than_archs(market_data, spec, model):
    returns = crisis(market_data).to_numpy()[-1158:, ::3]
    theirs = [by_arch(series, **model)[1] for series in returns.T]
    assert (fit(returns, **spec)[0].log_likelihoods > np.array(theirs) - 0.01).all()


@pytest.mark.parametrize(("spec", "model"), [AS_IN_ARCH[i] for i in (0, 1, 4)], ids=str)
def test_robust_standard_errors_agree_with_arch(spec, model):
    returns = simulated(2000)
    errors = parameters_of(fit(100 * returns, **spec)[0], 0).standard_errors
    np.testing.assert_allclose(list(errors.values()), by_arch(returns, **model)[0].std_err, rtol=0.02)


def test_a_parameter_on_its_bound_has_no_standard_error():
    thin_tailed = np.random.default_rng(0).uniform(-0.01, 0.01, 400)
    found = parameters_of(fit(thin_tailed, volatility="constant")[0], 0)
    assert found.values["nu"] == pytest.approx(500)
    assert found.standard_errors["nu"] is None
    assert "nu" in found.reason
    assert found.standard_errors["mu"] == pytest.approx(thin_tailed.std() / 20, rel=0.01)


@pytest.mark.parametrize(
    "spec", [{}, {"volatility": "egarch"}, {"mean": "arma", "innovations": "nig"}, {"volatility": "ewma"}], ids=str
)
def test_multiplying_returns_by_100_changes_only_the_units(spec):
    returns = simulated(600)
    small, large = fit(returns, **spec)[0], fit(100 * returns, **spec)[0]
    assert large.log_likelihoods + 600 * math.log(100) == pytest.approx(small.log_likelihoods, abs=1e-6)
    np.testing.assert_allclose(large.residuals, small.residuals, atol=1e-5)
    np.testing.assert_allclose(large.next_volatility, 100 * small.next_volatility, rtol=1e-5)
    np.testing.assert_allclose(large.next_mean, 100 * small.next_mean, rtol=1e-3)


def test_an_assets_fit_does_not_depend_on_its_neighbours():
    returns = np.column_stack([simulated(300, seed) for seed in range(11)])
    together = fit(returns)[0]
    np.testing.assert_allclose(fit(returns[:, 9])[0].residuals[:, 0], together.residuals[:, 9], atol=1e-9)


def test_ewma_is_the_riskmetrics_recursion():
    returns = simulated(1000)
    variance = signal.lfilter([0.03], [1, -0.97], returns**2)[-1]
    fitted = fit(returns, mean="zero", volatility="ewma", ewma_decay=0.97, innovations="normal")[0]
    assert fitted.next_volatility[0] == pytest.approx(variance**0.5, rel=1e-9)


def test_arma_agrees_with_statsmodels():
    from statsmodels.tsa.arima.model import ARIMA

    returns = 0.1 + signal.lfilter([1, 0.4], [1, -0.5, 0.3], np.random.default_rng(1).normal(size=1500))
    fitted = fit(returns, mean="arma", arma_order=(2, 1), volatility="constant", innovations="normal")[0]
    theirs, ours = ARIMA(returns, order=(2, 0, 1)).fit(), parameters_of(fitted, 0).values
    np.testing.assert_allclose([ours[name] for name in ("mu", "ar1", "ar2", "ma1", "omega")], theirs.params, atol=5e-3)
    assert fitted.next_mean[0] == pytest.approx(theirs.forecast()[0], abs=5e-3)


def test_a_mixture_law_reaches_scipys_maximum():
    returns = stats.norminvgauss(1.2, -0.3).rvs(800, random_state=2)
    best = stats.norminvgauss.logpdf(returns, *stats.norminvgauss.fit(returns)).sum()
    assert fit(returns, volatility="constant", innovations="nig")[0].log_likelihoods[0] == pytest.approx(best, abs=1e-3)


def test_auto_finds_each_assets_own_model_and_keeps_it_on_request():
    noise = np.random.default_rng(3).normal(0, 0.01, 1500)
    returns = np.column_stack([noise, signal.lfilter([1], [1, -0.4], simulated(1500, 1))])
    auto = {"mean": "auto", "volatility": "auto", "innovations": "auto"}
    fitted = fit(returns, **auto)[0]
    assert fitted.forms == (Form("zero", "constant", "normal"), Form("arma", "gjr", "skew_student", (1, 0)))
    assert fit(returns[:, ::-1], fitted, reselect=False, **auto)[0].forms == fitted.forms


def test_auto_chooses_afresh_unless_told_otherwise():
    noise = np.random.default_rng(3).normal(0, 0.01, 500)
    first = fit(noise, mean="auto")[0]
    assert [first.forms[0].mean, fit(noise + 0.01, first, mean="auto")[0].forms[0].mean] == ["zero", "constant"]


def test_rolling_warm_fits_keep_up_with_cold_ones(market_data):
    returns, warm, shortfalls = crisis(market_data).to_numpy(), None, []
    for day in range(60):
        warm, warnings = fit(returns[day : day + 1158], warm)
        shortfalls.append(fit(returns[day : day + 1158])[0].log_likelihoods - warm.log_likelihoods)
        assert not warnings
    assert np.mean(np.array(shortfalls) > 0.01) < 0.005


@pytest.mark.parametrize(
    "spec", [{"volatility": "gjr"}, {"volatility": "egarch"}, {"innovations": "hyperbolic"}], ids=str
)
def test_a_warm_fit_in_other_units_reaches_the_cold_maximum(spec):
    returns = simulated(805)
    warm = fit(returns[5:], fit(3 * returns[:800], **spec)[0], **spec)[0]
    assert warm.log_likelihoods == pytest.approx(fit(returns[5:], **spec)[0].log_likelihoods, abs=1e-4)


def test_filtering_a_later_window_keeps_the_parameters_and_the_laws():
    returns = 100 * simulated(600)
    fitted = fit(returns[:500], innovations="empirical")[0]
    later = fitted.filtered(returns[100:, None])
    theirs = arch_model(returns[100:]).fix(list(parameters_of(fitted, 0).values.values()))
    np.testing.assert_allclose(later.volatility[:, 0], theirs.conditional_volatility, rtol=1e-9)
    u = np.linspace(0.001, 0.999, 50)
    np.testing.assert_array_equal(later.laws[0].quantile(u), fitted.laws[0].quantile(u))


@pytest.mark.parametrize("law", ["student", "normal", "skew_student", "variance_gamma"])
def test_innovations_at_scores_invert_the_transform(law):
    fitted = fit(np.column_stack([simulated(300, 0), simulated(300, 1)]), innovations=law)[0]
    for j, scores in enumerate(special.ndtri(fitted.uniforms()).T):
        np.testing.assert_allclose(fitted.innovations_at(scores)[j], fitted.residuals[:, j], atol=1e-6)


@pytest.mark.parametrize(
    "spec",
    [{"mean": "arma", "arma_order": (2, 2), "volatility": "gjr", "garch_order": (2, 2)}, {"volatility": "egarch"}],
)
def test_filtering_a_path_gives_back_its_innovations(spec):
    returns = signal.lfilter([1, 0.5, 0.3], [1, 0.3, -0.2], simulated(800))[:, None]
    fitted = fit(returns, **spec)[0]
    for slot, value in ((slots.ALPHA2, 0.02), (slots.BETA2, 0.01)):
        fitted.calibration.estimates.parameters[0, slot] += value * (not fitted.forms[0].logarithmic)
    fitted = fitted.filtered(returns)
    innovations, paths = np.random.default_rng(0).normal(size=(6, 1, 3)), fitted.paths(3)
    steps = np.array([paths.step(day) for day in innovations])
    for path in range(3):
        extended = fitted.filtered(np.vstack([returns, steps[:, :, path]]))
        np.testing.assert_allclose(extended.residuals[-6:], innovations[:, :, path], atol=1e-6)


def test_a_volatility_multiplier_scales_every_day_of_a_path():
    fitted = fit(simulated(300))[0]
    calm, stressed = fitted.paths(4), fitted.paths(4, volatility_multiplier=2.5)
    for day in np.random.default_rng(0).normal(size=(5, 1, 4)):
        np.testing.assert_allclose(stressed.step(day) - fitted.next_mean, 2.5 * (calm.step(day) - fitted.next_mean))


@pytest.mark.parametrize("volatility", ["gjr", "egarch"])
def test_scores_match_finite_differences_of_the_likelihood(volatility):
    form, window = Form("arma", volatility, "skew_student", (2, 2), (2, 2)), Window.of(simulated(200)[:, None])
    point = region(form).restrict(np.array([0.1, 0.05, 0.04, 0.1, 0.5, 0.15, -0.2, 0.03, 0.3, 0.2, -0.1, 0.3, 0.15]))
    differences = [
        (Evaluation.at(form, window, point + move).value - Evaluation.at(form, window, point - move).value) / 2e-6
        for move in 1e-6 * np.eye(slots.SLOTS)[region(form).free]
    ]
    np.testing.assert_allclose(Evaluation.at(form, window, point).scores().sum(axis=0), differences, atol=2e-3)


@pytest.mark.parametrize("spec", [{}, {"volatility": "gjr"}, {"volatility": "gjr", "innovations": "normal"}], ids=str)
def test_the_joint_search_cannot_improve_on_the_lanes(spec):
    fitted = fit(np.column_stack([simulated(150, seed) for seed in range(12)]), **spec)[0]
    for j, likelihood in enumerate(fitted.calibration.estimates.likelihoods):
        polished = climb(fitted.forms[j], fitted.window.take([j]), fitted.parameters[j])[1]
        assert polished == pytest.approx(likelihood, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_a_newton_step_solves_its_quadratic_programme(seed):
    rng = np.random.default_rng(seed)
    root, gradient, rows = rng.normal(size=(6, 4)), 3 * rng.normal(size=4), rng.normal(size=(7, 4))
    curvature, slack, step = root.T @ root, rng.uniform(size=7) * (rng.uniform(size=7) < 0.7), np.empty(4)
    gain, _ = newton_step(curvature, gradient, rows, slack, 0.0, step)
    best = optimize.minimize(
        lambda s: s @ curvature @ s / 2 - gradient @ s,
        np.zeros(4),
        constraints=optimize.LinearConstraint(rows, -slack),
        tol=1e-12,
    )
    assert gain == pytest.approx(-best.fun, abs=1e-7)
    np.testing.assert_allclose(step, best.x, atol=1e-4)


def test_too_few_rows_and_missing_returns_are_refused():
    with pytest.raises(InputError, match="at least 20 returns; the window has 19"):
        fit(simulated(19))
    with pytest.raises(InputError, match="Return 31 of A is nan"):
        fit(np.append(simulated(30), np.nan))
