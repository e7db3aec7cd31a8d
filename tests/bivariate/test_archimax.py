import numpy as np
import pytest
from scipy import stats

from tailnest.copulas.archimedean import ArchimedeanCopula
from tailnest.copulas.bivariate import ArchimaxCopula, ArchimaxModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError
from tailnest.notices import collecting

LOPSIDED = {"family": "asymmetric_logistic", "theta": 4.0, "psi1": 0.3, "psi2": 0.9}
COPULAS = {
    "clayton galambos": ({"family": "galambos", "theta": 1.0}, "clayton", 1.0),
    "frank husler_reiss": ({"family": "husler_reiss", "theta": 1.5}, "frank", 3.0),
    "negative frank tawn": ({"family": "tawn", "theta": 1.0}, "frank", -4.0),
    "joe gumbel": ({"family": "gumbel", "theta": 1.4}, "joe", 1.5),
    "amh lopsided": (LOPSIDED, "amh", 0.7),
    "extreme lopsided": (LOPSIDED,),
}
EXTREMES = [
    {"family": "gumbel", "theta": 1.0},
    {"family": "gumbel", "theta": 1000.0},
    {"family": "galambos", "theta": 0.01},
    {"family": "galambos", "theta": 200.0},
    {"family": "husler_reiss", "theta": 0.02},
    {"family": "husler_reiss", "theta": 200.0},
    {"family": "tawn", "theta": 0.0},
    {"family": "asymmetric_logistic", "theta": 500.0, "psi1": 0.01, "psi2": 1.0},
]
POINTS = np.random.default_rng(0).uniform(0.05, 0.95, (20, 2))


@pytest.fixture(params=COPULAS)
def copula(request):
    return ArchimaxCopula("AB", *COPULAS[request.param])


def assert_has_the_law(u, copula):
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
    counts = (u[:, None] <= POINTS).all(axis=2).sum(axis=0)
    assert min(stats.binomtest(k, len(u), p).pvalue for k, p in zip(counts, copula.cdf(POINTS), strict=True)) > 1e-4


def test_the_asymmetric_logistic_copula_is_khoudrajis_product_with_psi1_on_the_first_child():
    u, v = POINTS.T
    gumbel = np.exp(-(((-0.3 * np.log(u)) ** 4 + (-0.9 * np.log(v)) ** 4) ** 0.25))
    document = ArchimaxCopula("AB", LOPSIDED).document()
    np.testing.assert_allclose(load_copula(document).cdf(POINTS), u**0.7 * v**0.1 * gumbel, rtol=1e-12)
    np.testing.assert_allclose(load_copula(document, "BA").cdf(POINTS[:, ::-1]), u**0.7 * v**0.1 * gumbel, rtol=1e-12)


def test_a_gumbel_pickands_function_is_an_outer_power():
    archimax = ArchimaxCopula("AB", {"family": "gumbel", "theta": 1.7}, "clayton", 2.0)
    outer_power, points = (
        ArchimedeanCopula.flat("AB", "clayton", 2.0, 1.7),
        [*POINTS, [1e-200, 1e-190], [1 - 1e-15, 0.1]],
    )
    np.testing.assert_allclose(archimax.log_density(points), outer_power.log_density(points), rtol=1e-9)
    np.testing.assert_allclose(archimax.kendall_cdf(POINTS[:, 0]), outer_power.kendall_cdf(POINTS[:, 0]), rtol=1e-10)
    np.testing.assert_allclose(archimax.tail_dependence(), outer_power.tail_dependence(), rtol=1e-12)


def test_the_density_is_the_mixed_difference_of_the_distribution_function(copula):
    h = 1e-4
    mass = sum(a * b * copula.cdf(POINTS + [a * h, b * h]) for a in (1, -1) for b in (1, -1))
    np.testing.assert_allclose(np.exp(copula.log_density(POINTS)), mass / (4 * h * h), rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(copula.cdf([[0.3, 1], [1, 0.6], [1, 1]]), [0.3, 0.6, 1], rtol=1e-12)


def test_tail_dependence_is_the_limit_along_the_diagonal(copula):
    lower, upper = copula.tail_dependence()
    near_0, near_1 = copula.cdf([[1e-100] * 2, [1 - 1e-9] * 2])
    assert (lower[0, 1], upper[0, 1]) == pytest.approx((near_0 / 1e-100, 2 - (1 - near_1) / 1e-9), abs=1e-5)


def test_a_sample_has_the_distribution_function_the_kendall_function_and_tau(copula):
    u = copula.sample(20_000, seed=1)
    assert_has_the_law(u, copula)
    assert stats.kstest(copula.kendall_cdf(copula.cdf(u)), "uniform").pvalue > 1e-3
    assert stats.kendalltau(*u.T).statistic == pytest.approx(copula.kendall_tau()[0, 1], abs=0.016)


def test_level_set_draws_lie_on_their_level_and_together_have_the_law(copula):
    levels = copula.cdf(copula.sample(20_000, seed=2))
    u = copula._on_level_set(copula.generator.log_inverse(levels), np.random.default_rng(3)).T
    np.testing.assert_allclose(copula.cdf(u), levels, rtol=1e-11)
    assert_has_the_law(u, copula)


@pytest.mark.parametrize("theta", [1.001, 2.0, 50.0])
def test_the_tabulated_laws_of_the_log_ratio_are_within_1e_9_of_gumbels_logistic_law(theta):
    p = np.concatenate([np.geomspace(1e-15, 0.5, 200), 1 - np.geomspace(1e-12, 0.5, 200)])
    for law in ArchimaxCopula("AB", {"family": "gumbel", "theta": theta}).pickands.ratio_laws:
        np.testing.assert_allclose(stats.logistic.cdf(theta * law.quantile(p)), p, rtol=1e-9)


@pytest.mark.parametrize("pickands", EXTREMES, ids=lambda pickands: f"{pickands['family']} {pickands['theta']}")
def test_extreme_parameters_keep_the_mass_the_law_and_finite_densities(pickands):
    copula = ArchimaxCopula("AB", pickands, "clayton", 0.5)
    assert sum(law.mass for law in copula.pickands.ratio_laws) == pytest.approx(1, abs=1e-9)
    assert np.isfinite(copula.log_density([[1e-300, 1 - 1e-16], [1e-300, 1e-300], [1 - 1e-16] * 2])).all()
    assert_has_the_law(copula.sample(5000, seed=4), copula)


def test_a_fit_recovers_the_parameters_and_a_refit_keeps_the_families():
    truth = ArchimaxCopula("AB", LOPSIDED, "clayton", 1.0)
    observations = Observations(("A", "B"), truth.sample(2500, seed=5))
    fitted = ArchimaxModel(family="clayton").estimate(observations)
    assert fitted._parameters() == pytest.approx(truth._parameters(), rel=0.15)
    assert ArchimaxModel().reestimate(observations, truth)._parameters() == pytest.approx(
        fitted._parameters(), rel=0.01
    )


def test_negative_dependence_stops_at_independence_with_a_warning():
    observations = Observations(("A", "B"), ArchimedeanCopula.flat("AB", "frank", -5).sample(300, seed=6))
    with collecting() as notices:
        fitted = ArchimaxModel(family="independence").estimate(observations)
    assert fitted.kendall_tau()[0, 1] == pytest.approx(0, abs=0.01)
    assert [notice.code for notice in notices] == ["parameter_at_bound"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pickands": {"family": "tawn", "theta": 1.5}}, "pickands.tawn.theta"),
        ({"pickands": {"family": "galambos", "theta": 1, "psi1": 0.5}}, "psi1: unknown field"),
        ({"theta": 2}, "`independence` has none"),
        ({"family": "clayton"}, "needs it"),
        ({"children": ["A", "B", "C"]}, "children"),
    ],
)
def test_a_bad_document_is_refused_with_its_field(change, message):
    with pytest.raises(InputError, match=message):
        load_copula(ArchimaxCopula("AB", LOPSIDED).document() | change)
