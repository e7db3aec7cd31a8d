import json

import numpy as np
import pytest
from scipy import stats

import tailnest
from tailnest import InputError, LimitError


def market(assets, days, df=6):
    """Jointly t returns with a market factor and three sectors, and their correlation."""
    rng = np.random.default_rng(1)
    loadings = np.column_stack([rng.uniform(0.4, 0.7, assets), 0.45 * np.eye(3)[np.arange(assets) % 3]])
    own = np.sqrt(1 - (loadings**2).sum(axis=1))
    normal = rng.standard_normal((days, 4)) @ loadings.T + own * rng.standard_normal((days, assets))
    returns = 0.01 * normal / np.sqrt(rng.chisquare(df, (days, 1)) / df)
    table = tailnest.Table(tuple(f"S{j}" for j in range(assets)), returns, holds="log_returns")
    return table, loadings @ loadings.T + np.diag(own**2), loadings


def test_the_density_is_that_of_the_matrix_written_out():
    table, correlation, loadings = market(9, 5)
    copula = tailnest.load_copula(
        {"type": "student", "loadings": loadings.tolist(), "df": 5, "children": list(table.assets)}, table.assets[::-1]
    )
    u = np.random.default_rng(0).random((20, 9))
    x = stats.t.ppf(u, 5)
    plain = stats.multivariate_t(shape=correlation[::-1, ::-1], df=5).logpdf(x) - stats.t.logpdf(x, 5).sum(axis=1)
    np.testing.assert_allclose(copula.log_density(u), plain, rtol=1e-10)


@pytest.mark.parametrize(("assets", "days"), [(60, 1500), (450, 300)])
def test_a_fit_finds_the_factors_and_is_nearer_the_truth_than_each_pairs_own_estimate(assets, days):
    table, correlation, _ = market(assets, days)
    model = {"type": "student", "correlation": "factor", "margins": "none"}
    fit = tailnest.run({"kind": "fit", "model": model}, table)
    # The sectors all but span the market, so the fourth direction may be lost in the noise.
    assert len(fit.copula["loadings"][0]) in (3, 4)
    assert fit.copula["df"] == pytest.approx(6, rel=0.25)
    by_pair = np.sin(np.pi / 2 * np.array(fit.empirical_kendall_tau))
    assert (
        np.abs(tailnest.load_copula(fit.copula).correlation - correlation).mean() < np.abs(by_pair - correlation).mean()
    )


def test_the_default_takes_the_factor_form_for_many_assets_and_a_summary_stays_small():
    table, correlation, _ = market(600, 250)
    request = {"kind": "risk", "detail": "summary", "simulations": 4000, "seed": 1}
    result = tailnest.run(request, table)
    assert result.provenance.request["model"]["correlation"] == "factor"
    assert result.levels[1].var == pytest.approx(0.01 * np.sqrt(correlation.mean()) * stats.t.ppf(0.99, 6), rel=0.25)
    assert sum(share.es for share in result.levels[1].contributions.values()) == pytest.approx(result.levels[1].es)
    assert len(json.dumps(result.model_dump(mode="json"))) < 400 * 600
    with pytest.raises(LimitError, match="`recommended`.*limit of 500"):
        tailnest.run(request | {"model": "hopac"}, table)


def test_a_summary_has_the_same_figures_and_no_matrix():
    table = market(4, 200)[0]
    full, summary = (
        tailnest.run({"kind": "risk", "seed": 1, "simulations": 2000, "detail": x}, table) for x in ("full", "summary")
    )
    assert summary.levels == full.levels
    assert "[[" not in summary.model_dump_json() and "[[" in full.model_dump_json()


@pytest.mark.parametrize("fields", [{"loadings": [[0.9, 0.5], [0.1, 0.1]]}, {"loadings": [[0.5]]}, {}])
def test_loadings_that_make_no_correlation_are_refused(fields):
    with pytest.raises(InputError, match="loadings"):
        tailnest.load_copula({"type": "gaussian", "children": ["A", "B"]} | fields)
