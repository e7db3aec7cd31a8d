import json

import numpy as np
import pytest
from scipy import stats

import tailnest
from tailnest.validation.backtests.tails import student_tails
from tailnest.validation.scorecard import Forecasts, score

DAYS = 1500
LOSSES = np.convolve(np.random.default_rng(4).standard_normal(DAYS + 9), np.ones(10), "valid") / np.sqrt(10)


def validate(losses=LOSSES, **fields):
    forecasts = {"var": [1.645] * len(losses), "es": [2.063] * len(losses)}
    request = {"kind": "validate", "level": 0.95, "losses": losses.tolist(), "seed": 1}
    return tailnest.run(request | forecasts | fields).model_dump(mode="json")


def constant(name, scale, days, level):
    z = stats.norm.ppf(level)
    var, es = np.full(days, scale * z), np.full(days, scale * stats.norm.pdf(z) / (1 - level))
    return Forecasts(name, var[None], es[None], student_tails(var, es, level)[None], [], None)


def test_overlapping_losses_are_tested_on_every_tenth_day_and_reported_daily():
    daily, apart = validate(horizon=10), validate(LOSSES[::10])
    assert (daily["tests"], daily["traffic_light"]) == (apart["tests"], apart["traffic_light"])
    assert daily["tested"] == {
        "days": list(range(0, DAYS, 10)),
        "exceedances": (LOSSES[::10] > 1.645).sum(),
        "expected": 7.5,
    }
    assert (len(daily["var"]), daily["exceedances"], daily["expected"]) == (DAYS, (LOSSES > 1.645).sum(), 75)
    assert (daily["horizon"], apart["horizon"], apart["tested"]) == (10, 1, None)


def test_an_overlap_that_was_not_declared_is_pointed_out():
    assert "overlapping_losses" in [warning["code"] for warning in validate()["warnings"]]
    assert "overlapping_losses" not in [warning["code"] for warning in validate(horizon=10)["warnings"]]


@pytest.mark.parametrize("horizon", [10, 400, 5000])
def test_the_years_share_out_the_tested_days(horizon):
    result = validate(horizon=horizon, dates=(np.datetime64("2019-12-30") + np.arange(DAYS)).astype(str).tolist())
    json.dumps(result, allow_nan=False)
    assert [day for year in result["years"] for day in year["tested"]["days"]] == result["tested"]["days"]
    assert sum(year["exceedances"] for year in result["years"]) == result["exceedances"]


def test_models_are_compared_by_whole_periods():
    def comparison(days):
        models = [constant("right", 1, days, 0.95), constant("high", 3, days, 0.95)]
        return score(models, LOSSES[:days], None, [0.95], 1, horizon=10)[1][1].levels[0].quantile_loss

    assert comparison(DAYS).in_confidence_set is False
    assert comparison(190).in_confidence_set is None
    assert "20 periods of 10 days" in comparison(190).reason


@pytest.mark.parametrize(("level", "horizon"), [(0.999, 1), (0.9997, 1), (0.99, 10)])
def test_no_model_is_put_out_when_a_right_one_may_well_have_no_exceedance(level, horizon):
    models = [constant("right", 1, 250, level), constant("low", 0.8, 250, level)]
    _, ranking = score(models, np.clip(LOSSES[:250], -1.5, 1.5), None, [level], 1, horizon)
    for standing in ranking:
        for comparison in (standing.levels[0].quantile_loss, standing.levels[0].fissler_ziegel_loss):
            assert comparison.in_confidence_set is comparison.diebold_mariano is None
            assert "more `days`" in comparison.reason
