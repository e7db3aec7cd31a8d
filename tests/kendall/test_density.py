import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from tailnest.copulas.kendall.components.component import Tails
from tailnest.copulas.kendall.tree import component_of
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError, LimitError
from tailnest.notices import collecting

NESTED = json.loads((Path(__file__).parents[1] / "fixtures" / "nested_densities.json").read_text())
CASES = [case for case in NESTED if case["copula"]["type"] == "kendall"]


def flat(family, theta, children=None):
    return {"type": "archimedean", "family": family, "theta": theta} | (
        {"children": list(children)} if children else {}
    )


def kendall(nesting, *children, **fields):
    return {"type": "kendall", "nesting": nesting, "children": list(children), **fields}


def equicorrelated(dimension, rho, df=None):
    correlation = (rho + (1 - rho) * np.eye(dimension)).round(12).tolist()
    return {"type": "student" if df else "gaussian", "correlation": correlation} | ({"df": df} if df else {})


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_log_density_matches_ball_arithmetic_in_any_column_order(case):
    copula = load_copula(case["copula"], case["assets"][::-1])
    np.testing.assert_allclose(
        copula.log_density(np.fliplr(case["points"])), case["log_density"], rtol=1e-10, atol=1e-10
    )
    assert copula.cdf(case["points"]) is None


@pytest.mark.parametrize("nesting", [equicorrelated(2, 0.5), flat("gumbel", 2.0)], ids=["gaussian", "gumbel"])
def test_an_aggregated_uniform_within_1e_37_of_1_keeps_its_digits(nesting):
    names = list("ABCDEFGHIJ")
    copula = load_copula(kendall(nesting, {"type": "independence", "children": names}, "Z"))
    with mpmath.workdps(80):
        rest = mpmath.gammainc(10, 0, -10 * mpmath.log(mpmath.mpf(0.9999)), regularized=True)
        if nesting["type"] == "gaussian":
            x = [-special.ndtri(float(rest)), special.ndtri(0.7)]
            expected = stats.multivariate_normal(cov=nesting["correlation"]).logpdf(x) - stats.norm.logpdf(x).sum()
        else:
            a, b = -mpmath.log(1 - rest), -mpmath.log(0.7)
            s = mpmath.hypot(a, b)
            expected = float(a + b - s + mpmath.log(a * b * (s + 1) / s**3))
    assert copula.log_density([[0.9999] * 10 + [0.7]])[0] == pytest.approx(expected, rel=1e-9)


def test_an_aggregated_uniform_that_underflows_is_clamped_with_a_warning():
    copula = load_copula(kendall(equicorrelated(2, 0.5, 3), flat("frank", 1.0, [f"x{j}" for j in range(60)]), "Z"))
    with collecting() as notices:
        assert np.isfinite(copula.log_density([[1 - 1e-9] * 61, [1e-9] * 61])).all()
    assert [notice.code for notice in notices] == ["clamped_points"]


def test_with_single_assets_only_it_is_the_nesting_copula():
    nesting, points = equicorrelated(3, 0.4, 5), np.random.default_rng(0).uniform(size=(10, 3))
    plain, copula = load_copula(nesting | {"children": list("ABC")}), load_copula(kendall(nesting, *"ABC"))
    np.testing.assert_allclose(copula.log_density(points), plain.log_density(points), rtol=1e-12)
    np.testing.assert_array_equal(copula.kendall_tau(), plain.kendall_tau())


@pytest.mark.parametrize(
    "cluster",
    [
        {"type": "plackett", "odds_ratio": 26},
        {"type": "archimax", "family": "clayton", "theta": 1, "pickands": {"family": "galambos", "theta": 1}},
    ],
    ids=lambda cluster: cluster["type"],
)
def test_a_bivariate_cluster_enters_through_its_own_kendall_function(cluster):
    cluster, points = cluster | {"children": ["A", "B"]}, np.random.default_rng(1).uniform(size=(200, 3))
    pair, nesting = load_copula(cluster), load_copula(flat("joe", 2.0, "VC"))
    aggregated = np.column_stack([pair.kendall_cdf(pair.cdf(points[:, :2])), points[:, 2]])
    expected = pair.log_density(points[:, :2]) + nesting.log_density(aggregated)
    np.testing.assert_allclose(
        load_copula(kendall(flat("joe", 2.0), cluster, "C")).log_density(points), expected, atol=1e-9
    )


def one_factor_cdf(u, rho, df):
    """The equicorrelated copula, as an integral over its common factor and its chi scale."""
    factor, weights = np.polynomial.hermite_e.hermegauss(60)
    logs = np.linspace(-12, 4, 120)
    masses = stats.chi2.pdf(np.exp(logs), df) * np.exp(logs) if df else np.ones(1)
    scales = np.sqrt(np.exp(logs) / df) if df else np.ones(1)
    x = (stats.t.ppf(u, df) if df else special.ndtri(u))[:, :, None, None]
    given = special.ndtr((x * scales[:, None] - np.sqrt(rho) * factor) / np.sqrt(1 - rho)).prod(axis=1)
    return given @ weights @ masses / (weights.sum() * masses.sum())


@pytest.mark.parametrize(("dimension", "rho", "df"), [(2, 0.7, None), (5, 0.5, None), (2, 0.7, 4), (5, 0.4, 6)])
def test_an_elliptical_cluster_has_its_stated_errors(dimension, rho, df):
    copula = load_copula(equicorrelated(dimension, rho, df) | {"children": list("ABCDE"[:dimension])})
    component, u = component_of(copula), copula.sample(20_000, seed=1)
    points = np.vstack([u[:60], np.full((1, dimension), 1e-3)])
    np.testing.assert_allclose(component.level(points), one_factor_cdf(points, rho, df), rtol=0.05)
    assert stats.kstest(component.aggregate(Tails.of(u)).below, "uniform").statistic < 0.01


def test_an_elliptical_cluster_warns_that_it_is_numerical():
    copula = load_copula(kendall(flat("frank", 2.0), equicorrelated(2, 0.5) | {"children": ["A", "B"]}, "C"))
    with collecting() as notices:
        copula.log_density([[0.2, 0.3, 0.4]])
    assert [notice.code for notice in notices] == ["numerical_cluster"]


THREE_LEVELS = kendall(
    equicorrelated(3, 0.4, 8),
    "KO",
    flat("clayton", 2.0, "AB") | {"beta": 1.0},
    kendall(flat("gumbel", 2.0) | {"beta": 1.0}, "C", {"type": "plackett", "odds_ratio": 8.0, "children": ["D", "E"]}),
    names=["drinks", "banks", None],
)


def test_a_document_round_trips_and_its_forks_hold_every_parameter_and_sector():
    copula = load_copula(THREE_LEVELS, ["E", "D", "C", "B", "A", "KO"])
    assert copula.document() == THREE_LEVELS
    forks = copula.forks()
    assert [(fork.name, fork.parent, len(fork.assets)) for fork in forks] == [
        (None, None, 6),
        ("drinks", 0, 1),
        ("banks", 0, 2),
        (None, 0, 3),
        (None, 3, 2),
    ]
    assert len(forks[0].parameters) == 4
    assert [fork.kendall_tau for fork in forks[:4]] == [None, None, pytest.approx(0.5), None]
    assert copula.n_parameters == 7
    assert [(cluster.name, cluster.columns) for cluster in copula.clusters()] == [("banks", [4, 3]), (None, [1, 0])]


def test_tau_is_exact_within_clusters_and_simulated_with_a_warning_between_them():
    copula = load_copula(THREE_LEVELS)
    with collecting() as notices:
        tau = copula.kendall_tau()
    assert [notice.code for notice in notices] == ["simulated_tau"]
    assert tau[1, 2] == pytest.approx(0.5, abs=1e-12)
    assert (tau == tau.T).all() and (tau == load_copula(THREE_LEVELS).kendall_tau()).all()
    u = copula.sample(100_000, seed=5)
    for a, b in [(0, 1), (2, 4), (3, 5)]:
        assert tau[a, b] == pytest.approx(stats.kendalltau(u[:, a], u[:, b]).statistic, abs=0.021)
    lower, _ = copula.tail_dependence()
    assert lower[1, 2] == pytest.approx(2**-0.5) and np.isnan(lower[0, 1])


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (kendall(equicorrelated(3, 0.2), "A", "B"), r"copula.nesting.correlation: must be a 2 by 2"),
        (kendall(flat("frank", 2.0), "A", flat("frank", 2.0, "AB")), "A appears more than once"),
        (kendall(flat("frank", 2.0), "A", flat("gumbel", 0.5, "BC")), r"copula.children.1.*theta"),
        (kendall(flat("frank", 2.0, "AB"), "A", "B"), "no `children` of its own"),
        (kendall({"type": "vine"}, "A", "B"), r"copula.nesting.type: 'vine'"),
        (kendall(flat("frank", 2.0), "A", flat("frank", 2.0, "BC") | {"reflected": ["B"]}), "at the root"),
        (kendall(flat("frank", 2.0), "A", flat("frank", 2, ["B", {"theta": 3, "children": ["C", "D"]}])), "is flat"),
        (kendall(flat("frank", 2.0), "A", "B", names=["x"]), "one entry for each"),
        (kendall(flat("frank", 2.0), "A", "B", colour=1), "colour: unknown field"),
        (kendall(flat("frank", 2.0), "A", equicorrelated(21, 0.2) | {"children": list("BCDEFGHIJKLMNOPQRSTUV")}), "20"),
    ],
)
def test_a_bad_document_is_refused_with_its_place(document, message):
    with pytest.raises(InputError, match=message):
        load_copula(document)


def test_a_tree_100_forks_deep_works_and_a_deeper_one_is_refused():
    document = "x0"
    for j in range(1, 101):
        document = kendall(flat("clayton", 1.0), f"x{j}", document)
    copula = load_copula(document)
    assert np.isfinite(copula.log_density(copula.sample(20, seed=1))).all()
    with pytest.raises(LimitError, match="100 forks"):
        load_copula(kendall(flat("clayton", 1.0), "y", document))
