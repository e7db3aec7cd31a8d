import math

import mpmath as mp
import numpy as np
import pytest

from tailnest.copulas.archimedean import FAMILIES, Generator
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError
from tests.archimedean import plain

CASES = [
    ("clayton", 0.8, 1),
    ("clayton", 30, 1.5),
    ("gumbel", 1.0, 1),
    ("gumbel", 1.000001, 1),
    ("gumbel", 20, 1),
    ("frank", 3, 1),
    ("frank", 70, 1),
    ("frank", 2, 2),
    ("joe", 1.8, 1),
    ("joe", 35, 1.1),
    ("amh", 0.9, 1),
    ("inverse_gaussian", 2, 1),
    ("nelsen12", 1.5, 1),
    ("nelsen14", 1.5, 1),
]


def derivatives(psi, t, order):
    """t^k |psi^(k)(t)| / k!"""
    return [abs(term) for term in mp.taylor(lambda x: psi(t * x), 1, order)]


@pytest.mark.parametrize("case", [*CASES, ("frank", -4, 1), ("joe", 200, 1)], ids=str)
def test_psi_its_inverse_and_its_derivatives_match_the_printed_formulas(case):
    generator, order = Generator(*case), 6 if case[1] > 0 else 2
    with mp.workdps(120):
        psi, inverse = plain.generator(*case)
        for u in (1e-12, 0.4, 0.99, 1 - 1e-12):
            t = inverse(mp.mpf(u))
            log_t = float(mp.log(t))
            logs = [mp.log(term * mp.factorial(k) / t**k) for k, term in enumerate(derivatives(psi, t, 1))]
            assert generator.log_inverse(u) == pytest.approx(log_t, rel=1e-12, abs=1e-12)
            assert generator.psi_at_log(log_t) == pytest.approx(u, rel=1e-11, abs=0)
            assert generator.log_inverse_slope(u) == pytest.approx(-float(logs[1]), rel=1e-11, abs=1e-11)
        t = inverse(mp.mpf(0.4))
        logs = [float(mp.log(term * mp.factorial(k) / t**k)) for k, term in enumerate(derivatives(psi, t, order))]
        assert generator.log_derivatives(float(mp.log(t)), order) == pytest.approx(logs, rel=1e-11, abs=1e-11)


def test_psi_and_its_inverse_take_the_ends_of_their_ranges():
    for case in [*CASES, ("frank", -4, 1)]:
        generator = Generator(*case)
        assert generator.psi([0.0, np.inf]) == pytest.approx([1.0, 0.0], abs=1e-15)
        assert generator.inverse([[1.0], [0.0]]).tolist() == [[0.0], [np.inf]]
        assert generator.kendall_cdf([0.0, 1.0], 2) == pytest.approx([0.0, 1.0], abs=1e-15)


@pytest.mark.parametrize("case", [*CASES, ("frank", -4, 1)], ids=str)
def test_the_kendall_function_and_its_complement_are_both_accurate_in_relative_terms(case):
    dimension = 8 if case[1] > 0 else 2
    with mp.workdps(200):
        psi, inverse = plain.generator(*case)
        arguments = [inverse(mp.mpf(z)) for z in (1e-9, 0.5, 0.95, 0.999, 1 - 1e-9)]
        exact = [sum(derivatives(psi, t, dimension - 1)) for t in arguments]
        cdf, survival = Generator(*case).kendall([float(mp.log(t)) for t in arguments], dimension)
        assert cdf == pytest.approx([float(k) for k in exact], rel=1e-10, abs=0)
        assert survival == pytest.approx([float(1 - k) for k in exact], rel=1e-9, abs=0)


def test_the_complement_of_independences_kendall_function_is_a_gamma_cdf_at_100_assets():
    t = np.array([0.5, 5.0, 50.0, 90.0])
    expected = [float(mp.gammainc(100, 0, x, regularized=True)) for x in t]
    assert Generator("gumbel", 1.0).kendall(np.log(t), 100)[1] == pytest.approx(expected, rel=1e-9, abs=0)


TAUS = {
    "clayton": (lambda a: a / (a + 2), [1e-4, 1, 200]),
    "gumbel": (lambda a: 1 - 1 / a, [1, 2, 100]),
    "frank": (lambda a: 1 - 4 / a + 4 * mp.quad(lambda t: t / mp.expm1(t), [0, min(a, 9), a]) / a**2, [0.1, 5, 400]),
    "joe": (lambda a: 1 + 2 * (mp.digamma(2) - mp.digamma(2 / a + 1)) / (2 - a), [1.01, 3, 200]),
    "amh": (lambda a: 1 - 2 * (a + (1 - a) ** 2 * mp.log(1 - a)) / (3 * a * a), [0.1, 0.9, 0.999999]),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_kendalls_tau_matches_its_closed_form_and_inverts(family):
    formula, thetas = TAUS[family]
    for theta in thetas:
        with mp.workdps(30):
            tau = float(formula(mp.mpf(theta)))
        assert Generator(family, theta).kendall_tau == pytest.approx(tau, abs=1e-12)
        assert Generator(family, theta, 2.5).kendall_tau == pytest.approx(1 - (1 - tau) / 2.5, abs=1e-12)
        assert Generator.from_tau(family, tau).theta == pytest.approx(theta, rel=1e-8)


def test_a_negative_frank_theta_has_the_opposite_tau():
    assert Generator("frank", -3).kendall_tau == -Generator("frank", 3).kendall_tau
    assert Generator.from_tau("frank", -0.3).theta == pytest.approx(-2.917, abs=1e-3)


@pytest.mark.parametrize(
    ("case", "lower", "upper"),
    [
        (("amh", 0.5, 2), 0, 2 - 2 ** (1 / 2)),
        (("clayton", 2, 1.5), 2 ** (-1 / 3), 2 - 2 ** (1 / 1.5)),
        (("frank", 4, 1), 0, 0),
        (("gumbel", 2, 1.5), 0, 2 - 2 ** (1 / 3)),
        (("joe", 2, 1.5), 0, 2 - 2 ** (1 / 3)),
        (("inverse_gaussian", 2, 1), 0, 0),
        (("nelsen12", 3, 1), 2 ** (-1 / 3), 2 - 2 ** (1 / 3)),
        (("nelsen14", 3, 1), 0.5, 2 - 2 ** (1 / 3)),
    ],
    ids=str,
)
def test_tail_dependence_is_that_of_the_papers_tables(case, lower, upper):
    assert Generator(*case).tail_dependence == pytest.approx((lower, upper))


@pytest.mark.parametrize(
    ("root", "edge", "lower", "upper"),
    [
        (("clayton", 2), ("stable", 0.4), 2 ** (-0.4 / 2), 2 - 2**0.4),
        (("clayton", 2), ("inverse_gaussian", 3, 2), 2 ** (-0.5 / 2), 0),
        (("clayton", 2), ("gamma", 3, 2), 1, 0),
        (("gumbel", 1.5), ("gamma", 3, 2), 1, 2 - 2 ** (1 / 1.5)),
        (("gumbel", 1), ("gamma", 3, 2), 2**-3, 0),
        (("gumbel", 1.5), ("inverse_gaussian", 3, 2), 0, 2 - 2 ** (1 / 1.5)),
    ],
    ids=str,
)
def test_an_edge_changes_the_tails_of_the_pairs_below_it_only(root, edge, lower, upper):
    lowers, uppers = load_copula(plain.subordinated(*root, edge), ["A", "B", "C"]).tail_dependence()
    assert (lowers[0, 1], uppers[0, 1]) == pytest.approx((lower, upper))
    assert (lowers[0, 2], uppers[1, 2]) == pytest.approx(Generator(*root).tail_dependence)


def test_the_simulation_model_of_zhu_wang_and_tan_has_its_known_taus():
    taus = {"".join(fork.assets): round(fork.kendall_tau, 4) for fork in load_copula(plain.SECTION_3).forks()}
    assert taus == {"123456": 0.2308, "56": 0.3265, "1234": 0.4465, "123": 0.6786, "12": 0.8393}


@pytest.mark.parametrize(
    "case", [("gumbel", 0.9), ("clayton", 0), ("frank", 0), ("amh", 1), ("joe", math.nan), ("joe", 2, 0.5), ("t", 1)]
)
def test_a_generator_outside_its_range_is_refused(case):
    with pytest.raises(InputError, match="lies from|not one of"):
        Generator(*case)
