import numpy as np
import pytest
from scipy import stats

import tailnest
from tailnest.validation.backtests.battery import assess
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.backtests.tails import student_tails
from tailnest.validation.findings import combined_p_value
from tailnest.validation.scorecard import Forecasts, score
from tailnest.validation.verdict import judge

NORMAL = np.random.default_rng(8).standard_normal(1000)


def validate(losses, var, level=0.99, **fields):
    var = np.broadcast_to(var, len(losses)).tolist()
    return tailnest.run({"kind": "validate", "level": level, "losses": list(losses), "var": var, "seed": 1} | fields)


def with_hits(days, on):
    """Losses against a VaR of 1 that come near it, and pass it on the given days."""
    losses = np.random.default_rng(0).uniform(-0.9, 0.9, days)
    losses[on] = 1.1
    return losses


def model(name, var, level=0.99, calibration="none"):
    var = np.asarray(var, float)
    tails = student_tails(var, 1.15 * var, level)
    multipliers = None if calibration == "none" else np.ones((1, var.size))
    return Forecasts(name, var[None], 1.15 * var[None], tails[None], [], multipliers, calibration)


def test_the_combined_p_value_is_the_least_false_discovery_rate():
    p_values = np.array([0.3, 0.011, 0.9, 0.02, 0.021, 0.5])
    assert combined_p_value(p_values) == pytest.approx(stats.false_discovery_control(p_values).min())


def test_a_right_model_rarely_fails_and_every_verdict_agrees_with_its_table():
    null, var, es = RightModel(250, 0.99, 1), np.full(250, 2.326), np.full(250, 2.665)
    tails, outcomes = student_tails(var, es, 0.99), []
    for losses in np.random.default_rng(5).standard_normal((100, 250)):
        record = assess(null, losses, var, es, tails, None)
        judgement = judge([record], losses)
        outcomes.append(judgement.outcome)
        p_values = [test.exact_p_value for test in record.tests.values() if test.reason is None]
        rejecting = sum(p_value <= 0.05 for p_value in p_values)
        assert f"{rejecting or 'none'} of {'' if rejecting else 'the '}{len(p_values)} tests" in judgement.grounds
        if judgement.outcome == "passes":
            assert record.traffic_light == "green" and rejecting < len(p_values) / 5
    assert outcomes.count("fails") <= stats.binom.ppf(0.99, 100, 0.05)
    assert outcomes.count("passes") >= 70


def test_a_yellow_light_or_a_red_year_is_no_pass():
    yellow = validate(with_hits(250, [40, 75, 150, 170, 230]), 1.0)
    assert (yellow.traffic_light, yellow.outcome) == ("yellow", "doubtful")
    assert "light is yellow" in yellow.verdict
    hits = np.random.default_rng(2).random(6000) < 0.007
    hits[10:360:28] = True
    dates = (np.datetime64("2001-01-01") + np.arange(6000)).astype(str).tolist()
    red_year = validate(with_hits(6000, hits), 1.0, dates=dates)
    assert (red_year.traffic_light, red_year.years[0].traffic_light) == ("green", "red")
    assert red_year.outcome == "doubtful" and "red in 2001" in red_year.verdict


def test_gold_in_2011_does_not_pass_over_a_table_that_rejects_it(market_data):
    request = {"kind": "backtest", "models": ["filtered_historical"], "assets": ["GOLD"], "levels": [0.99], "seed": 1}
    request |= {"days": 250, "end": "2011-12-31", "refit_every": 25}
    (gold,) = tailnest.run(request, tailnest.read(market_data / "multi_asset_prices.csv")).models
    assert gold.levels[0].traffic_light == "yellow"
    assert gold.outcome in ("doubtful", "fails")


@pytest.mark.parametrize(
    ("days", "level", "horizon"), [(250, 0.99, 1), (30, 0.99, 1), (250, 0.9997, 1), (250, 0.99, 10)]
)
def test_a_var_far_too_high_fails_where_no_count_can_tell(days, level, horizon):
    result = validate(NORMAL[:days], 1e6, level, horizon=horizon)
    assert result.tests["kupiec"].exact_p_value > 0.05
    assert result.verdict.startswith("Fails: it overstates risk") and "far too high" in result.verdict


def test_a_var_far_too_high_for_half_the_time_fails():
    assert validate(NORMAL[:250], np.repeat([2.326, 1e6], 125)).outcome == "fails"


def test_a_right_var_of_a_heavy_tail_is_not_called_too_high_in_a_quiet_year():
    law, null = stats.t(2.5), RightModel(250, 0.999, 1)
    for losses in law.rvs((50, 250), random_state=3):
        record = assess(null, losses, np.full(250, law.ppf(0.999)), None, None, None)
        assert "far too high" not in judge([record], losses).grounds


def test_too_few_days_says_how_many_would_do():
    result = validate(with_hits(250, []), 1.0, horizon=10)
    assert (result.outcome, result.next_step) == ("too_few_days", "Give at least 2,000 days, or test a lower `level`.")


def test_a_failing_model_with_the_lowest_loss_is_not_the_one_to_use():
    losses = with_hits(500, [60, 95, 240, 300, 470])
    # Just under the losses, this one is exceeded on one day in ten, at almost no cost.
    hugging = losses + np.where(np.arange(500) % 10, 0.01, -0.01)
    (failing, sound), ranking = score(
        [model("hugging", hugging), model("sound", np.ones(500))], losses, None, [0.99], 1
    )
    assert [(entry.name, entry.outcome == "fails", entry.preferred) for entry in ranking] == [
        ("hugging", True, False),
        ("sound", False, True),
    ]
    assert failing.verdict.endswith("next, use sound, the best-ranked model that does not fail.")
    assert "the one to use" in sound.verdict


def test_advice_leaves_out_what_a_model_has_and_what_was_tried():
    low = np.full(1000, 1.2)
    scores, ranking = score([model("raw", low), model("held", low, calibration="anchored")], NORMAL, None, [0.99], 1)
    assert not any(entry.preferred for entry in ranking) and "every model here fails" in ranking[0].verdict
    assert [entry.next_step for entry in scores] == [
        'Try `"calibration": "anchored"` or the model `"recommended"`.',
        'Try the model `"recommended"`.',
    ]
    (default,), _ = score([model("recommended", low, calibration="anchored")], NORMAL, None, [0.99], 1)
    assert "`margins`" in default.next_step and "anchored" not in default.next_step


def test_a_quiet_year_does_not_put_a_right_model_out_of_the_confidence_set():
    # A right 99% VaR has at most one exceedance in 300 days one time in five.
    models = [model("right", np.ones(300)), model("lower", np.full(300, 0.95)), model("huge", np.full(300, 50.0))]
    _, ranking = score(models, with_hits(300, [100]), None, [0.99], 1)
    lower, right, huge = (entry.levels[0] for entry in ranking)
    assert lower.quantile_loss.best == "lower"
    assert right.quantile_loss.in_confidence_set and right.fissler_ziegel_loss.in_confidence_set
    assert right.quantile_loss.diebold_mariano.p_value == pytest.approx(stats.poisson.cdf(1, 3))
    assert huge.quantile_loss.in_confidence_set is False
