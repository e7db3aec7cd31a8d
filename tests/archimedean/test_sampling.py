import math

import numpy as np
import pytest
from scipy import special, stats

from tailnest.copulas.archimedean import FAMILIES, Generator
from tailnest.copulas.archimedean.generators import sibuya
from tailnest.copulas.archimedean.generators.logits import Logits
from tailnest.copulas.archimedean.generators.pieces import (
    MOST_TERMS,
    GeometricSum,
    Logarithm,
    Power,
    SibuyaSum,
    TiltedPower,
)
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tests.archimedean.plain import SECTION_3, nested, subordinated


def sibuya_exponent(a, tilt):
    def exponent(t):
        grown = np.log1p(-np.expm1(-t) * np.expm1(tilt))
        return -np.log1p(-np.expm1(a * grown) / np.expm1(a * tilt))

    return exponent


def tilted(a):
    return TiltedPower(a), lambda t: np.expm1(a * np.log1p(t))


CONTINUOUS = [
    (Power(0.05), lambda t: t**0.05),
    (Power(0.999), lambda t: t**0.999),
    *map(tilted, (0.001, 0.2, 0.49, 0.5, 0.9, 0.9999)),
    (TiltedPower(0.5, 8.0, 12.0), lambda t: 3 * np.expm1(np.log1p(t / 8) / 2) * 4),
    (Logarithm(2.0, 5.0), lambda t: 2 * np.log1p(t / 5)),
]
DISCRETE = [
    (SibuyaSum(0.3), lambda t: -np.log1p(-((-np.expm1(-t)) ** 0.3))),
    (SibuyaSum(0.97), lambda t: -np.log1p(-((-np.expm1(-t)) ** 0.97))),
    *[(SibuyaSum(a, tilt), sibuya_exponent(a, tilt)) for a, tilt in [(0.9, 3), (0.5, 9), (0.01, 12), (0.3, 80)]],
    (GeometricSum(2.0), lambda t: np.log1p(np.expm1(t) * math.exp(2))),
]


def assert_laplace_transform(subordinate, exponent, time, size):
    """At the t where exp(-V h(t)) is about 0.9, 0.5 and 0.1."""
    draws = subordinate(np.full(size, math.log(time)), np.random.default_rng(1))
    grid = np.exp(np.arange(-600.0, 600.0, 0.25))
    with np.errstate(all="ignore"):
        transform = np.nan_to_num(np.exp(-time * exponent(grid)))
    for level in (0.9, 0.5, 0.1):
        place = np.abs(transform - level).argmin()
        terms = np.exp(-np.exp(np.minimum(draws + np.log(grid[place]), 700)))
        assert terms.mean() == pytest.approx(transform[place], abs=4.5 * terms.std() / math.sqrt(size) + 1e-11)


@pytest.mark.parametrize("time", [0.02, 0.9, 1.1, 7, 300, 1e7, 1e11])
@pytest.mark.parametrize(("piece", "exponent"), CONTINUOUS, ids=lambda x: "" if callable(x) else str(x))
def test_a_subordinator_has_its_laplace_transform_at_any_time(piece, exponent, time):
    assert_laplace_transform(piece.subordinate, exponent, time, 50_000)


@pytest.mark.parametrize("a", [0.05, 0.5, 0.9, 0.999])
def test_a_stable_draw_in_single_precision_has_its_laplace_transform_and_its_heavy_tail(a):
    assert_laplace_transform(Power(a).quick_subordinate, lambda t: t**a, 7, 200_001)
    draws, far = Power(a).quick_subordinate(np.zeros(10**6), np.random.default_rng(1)), 1e3 ** (1 / a)
    # P(T > x) approaches x^-a / Gamma(1 - a).
    expected = 1e3 / math.gamma(1 - a)
    assert np.isfinite(draws).all() and abs((draws > math.log(far)).sum() - expected) < 4.5 * math.sqrt(expected) + 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("tau", "beta"), [(0.01, 1), (0.3, 1), (0.3, 4), (0.97, 1)])
def test_tabulated_logits_are_those_of_psi_in_the_body_and_beyond_the_table(family, tau, beta):
    generator = Generator(family, Generator.from_tau(family, tau).theta, beta)
    log_t = generator.log_inverse(special.expit(np.linspace(-20, 20, 4001))).astype(np.float32)
    exact = special.logit(generator.psi_at_log(log_t.astype(float)))
    np.testing.assert_allclose(Logits.of([generator.chain])(log_t[None])[0], exact, atol=1e-5)


def test_dependence_too_strong_for_single_precision_is_drawn_in_double():
    sampler = load_copula({"type": "archimedean", "family": "gumbel", "theta": 900, "children": ["A", "B"]})._sampler()
    assert sampler.for_losses() is sampler


@pytest.mark.parametrize("count", [1, 5, 200, MOST_TERMS, MOST_TERMS + 1, 1e12])
@pytest.mark.parametrize(("piece", "exponent"), DISCRETE, ids=lambda x: "" if callable(x) else str(x))
def test_a_sum_of_counts_has_its_laplace_transform_for_any_number_of_terms(piece, exponent, count):
    size = int(min(50_000, 3e6 / count)) if count <= MOST_TERMS else 50_000
    assert_laplace_transform(piece.subordinate, exponent, count, size)


def test_a_poisson_number_of_terms_moves_a_laplace_transform_by_less_than_stated():
    x = np.linspace(0, 20, 20_001) / MOST_TERMS
    assert np.max(np.exp(-MOST_TERMS * x) - (1 - x) ** MOST_TERMS) < 0.28 / MOST_TERMS


@pytest.mark.parametrize(("a", "tilt"), [(0.4, math.inf), (0.2, 9.0), (1e-100, 12.0)])
def test_sibuya_terms_beyond_the_table_have_their_probabilities(a, tilt):
    k = np.arange(1.0, 2e6)
    q = -math.expm1(-tilt)
    masses = a * q / -math.expm1(-a * tilt) * np.cumprod(np.concatenate([[1.0], q * (k - a) / (k + 1)]))
    assert sibuya.tail_table(a, tilt)[-1] == pytest.approx(1 - masses[:4096].sum(), abs=1e-13)
    draws = np.rint(np.exp(SibuyaSum(a, tilt).subordinate(np.zeros(1_000_000), np.random.default_rng(2))))
    for bound in (1, 2, 100, 4096, 6000, 12_000, 30_000, 500_000):
        tail = max(1 - masses[:bound].sum(), 0)
        assert np.mean(draws > bound) == pytest.approx(tail, abs=4.5 * math.sqrt(tail / draws.size) + 1e-9)


@pytest.mark.parametrize("a", [0.01, 0.5, 0.99])
def test_a_tilted_stable_draw_keeps_its_mean_and_variance_at_a_huge_time(a):
    relative = np.exp(TiltedPower(a).subordinate(np.full(100_000, math.log(1e16)), np.random.default_rng(3))) / 1e16 / a
    spread = math.sqrt((1 - a) / (a * 1e16))
    assert relative.std() == pytest.approx(spread, rel=0.02)
    assert relative.mean() == pytest.approx(1, abs=spread / 50)


def at_taus(family, *taus):
    """AMH's tau ends at 1/3, so beyond that an outer power makes up the rest."""
    thetas = [Generator.from_tau(family, min(tau, 0.3) if family == "amh" else tau).theta for tau in taus]
    betas = [max(0.7 / (1 - tau), 1) if family == "amh" else 1 for tau in taus]
    return nested(family, *zip(thetas, betas, strict=True))


SPANS = [(0.01, 0.012, 0.02), (0.2, 0.4, 0.6), (0.01, 0.9, 0.95), (0.93, 0.94, 0.95)]
MODELS = {
    **{f"{family} {taus}": at_taus(family, *taus) for family in FAMILIES for taus in SPANS},
    **{f"{f} powers": nested(f, (t, 1), (1.3 * t, 1.2), (1.3 * t, 9)) for f, t in [("clayton", 0.5), ("frank", 2)]},
    "joe powers": nested("joe", (1.2, 1), (1.5, 1.2), (1.5, 9)),
    "frank negative": {"type": "archimedean", "family": "frank", "theta": -5, "children": ["A", "B"]},
    "section 3": SECTION_3,
    "weak edges": subordinated("gumbel", 1.01, ("gamma", 500, 1), ("inverse_gaussian", 1, 1), ("stable", 0.99)),
    "strong stable": subordinated("nelsen12", 1.2, ("stable", 0.3), ("stable", 0.2)),
    "strong inverse gaussian": subordinated("inverse_gaussian", 3, *[("inverse_gaussian", 1, 0.01)] * 4),
    "huge times": subordinated("nelsen14", 15, ("inverse_gaussian", 1, 1), ("gamma", 1, 1)),
    "gamma under gamma": subordinated("clayton", 3, *[("gamma", 0.7, 1)] * 6),
}


@pytest.mark.parametrize("document", MODELS.values(), ids=MODELS)
def test_samples_have_uniform_margins_and_the_models_cdf_and_taus(document):
    copula, size = load_copula(document), 20_000
    u = copula.sample(size, seed=7)
    assert ((u > 0) & (u < 1)).all()
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4

    # Points of the sample lie where the copula has its mass, so they tell it from its neighbours.
    points = np.vstack([u[:30], np.full((3, u.shape[1]), [[0.02], [0.5], [0.98]])])
    expected = copula.cdf(points)
    found = np.array([(u[30:] <= point).all(axis=1).mean() for point in points])
    assert np.all(np.abs(found - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / size) + 2 / size)

    tau, rows = copula.kendall_tau(), 8000
    sampled = Observations.from_ranks(copula.assets, u[:rows]).kendall_tau
    # The variance of a sample's tau is at most 2 (1 - tau^2) / n.
    assert np.all(np.abs(sampled - tau) <= 3 * np.sqrt(2 * (1 - tau**2) / rows) + 1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_ends_of_a_documents_ranges_sample_without_hanging_or_leaving_the_cube(family):
    low, high = {"clayton": (1e-8, 1e4), "frank": (1e-8, 500), "amh": (0, 1 - 1e-12)}.get(family, (1, 1e4))
    for parameters in [((low, 1), (low * 1.5, 1), (high, 1e4)), ((high * 0.9, 1), (high * 0.99, 1), (high, 1))]:
        u = load_copula(nested(family, *parameters)).sample(3000, seed=1)
        assert ((u > 0) & (u < 1)).all()
        assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4


def test_a_seed_fixes_the_sample():
    copula = load_copula(SECTION_3)
    assert np.array_equal(copula.sample(3000, seed=1), copula.sample(3000, seed=1))
    assert not np.array_equal(copula.sample(10, seed=1), copula.sample(10, seed=2))
