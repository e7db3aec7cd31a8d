"""Exports in which several columns, or several tables, are easily taken for something else."""

import json

import numpy as np
import pandas as pd
import pytest

from tailnest.errors import InputError
from tests.reading.price_samples import SPLIT

DAYS = pd.bdate_range("2024-03-04", periods=6)
PRICE = np.array(SPLIT, float)
BID, ASK = PRICE - 0.25, PRICE + 0.25
COUNT = np.array([9000, 7300, 8100, 6500, 5700, 7300])


def table_of(headings, *columns, days=DAYS):
    return f"{headings}\n" + pd.DataFrame(dict(enumerate(columns)), days).to_csv(header=False)


def bar(close):
    return close - 0.5, close + 1, close - 1, close


def serious(table):
    return {notice.code for notice in table.warnings if notice.severity == "serious"}


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("Date,Bid,Ask", [BID, ASK]),
        ("Date,Bid,Ask,Bid Yield,Ask Yield", [BID, ASK, 400 / BID, 400 / ASK]),
        ("Date,PX_ASK,PX_BID", [ASK, BID]),
        ("Date,Bid Price (USD),Offer Price (USD),Bid Size,Volume", [BID, ASK, COUNT, COUNT]),
        ("Details,Values,\nDate,Bid,Ask", [BID, ASK]),
        ("日付,TTS,TTB,TTM", [ASK, BID, PRICE]),
        ("年月日,基準価額(円),純資産総額（百万円）", [PRICE, COUNT]),
        ("Datum,Geld,Brief", [BID, ASK]),
        ("data,cotacaoCompra,cotacaoVenda", [BID, ASK]),
        ("Date,Bid,Ask,Mid", [BID - 0.1, ASK, PRICE]),
        ("time,volume,bid_o,bid_h,bid_l,bid_c,ask_o,ask_h,ask_l,ask_c", [COUNT, *bar(BID), *bar(ASK)]),
        ("Date,BidOpen,BidHigh,BidLow,BidClose,AskOpen,AskHigh,AskLow,AskClose", [*bar(BID), *bar(ASK)]),
        ("Datum,Ausgabepreis,Rücknahmepreis", [1.05 * PRICE, PRICE]),
        ("Date,NAV,Shares Outstanding,Total Net Assets", [PRICE, COUNT, COUNT * PRICE]),
        ("Date,NAV,Market Price,Premium/Discount", [BID, PRICE, 0.25]),
        ("Date,Scheme Code,Net Asset Value,Repurchase Price,Sale Price", [100_027, PRICE, BID, ASK]),
        ("Date,Index Level,Daily Return (%)", [PRICE, [0.1, 2, -0.98, 1.98, 0.97, -1.92]]),
        ("TIME_PERIOD,CURRENCY,OBS_VALUE,DECIMALS,UNIT_MULT", ["JPY", PRICE, 2, 0]),
    ],
)
def test_one_assets_quotes_and_fields_give_its_price(headings, columns, read_text):
    table = read_text(table_of(headings, *columns))
    assert (table.assets, table.values[:, 0].tolist(), serious(table)) == (("prices",), SPLIT, set())


@pytest.mark.parametrize("headings", ["Date,KO Bid,KO Ask,C.Bid,C.Ask", ",KO,KO,C,C\nDate,Bid,Ask,Bid,Ask"])
def test_each_of_several_assets_has_its_midpoint(headings, read_text):
    table = read_text(table_of(headings, BID, ASK, BID / 2, ASK / 2))
    assert table.to_frame().to_dict("list") == {"KO": SPLIT, "C": list(PRICE / 2)}


def test_a_long_table_of_quotes_has_midpoints_too(read_text):
    text = table_of("Date,Ticker,Bid,Ask", "KO", BID, ASK) + table_of("", "C", BID / 2, ASK / 2)
    assert read_text(text).to_frame().to_dict("list") == {"KO": SPLIT, "C": list(PRICE / 2)}


def test_what_may_be_an_asset_is_not_dropped_or_made_up_in_silence(read_text):
    assert serious(read_text(table_of("Date,SPX,Bid,Ask", 50 * PRICE, BID, ASK))) == {"columns_ignored"}
    stacked = table_of("Date,Field,Value", "Bid", BID) + table_of("", "Ask", ASK)
    assert serious(read_text(stacked)) == {"fields_as_assets"}


def test_a_midpoint_needs_both_quotes_and_column_reads_one(read_text):
    text = table_of("Date,Bid,Ask", [0, np.nan, *BID[2:]], ASK)
    np.testing.assert_array_equal(read_text(text).values[:, 0], SPLIT[2:])
    np.testing.assert_array_equal(read_text(text, column="Ask").values[:, 0], ASK)


def test_tickers_that_spell_quotes_stay_assets(read_text):
    table = read_text(table_of("Date,BID,ASK", PRICE / 2, PRICE[::-1]))
    assert (table.assets, serious(table)) == (("BID", "ASK"), set())


@pytest.mark.parametrize("headings", ["Dátum,Vétel,Eladás", "DATUM,NAKUP,PRODEJ", "Date,Low,High"])
def test_quotes_that_give_no_price_are_not_two_assets_in_silence(headings, read_text):
    assert serious(read_text(table_of(headings, BID, ASK))) == {"fields_as_assets"}


@pytest.mark.parametrize(("heading", "before", "after"), [("Contract", "CLJ24", "CLK24"), ("Currency", "EUR", "USD")])
def test_a_change_in_what_is_priced_is_a_serious_warning(heading, before, after, read_text):
    changing = [before] * 3 + [after] * 3
    assert serious(read_text(table_of(f"Date,{heading},Settle", changing, PRICE))) == {"series_breaks"}
    assert serious(read_text(table_of(f"Date,Ticker,{heading},Settle", "A", changing, PRICE))) == {"series_breaks"}
    assert not serious(read_text(table_of(f"Date,Ticker,{heading},Settle", list("AAABBB"), changing, PRICE)))


def test_json_may_have_a_list_for_each_field_among_other_entries(read_text):
    stamps = [int(day.timestamp()) + 52_200 for day in DAYS]
    flat = dict(zip("ohlc", map(list, bar(PRICE)), strict=True)) | {"s": "ok", "t": stamps}
    fields = {"quote": [{"close": list(ASK)}], "adjclose": [{"adjclose": SPLIT}]}
    chart = {"meta": {"symbol": "KO", "validRanges": ["1d", "5d"]}, "timestamp": stamps, "indicators": fields}
    for document, asset in ((flat, "prices"), ({"chart": {"result": [chart], "error": None}}, "KO")):
        assert read_text(json.dumps(document)).to_frame()[asset].to_dict() == dict(zip(DAYS, SPLIT, strict=True))


def test_a_second_table_that_is_left_out_is_a_serious_warning(read_text):
    table = read_text(table_of("Date,AAA", PRICE) + table_of("Date,BBB", PRICE / 2))
    assert (table.assets, serious(table)) == (("AAA",), {"second_table"})


@pytest.mark.parametrize(
    ("first", "second"),
    [("AAA\nDate,Close", "BBB"), ("Date,AAA", "Date,7203"), ("Ticker,AAA\nDate,Close", "Ticker,BBB\nDate,Close")],
)
def test_another_assets_later_prices_do_not_continue_the_first(first, second, read_text):
    with pytest.raises(InputError, match="starts a second table"):
        read_text(table_of(first, PRICE) + table_of(second, BID, days=DAYS + pd.Timedelta(days=14)))


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Units", COUNT, set()),
        ("Nominal", [2e6] * 3 + [3e6] * 3, set()),
        ("Units", [1] * 3 + [100] * 3, {"series_breaks"}),
    ],
)
def test_an_amount_that_is_held_or_issued_may_change(heading, cells, expected, read_text):
    assert serious(read_text(table_of(f"Date,Ticker,{heading},Price", "A", cells, PRICE))) == expected


def test_volumes_bought_and_sold_are_no_quotes(read_text):
    table = read_text(table_of("Date,Close,Buy,Sell", PRICE, COUNT, COUNT + 100))
    assert table.values[:, 0].tolist() == PRICE.tolist()
