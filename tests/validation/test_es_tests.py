import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.studies.backtest_size import rejection_rates
from tailnest.validation.backtests.battery import run_tests
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.backtests.tails import SLICE_WEIGHTS, TAIL_POINTS, depths_of, sketch_tail, student_tails

ES_TESTS = [
    "acerbi_szekely_z1",
    "acerbi_szekely_z2",
    "mcneil_frey",
    "du_escanciano_unconditional",
    "du_escanciano_conditional",
]


@given(st.integers(2, 3000), st.floats(0.51, 0.9999))
def test_a_sketch_keeps_the_es_and_scales_with_the_losses(total, level):
    losses = np.sort(np.random.default_rng(total).standard_t(4, total))
    mass = (1 - level) * total
    worst = losses[-(math.ceil(mass) + 2) :]
    sketch = sketch_tail(worst, total, level)
    assert sketch.shape == (TAIL_POINTS,)
    assert sketch @ SLICE_WEIGHTS == pytest.approx(np.clip(mass - np.arange(total), 0, 1) @ losses[::-1] / mass)
    assert np.diff(sketch).min() > -1e-9
    assert sketch_tail(1e6 * losses, total, level) == pytest.approx(1e6 * sketch)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3), stats.t(7)], ids=["normal", "t3", "t7"])
def test_var_and_es_alone_recover_a_student_tail(law):
    var = law.ppf(0.975)
    es = law.expect(lb=var, conditional=True)
    depths = np.linspace(0.01, 0.99, 50)
    tails = student_tails(np.full(50, var), np.full(50, es), 0.975)
    assert tails @ SLICE_WEIGHTS == pytest.approx(es)
    assert depths_of(law.isf(0.025 * (1 - depths)), np.full(50, var), tails) == pytest.approx(depths, abs=0.003)


def test_es_statistics_follow_their_definitions():
    rng, law = np.random.default_rng(4), stats.t(5)
    scale = rng.uniform(1, 3, 400)
    shocks = 1.2 * law.rvs(400, random_state=rng)
    shocks[[0, 2, 398, 399]] = 3, 4, 2.5, 5
    losses, var, es = scale * shocks, scale * law.ppf(0.95), scale * law.expect(lb=law.ppf(0.95), conditional=True)
    found = run_tests(RightModel(400, 0.95, 1), losses, var, es, student_tails(var, es, 0.95))

    ratios = (losses / es)[losses > var]
    assert found["acerbi_szekely_z1"].statistic == pytest.approx(1 - ratios.mean())
    assert found["acerbi_szekely_z2"].statistic == pytest.approx(1 - ratios.sum() / 20)
    t_test = stats.ttest_1samp(ratios, 1, alternative="greater")
    assert (found["mcneil_frey"].statistic, found["mcneil_frey"].p_value) == pytest.approx(tuple(t_test))
    centred = np.maximum(0.05 - law.sf(shocks), 0) / 0.05 - 0.025
    unconditional = 20 * centred.mean() / math.sqrt(0.05 * (1 / 3 - 0.05 / 4))
    assert found["du_escanciano_unconditional"].statistic == pytest.approx(unconditional, abs=0.01)
    box_pierce = 400 * sum(((centred[j:] * centred[:-j]).mean() / (centred**2).mean()) ** 2 for j in range(1, 6))
    assert found["du_escanciano_conditional"].statistic == pytest.approx(box_pierce, rel=0.01)


def test_one_exceedance_has_its_own_tail_probability_as_the_z1_p_value():
    law = stats.t(5)
    var, es = np.full(250, law.ppf(0.99)), np.full(250, law.expect(lb=law.ppf(0.99), conditional=True))
    losses = np.where(np.arange(250) == 40, law.isf(0.01 * 0.0625), 0.0)
    found = run_tests(RightModel(250, 0.99, 1), losses, var, es, student_tails(var, es, 0.99))
    assert found["acerbi_szekely_z1"].exact_p_value == pytest.approx(0.0625, abs=0.008)
    assert "at least 2 exceedances" in found["mcneil_frey"].reason


def test_a_forecast_tail_of_one_point_is_not_used_to_reject():
    var, es = np.ones(100), np.full(100, 2.0)
    found = run_tests(RightModel(100, 0.99, 1), np.eye(100)[5] * 2.01, var, es, np.full((100, TAIL_POINTS), 2.0))
    assert "single possible loss" in found["acerbi_szekely_z1"].reason


def test_no_exact_test_rejects_a_right_model_too_often():
    rates = rejection_rates(250, 0.99, 600)
    assert max(exact for exact, _ in rates.values()) <= 0.05 + 3 * math.sqrt(0.05 * 0.95 / 600)
    # The textbook Weibull test shows that this study can see a wrong size.
    assert rates["weibull"][1] > 0.08


def test_es_tests_detect_an_es_that_is_a_quarter_too_low():
    rates = rejection_rates(1000, 0.99, 100, var_scale=1.0, es_scale=0.75)
    assert min(rates[name][0] for name in ES_TESTS) > 0.05 + 2 * math.sqrt(0.05 * 0.95 / 100)
