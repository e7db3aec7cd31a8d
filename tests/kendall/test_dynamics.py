"""A nesting copula whose correlations move."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from tailnest.copulas import KendallModel, Observations, carried_forward, fit_copula, load_copula
from tailnest.errors import InputError
from tailnest.models import AutoModel
from tailnest.notices import collecting
from tailnest.validation.gof.draws import Histories

LONG_RUN = [[1, 0.4], [0.4, 1]]
NESTING = {"type": "gaussian", "correlation": LONG_RUN, "dcc": {"alpha": 0.06, "beta": 0.92, "long_run": LONG_RUN}}
CLUSTER = {"type": "archimedean", "family": "clayton", "theta": 2, "children": ["A", "B"]}
TRUTH = load_copula({"type": "kendall", "nesting": NESTING, "children": [CLUSTER, "C"]})
OPTIONS = {"structure": [["A", "B"], "C"], "cluster_family": "clayton", "nesting_family": "gaussian", "reflect": "none"}


@pytest.fixture(scope="module")
def history():
    return Observations(TRUTH.assets, Histories(TRUTH).uniforms(4000, np.random.default_rng(1)).T)


def plain_path(u):
    """The truth's correlation on each day and the day after, and the scores that drive it."""
    level = (u[:, 0] ** -2 + u[:, 1] ** -2 - 1) ** -0.5
    scores = stats.norm.ppf(np.column_stack([level + level * (1 - level**2) / 2, u[:, 2]]))
    q, path = np.array(LONG_RUN), [0.4]
    for shock in scores / np.sqrt((scores**2).mean(axis=0)):
        q = 0.02 * np.array(LONG_RUN) + 0.06 * np.outer(shock, shock) + 0.92 * q
        path.append(q[0, 1] / np.sqrt(q[0, 0] * q[1, 1]))
    return np.array(path), scores


def test_the_likelihood_and_the_forecast_are_those_of_a_plain_recursion(history):
    path, scores = plain_path(history.values)
    rho, (x, y) = path[:-1], scores.T
    nesting = -np.log1p(-(rho**2)) / 2 - (rho**2 * (x**2 + y**2) - 2 * rho * x * y) / (2 * (1 - rho**2))
    cluster = load_copula(CLUSTER).log_density(history.values[:, :2])
    assert TRUTH._log_likelihood(history) == pytest.approx((nesting + cluster).sum(), abs=1e-5)
    assert carried_forward(TRUTH, history).document()["nesting"]["correlation"][0][1] == pytest.approx(path[-1])


def test_a_fit_recovers_the_recursion_and_forecasts_tomorrows_correlation(history):
    model = KendallModel(correlation="dcc", **OPTIONS)
    with collecting() as notices:
        fitted = fit_copula(model, history)
    assert not notices
    for copula in (fitted, fit_copula(model, history, fitted, reselect=False)):
        nesting = load_copula(copula.document()).document()["nesting"]
        assert (nesting["dcc"]["alpha"], nesting["dcc"]["beta"]) == pytest.approx((0.06, 0.92), abs=0.025)
        assert nesting["correlation"][0][1] == pytest.approx(plain_path(history.values)[0][-1], abs=0.06)
    constant = KendallModel(**OPTIONS).estimate(history)
    assert fitted.n_parameters == constant.n_parameters + 2
    assert fitted._log_likelihood(history) > constant._log_likelihood(history) + 100


def test_only_an_elliptical_root_can_move():
    with pytest.raises(ValidationError, match="gaussian or student `nesting_family`"):
        KendallModel(correlation="dcc", nesting_family="frank")
    with pytest.raises(InputError, match=r"children\.0: only the nesting copula at the root"):
        load_copula({"type": "kendall", "nesting": NESTING, "children": [NESTING | {"children": ["A", "B"]}, "C"]})


def test_autos_winner_is_refitted_after_days_on_which_it_was_only_carried_forward(history):
    model = AutoModel(candidates=["independence", {"type": "kendall", "correlation": "dcc"} | OPTIONS])
    short = Observations(history.assets, history.values[:300])
    with collecting():
        carried = carried_forward(fit_copula(model, short), short)
        assert "dcc" in fit_copula(model, short, carried, reselect=False).document()["nesting"]
