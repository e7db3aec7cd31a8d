import numpy as np
import pytest
from scipy import integrate, special, stats

from tailnest.copulas.bivariate import PlackettCopula, PlackettModel
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.notices import collecting

ODDS = [1e-4, 0.5, 1.0, 1 + 1e-9, 2.0, 26.0, 1e5]


def plackett(odds_ratio):
    return PlackettCopula("AB", odds_ratio)


def first_coordinate_cdf(alpha, z, u):
    """By quadrature of Brechmann's integrand."""

    def g(x):
        q = (alpha + 1) * x * (1 + alpha * (x - 2 * z)) + alpha**2 * z**2
        return (q + 2 * alpha**2 * z * (x - z) * (1 - x)) / q**2

    return integrate.quad(g, z, u, epsabs=0, epsrel=1e-10)[0] / integrate.quad(g, z, 1, epsabs=0, epsrel=1e-10)[0]


def test_the_checked_values_of_the_kendall_function_tau_and_the_level_set_law_hold():
    assert plackett(26).kendall_cdf([0.4])[0] == pytest.approx(0.5228199365, abs=1e-10)
    assert plackett(26).kendall_tau()[0, 1] == pytest.approx(0.6303, abs=5e-5)
    assert plackett(0.5)._on_level_set(np.array([0.4]), np.array([0.3632563691]))[0, 0] == pytest.approx(0.58, abs=1e-9)


# The last level is where the discriminant D vanishes for alpha = 25, and the printed formula loses its digits.
@pytest.mark.parametrize("z", [1e-4, 0.4, 0.999, (26 - np.sqrt(26**2 - 26)) / 50])
@pytest.mark.parametrize("odds_ratio", [0.01, 0.5, 1.0, 3.0, 26.0, 500.0])
def test_points_lie_on_the_level_set_at_the_quantile_asked_for(odds_ratio, z):
    w, copula = np.array([0.001, 0.3, 0.9]), plackett(odds_ratio)
    points = copula._on_level_set(np.full(3, z), w)
    np.testing.assert_allclose(copula.cdf(points.T), z, rtol=1e-11)
    np.testing.assert_allclose([first_coordinate_cdf(odds_ratio - 1, z, u) for u in points[0]], w, atol=1e-8)


@pytest.mark.parametrize("odds_ratio", ODDS)
def test_a_sample_has_uniform_margins_the_odds_ratio_and_the_kendall_function(odds_ratio):
    copula = plackett(odds_ratio)
    u = copula.sample(20_000, seed=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3
    assert stats.kstest(copula.kendall_cdf(copula.cdf(u)), "uniform").pvalue > 1e-3
    counts = np.histogram2d(*u.T, bins=[0, 0.5, 1])[0]
    found = np.log(counts[0, 0] * counts[1, 1] / (counts[0, 1] * counts[1, 0]))
    assert found == pytest.approx(np.log(odds_ratio), abs=4 * np.sqrt((1 / counts).sum()))


@pytest.mark.parametrize("odds_ratio", [1e-8, *ODDS, 1e8])
def test_the_inverse_of_the_kendall_function_holds_in_both_tails(odds_ratio):
    copula, logit = plackett(odds_ratio), np.linspace(-40, 40, 81)
    level = copula._level_logit(logit)
    below, above = copula._kendall_tails(special.expit(level), special.expit(-level))
    np.testing.assert_allclose(np.log(below / above), logit, atol=1e-6)


def test_near_1_the_kendall_function_keeps_its_relative_accuracy():
    # In the corner the density is theta, and 1 - K is the mass of a triangle.
    assert plackett(5)._kendall_tails(np.array([1.0]), np.array([1e-20]))[1][0] == pytest.approx(
        2.5e-40, rel=1e-9, abs=0
    )


def test_a_reflection_has_the_opposite_tau():
    assert plackett(1e-5).kendall_tau()[0, 1] == pytest.approx(-plackett(1e5).kendall_tau()[0, 1], abs=1e-9)


@pytest.mark.parametrize("odds_ratio", [0.1, 8.0])
def test_a_fit_and_a_warm_refit_recover_the_odds_ratio(odds_ratio):
    observations = Observations(("A", "B"), plackett(odds_ratio).sample(4000, seed=2))
    cold = PlackettModel().estimate(observations).odds_ratio
    assert cold == pytest.approx(odds_ratio, rel=0.15)
    assert PlackettModel().reestimate(observations, plackett(odds_ratio)).odds_ratio == pytest.approx(cold, rel=2e-3)


def test_twins_stop_at_the_bound_with_a_warning():
    column = np.random.default_rng(3).normal(size=(100, 1))
    with collecting() as notices:
        copula = PlackettModel().estimate(Observations.from_ranks("AB", np.hstack([column, column])))
    assert copula.kendall_tau()[0, 1] > 0.99
    assert [notice.code for notice in notices] == ["parameter_at_bound"]


def test_three_assets_and_a_negative_odds_ratio_are_refused():
    with pytest.raises(InputError, match="exactly 2 assets; got 3"):
        PlackettModel().check("ABC", 100)
    with pytest.raises(InputError, match="odds_ratio"):
        plackett(-1)
