import numpy as np
import pytest
from scipy import special, stats

from tailnest.copulas.archimedean import Generator
from tailnest.copulas.kendall.components.radius import Radius
from tailnest.copulas.kendall.samplers import approximate
from tailnest.copulas.kendall.samplers.top_down import Coordinates
from tailnest.copulas.kendall.tree import component_of
from tailnest.copulas.latent import Normal, Student
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError
from tailnest.notices import collecting


def flat(family, theta, children, beta=1.0):
    return {"type": "archimedean", "family": family, "theta": theta, "beta": beta, "children": list(children)}


def gaussian(rho):
    return {"type": "gaussian", "correlation": [[1, rho], [rho, 1]]}


def kendall(nesting, *children):
    return {
        "type": "kendall",
        "nesting": {k: v for k, v in nesting.items() if k != "children"},
        "children": list(children),
    }


CLUSTERS = {
    "clayton": flat("clayton", 2.0, "ABC"),
    "frank of 12": flat("frank", 4.0, "ABCDEFGHIJKL"),
    "negative frank": flat("frank", -5.0, "AB"),
    "outer power": flat("amh", 0.6, "ABCDE", beta=1.5),
    "extreme gumbel": flat("gumbel", 300.0, "ABC"),
    "plackett": {"type": "plackett", "odds_ratio": 26, "children": ["A", "B"]},
    "archimax": {
        "type": "archimax",
        "family": "joe",
        "theta": 1.5,
        "pickands": {"family": "asymmetric_logistic", "theta": 3, "psi1": 0.4, "psi2": 0.9},
        "children": ["A", "B"],
    },
}
# The four-asset case of Brechmann (2013).
STUDY = kendall(gaussian(0.7071), flat("clayton", 4.67, "AB"), flat("joe", 5.46, "CD"))


def assert_uniform(columns):
    assert min(stats.kstest(column, "uniform").pvalue for column in columns) > 1e-4


def assert_has_the_law(u, copula):
    points = np.maximum(copula.sample(20, seed=0), 0.1) ** 0.5
    counts = (u[:, None] <= points).all(axis=2).sum(axis=0)
    assert min(stats.binomtest(k, len(u), p).pvalue for k, p in zip(counts, copula.cdf(points), strict=True)) > 1e-4


def aggregated(document, u):
    cluster = load_copula(document)
    return cluster.kendall_cdf(cluster.cdf(u))


@pytest.mark.parametrize(
    ("family", "theta", "dimension"),
    [
        ("clayton", 1e-6, 500),
        ("clayton", 200, 3),
        ("frank", 3, 5),
        ("frank", 400, 2),
        ("joe", 2, 100),
        ("amh", 0.9, 30),
    ],
)
@pytest.mark.parametrize(("widest", "error"), [(40, 1e-8), (18, 1e-6)])
def test_the_inverse_kendall_function_holds_relative_to_either_tail(family, theta, dimension, widest, error):
    radius, logit = Radius(Generator(family, theta), dimension), np.linspace(-40, widest, 161)
    below, above = radius.kendall(radius.log_quantile(logit))
    np.testing.assert_allclose(np.log(below / above), logit, rtol=0, atol=error)


@pytest.mark.parametrize("law", [None, Normal(), Student(20.0), Student(5.0), Student(1.0)], ids=str)
def test_the_tables_of_the_inverse_are_within_2e_5_of_either_tail_and_exact_beyond(law):
    tail = np.geomspace(1e-15, 0.5, 3000)
    logit = np.concatenate([special.logit(tail), -special.logit(tail)])
    if law is None:
        draws = special.expit(logit)
        logit = special.logit(draws)
    else:
        draws = np.concatenate([law.quantile(tail), -law.quantile(tail)])
    radii = [Radius(Generator("frank", 4.0), 5), Radius(Generator("clayton", 3.0), 2), Radius(Generator("joe", 2), 60)]
    tables = Coordinates([radius.log_quantile for radius in radii], law)
    for radius, log_t in zip(radii, tables(np.tile(draws, (3, 1))), strict=True):
        below, above = radius.kendall(log_t)
        np.testing.assert_allclose(np.log(below / above), logit, rtol=0, atol=2e-5)


@pytest.mark.parametrize("conditional", [False, True], ids=["projected", "conditional"])
@pytest.mark.parametrize("name", CLUSTERS)
def test_an_exact_sampler_puts_points_on_the_level_set_of_their_aggregated_uniform(name, conditional):
    placer = component_of(load_copula(CLUSTERS[name])).exact_placer(conditional)
    v = np.repeat([1e-12, 1e-5, 0.01, 0.4, 0.9, 1 - 1e-6], 200)
    u = placer.place(placer.coordinate(special.logit(v)), np.random.default_rng(1)).T
    found = aggregated(CLUSTERS[name], u)
    assert (np.abs(found - v) < 1e-6 * np.minimum(v, 1 - v) + 1e-14).all()


@pytest.mark.parametrize("method", ["projected", "conditional"])
@pytest.mark.parametrize("name", CLUSTERS)
def test_an_exact_sample_has_the_clusters_law_and_the_nesting_law_without_a_warning(name, method):
    nesting = flat("clayton", 1.5, "VZ")
    with collecting() as notices:
        u = load_copula(kendall(nesting, CLUSTERS[name], "Z")).sample(10_000, seed=2, method=method)
    assert not notices
    assert_uniform(u.T)
    assert_has_the_law(u[:, :-1], load_copula(CLUSTERS[name]))
    assert_has_the_law(np.column_stack([aggregated(CLUSTERS[name], u[:, :-1]), u[:, -1]]), load_copula(nesting))


def test_three_levels_under_a_student_root_have_the_law_of_each_level():
    inner, root = flat("gumbel", 1.8, "VZ"), gaussian(-0.5) | {"type": "student", "df": 4}
    document = kendall(root, "Y", kendall(inner, CLUSTERS["clayton"], "Z"))
    u = load_copula(document, list("ABCZY")).sample(20_000, seed=3)
    middle = np.column_stack([aggregated(CLUSTERS["clayton"], u[:, :3]), u[:, 3]])
    assert_uniform(u.T)
    assert_has_the_law(middle, load_copula(inner))
    x = stats.t.ppf(np.column_stack([aggregated(inner, middle), u[:, 4]]), 4)
    lengths = np.einsum("ij,jk,ik->i", x, np.linalg.inv(root["correlation"]), x)
    assert stats.kstest(lengths / 2, stats.f(2, 4).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"method": "reordering"}, 0.03),
        ({"method": "rejection", "epsilon": 0.01}, 0.03),
        ({"method": "resampling", "oversample": 150}, 0.04),
    ],
    ids=["reordering", "rejection", "resampling"],
)
def test_an_approximate_sampler_warns_and_comes_near_the_taus_of_the_study(options, tolerance):
    with collecting() as notices:
        u = load_copula(STUDY).sample(3000, seed=4, **options)
    assert [notice.code for notice in notices] == ["approximate_sampler"]
    taus = [stats.kendalltau(u[:, a], u[:, b]).statistic for a, b in [(0, 1), (2, 3), (0, 2)]]
    assert taus == pytest.approx([0.7, 0.7, 0.453], abs=tolerance)


def test_resampling_says_when_one_candidate_fills_much_of_the_sample():
    with collecting() as notices:
        draws = approximate.resampled(load_copula(STUDY), 1, 200, np.random.default_rng(8))
    assert np.unique(draws[0], return_counts=True)[1].max() > 10
    assert [notice.code for notice in notices] == ["repeated_draws"]


def test_rejection_stays_within_epsilon_and_fills_the_band_as_the_copula_does():
    cluster = load_copula(CLUSTERS["plackett"])
    logit = np.full(3000, special.logit(cluster.kendall_cdf([0.4])[0]))
    levels = cluster.cdf(approximate.rejection(component_of(cluster), 0.05).place(logit, np.random.default_rng(5)).T)
    assert np.abs(levels - 0.4).max() < 0.05
    low, high = cluster.kendall_cdf([0.35, 0.45])
    assert_uniform([(cluster.kendall_cdf(levels) - low) / (high - low)])


def test_reordering_one_draw_at_a_time_keeps_the_dependence_between_clusters():
    copula = load_copula(STUDY)
    u = np.vstack([copula.sample(1, seed=seed, method="reordering") for seed in range(60)])
    assert stats.kendalltau(u[:, 0], u[:, 2]).statistic > 0.25


def test_an_elliptical_cluster_is_reordered_by_default_and_refuses_exact_methods():
    cluster = gaussian(0.8) | {"children": ["A", "B"]}
    copula = load_copula(kendall(gaussian(0.6), cluster, "Z"))
    with collecting() as notices:
        u = copula.sample(4000, seed=6)
    assert {notice.code for notice in notices} == {"numerical_cluster", "approximate_sampler"}
    assert_uniform(u.T)
    assert np.corrcoef(special.ndtri(u.T))[0, 1] == pytest.approx(0.8, abs=0.02)
    empirical_levels = (u[None, :, :2] <= u[:, None, :2]).all(axis=2).mean(axis=1)
    assert stats.kendalltau(empirical_levels, u[:, 2]).statistic == pytest.approx(2 / np.pi * np.arcsin(0.6), abs=0.03)
    with pytest.raises(InputError, match="A, B is elliptical"):
        copula.sample(10, method="projected")


@pytest.mark.parametrize(
    ("document", "size", "options", "message"),
    [
        (STUDY, 100_000, {"method": "rejection", "epsilon": 1e-6}, "too long.*larger `epsilon`"),
        (STUDY, 10**6, {"method": "resampling"}, "too long.*smaller `oversample`"),
        (kendall(gaussian(0.5), flat("gumbel", 3, "ABCDEFGHIJKLMNOP"), "Z"), 10, {"method": "resampling"}, "handful"),
        (STUDY, 10, {"epsilon": 0.01}, "applies to the method `rejection`"),
    ],
)
def test_a_method_that_cannot_finish_or_cannot_work_is_refused_with_the_reason(document, size, options, message):
    with pytest.raises(InputError, match=message):
        load_copula(document).sample(size, **options)


def test_rejection_refuses_a_level_that_the_cluster_hardly_ever_reaches():
    placer = approximate.rejection(component_of(load_copula(CLUSTERS["frank of 12"])), 1e-3)
    with pytest.raises(InputError, match="cannot finish"):
        placer.place(np.array([25.0]), np.random.default_rng(7))
