import numpy as np
import pytest

from tailnest.errors import InputError, LimitError
from tailnest.market.appending import append
from tailnest.reading.datasets import read


def test_overlaps_that_agree_are_accepted_in_any_column_order(prices, assert_holds):
    grown = append(read(prices[:5]), read(prices[3:][["KO", "BA", "IBM"]]))
    assert_holds(grown, prices)
    assert grown.warnings == ()
    assert append(grown, read(prices.astype("float32"))).content_hash == grown.content_hash


def test_a_conflict_is_named(prices):
    rows = prices[3:].copy()
    rows.loc["2014-10-29", "KO"] = 39.38
    with pytest.raises(InputError, match="KO on 2014-10-29 is 39.37, not 39.38"):
        append(read(prices[:5]), read(rows))


def test_an_asset_may_arrive_after_the_others(prices, assert_holds):
    partial = append(read(prices[:7]), read(prices[7:][["BA", "IBM"]]))
    assert np.isnan(partial.values[-1, 2])
    assert [notice.message for notice in partial.warnings] == ["No value for KO on the newest date, 2014-11-03."]
    assert_holds(append(partial, read(prices[7:][["KO"]])), prices)


def test_a_split_between_old_and_new_rows_is_noticed(prices):
    (notice,) = append(read(prices[:7]), read(prices[7:] * [1, 1, 0.25])).warnings
    assert "KO -75% on 2014-11-03 (like a 4-for-1 split)" in notice.message


def test_rows_that_do_not_belong_are_refused(prices, monkeypatch):
    table = read(prices[:5])
    with pytest.raises(InputError, match="The new rows name PEP"):
        append(table, read(prices.rename(columns={"KO": "PEP"})))
    with pytest.raises(InputError, match="The new rows have no dates"):
        append(table, read(prices.reset_index(drop=True)))
    with pytest.raises(InputError, match="holds prices, but the new rows were read as log_returns"):
        append(table, read(prices, values="log_returns"))
    monkeypatch.setenv("TAILNEST_MAX_ROWS", "7")
    with pytest.raises(LimitError, match="7 rows"):
        append(table, read(prices[5:]))
