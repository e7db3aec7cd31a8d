import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailnest
from tailnest import InputError
from tests.markets import as_prices, as_table, codes, garch_returns

RETURNS = garch_returns(600)
TABLE = as_table(RETURNS)
NORMAL = {"type": "gaussian", "margins": {"volatility": "constant", "innovations": "normal"}}


def risk(table=TABLE, **fields):
    return tailnest.run({"kind": "risk", "model": "student", "seed": 1, "simulations": 10_000} | fields, table)


def severity(result, code):
    return next((notice.severity for notice in result.warnings if notice.code == code), None)


@pytest.mark.parametrize("model", [NORMAL, "historical", NORMAL | {"type": "filtered_historical"}])
def test_a_bull_markets_mean_is_compounded_only_on_request(model):
    returns = RETURNS[["A"]] + 0.002
    mean, spread = 100 * returns.A.mean(), 10 * returns.A.std()
    fields = {"model": model, "horizon": 100, "levels": [0.95]}
    for drift, centre in (("none", 0), ("fitted", mean)):
        level = risk(as_table(returns), drift=drift, **fields).levels[0]
        assert level.var == pytest.approx(-np.expm1(centre - 1.645 * spread), abs=0.008)
    assert risk(as_table(returns), **fields).levels[0].var > 0.1


def test_the_residuals_own_mean_does_not_compound_either():
    skewed = pd.DataFrame({"A": 0.01 - np.random.default_rng(0).exponential(0.01, 600)}, RETURNS.index)
    level = risk(as_table(skewed), model="filtered_historical", horizon=100, levels=[0.95]).levels[0]
    assert level.var == pytest.approx(-np.expm1(-1.645 * 0.1), rel=0.15)


@pytest.mark.parametrize("weights", [{"A": 600_000, "B": 400_000}, {"A": 6, "B": 4}, {"A": 5e5, "B": -5e5}])
def test_money_written_as_weights_works_for_one_day_and_is_refused_beyond(weights):
    assert risk(portfolio={"weights": weights}).levels[1].var == risk(portfolio={"amounts": weights}).levels[1].var
    for kind in ("risk", "backtest"):
        with pytest.raises(InputError, match="`amounts`"):
            tailnest.run({"kind": kind, "portfolio": {"weights": weights}, "horizon": 10}, TABLE)


def test_leverage_with_a_stated_value_is_taken_as_meant_and_said():
    result = risk(portfolio={"weights": {"A": 3, "B": 2}, "value": 100}, horizon=5)
    assert severity(result, "weights_leveraged") == "caution"
    assert severity(risk(portfolio={"weights": {"A": 1.3, "B": -0.3}}, horizon=5), "weights_leveraged") is None


def test_amounts_are_held_as_positions_are():
    prices = as_prices(RETURNS)
    amounts = {"A": 6e5, "B": -4e5}
    units = {asset: money / prices[asset].iloc[-1] for asset, money in amounts.items()}
    by_money, by_units = (
        risk(prices, portfolio=form, horizon=10) for form in ({"amounts": amounts}, {"positions": units})
    )
    assert (by_money.value, by_money.levels[1].es) == pytest.approx((2e5, by_units.levels[1].es))


@pytest.mark.parametrize("model", ["student", "recommended"])
def test_a_lone_rebalanced_short_has_no_diversification_benefit(model):
    level = risk(model=model, portfolio={"weights": {"A": -1, "B": 1e-6}}, horizon=60).levels[1]
    assert abs(level.diversification_benefit.es) < 0.01 * level.es


def test_a_huge_residual_that_meets_a_huge_volatility_is_capped_and_warned_of():
    returns = garch_returns(600, 2)
    returns.iloc[300, 0], returns.iloc[-2:, 0] = 0.5, (0.8, -0.9)
    result = risk(as_table(returns), model="filtered_historical", portfolio={"weights": {"A": -0.5, "B": -0.5}})
    assert result.levels[1].es < 0.5 * 9 + 0.1
    assert severity(result, "price_cap_binds") == "serious"


def test_a_cap_that_binds_along_a_path_is_warned_of_only_where_it_hides_a_loss():
    fields = {"table": as_table(8 * RETURNS), "model": "historical", "horizon": 150, "simulations": 3000}
    assert severity(risk(portfolio={"amounts": {"A": -1}}, **fields), "price_cap_binds") == "serious"
    assert "price_cap_binds" not in codes(risk(portfolio={"amounts": {"A": 1}}, **fields))


@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize(
    "model",
    [
        "historical",
        {"type": "student", "margins": "none"},
        {"type": "student", "margins": {"innovations": "empirical"}},
    ],
)
def test_a_level_beyond_what_the_window_can_show_is_a_serious_warning(model, horizon):
    fields = {"model": model, "assets": ["A"], "window": 500, "horizon": horizon}
    assert severity(risk(levels=[0.999], **fields), "thin_tail") == "serious"
    assert "thin_tail" not in codes(risk(levels=[0.99], **fields))


@pytest.mark.parametrize(("frequency", "rows_in_month"), [("ME", 1), ("W", 4.348), ("D", 30.44), ("B", 21)])
def test_the_wait_for_a_bad_time_is_counted_in_the_datas_own_rows(frequency, rows_in_month):
    returns = RETURNS.set_axis(pd.date_range("1970-01-01", periods=600, freq=frequency))
    level = risk(as_table(returns)).levels[0]
    assert level.bad_time_estimate.waiting_months == pytest.approx(1 / (rows_in_month * level.bad_time), rel=1e-3)


def test_a_tracked_backtest_tests_what_risk_would_have_published():
    model = {"type": "historical", "calibration": {"type": "tracked", "days": 120, "step": 0.1}}
    fields = {"window": 150, "levels": [0.9, 0.95]}
    whole = tailnest.run({"kind": "backtest", "models": [model]} | fields, TABLE)
    recent = tailnest.run({"kind": "backtest", "models": [model, "historical"], "days": 30} | fields, TABLE)
    for back in (1, 30):
        published = risk(model=model, end=str(RETURNS.index[-back - 1].date()), **fields)
        for result in (whole, recent):
            assert [level.var[-back] for level in result.models[0].levels] == pytest.approx(
                [level.var for level in published.levels]
            )


def test_a_multi_day_backtest_sets_each_forecast_against_the_days_that_followed():
    request = {"kind": "backtest", "models": [NORMAL], "window": 500, "horizon": 5, "seed": 1, "levels": [0.95]}
    result = tailnest.run(request | {"portfolio": {"amounts": {"A": 2}}}, TABLE)
    following = RETURNS.A.rolling(5).sum().to_numpy()[504:]
    np.testing.assert_allclose(result.losses, -2 * np.expm1(following))
    assert (result.horizon, result.dates[0]) == (5, RETURNS.index[500].date())
    spread = RETURNS.A.rolling(500).std().to_numpy()[499:595] * np.sqrt(5)
    np.testing.assert_allclose(result.models[0].levels[0].var, -2 * np.expm1(spread * stats.norm.ppf(0.05)), rtol=0.06)


def test_a_stressed_window_is_the_earliest_of_the_worst_for_this_portfolio():
    returns = garch_returns(1200, 2)
    returns.iloc[500:510, 0], returns.iloc[900:910, 0] = -0.08 - np.arange(10) / 1000, 0.08 + np.arange(10) / 1000
    for weight, last in ((1, 509), (-1, 909)):
        result = risk(as_table(returns), model="historical", window="stressed", portfolio={"weights": {"A": weight}})
        assert result.window_dates == (returns.index[last - 249].date(), returns.index[last].date())
        assert result.as_of == returns.index[-1].date()
        losses = -weight * np.expm1(returns.A.iloc[last - 249 : last + 1])
        assert result.levels[1].var == pytest.approx(np.quantile(losses, 0.99))
        assert tailnest.run(result.provenance.request, as_table(returns)) == result


def test_a_book_whose_worst_year_is_not_the_portfolios_is_named():
    returns = garch_returns(1200, 2)
    returns.iloc[500:510, 0], returns.iloc[900:910, 1] = -0.2, -0.2
    held = [{"book": "Large", "asset": "A", "amount": 900}, {"book": "Small", "asset": "B", "amount": 100}]
    held.append({"book": "Idle", "type": "cash", "amount": 50})
    result = risk(as_table(returns), model="historical", window="stressed", portfolio={"holdings": held})
    (notice,) = (each for each in result.warnings if each.code == "book_not_stressed")
    assert notice.severity == "serious" and "as bad for Small:" in notice.message


@pytest.mark.parametrize("model", ["recommended", "student"])
def test_a_stressed_window_that_ends_calm_is_still_stressed(model):
    returns = garch_returns(700, 2)
    returns.iloc[20:60] *= 8
    losses = -np.expm1(returns[:250]).mean(axis=1).to_numpy()
    result = risk(as_table(returns), model=model, window="stressed")
    assert result.levels[0].es == pytest.approx(np.sort(losses)[-13:] @ np.append(0.5, np.ones(12)) / 12.5)
    assert ("stressed_floor" in codes(result)) == (model == "student")
