import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import optimize, stats

import tailnest
from tailnest import progress
from tailnest.copulas.fitting import fit_copula
from tailnest.copulas.kendall import KendallModel, clustering
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError
from tailnest.notices import collecting


def flat(family, theta, children="", **fields):
    return {"type": "archimedean", "family": family, "theta": theta, "children": list(children), **fields}


def kendall(nesting, *children):
    return {
        "type": "kendall",
        "nesting": {k: v for k, v in nesting.items() if k != "children"},
        "children": list(children),
    }


def observed(document, size, seed):
    copula = load_copula(document)
    return Observations(copula.assets, copula.sample(size, seed=seed))


STUDENT = {"type": "student", "df": 5, "correlation": [[1, 0.5, 0.2], [0.5, 1, -0.2], [0.2, -0.2, 1]]}
TRUTH = kendall(STUDENT, flat("clayton", 2.5, "ABC"), flat("gumbel", 2.5, "DE"), "F")
SECTORS = {"banks": list("ABC"), "oil": list("DE"), "cement": ["F"]}


@pytest.fixture(scope="module")
def data():
    return observed(TRUTH, 2000, 1)


@pytest.fixture(scope="module")
def fitted(data):
    return KendallModel(structure=SECTORS).estimate(data)


def test_a_fit_by_sectors_recovers_the_families_and_the_parameters(fitted):
    assert [(fork.name, fork.family) for fork in fitted.forks()] == [
        (None, "student"),
        ("banks", "clayton"),
        ("oil", "gumbel"),
        ("cement", "single"),
    ]
    document = fitted.document()
    assert [child["theta"] for child in document["children"][:2]] == pytest.approx([2.5, 2.5], rel=0.07)
    np.testing.assert_allclose(document["nesting"]["correlation"], STUDENT["correlation"], atol=0.07)
    assert document["nesting"]["df"] == pytest.approx(5, rel=0.3)
    assert load_copula(document).document() == document


def test_the_sequential_nesting_copula_is_the_maximum_on_the_aggregated_uniforms(data, fitted):
    columns = [c.copula.kendall_cdf(c.copula.cdf(data.values[:, c.columns])) for c in fitted.clusters()]
    v, nesting = np.column_stack([*columns, data.values[:, 5]]), fitted.document()["nesting"]

    def cost(x):
        shape, latent = [[1, x[0], x[1]], [x[0], 1, x[2]], [x[1], x[2], 1]], stats.t.ppf(v, x[3])
        return stats.t.logpdf(latent, x[3]).sum() - stats.multivariate_t(shape=shape, df=x[3]).logpdf(latent).sum()

    ours = [*np.array(nesting["correlation"])[np.triu_indices(3, 1)], nesting["df"]]
    assert optimize.minimize(cost, ours, tol=1e-2).fun > cost(ours) - 1e-3


@pytest.mark.parametrize("linkage", ["average", "kendall"])
def test_clusters_are_found_in_the_data(data, linkage):
    for model in (KendallModel(linkage=linkage), KendallModel(linkage=linkage, clusters=3, cluster_family="frank")):
        assert [cluster.copula.assets for cluster in model.estimate(data).clusters()] == [tuple("ABC"), tuple("DE")]


def test_the_kendall_linkage_merges_as_a_plain_implementation_does():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(150, 3)) @ rng.uniform(size=(3, 8)) + rng.normal(size=(150, 8))

    def aggregated(group):
        return (x[None, :, group] <= x[:, None, group]).all(axis=2).mean(axis=1)

    groups = [(j,) for j in range(8)]
    for cut in clustering.cuts(Observations.from_ranks("ABCDEFGH", x), "kendall", 8):
        pairs = [(a, b) for a in groups for b in groups if a < b]
        a, b = max(pairs, key=lambda pair: stats.spearmanr(*(aggregated(list(group)) for group in pair)).statistic)
        groups = sorted([group for group in groups if group not in (a, b)] + [tuple(sorted(a + b))])
        assert cut == groups
    assert len(groups) == 1


def test_a_refit_keeps_clusters_families_and_names_and_agrees_with_a_cold_fit(fitted):
    later = observed(TRUTH, 2000, 3)
    refit = KendallModel().reestimate(later, fitted)
    assert [(fork.name, fork.family) for fork in refit.forks()] == [(fork.name, fork.family) for fork in fitted.forks()]
    assert refit._parameters() == pytest.approx(
        KendallModel(structure=SECTORS).estimate(later)._parameters(), rel=5e-3, abs=1e-3
    )


def test_joint_estimation_of_three_levels_reaches_the_maximum_of_a_general_optimiser():
    def document(a, b, c):
        return kendall(flat("frank", a), kendall(flat("gumbel", b), flat("clayton", c, "AB"), "C"), "D")

    data = observed(document(11, 2.5, 1.3), 400, 4)
    options = {
        "structure": [[["A", "B"], "C"], "D"],
        "cluster_family": ["clayton", "gumbel"],
        "nesting_family": "frank",
    }
    sequential, joint = (KendallModel(method=method, **options).estimate(data) for method in ("sequential", "joint"))
    best = optimize.minimize(
        lambda x: -load_copula(document(*x)).log_density(data.values).sum(), [11, 2.5, 1.3], tol=1e-3
    )
    assert joint._log_likelihood(data) == pytest.approx(-best.fun, abs=2e-3)
    assert sequential._log_likelihood(data) < -best.fun - 0.02


def test_joint_estimation_improves_on_sequential_under_a_student_root_and_reports_progress(data):
    fractions, options = [], {"structure": SECTORS, "cluster_family": "frank", "nesting_family": "student"}
    with progress.listening(fractions.append):
        joint = KendallModel(method="joint", **options).estimate(data)
    assert joint._log_likelihood(data) > KendallModel(**options).estimate(data)._log_likelihood(data) + 0.1
    assert (np.diff(fractions) > -1e-12).all() and fractions[-1] == 1


@pytest.mark.parametrize(
    ("cluster", "options"),
    [
        ({"type": "plackett", "odds_ratio": 20}, {"cluster_family": ["plackett", "clayton"], "method": "joint"}),
        (flat("clayton", 1.5, beta=1.8), {"cluster_family": "clayton", "outer_power": True, "method": "joint"}),
        (
            {"type": "archimax", "family": "independence", "pickands": {"family": "galambos", "theta": 1.5}},
            {"cluster_family": "extreme_value", "pickands": "galambos", "method": "joint"},
        ),
        ({"type": "gaussian", "correlation": [[1, 0.8], [0.8, 1]]}, {"cluster_family": "gaussian"}),
    ],
    ids=["plackett", "outer power", "extreme value", "gaussian"],
)
def test_each_kind_of_cluster_is_found_fitted_and_refitted(cluster, options):
    truth = kendall({"type": "gaussian", "correlation": [[1, 0.6], [0.6, 1]]}, cluster | {"children": ["A", "B"]}, "C")
    data, model = observed(truth, 2000, 5), KendallModel(nesting_family="gaussian", **options)
    fitted = model.estimate(data)
    assert fitted._parameters() == pytest.approx(load_copula(truth)._parameters(), rel=0.15)
    assert model.reestimate(data, fitted)._parameters() == pytest.approx(fitted._parameters(), rel=5e-3)


def test_large_clusters_that_lose_the_dependence_between_them_are_warned_about(data):
    rng = np.random.default_rng(8)
    market = Observations.from_ranks(
        [f"x{j}" for j in range(24)], rng.normal(size=(800, 24)) + rng.normal(size=(800, 1))
    )
    structure = [list(market.assets[j::3]) for j in range(3)]
    with collecting() as notices:
        fit_copula(KendallModel(structure=SECTORS, reflect="none"), data)
        assert not notices
        fit_copula(KendallModel(structure=structure, cluster_family="clayton", reflect="none"), market)
    assert (notices[0].code, notices[0].severity) == ("dependence_understated", "serious")


def hard_market(name):
    rng = np.random.default_rng(6)
    rows, dimension = (12, 25) if name == "more assets than rows" else (200, 2 if name == "two assets" else 6)
    x = rng.normal(size=(rows, dimension)) + rng.normal(size=(rows, 1))
    if name == "twins":
        x[:, 1] = x[:, 5] = x[:, 0]
    if name == "constant":
        x[:, 1] = x[:, 5] = 0
    if name == "negative":
        x[:, 1] *= -1
    return Observations.from_ranks([f"x{j}" for j in range(dimension)], x.round() if name == "ties" else x)


@pytest.mark.parametrize("given", [False, True], ids=["found", "given"])
@pytest.mark.parametrize("name", ["twins", "constant", "negative", "ties", "more assets than rows", "two assets"])
def test_a_hard_market_gives_a_valid_copula(name, given):
    data = hard_market(name)
    model = KendallModel(reflect="none", structure=[list(data.assets[:3]), *data.assets[3:]] if given else None)
    with collecting() as notices:
        copula = fit_copula(model, data, fit_copula(model, data), reselect=False)
    assert np.isfinite(copula.log_density(data.values)).all()
    draws = load_copula(copula.document()).sample(3000, seed=7)
    assert min(stats.kstest(column, "uniform").pvalue for column in draws.T) > 1e-4
    if (name, given) == ("twins", False):
        assert "dependence_clamped" in [notice.code for notice in notices]
    if (name, given) == ("negative", True):
        assert "negative_dependence" in [notice.code for notice in notices]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"structure": {"a": ["A", "B"], "b": ["C"]}}, "lacks D"),
        ({"structure": [["A", "B"], ["C", "D", "Z"]]}, "Z is not among"),
        ({"structure": {"a": ["A", "B", "C", "D"], "b": []}}, "empty"),
        ({"structure": [["A", "B", "C"], "D"], "cluster_family": "plackett"}, "at most 2 children.*A, B, C has 3"),
        ({"clusters": 5}, "4 assets cannot form 5"),
        ({"clusters": 2, "structure": [["A", "B"], ["C", "D"]]}, "cannot go with `structure`"),
        ({"cluster_family": "student", "sampling": {"method": "projected"}}, "no exact sampler"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused_beforehand(options, message):
    with pytest.raises((InputError, ValidationError), match=message):
        KendallModel(**options).check(list("ABCD"), 100)


def test_the_dax_sectors_have_the_taus_degrees_of_freedom_and_frank_estimates_of_brechmann(market_data):
    frame = pd.read_csv(market_data / "dax15_uniforms.csv")[["EOAN.DE", "RWE.DE", "BMW.DE", "DAI.DE", "VOW3.DE"]]
    data = Observations(tuple(frame), frame.to_numpy())
    sectors = {"utilities": list(frame)[:2], "automobile": list(frame)[2:]}
    frank, student = (KendallModel(structure=sectors, cluster_family=f).estimate(data) for f in ("frank", "student"))
    assert [c.copula.generator.theta for c in frank.clusters()] == pytest.approx([6.9386, 3.8955], abs=1e-4)
    assert [c.copula.df for c in student.clusters()] == pytest.approx([4.63, 12.65], abs=0.01)
    tau = data.kendall_tau
    assert [tau[0, 1], tau[2:, 2:][np.triu_indices(3, 1)].mean()] == pytest.approx([0.56, 0.39], abs=0.005)


def test_risk_draws_by_the_models_method_and_says_that_it_is_approximate(data):
    returns = pd.DataFrame(0.01 * stats.norm.ppf(data.values[:500]), columns=data.assets)
    model = {"type": "kendall", "structure": SECTORS, "margins": {"volatility": "constant", "innovations": "normal"}}
    exact, reordered = (
        tailnest.run(
            {"kind": "risk", "model": model | {"sampling": sampling}, "seed": 1, "simulations": 40_000},
            tailnest.read(returns, values="log_returns"),
        )
        for sampling in ({}, {"method": "reordering"})
    )
    assert ["approximate_sampler" in [w.code for w in result.warnings] for result in (exact, reordered)] == [
        False,
        True,
    ]
    assert reordered.levels[0].var == pytest.approx(exact.levels[0].var, rel=0.04)
