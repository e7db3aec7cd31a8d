import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import pacf

import tailnest
from tailnest.errors import InputError
from tailnest.margins import diagnostics
from tailnest.margins.fitting import fit_margins
from tailnest.margins.spec import Margins
from tests.margins.series import simulated
from tests.markets import as_prices, as_table, codes, garch_returns


def degarch(returns, **margins):
    return tailnest.run({"kind": "degarch", "margins": margins}, as_table(pd.DataFrame(returns)))


def message(result, code):
    (text,) = [notice.message for notice in result.warnings if notice.code == code]
    return text


def test_the_result_rebuilds_the_returns_and_its_own_likelihood():
    returns = garch_returns(600)
    result = json.loads(tailnest.run({"kind": "degarch"}, tailnest.read(as_prices(returns))).model_dump_json())
    assert result["dates"] == list(returns.index.strftime("%Y-%m-%d"))
    assert result["warnings"] == []
    for asset in result["assets"]:
        name, p = asset["name"], asset["parameters"]
        assert list(p) == list(asset["standard_errors"]) == ["mu", "omega", "alpha", "beta", "nu"]
        z, sigma = np.array(result["residuals"][name]), np.array(result["volatility"][name])
        np.testing.assert_allclose(p["mu"] + sigma * z, returns[name], atol=1e-12)
        variances = p["omega"] + (p["alpha"] * z**2 + p["beta"]) * sigma**2
        np.testing.assert_allclose(variances**0.5, [*sigma[1:], asset["next_volatility"]], rtol=1e-9)
        likelihood = stats.t.logpdf(returns[name], p["nu"], p["mu"], sigma * (1 - 2 / p["nu"]) ** 0.5).sum()
        expected = (likelihood, 10 - 2 * likelihood, 5 * np.log(600) - 2 * likelihood)
        assert (asset["log_likelihood"], asset["aic"], asset["bic"]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.filterwarnings("ignore:acorr_lm:FutureWarning")
def test_diagnostics_agree_with_statsmodels_and_scipy():
    result = degarch({"A": simulated(700)}, mean="arma", innovations="normal")
    z, found = np.array(result.residuals["A"]), result.assets[0].diagnostics
    for test, expected in (
        (found.ljung_box, acorr_ljungbox(z, [10], model_df=2).iloc[0]),
        (found.ljung_box_squared, acorr_ljungbox(z**2, [10]).iloc[0]),
        (found.arch_lm, tuple(het_arch(z, nlags=10))[:2]),
    ):
        assert (test.statistic, test.p_value) == pytest.approx(tuple(expected))
    distance = stats.kstest(z, "norm")
    assert found.uniformity.statistic == pytest.approx(distance.statistic)
    assert found.uniformity.p_value == pytest.approx(distance.pvalue, rel=0.03)
    np.testing.assert_allclose(found.partial_autocorrelations, pacf(z, 10, method="ywm")[1:])
    np.testing.assert_allclose(found.partial_autocorrelations_squared, pacf(z**2, 10, method="ywm")[1:])


def test_one_warning_names_each_asset_that_fits_badly_with_its_fault():
    rng = np.random.default_rng(0)
    returns = {
        "SOUND": rng.normal(0, 0.01, 1500),
        "ECHO": signal.lfilter([1], [1, -0.15], rng.normal(0, 0.01, 1500)),
        "WAVES": rng.normal(0, 0.01, 1500) * (1 + 0.3 * np.sin(np.arange(1500) / 30)),
        "FLAT": rng.uniform(-0.01, 0.01, 1500),
    }
    text = message(degarch(returns, volatility="constant", innovations="normal"), "poor_margin_fit")
    assert "returns of ECHO stay" in text
    assert "left in WAVES (" in text
    assert "does not fit FLAT (" in text


def test_a_variance_that_keeps_growing_is_on_the_edge_of_stationarity():
    growing = np.random.default_rng(0).normal(0, 0.002, 800) * np.exp(np.arange(800) / 200)
    result = degarch({"CALM": simulated(800), "GROWING": growing})
    assert "of GROWING is" in message(result, "stationarity_edge")
    parameters = result.assets[1].parameters
    assert 1 - 1e-9 < parameters["alpha"] + parameters["beta"] <= 1
    assert "stationarity_edge" not in codes(degarch({"GROWING": growing}, volatility="ewma"))


def test_tails_with_no_variance_are_called_heavy():
    assert "heavy_tails" in codes(degarch({"A": 1e-3 * np.random.default_rng(0).standard_t(1.5, 800)}))


def test_the_margins_that_auto_reports_give_the_same_fit_when_asked_for():
    returns = {"A": simulated(800)}
    chosen = degarch(returns, volatility="auto").assets[0]
    assert chosen.margins.volatility != "auto"
    assert degarch(returns, **chosen.margins.model_dump()).assets[0] == chosen


def test_margins_without_parameters_or_a_law_to_test_still_give_a_result():
    asset = degarch({"A": simulated(300)}, mean="zero", volatility="ewma", innovations="empirical").assets[0]
    assert asset.parameters == {}
    assert asset.diagnostics.uniformity.p_value is None
    assert "empirical" in asset.diagnostics.uniformity.reason


@pytest.mark.parametrize(
    ("days", "margins", "cause"),
    [
        (12, {}, "at least 20 returns"),
        (100, {"arma_order": [1, 0]}, 'arma_order needs "mean": "arma"'),
        (100, {"volatility": "egarch", "garch_order": [2, 1]}, "garch_order needs"),
        (100, {"ewma_decay": 0.9}, "ewma_decay needs"),
        (100, {"innovations": "cauchy"}, "margins.innovations"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_with_its_cause(days, margins, cause):
    with pytest.raises(InputError, match=cause):
        degarch({"A": simulated(days)}, **margins)


def test_uniforms_are_refused():
    uniforms = tailnest.read(pd.DataFrame({"A": np.linspace(0.01, 0.99, 99)}), values="uniforms")
    with pytest.raises(InputError, match="holds uniforms"):
        tailnest.run({"kind": "degarch"}, uniforms)


def test_the_law_is_said_not_to_fit_exactly_where_the_kolmogorov_smirnov_test_rejects():
    rng = np.random.default_rng(0)
    returns = 0.01 * rng.standard_t(np.linspace(3, 9, 40), (1000, 40))
    fitted = fit_margins(Margins(volatility="constant", innovations="normal"), returns, [f"S{j}" for j in range(40)])
    rejected = np.array([stats.kstest(z, "norm").pvalue < 0.001 for z in fitted.residuals.T])
    assert 3 < rejected.sum() < 37
    np.testing.assert_array_equal(diagnostics._law_p_values(fitted) < 0.001, rejected)
