import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.copulas.vine import VineModel
from tailnest.errors import InputError
from tailnest.notices import collecting


def edge(pair, family, given="", rotation=0, **parameters):
    return {"pair": list(pair), "given": list(given), "family": family, "rotation": rotation, "parameters": parameters}


def vine(*trees, children="ABC"):
    return {"type": "vine", "trees": [list(tree) for tree in trees], "children": list(children)}


GAUSSIAN = vine(
    [edge("AB", "gaussian", rho=0.6), edge("CB", "gaussian", rho=-0.4)], [edge("AC", "gaussian", "B", rho=0.3)]
)
RHO_AC = 0.3 * np.sqrt((1 - 0.6**2) * (1 - 0.4**2)) - 0.6 * 0.4
CORRELATION = np.array([[1, 0.6, RHO_AC], [0.6, 1, -0.4], [RHO_AC, -0.4, 1]])
MIXED = vine(
    [edge("AB", "clayton", rotation=90, theta=2), edge("BC", "gumbel", theta=2), edge("DC", "frank", theta=6)],
    [edge("AC", "clayton", "B", rotation=270, theta=0.8), edge("BD", "independence", "C")],
    children="ABCD",
)
POINTS = np.random.default_rng(1).uniform(0.01, 0.99, (30, 4))


def clayton_log_density(u, v, theta):
    return np.log1p(theta) - (1 + theta) * np.log(u * v) - (2 + 1 / theta) * np.log(u**-theta + v**-theta - 1)


def test_a_vine_of_gaussian_pairs_is_the_gaussian_copula_of_those_partial_correlations():
    x = special.ndtri(POINTS[:, :3])
    expected = stats.multivariate_normal(cov=CORRELATION).logpdf(x) - stats.norm.logpdf(x).sum(axis=1)
    np.testing.assert_allclose(load_copula(GAUSSIAN).log_density(POINTS[:, :3]), expected, atol=1e-9)


def test_tau_is_exact_in_the_first_tree_and_simulated_with_a_warning_beyond():
    with collecting() as notices:
        tau = load_copula(GAUSSIAN).kendall_tau()
    expected = 2 / np.pi * np.arcsin(CORRELATION)
    np.testing.assert_allclose(tau[1], expected[1], atol=1e-12)
    assert tau[0, 2] == pytest.approx(expected[0, 2], abs=0.01)
    assert [notice.code for notice in notices] == ["simulated_tau"]


@pytest.mark.parametrize("pairs", [("AB", "BC"), ("BA", "BC"), ("AB", "CB"), ("BA", "CB")])
@pytest.mark.parametrize("assets", ["ABC", "CAB"])
def test_a_rotation_of_90_degrees_reflects_the_first_of_the_pair_whatever_the_column_order(pairs, assets):
    copula = load_copula(vine([edge(pair, "clayton", rotation=90, theta=2) for pair in pairs]), list(assets))
    u = dict(zip(assets, POINTS.T, strict=False))
    expected = sum(clayton_log_density(1 - u[first], u[second], 2) for first, second in pairs)
    np.testing.assert_allclose(copula.log_density(POINTS[:, :3]), expected, atol=1e-9)


def test_tail_dependence_is_known_in_the_first_tree_only():
    lower, upper = load_copula(MIXED).tail_dependence()
    assert (lower[1, 2], upper[1, 2]) == pytest.approx((0, 2 - np.sqrt(2)))
    assert np.isnan(lower[0, 2])


@pytest.fixture(scope="module")
def observations():
    return Observations(tuple("ABCD"), load_copula(MIXED).sample(1500, seed=2))


@pytest.fixture(scope="module")
def fitted(observations):
    return VineModel().estimate(observations)


def test_a_fit_finds_the_first_tree_its_families_and_its_parameters(fitted):
    found = {"".join(sorted(edge["pair"])): edge for edge in fitted.document()["trees"][0]}
    assert {pair: edge["family"] for pair, edge in found.items()} == {"AB": "clayton", "BC": "gumbel", "CD": "frank"}
    assert [found[pair]["parameters"]["theta"] for pair in ("AB", "BC", "CD")] == pytest.approx([2, 2, 6], rel=0.1)


def test_a_fitted_document_round_trips_and_has_the_likelihood_of_the_bare_library(fitted, observations):
    import pyvinecopulib

    document = json.loads(json.dumps(fitted.document()))
    assert load_copula(document).document() == document
    assert (load_copula(document).sample(50, seed=1) == fitted.sample(50, seed=1)).all()
    families = [getattr(pyvinecopulib.BicopFamily, name) for name in ["indep", *VineModel().families[1:]]]
    bare = pyvinecopulib.Vinecop.from_data(observations.values, pyvinecopulib.FitControlsVinecop(family_set=families))
    ours = VineModel(selection="ml").estimate(observations).document()
    np.testing.assert_allclose(
        load_copula(ours, list("DBAC")).log_density(POINTS[:, [3, 1, 0, 2]]), bare.logpdf(POINTS)
    )


def test_a_refit_keeps_the_trees_and_leaves_the_earlier_fit_alone(fitted):
    before = fitted.log_density(POINTS)
    refit = VineModel().reestimate(Observations(tuple("ABCD"), load_copula(MIXED).sample(400, seed=3)), fitted)
    assert refit._parameters().keys() == fitted._parameters().keys()
    assert refit._parameters() != fitted._parameters()
    assert (fitted.log_density(POINTS) == before).all()


def test_many_assets_are_truncated_with_a_warning():
    data = Observations.from_ranks([f"x{j}" for j in range(60)], np.random.default_rng(4).normal(size=(20, 60)))
    with collecting() as notices:
        copula = VineModel(families=["gaussian"], method="itau").estimate(data)
    assert 950 < copula.n_parameters <= 1000
    assert "vine_truncated" in [notice.code for notice in notices]
    assert VineModel(families=["gaussian"], truncation=2).estimate(data).n_parameters == 59 + 58


def test_a_duplicate_a_constant_and_ties_give_a_valid_vine_and_name_the_twins():
    data = np.random.default_rng(5).normal(size=(200, 5))
    data[:, 1], data[:, 2], data[:, 3] = data[:, 0], 0, np.sign(data[:, 4])
    observations = Observations.from_ranks(list("ABCDE"), data)
    with collecting() as notices:
        copula = VineModel().estimate(observations)
    assert np.isfinite(copula.log_density(observations.values)).all()
    draws = load_copula(copula.document()).sample(2000, seed=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in draws.T) > 1e-3
    assert any("A and B" in notice.message or "B and A" in notice.message for notice in notices)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (vine([edge("AB", "independence")]), "tree 1 has 1 edges"),
        (vine([edge("AB", "independence"), edge("BA", "independence")]), "regular vine"),
        (vine([edge("AB", "independence"), edge("BZ", "independence")]), "B, Z"),
        (vine([edge("AB", "independence"), edge("BC", "independence")], [edge("AB", "independence", "C")]), "regular"),
        (vine([edge("AB", "gumbel", theta=0.5)], children="AB"), "A, B"),
        (vine([edge("AB", "student", rho=0.5)], children="AB"), "rho, df"),
        (vine([edge("AB", "gaussian", rho=1)], children="AB"), "strictly"),
    ],
)
def test_a_bad_document_is_refused_with_its_place(document, message):
    with pytest.raises(InputError, match=message):
        load_copula(document)


def test_the_library_is_not_loaded_until_a_vine_is_made():
    code = "import sys, tailnest.copulas.vine; sys.exit('pyvinecopulib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
