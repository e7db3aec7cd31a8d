import numpy as np
import pytest

import tailnest
from tailnest import FitError, InputError, engine
from tailnest.copulas.elliptical import GaussianModel
from tailnest.forecasting.rolling import fits
from tests.markets import as_prices, as_table, codes, garch_returns

RETURNS = garch_returns(330)
TABLE = as_table(RETURNS)
REQUEST = {"kind": "backtest", "models": ["student"], "window": 250, "simulations": 2000, "seed": 1}


def backtest(table=TABLE, workers=1, **fields):
    return tailnest.run(REQUEST | fields, table, workers=workers)


def forecasts(result):
    return np.array([[level.var, level.es] for model in result.models for level in model.levels])


@pytest.mark.parametrize("refit_every", [1, 7])
def test_changing_a_days_price_changes_no_forecast_up_to_and_including_that_day(refit_every):
    models = [
        {"type": "student", "correlation": "dcc"},
        {"type": "hopac", "family": "clayton", "reselect_every": 20},
        {"type": "filtered_historical", "calibration": "tracked"},
        "historical",
    ]
    prices, day = as_prices(RETURNS), 56
    changed = prices.copy()
    changed.loc[RETURNS.index[250 + day], "A"] *= 0.7
    fields = {"models": models, "refit_every": refit_every, "portfolio": {"positions": {"A": 3, "B": 1, "C": 2}}}
    before, after = backtest(prices, **fields), backtest(changed, **fields)
    np.testing.assert_array_equal(forecasts(before)[..., : day + 1], forecasts(after)[..., : day + 1])
    assert (forecasts(before)[..., day + 1] != forecasts(after)[..., day + 1]).all()
    assert after.losses[day] > before.losses[day]


def test_two_workers_give_the_numbers_of_one():
    assert backtest(workers=2) == backtest()


def test_a_models_numbers_do_not_depend_on_its_company():
    assert backtest(models=["gaussian", "historical", "student"]).models[2].levels == backtest().models[0].levels


def test_historical_forecasts_and_losses_are_those_of_a_plain_loop():
    result = backtest(models=["historical"], days=60, levels=[0.99, 0.9], portfolio={"weights": {"C": 2, "A": -1}})
    losses = (np.expm1(RETURNS.A) - 2 * np.expm1(RETURNS.C)).to_numpy()
    assert result.dates == [day.date() for day in RETURNS.index[-60:]]
    np.testing.assert_allclose(result.losses, losses[-60:])
    for level in result.models[0].levels:
        expected = np.array([np.quantile(losses[day - 250 : day], level.level) for day in range(270, 330)])
        np.testing.assert_allclose(level.var, expected)
        assert level.exceedances == (losses[-60:] > expected).sum()


def test_between_refits_the_parameters_stand_and_the_volatility_is_filtered():
    result = backtest(models=["filtered_historical"], assets=["A"], refit_every=80, levels=[0.95])
    p = tailnest.run({"kind": "degarch", "assets": ["A"]}, as_table(RETURNS[:250])).assets[0].parameters
    for day in (10, 70):  # the second lies in a later block than its refit
        shocks = RETURNS.A.to_numpy()[day : day + 250] - p["mu"]
        weights = 0.94 ** np.arange(75)
        backcast = weights @ (shocks[:75] - shocks.mean()) ** 2 / weights.sum()
        variances = [p["omega"] + (p["alpha"] + p["beta"]) * backcast]
        for shock in shocks:
            variances.append(p["omega"] + p["alpha"] * shock**2 + p["beta"] * variances[-1])
        scenarios = p["mu"] + shocks * np.sqrt(variances[-1] / np.array(variances[:-1]))
        assert result.models[0].levels[0].var[day] == pytest.approx(np.quantile(-np.expm1(scenarios), 0.95), rel=1e-6)


def test_choices_are_made_again_on_the_stated_interval_across_blocks():
    table = as_table(garch_returns(400))
    chosen = []

    class Recording(GaussianModel):
        def estimate(self, observations):
            chosen.append(observations)
            return super().estimate(observations)

    backtest(table, models=[Recording(reselect_every=30)], days=100, refit_every=4)
    # Days 0 and 32 in the first block; 32 again to start the second, then 60 and 92.
    assert len(chosen) == 5
    np.testing.assert_allclose(chosen[1].kendall_tau, chosen[2].kendall_tau, atol=1e-3)


def test_models_that_share_margins_share_a_part():
    models = ["student", "gaussian", "filtered_historical", {"type": "student", "margins": {"volatility": "gjr"}}]
    parts = engine.prepare(REQUEST | {"models": models, "days": 50}, TABLE).plan.parts
    assert [list(part.models) for part in parts] == [[0, 1, 2], [3]] * 2


def test_models_of_one_type_are_named_by_their_options():
    models = ["gaussian", {"type": "gaussian", "method": "ml"}, "gaussian", {"type": "student", "name": "mine"}]
    names = [model.name for model in backtest(models=models, days=2).models]
    assert names == ["gaussian", "gaussian (ml)", "gaussian 2", "mine"]


@pytest.mark.parametrize("model", ["student", "hopac", "kendall", "filtered_historical"])
def test_hard_windows_flag_their_days_and_never_end_the_backtest(model):
    returns = garch_returns(200, 4)
    returns.iloc[:110, 0] = 0.0
    returns.iloc[150, 1] = -0.5
    returns["E"] = returns.C
    result = backtest(as_table(returns), models=[model], window=100)
    still = [day.index for day in result.models[0].flagged_days if "still_asset" in day.codes]
    assert still == list(range(11))
    assert "still_asset" in codes(result)
    assert (forecasts(result) > 0).all() and forecasts(result).max() < 0.5


class Fragile(GaussianModel):
    """A model that cannot be fitted on the day after asset A's best day of the window."""

    always: bool = False

    def _fit(self, observations, previous):
        if self.always or observations.values[:, 0].argmax() == observations.rows - 1:
            raise FitError("no luck")
        return super()._fit(observations, previous)


@pytest.mark.parametrize(("day", "code"), [(20, "copula_failed"), (50, fits.NO_MODEL)])
def test_a_failed_fit_falls_back_and_is_flagged(day, code):
    returns = RETURNS.copy()
    returns.iloc[249 + day, 0] = 0.08
    result = backtest(as_table(returns), models=[Fragile()])
    assert [(flag.index, flag.codes) for flag in result.models[0].flagged_days] == [(day, [code])]
    assert any("no luck" in notice.message and str(result.dates[day]) in notice.message for notice in result.warnings)


def test_a_model_that_never_fits_fails_the_backtest():
    with pytest.raises(FitError, match="none of the 3 days.*no luck"):
        backtest(models=[Fragile(always=True)], days=3)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"window": 330}, "need 331 returns"),
        ({"days": 81}, "have 330"),
        ({"models": ["student"] * 41}, "limit of 40"),
        ({"models": [{"type": "student", "name": "x"}, {"type": "gaussian", "name": "x"}]}, "named 'x'"),
        ({"models": ["plackett"]}, "plackett"),
    ],
)
def test_a_bad_request_is_refused(fields, named):
    with pytest.raises(InputError, match=named):
        backtest(**fields)


def test_too_few_rows_names_the_late_listing_that_costs_them():
    prices = as_prices(RETURNS)
    prices.iloc[:200, 1] = np.nan
    with pytest.raises(InputError, match="Too few rows.*No value for B before"):
        backtest(prices)
