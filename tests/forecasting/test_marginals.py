import numpy as np
import pytest
from scipy import special, stats

from tailnest.copulas.latent import Logistic, Normal, Student
from tailnest.forecasting.marginals import next_day_moves
from tailnest.margins.fitting import fit_margins
from tailnest.margins.spec import Margins
from tests.markets import garch_returns

UNIFORMS = np.tile(special.expit(np.linspace(-20, 20, 4001)), (3, 1))


@pytest.mark.parametrize("law", [None, Normal(), Logistic(), Student(2.5), Student(22)], ids=repr)
@pytest.mark.parametrize("multiplier", [1, 15])
def test_tabulated_returns_match_scipys_t_quantile_in_the_body_and_beyond_the_table(law, multiplier):
    margins = fit_margins(Margins(), garch_returns(df=3.5).to_numpy(), "ABC")
    nu = np.array([[margin.nu] for margin in margins.laws])
    volatility = multiplier * margins.next_volatility[:, None]
    innovations = stats.t.ppf(UNIFORMS, nu) * np.sqrt((nu - 2) / nu)
    exact = np.minimum(np.expm1(np.minimum(margins.next_mean[:, None] + volatility * innovations, 3)), 9)
    draws = UNIFORMS if law is None else law.quantile(UNIFORMS)
    found = next_day_moves(margins, law, (), multiplier, 10)(draws)
    assert np.max(np.abs(found - exact) / np.maximum(np.abs(exact), volatility)) < 2e-5
    if law is not None:
        found = next_day_moves(margins, law, (), multiplier, 10)(draws.astype(np.float32))
        assert np.max(np.abs(found - exact) / np.maximum(np.abs(exact), volatility)) < 2e-5


@pytest.mark.parametrize("innovations", ["normal", "skew_student", "nig", "variance_gamma", "hyperbolic", "empirical"])
@pytest.mark.parametrize("law", [None, Student(6)], ids=repr)
def test_tabulated_returns_match_every_laws_own_quantile(innovations, law):
    margins = fit_margins(Margins(innovations=innovations), garch_returns().to_numpy(), "ABC")
    volatility = margins.next_volatility[:, None]
    quantiles = np.array([margin.quantile(UNIFORMS[0]) for margin in margins.laws])
    exact = np.minimum(np.expm1(margins.next_mean[:, None] + volatility * quantiles), 9)
    found = next_day_moves(margins, law, (), 1, 10)(UNIFORMS if law is None else law.quantile(UNIFORMS))
    assert np.max(np.abs(found - exact) / np.maximum(np.abs(exact), volatility)) < 2e-5
