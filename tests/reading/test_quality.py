import numpy as np
import pandas as pd
import pytest

from tailnest.market.selection import Selection, select
from tailnest.notices import collecting
from tailnest.reading.datasets import read


@pytest.fixture
def market():
    steps = 0.012 * np.random.default_rng(3).standard_t(5, (300, 3))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), pd.bdate_range("2024-01-01", periods=300), list("ABC"))


def warnings_of(source, **options):
    return {notice.code: notice.message for notice in read(source, **options).warnings}


def scaled(frame, rows, factor):
    frame = frame.copy()
    frame.iloc[rows, 1] *= factor
    return frame


def held(frame, rows, columns):
    frame = frame.copy()
    frame.iloc[rows, columns] = np.nan
    return frame.ffill()


def test_sound_data_has_no_warnings(market):
    returns = market.pct_change()
    assert warnings_of(market) == warnings_of(returns, values="simple_returns") == {}
    assert warnings_of(100 * returns, values="simple_returns", percent=True) == {}


@pytest.mark.parametrize(
    ("spoil", "code", "message"),
    [
        (lambda frame: scaled(frame, slice(50, 53), np.nan), "gaps", "B 3 (longest 3 from 2024-03-11)"),
        (lambda frame: scaled(frame, slice(50), np.nan), "late_listing", "B (2024-03-11)"),
        (lambda frame: scaled(frame, slice(51, None), np.nan), "ends_early", "B (2024-03-11)"),
        (lambda frame: held(frame, slice(50, 58), 1), "stale_prices", "B (8 days from 2024-03-11)"),
        (lambda frame: held(frame, slice(1, None, 3), 1), "tied_returns", "B (33%)"),
        (lambda frame: held(frame, [50, 100, 150], slice(None)), "repeated_rows", "On 3 of 299 days"),
        (lambda frame: scaled(frame, slice(50, None), 0.5), "price_jumps", "on 2024-03-11 (like a 2-for-1 split)"),
        (lambda frame: scaled(frame, slice(50, None), 10), "price_jumps", "(like a 10-for-1 reverse split)"),
        (lambda frame: scaled(frame, slice(50, None), 0.01), "price_jumps", "pence and pounds"),
        (lambda frame: scaled(frame, 50, 1.7), "price_jumps", "on 2024-03-11 (undone within days)"),
        (lambda frame: frame.set_axis(pd.date_range("2024-01-01", periods=300)), "weekend_rows", "first 2024-01-06"),
        (lambda frame: frame[::5], "not_daily", "7 days apart"),
        (lambda frame: frame.drop(frame.index[50:70]), "missing_period", "2024-03-08 to 2024-04-08"),
        (lambda frame: 1 + frame.pct_change(), "returns_as_prices", "A, B, C: the values scatter"),
    ],
)
def test_each_flaw_gives_its_one_warning_with_asset_and_date(spoil, code, message, market):
    warnings = warnings_of(spoil(market))
    assert list(warnings) == [code]
    assert message in warnings[code]


def test_values_in_the_wrong_units_are_noticed(market):
    returns = np.log(market).diff()
    assert list(warnings_of(market, values="log_returns")) == ["prices_as_returns"]
    assert list(warnings_of(100 * returns, values="log_returns")) == ["percent_as_decimals"]
    assert list(warnings_of(returns, values="log_returns", percent=True)) == ["decimals_as_percent"]


def test_a_crash_among_wild_days_is_not_taken_for_a_split(market):
    returns = np.log(market).diff()
    returns.iloc[90:110, 0] *= 8
    returns.iloc[100, 0] = np.log(0.5)
    assert warnings_of(returns, values="log_returns") == {}


def test_a_request_hears_only_of_flaws_in_what_it_uses(market):
    table = read(scaled(market, slice(50, None), 0.5).assign(note="text"))

    def codes(last=None, **selection):
        with collecting() as notices:
            select(table, Selection(**selection), last=last)
        return [notice.code for notice in notices]

    assert codes() == ["columns_ignored", "price_jumps"]
    assert codes(assets=["A", "C"]) == codes(last=200) == ["columns_ignored"]


def test_real_markets_give_few_warnings_and_real_crashes_give_none(market_data):
    assert warnings_of(market_data / "dow30_crisis_log_returns.csv", values="log_returns") == {}
    assert warnings_of(market_data / "demgbp_percent_returns.csv", values="log_returns", percent=True) == {}
    assert warnings_of(market_data / "dax15_uniforms.csv", values="uniforms") == {}
    assert list(warnings_of(market_data / "dax15_uniforms.csv")) == ["returns_as_prices"]
    assert list(warnings_of(market_data / "dow30_prices.csv")) == ["late_listing"]
    assert list(warnings_of(market_data / "multi_asset_prices.csv")) == ["weekend_rows", "gaps"]
    ftse = warnings_of(market_data / "ftse98_prices.csv")
    assert list(ftse) == ["late_listing", "gaps", "repeated_rows", "stale_prices", "price_jumps"]
    assert "BLT.L" in ftse["price_jumps"] and "RBS.L" not in ftse["price_jumps"]
