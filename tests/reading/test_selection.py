import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tailnest.errors import InputError, LimitError
from tailnest.market.selection import Selection, select
from tailnest.market.table import Table
from tailnest.notices import collecting


def walk(days=100, assets="ABC", seed=1):
    steps = np.random.default_rng(seed).normal(0, 0.01, (days, len(assets)))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), pd.bdate_range("2024-01-01", periods=days), list(assets))


def table_of(frame, holds="prices"):
    return Table(tuple(frame.columns), frame.to_numpy(), frame.index.to_numpy().astype("datetime64[D]"), holds)


def chosen(frame, holds="prices", last=None, **selection):
    with collecting() as notices:
        returns = select(table_of(frame, holds), Selection(**selection), last=last)
    return returns, {notice.code: notice.message for notice in notices}


@given(st.integers(0, 999), st.sampled_from(["drop", "fill"]), st.sampled_from([None, 5, 1000]), st.integers(0, 40))
def test_returns_are_those_of_plain_pandas(seed, missing, last, start):
    frame = walk(seed=seed)
    frame = frame.mask(np.random.default_rng(seed).random(frame.shape) < 0.25)
    first, final = frame.index[start].date(), frame.index[90].date()
    returns, _ = chosen(frame, last=last, assets=["C", "A"], missing=missing, fill_limit=2, start=first, end=final)

    aligned = frame[["C", "A"]].dropna(how="all")
    aligned = (aligned.ffill(limit=2) if missing == "fill" else aligned).dropna()
    expected = np.log(aligned).diff().iloc[1:].loc[str(first) : str(final)].tail(last or 1000)
    np.testing.assert_allclose(returns.values, expected, atol=1e-15)
    np.testing.assert_array_equal(returns.dates, expected.index.to_numpy().astype("datetime64[D]"))
    np.testing.assert_array_equal(returns.prices, aligned.loc[: str(final)].tail(len(expected) + 1))
    assert returns.assets == ("C", "A") and returns.values.flags.c_contiguous


def test_clean_data_has_no_warnings_and_the_request_outranks_the_default_assets():
    assert chosen(walk())[1] == {}
    assert select(table_of(walk()), Selection(), ["B"]).assets == ("B",)
    assert select(table_of(walk()), Selection(assets=["C"]), ["B"]).assets == ("C",)


def test_gaps_matter_only_for_the_chosen_assets_and_the_rows_kept():
    frame = walk()
    frame.loc["2024-01-10", "B"] = np.nan
    with pytest.raises(InputError, match="B has no value on 2024-01-10, and missing is reject"):
        chosen(frame, missing="reject")
    assert "Dropped 1 of 100 dates, the last 2024-01-10" in chosen(frame)[1]["dates_dropped"]
    assert "1 missing values (B 1)" in chosen(frame, missing="fill")[1]["values_filled"]
    assert chosen(frame, missing="reject", assets=["A", "C"])[1] == {}
    assert chosen(frame, missing="reject", last=50)[1] == {}
    assert str(chosen(frame, missing="reject", start="2024-01-11")[0].dates[0]) == "2024-01-12"


@pytest.mark.parametrize("missing", ["drop", "fill"])
def test_a_currency_that_trades_at_weekends_adds_no_days_to_stocks(missing):
    frame = walk(98).set_axis(pd.date_range("2024-01-01", periods=98))
    frame.loc[frame.index.day_of_week > 4, ["A", "B"]] = np.nan
    returns, warnings = chosen(frame, missing=missing)
    np.testing.assert_allclose(returns.values, np.log(frame.dropna()).diff().iloc[1:], atol=1e-15)
    assert warnings == {"weekends_dropped": "Dropped 28 Saturdays and Sundays, which have values only for C."}
    assert list(chosen(frame, assets=["C"])[1]) == ["weekend_rows"]


def test_a_gap_longer_than_the_fill_limit_is_dropped_and_reported():
    frame = walk()
    frame.iloc[10:14, 1] = np.nan
    returns, warnings = chosen(frame, missing="fill", fill_limit=3)
    assert len(returns.values) == 98
    assert "beyond the fill_limit of 3 (B 1)" in warnings["dates_dropped"]


def test_returns_are_used_as_they_are_and_filled_with_zero():
    frame = np.log(walk()).diff().iloc[1:]
    frame.iloc[3, 0] = np.nan
    returns, _ = chosen(frame, "log_returns", missing="fill")
    np.testing.assert_array_equal(returns.values, frame.fillna(0))
    assert returns.prices is None
    np.testing.assert_array_equal(chosen(frame, "log_returns", last=98)[0].values, frame.dropna())
    with pytest.raises(InputError, match="Uniforms cannot be filled"):
        chosen(frame.abs(), "uniforms", missing="fill")


def test_a_late_listing_and_an_early_end_are_named():
    frame = walk()
    frame.iloc[:70, 2] = frame.iloc[-3:, 0] = np.nan
    warnings = chosen(frame)[1]
    assert "No value for C before 2024-04-08, which costs most of the history: 70 of 100" in warnings["late_listing"]
    assert "end on 2024-05-14 although the data runs to 2024-05-17: no value for A" in warnings["ends_early"]
    assert "late_listing" in chosen(frame, last=26)[1] and "late_listing" in chosen(frame, last=1000)[1]
    assert "late_listing" not in chosen(frame, last=20)[1]


def test_identical_and_collinear_assets_are_named():
    frame = walk()
    message = chosen(frame.assign(D=3 * frame.A, E=1 / frame.B))[1]["collinear_assets"]
    assert "D repeats A, E mirrors B" in message
    cross_rate = (frame.A / frame.C).round(5)
    assert "one of A, C, D follows from the others" in chosen(frame.assign(D=cross_rate))[1]["collinear_assets"]
    assert "26 assets but only 20 returns" in chosen(walk(21, "ABCDEFGHIJKLMNOPQRSTUVWXYZ"))[1]["few_days"]


def test_a_constant_series_is_refused_where_it_is_used():
    frame = walk()
    frame.iloc[60:, 1] = 50.0
    with pytest.raises(InputError, match="B: all 30 returns from 2024-04-08 to 2024-05-17 are the same"):
        chosen(frame, last=30)
    assert len(chosen(frame, last=30, assets=["A", "C"])[0].values) == 30
    assert "B (39 days from 2024-03-26)" in chosen(frame)[1]["stale_prices"]


@pytest.mark.parametrize(("asked", "hint"), [("aapl", "AAPL"), ("APPL", "AAPL"), ("BP", "BP.L")])
def test_an_unknown_asset_gets_the_nearest_name(asked, hint):
    with pytest.raises(InputError, match=rf"no asset {asked} \(did you mean {hint}\?\)"):
        chosen(walk(assets=["AAPL", "BP.L", "KO"]), assets=[asked])


def test_a_choice_that_leaves_nothing_is_refused(monkeypatch):
    frame = walk()
    with pytest.raises(InputError, match="start 2030-01-01: the data runs from 2024-01-01 to 2024-05-17"):
        chosen(frame, start="2030-01-01")
    with pytest.raises(InputError, match="no dates, so start and end"):
        select(Table(("A",), np.ones((3, 1))), Selection(end="2024-01-01"))
    with pytest.raises(ValidationError, match="is after end"):
        Selection(start="2024-02-01", end="2024-01-01")
    with pytest.raises(ValidationError, match="names A more than once"):
        Selection(assets=["A", "A"])
    frame.iloc[:50, 0] = frame.iloc[50:, 1] = np.nan
    with pytest.raises(InputError, match="Too few dates have a value for every one of A, B, C"):
        chosen(frame)
    monkeypatch.setenv("TAILNEST_MAX_MODEL_ASSETS", "2")
    with pytest.raises(LimitError, match="2 assets in one model"):
        chosen(frame)
