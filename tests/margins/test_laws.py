import itertools
import math

import mpmath
import numpy as np
import pytest
from arch.univariate import SkewStudent as ArchSkewStudent
from scipy import integrate, optimize, special, stats

from tailnest.margins.laws import Empirical
from tailnest.margins.laws.hyperbolic import Hyperbolic, NormalInverseGaussian, VarianceGamma
from tailnest.margins.laws.normal import Normal
from tailnest.margins.laws.student import SkewStudent, Student, student_at_scores

TAILS = np.array([1e-9, 1e-6, 1e-3, 0.05, 0.31, 0.5])
UNIFORMS = np.concatenate([np.geomspace(1e-9, 0.5, 400), 1 - np.geomspace(1e-9, 0.5, 400)])
# An ordinary case, then the corners of what a fit may return.
MIXTURES = [
    family(shape, skew)
    for family, shapes in ((NormalInverseGaussian, (0.02, 200)), (Hyperbolic, (0.01, 200)), (VarianceGamma, (1, 50)))
    for shape, skew in ((1.3, -0.15), *itertools.product(shapes, (0.0, 0.95)))
]
LAWS = [Normal(), Student(5.0), Student(500.0), SkewStudent(6.0, -0.3), SkewStudent(9.0, 0.9), *MIXTURES]


def integral(law, low, high, power=0):
    """Adaptive quadrature of x^power times the density, split where the density may have a peak."""
    peak = optimize.minimize_scalar(lambda x: -law.log_density(x), bounds=(-3, 3), options={"xatol": 1e-10}).x
    cuts = [low, *(cut for cut in peak + np.array([-5, -0.1, 0, 0.1, 5]) if low < cut < high), high]
    return sum(
        integrate.quad(lambda x: x**power * math.exp(law.log_density(x)), a, b, epsabs=0, epsrel=1e-9, limit=200)[0]
        for a, b in itertools.pairwise(cuts)
    )


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_density_integrates_to_one_with_mean_zero_and_variance_one(law):
    moments = [integral(law, -np.inf, 0, power) + integral(law, 0, np.inf, power) for power in range(3)]
    assert moments == pytest.approx([1, 0, 1], abs=1e-7)


@pytest.mark.parametrize("law", MIXTURES, ids=repr)
def test_tabulated_quantiles_are_within_a_millionth_of_quadrature(law):
    for tail, upper in itertools.product(TAILS, (False, True)):
        x = float(law.at_scores(special.ndtri(tail) * (-1 if upper else 1)))
        mass = integral(law, x, np.inf) if upper else integral(law, -np.inf, x)
        assert abs(mass - tail) / math.exp(law.log_density(x)) < 1e-6
        assert law.cdf(x) == pytest.approx(1 - mass if upper else mass, rel=1e-6)


@pytest.mark.parametrize("nu", [2.05, 2.3, 3.0, 4.7, 8.0, 21.0, 97.0, 500.0])
def test_student_quantiles_match_scipy(nu):
    exact = stats.t.ppf(UNIFORMS, nu) * math.sqrt((nu - 2) / nu)
    np.testing.assert_allclose(Student(nu).quantile(UNIFORMS), exact, rtol=1e-8, atol=1e-8)


def test_student_quantiles_hold_to_the_last_score():
    nus, scores = np.array([2.05, 6.0, 60.0, 500.0]), np.array([-38.0, -25.0, -11.0])
    for nu, row in zip(nus, student_at_scores(nus, scores), strict=True):
        for score, x in zip(scores, row, strict=True):
            tail = mpmath.betainc(nu / 2, 0.5, 0, (nu - 2) / (nu - 2 + mpmath.mpf(x) ** 2), regularized=True) / 2
            assert float(tail / mpmath.ncdf(score)) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("parameters", [(2.05, 0.2), (4.0, -0.6), (11.0, 0.05), (300.0, 0.99)])
def test_skewed_student_matches_arch(parameters):
    law, reference, x = SkewStudent(*parameters), ArchSkewStudent(), np.linspace(-6, 6, 49)
    np.testing.assert_allclose(law.quantile(UNIFORMS), reference.ppf(UNIFORMS, parameters), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(law.cdf(x), reference.cdf(x, parameters), atol=1e-12)
    expected = reference.loglikelihood(np.array(parameters), x, np.ones(49), individual=True)
    np.testing.assert_allclose(law.log_density(x), expected, rtol=1e-9)


@pytest.mark.parametrize(("family", "order"), [(NormalInverseGaussian, -0.5), (Hyperbolic, 1.0)])
def test_mixture_densities_match_scipy(family, order):
    shape, skew, x = 1.7, -0.4, np.linspace(-7, 5, 25)
    a = shape / math.sqrt(1 - skew**2)
    raw = stats.genhyperbolic(order, a, a * skew)
    expected = raw.logpdf(raw.mean() + raw.std() * x) + math.log(raw.std())
    np.testing.assert_allclose(family(shape, skew).log_density(x), expected, rtol=1e-9)


def test_variance_gamma_is_the_limit_of_scipys_generalised_hyperbolic():
    raw, x = stats.genhyperbolic(2.4, 1e-6, 0.3e-6), np.linspace(-5, 7, 25)
    expected = raw.logpdf(raw.mean() + raw.std() * x) + math.log(raw.std())
    np.testing.assert_allclose(VarianceGamma(2.4, 0.3).log_density(x), expected, rtol=1e-8)


@pytest.mark.parametrize("law", [*LAWS, Student(2.05), SkewStudent(2.05, -0.995)], ids=repr)
def test_quantiles_are_finite_and_ordered_over_every_score(law):
    quantiles = law.at_scores(np.linspace(-38, 38, 4001))
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles) > 0).all()
    assert np.isfinite(law.quantile(np.array([5e-324, 1 - 2**-53]))).all()


def test_empirical_law_is_its_standardised_sample():
    residuals = np.round(np.random.default_rng(0).gamma(2.0, size=200), 1)
    law, u = Empirical.of(residuals), (np.arange(2000) + 0.5) / 2000
    draws = law.quantile(u)
    np.testing.assert_allclose(draws, np.quantile(stats.zscore(residuals), u, method="inverted_cdf"))
    assert (draws.mean(), draws.var()) == pytest.approx((0, 1), abs=1e-12)
    np.testing.assert_allclose(law.uniforms(residuals), stats.rankdata(residuals) / 201)
    assert (law.cdf(draws) >= u).all()
