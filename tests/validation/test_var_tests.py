import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from tailnest.validation.backtests import coverage
from tailnest.validation.backtests.battery import run_tests
from tailnest.validation.backtests.hits import RightModel, Sequences

RUGARCH = json.loads((Path(__file__).parents[1] / "fixtures" / "coverage_tests.json").read_text())["cases"]


def flags(days, hit_days):
    return np.isin(np.arange(days), hit_days)


def outcomes(days, hit_days, level, var=None, seed=1):
    var = np.ones(days) if var is None else var
    return run_tests(RightModel(days, level, seed), var + np.where(flags(days, hit_days), 1.0, -1.0), var, None, None)


@pytest.mark.parametrize("case", RUGARCH, ids=lambda case: case["name"])
def test_statistics_and_textbook_p_values_match_rugarch(case):
    found = outcomes(case["n"], case["hit_days"], case["level"])
    for name in ("kupiec", "conditional_coverage", "weibull"):
        assert found[name].statistic == pytest.approx(case[name]["statistic"], rel=1e-6)
        assert found[name].p_value == pytest.approx(case[name]["p_value"], rel=1e-6)


BRECHMANN_TABLE_4 = {
    0.99: {103: 0.00, 5: 1.00, 4: 0.64, 2: 0.13},
    0.95: {135: 0.00, 26: 0.84, 24: 0.84, 27: 0.69, 31: 0.23},
    0.90: {157: 0.00, 52: 0.77, 53: 0.66, 57: 0.31},
}


@pytest.mark.parametrize("level", BRECHMANN_TABLE_4)
def test_kupiec_gives_the_uc_column_of_brechmanns_table_4(level):
    for count, printed in BRECHMANN_TABLE_4[level].items():
        found = coverage.kupiec(Sequences.observed(flags(500, range(count))), RightModel(500, level, 0))
        assert round(found.p_value, 2) == printed


def test_a_year_without_a_hit_runs_the_count_tests_and_explains_the_rest():
    found = outcomes(250, [], 0.99)
    assert found["kupiec"].p_value == pytest.approx(0.0249815, abs=5e-8)
    assert found["kupiec"].exact_p_value == pytest.approx(0.99**250 + stats.binom.sf(6, 250, 0.01))
    assert found["conditional_coverage"].statistic == found["kupiec"].statistic
    assert found["binomial"].statistic == pytest.approx(-2.5 / math.sqrt(2.475))
    for name in ("first_failure", "haas", "weibull", "gmm2", "gmm5", "dynamic_quantile"):
        assert found[name].statistic is found[name].p_value is found[name].exact_p_value is None
        assert "exceedance" in found[name].reason


def test_one_hit_stops_only_the_weibull_test():
    found = outcomes(250, [17], 0.99)
    assert [name for name in list(found)[:10] if found[name].reason] == ["weibull"]


def test_a_hit_on_the_first_day_leaves_no_censored_first_spell():
    assert round(outcomes(250, [0, 100], 0.99)["weibull"].statistic, 2) == 1.11


def test_five_thousand_days_do_not_underflow():
    hit_days = np.flatnonzero(np.random.default_rng(0).random(5000) < 0.05)
    found = outcomes(5000, hit_days, 0.95)
    count = hit_days.size
    expected = 2 * (stats.binom.logpmf(count, 5000, count / 5000) - stats.binom.logpmf(count, 5000, 0.05))
    assert found["kupiec"].statistic == pytest.approx(expected)
    # With 250 hits the large-sample laws are close to the truth, but for Weibull's, which ignores that days are whole.
    for name in ("kupiec", "binomial", "independence", "conditional_coverage", "gmm2", "dynamic_quantile"):
        assert found[name].exact_p_value == pytest.approx(found[name].p_value, abs=0.12)
    assert 0 < found["weibull"].p_value < 1


def test_haas_and_first_failure_follow_their_definitions():
    found = outcomes(300, [0, 9, 10, 150], 0.99)

    def wait(v):
        return -2 * math.log(0.01 * 0.99 ** (v - 1) / (1 / v * (1 - 1 / v) ** (v - 1)))

    expected = found["kupiec"].statistic + sum(wait(v) for v in (1, 9, 1, 140))
    assert found["haas"].statistic == pytest.approx(expected)
    assert found["haas"].p_value == pytest.approx(stats.chi2.sf(expected, 5))
    assert found["first_failure"].statistic == pytest.approx(wait(1))


@pytest.mark.parametrize("order", [2, 5])
def test_gmm_uses_the_orthonormal_polynomials_of_the_geometric_law(order):
    waits = np.arange(1, 3000)
    root_weights = np.sqrt(stats.geom.pmf(waits, 0.05))[:, None]
    polynomials = np.linalg.qr(np.vander(waits / 20, order + 1, increasing=True) * root_weights)[0] / root_weights
    expected = (polynomials[np.array([4, 1, 26, 70, 2]) - 1, 1:].sum(axis=0) ** 2).sum() / 5
    found = outcomes(200, [3, 4, 30, 100, 102], 0.95)[f"gmm{order}"]
    assert found.statistic == pytest.approx(expected)
    assert found.p_value == pytest.approx(stats.chi2.sf(expected, order))


@given(st.sets(st.integers(0, 59), min_size=2), st.booleans())
def test_dynamic_quantile_and_weibull_agree_with_plain_fits(hit_days, moving):
    hit_days = sorted(hit_days)
    var = 1 + moving * np.random.default_rng(0).random(60)
    found = outcomes(60, hit_days, 0.95, var)

    centred = flags(60, hit_days) - 0.05
    design = np.column_stack([np.ones(56), var[4:], *(centred[4 - lag : 60 - lag] for lag in range(1, 5))])
    slopes, _, rank, _ = np.linalg.lstsq(design, centred[4:], rcond=1e-9)
    statistic = ((design @ slopes) ** 2).sum() / (0.05 * 0.95)
    assert found["dynamic_quantile"].statistic == pytest.approx(statistic)
    assert found["dynamic_quantile"].p_value == pytest.approx(stats.chi2.sf(statistic, rank))

    whole = np.diff(hit_days).astype(float)
    cut = np.array([hit_days[0] + 1.0] * (hit_days[0] > 0) + [59.0 - hit_days[-1]] * (hit_days[-1] < 59))

    def minus_profile(shape):
        scale = (((whole**shape).sum() + (cut**shape).sum()) / whole.size) ** (1 / shape)
        return ((cut / scale) ** shape).sum() - stats.weibull_min.logpdf(whole, shape, scale=scale).sum()

    best = optimize.minimize_scalar(minus_profile, bounds=(0.01, 10), options={"xatol": 1e-9}).fun
    assert found["weibull"].statistic == pytest.approx(2 * (minus_profile(1) - best), rel=1e-6, abs=1e-6)


@pytest.fixture(scope="module")
def every_sequence():
    """All 4,096 sequences of 12 days, with their chance at rate 0.2 and their statistics from transition counts."""
    hits = np.array(list(itertools.product([False, True], repeat=12)))
    counts = hits.sum(axis=1)

    def fitted(ones, total):
        return stats.binom.logpmf(ones, total, ones / np.maximum(total, 1)) - stats.binom.logpmf(ones, total, 0.5)

    before, after = hits[:, :-1], hits[:, 1:]
    markov = 2 * (
        fitted((before & after).sum(axis=1), before.sum(axis=1))
        + fitted((~before & after).sum(axis=1), (~before).sum(axis=1))
        - fitted(after.sum(axis=1), 11)
    )
    kupiec = 2 * (stats.binom.logpmf(counts, 12, counts / 12) - stats.binom.logpmf(counts, 12, 0.2))
    return hits, counts, 0.2**counts * 0.8 ** (12 - counts), kupiec, markov


def test_enumerated_p_values_equal_a_sum_over_every_sequence(every_sequence):
    hits, counts, chances, kupiec, markov = every_sequence
    null = RightModel(12, 0.8, 0)
    for index in [*range(0, 4096, 23), 1, 2048, 2049, 4094, 4095]:
        for test, values, among in (
            (coverage.kupiec, kupiec, chances),
            (coverage.conditional_coverage, kupiec + markov, chances),
            (coverage.independence, markov, chances * (counts == counts[index])),
        ):
            found = test(Sequences.observed(hits[index]), null)
            assert found.statistic == pytest.approx(values[index], abs=1e-9)
            assert found.exact_p_value == pytest.approx(among[values >= values[index] - 1e-9].sum() / among.sum())


def test_the_first_failure_p_value_sums_the_waits_that_are_as_unlikely():
    # A hit on day 2 is outdone only by one on day 1, and a wait as unlikely on the long side is past 250 days.
    assert outcomes(250, [1], 0.99)["first_failure"].exact_p_value == pytest.approx((1 - 0.99**2) / (1 - 0.99**250))


def test_simulated_sequences_have_the_law_of_independent_hits(every_sequence):
    hits, _, chances, *_ = every_sequence
    sequences = RightModel(12, 0.8, 5).sequences
    codes = sequences.totals(2.0 ** (11 - sequences.on)).astype(int)
    expected = codes.size * chances[1:] / chances[1:].sum()
    observed = np.bincount(codes, minlength=len(hits))[1:]
    common = expected > 5
    cells = [np.append(values[common], values[~common].sum()) for values in (observed, expected)]
    assert stats.chisquare(*cells).pvalue > 0.001


def test_too_many_hits_that_are_well_spread_are_not_called_clustered():
    found = outcomes(500, np.random.default_rng(2).choice(500, 22, replace=False), 0.99)
    assert found["kupiec"].exact_p_value < 1e-6
    assert min(found["independence"].exact_p_value, found["weibull"].exact_p_value) > 0.1


def test_the_right_count_in_one_burst_fails_every_test_of_timing():
    found = outcomes(500, [200, 201, 202, 204, 205], 0.99)
    assert found["kupiec"].exact_p_value == pytest.approx(1)
    for name in ("independence", "conditional_coverage", "haas", "weibull", "dynamic_quantile"):
        assert found[name].exact_p_value < 0.01


def test_the_traffic_light_has_basels_zones_at_250_days():
    lights = [coverage.traffic_light(count, 250, 0.01) for count in range(12)]
    assert lights == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_a_few_days_without_a_hit_are_green():
    assert coverage.traffic_light(0, 3, 0.01) == "green"
