import json

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailnest.notices import collecting
from tailnest.validation import tracking
from tailnest.validation.backtests.tails import SLICE_WEIGHTS, student_tails
from tailnest.validation.ranking import diebold_mariano
from tailnest.validation.scorecard import Forecasts, score

LEVELS = [0.99, 0.95]
DAYS = 600
VOLATILITY = np.exp(np.sin(np.arange(DAYS) / 40))
LOSSES = VOLATILITY * np.random.default_rng(3).standard_normal(DAYS)
DATES = np.datetime64("2007-02-09") + np.arange(DAYS)


def normal_forecasts(name, volatility, step=None, mean=0.0):
    z = stats.norm.ppf(LEVELS)
    var = mean + np.outer(z, volatility)
    es = mean + np.outer(stats.norm.pdf(z) / (1 - np.array(LEVELS)), volatility)
    tails = np.array([student_tails(var[k], es[k], level) for k, level in enumerate(LEVELS)])
    if step is None:
        return Forecasts(name, var, es, tails, [], None)
    multipliers = tracking.tracked_multipliers(LOSSES[: len(volatility)], var, LEVELS, step, DAYS)[:, :-1]
    return Forecasts(name, var, es, tails, [], multipliers, "tracked")


@pytest.fixture(scope="module")
def contest():
    models = [
        normal_forecasts("low", 0.6 * VOLATILITY),
        normal_forecasts("right", VOLATILITY),
        normal_forecasts("twin", VOLATILITY),
        normal_forecasts("high", 2 * VOLATILITY),
        normal_forecasts("tracked", 0.6 * VOLATILITY, step=0.05),
    ]
    scores, ranking = score(models, LOSSES, DATES, LEVELS, 7)
    return {model.name: model for model in scores}, ranking


def test_the_right_model_ranks_first_and_shares_its_place_with_its_twin(contest):
    _, ranking = contest
    assert [(entry.rank, entry.name) for entry in ranking[:3]] == [(1, "right"), (1, "twin"), (3, "tracked")]
    for entry in ranking:
        for comparison in (entry.levels[1].quantile_loss, entry.levels[1].fissler_ziegel_loss):
            assert comparison.best == "right"
            if entry.name in ("low", "high"):
                assert comparison.diebold_mariano.p_value < 0.01
                assert comparison.in_confidence_set is False
            elif entry.rank == 1:
                assert comparison.confidence_set_p_value == 1
                assert comparison.diebold_mariano.reason


def test_verdicts_say_what_is_wrong_in_one_sentence(contest):
    scores, _ = contest
    assert scores["right"].verdict.startswith("Passes")
    assert scores["low"].verdict.startswith("Fails: it understates risk")
    assert scores["high"].verdict.startswith("Fails: it overstates risk")
    assert "clearly worse than the best" in scores["high"].verdict
    assert "steers the count" in scores["tracked"].verdict
    assert all(". " not in model.verdict and model.verdict.endswith(".") for model in scores.values())


def test_a_model_alone_gets_the_same_p_values_and_no_ranking(contest):
    (alone,), ranking = score([normal_forecasts("right", VOLATILITY)], LOSSES, DATES, LEVELS, 7)
    assert ranking is None
    assert alone.levels == contest[0]["right"].levels
    assert alone.verdict.startswith("Passes")


def test_p_values_do_not_depend_on_the_currency(contest):
    (scaled,), _ = score([normal_forecasts("right", 1e9 * VOLATILITY)], 1e9 * LOSSES, None, LEVELS, 7)
    for name, outcome in contest[0]["right"].levels[0].tests.items():
        assert scaled.levels[0].tests[name].exact_p_value == pytest.approx(outcome.exact_p_value)


def test_a_tracked_model_reports_its_raw_record_beside_a_better_one(contest):
    scores, _ = contest
    for tracked, raw in zip(scores["tracked"].levels, scores["low"].levels, strict=True):
        assert dict(tracked.raw) == {name: getattr(raw, name) for name in dict(tracked.raw)}
        assert tracked.quantile_loss < raw.quantile_loss
        hits = np.greater(LOSSES, tracked.var)
        assert np.log(tracked.multipliers[1:]) == pytest.approx(0.05 * np.cumsum(hits - (1 - tracked.level))[:-1])
    lower = scores["tracked"].levels[1]
    assert lower.es == pytest.approx(np.multiply(lower.raw.es, lower.multipliers))


def test_losses_years_and_the_rolling_ratio_follow_from_the_hits(contest):
    entry = contest[0]["low"].levels[0]
    hits, var, es = np.greater(LOSSES, entry.var), np.array(entry.var), np.array(entry.es)
    assert entry.quantile_loss == pytest.approx(np.where(hits, 0.99 * (LOSSES - var), 0.01 * (var - LOSSES)).mean())
    # Patton, Ziegel and Chen's form, which is written for returns.
    y, v, e = -LOSSES, -var, -es
    assert entry.fissler_ziegel_loss == pytest.approx(
        (-1 / (0.01 * e) * hits * (v - y) + v / e + np.log(-e) - 1).mean()
    )
    assert [(year.year, year.days, year.exceedances) for year in entry.years] == [
        (2007, 326, hits[:326].sum()),
        (2008, 274, hits[326:].sum()),
    ]
    assert entry.years[1].tests["kupiec"].p_value < 0.001
    rolling = entry.violation_ratio
    assert rolling.last_days == list(range(299, 600, 5))
    assert rolling.ratios == [hits[last - 299 : last + 1].mean() for last in rolling.last_days]


def test_diebold_mariano_is_the_newey_west_t_statistic():
    differences = np.convolve(np.random.default_rng(1).normal(0.05, 1, 502), [1, 0.6, 0.3], "valid")
    fit = sm.OLS(differences, np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    found = diebold_mariano(differences)
    assert (found.statistic, found.p_value) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("days", [1, 2, 30])
@pytest.mark.parametrize("loss_scale", [0.0, 1.0])
def test_flat_and_hedged_books_and_short_records_give_strict_json(days, loss_scale):
    models = [
        normal_forecasts("zero", np.zeros(days), step=0.05),
        normal_forecasts("negative", np.ones(days), step=0.05, mean=-5.0),
        normal_forecasts("plain", np.ones(days)),
        normal_forecasts("wider", np.full(days, 2.0)),
    ]
    scores, ranking = score(models, loss_scale * LOSSES[:days], DATES[:days], LEVELS, 1)
    json.dumps([entry.model_dump(mode="json") for entry in scores + ranking], allow_nan=False)
    assert "zero or negative" in scores[0].levels[0].tests["acerbi_szekely_z2"].reason
    assert next(entry for entry in ranking if entry.name == "zero").levels[0].fissler_ziegel_loss.loss is None


def test_multipliers_use_past_days_only():
    var = normal_forecasts("low", 0.6 * VOLATILITY).var
    whole = tracking.tracked_multipliers(LOSSES, var, LEVELS, 0.05, DAYS)
    assert (whole[:, 0] == 1).all()
    assert (tracking.tracked_multipliers(LOSSES[:100], var[:, :100], LEVELS, 0.05, DAYS) == whole[:, :101]).all()


@given(st.integers(0, 1000))
def test_tracked_forecasts_rise_with_the_level_and_keep_es_above_var(seed):
    rng, levels = np.random.default_rng(seed), [0.975, 0.99, 0.9]
    var = np.sort(rng.normal(1, 1, (3, 5)), axis=0)[[1, 2, 0]]
    es, multipliers = var + 0.2, np.exp(rng.normal(0, 1, (3, 5)))
    new_var, new_es = tracking.apply_multipliers(multipliers, var, es, levels)
    assert (np.diff(new_var[[2, 0, 1]], axis=0) >= 0).all()
    assert (new_es >= new_var).all()
    one_day = tracking.apply_multipliers(multipliers[:, 0], var[:, 0], es[:, 0], levels)
    assert (np.array(one_day) == [new_var[:, 0], new_es[:, 0]]).all()
    tails = tracking.stretch_tails(student_tails(var[0], es[0], 0.975), var[0], es[0], new_var[0], new_es[0])
    assert tails @ SLICE_WEIGHTS == pytest.approx(new_es[0])


def test_hits_raise_a_negative_var_until_it_covers_the_losses():
    var = np.full((1, 400), -1.0)
    multipliers = tracking.tracked_multipliers(np.full(400, 0.5), var, [0.95], 0.05, 400)
    assert tracking.apply_multipliers(multipliers[:, -1], var[:, 0], var[:, 0], [0.95])[0] == pytest.approx(
        0.5, abs=0.15
    )


def test_a_multiplier_that_cannot_help_is_held_and_reported():
    with collecting() as notices:
        multipliers = tracking.tracked_multipliers(np.ones(1000), np.zeros((1, 1000)), [0.99], 1.0, 1000)
    assert multipliers.max() == pytest.approx(100)
    assert [notice.code for notice in notices] == ["tracking_limit"]
