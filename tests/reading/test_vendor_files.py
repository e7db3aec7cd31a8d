"""Files as vendors export them, and others of the same kinds."""

import json

import numpy as np
import pandas as pd
import pytest

from tailnest.errors import InputError
from tailnest.reading import File, read
from tests.reading.price_samples import PERCENT, QUOTED, SPLIT


def codes(table):
    return {notice.code for notice in table.warnings}


def bars(days=60, seed=0):
    """From random paths within each day, with a smaller move overnight."""
    rng = np.random.default_rng(seed)
    paths = 50 * np.exp(rng.normal(0, 0.003, days * 24).cumsum()).reshape(days, 24)[:, 3:]
    columns = {"o": paths[:, 0], "h": paths.max(axis=1), "l": paths.min(axis=1), "c": paths[:, -1]}
    frame = pd.DataFrame(columns, pd.bdate_range("2024-01-01", periods=days)).round(2)
    return frame.assign(v=rng.integers(1000, 90_000, days))


@pytest.mark.parametrize(
    ("title", "cells", "options", "missing"),
    [
        ("", "10 -999 11 12", {}, True),
        ("", "0.01 -0.9999 0.02 -0.01", {"values": "simple_returns"}, True),
        ("", "0.01 -66 0.02 -0.01", {"values": "simple_returns"}, True),
        ("", "1.2 999.99 -0.4 0.3", PERCENT, True),
        ("Missing values: -1\n", "10 -1 11 12", {}, True),
        ("", "-95 -99 -97 -90", {}, False),
        ("", "995 999 1001 1003", {}, False),
    ],
)
def test_a_code_is_missing_unless_real_values_lie_near_it(title, cells, options, missing, read_text):
    rows = "".join(f"2024-01-{15 + day},{cell}\n" for day, cell in enumerate(cells.split()))
    table = read_text(f"{title}date,A\n{rows}", **options)
    assert np.isnan(table.values[:, 0]).tolist() == [False, missing, False, False]
    assert ("missing_codes" in codes(table)) == missing


@pytest.mark.parametrize("order", ["ohlcv", "cohlv", "ochl", "hlocv", "lhocv", "cvohl"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_bars_are_known_by_their_numbers_in_any_order_and_language(order, newest_first, read_text):
    frame = bars()
    turkish = {"o": "Açılış", "h": "Yüksek", "l": "Düşük", "c": "Şimdi", "v": "Hacim"}
    saved = frame[list(order)].rename(columns=turkish)[:: -1 if newest_first else 1]
    table = read_text(saved.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", index_label="Gün"))
    assert table.assets == ("prices",) and codes(table) == {"bars_recognised"}
    np.testing.assert_array_equal(table.values[:, 0], frame["c"])


def test_bars_are_known_under_a_title_and_in_spite_of_a_bad_cell(read_text):
    frame = bars(8).astype(object).set_axis(["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"], axis=1)
    frame.iloc[2, 0] = "ca 50"
    np.testing.assert_array_equal(read_text("Osake,Values,,,,\n" + frame.to_csv()).values[:, 0], frame["Päätös"])


def test_bars_without_headings_and_in_a_long_table_are_known_too(read_text):
    frame = bars().rename(columns={"o": "Avaus", "h": "Ylin", "l": "Alin", "c": "Päätös", "v": "Vaihto"})
    np.testing.assert_array_equal(read_text(frame.to_csv(header=False)).values[:, 0], frame["Päätös"])
    long = pd.concat([frame.assign(Osake="NOKIA"), (2 * frame).assign(Osake="KONE")]).sort_index()
    np.testing.assert_array_equal(read_text(long.to_csv()).to_frame()["KONE"], 2 * frame["Päätös"])


@pytest.mark.parametrize("days", [8, 40, 200])
def test_assets_that_start_at_one_price_and_move_together_are_no_bars(days):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        moves = 0.01 * (rng.standard_normal((days, 1)) + 0.7 * rng.standard_normal((days, 5)))
        names = ["Banks", "Mining", "Retail", "Energy", "Media"]
        frame = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), pd.bdate_range("2024-01-01", periods=days), names)
        assert read(frame.round(2)).assets == tuple(names)


def test_an_adjusted_close_is_known_by_its_numbers(read_text):
    frame = bars()
    quoted = frame.mul(np.where(np.arange(60) < 30, 3, 1), axis=0).assign(a=frame["c"]).round(2)
    table = read_text(
        quoted.set_axis(["Otevření", "Nejvýše", "Nejníže", "Závěr", "Objem", "Upravený"], axis=1).to_csv()
    )
    np.testing.assert_array_equal(table.values[:, 0], frame["c"])


@pytest.mark.parametrize(
    ("heading", "closes", "factors"),
    [
        ("cfacpr", [200, 204, 202, 103, 104, 102], [2, 2, 2, 1, 1, 1]),
        ("adj_factor", [200, 204, 202, 103, 104, 102], [3.5, 3.5, 3.5, 7, 7, 7]),
        ("Adjustment Factor", [200, 204, 202, 103, 104, 102], [1, 1, 1, 0.5, 1, 1]),
        ("split_coefficient", [200, 204, 202, 103, 104, 102], [1, 1, 1, 2, 1, 1]),
        ("Stock Splits", SPLIT, [0, 0, 0, 2, 0, 0]),
        ("adj_factor", [101, 103.02, 102.01, 103, 104, 102], [1, 1, 1, 1.01, 1.01, 1.01]),
    ],
)
def test_the_prices_settle_what_a_factor_means(heading, closes, factors):
    frame = pd.DataFrame({"close": closes, heading: factors}, pd.bdate_range("2024-03-04", periods=6))
    np.testing.assert_allclose(read(frame[::-1]).values, np.array([SPLIT]).T)
    np.testing.assert_allclose(read(frame.assign(ticker=["ko"] + ["KO"] * 5)).values, np.array([SPLIT]).T)


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "%Y/%m", "%m/%Y", "%YM%m", "%Y年%m月", "%b %Y"])
def test_a_month_is_its_first_day(form, prices, read_text, assert_holds):
    monthly = prices.set_axis(pd.date_range("2023-09-01", periods=8, freq="MS"))
    assert_holds(read_text(monthly.to_csv(date_format=form)), monthly)


@pytest.mark.parametrize("rows", [8, 400])
def test_of_two_tables_the_first_is_read_unless_the_second_goes_on_from_it(rows, read_text, assert_holds):
    months = pd.date_range("1980-01-01", periods=rows, freq="MS")
    frame = pd.DataFrame({"A": 10.5 + np.arange(rows), "B": 20.5}, months)
    first = frame.to_csv(date_format="%Y%m")
    for second in ("\nAnnual\n,A,B\n1980,1.5,2.5\n1981,1.6,2.6\n", "\n,C,D,E\n198001,1,2,3\n198002,1,2,3\n"):
        table = read_text(first + second)
        assert_holds(table, frame)
        assert "second_table" in codes(table)
    with pytest.raises(InputError, match="'Later' is not a date, and starts a second table"):
        read_text(first + "\nLater\n,A,B\n202401,1.5,2.5\n202402,1.6,2.6\n")


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Asia/Tokyo", "Pacific/Auckland", "America/New_York"]
)
def test_local_midnights_written_in_utc_get_their_own_dates_back(zone, read_text, assert_holds):
    frame = bars(80)[["c"]].set_axis(["A"], axis=1)
    stamped = frame.tz_localize(zone).tz_convert("UTC")
    for table in (read_text(stamped.to_csv(sep=";")), read(stamped), read_text(stamped.to_json(date_format="iso"))):
        assert_holds(table, frame)
        assert codes(table) == (set() if zone == "America/New_York" else {"dates_shifted"})
    assert_holds(read(stamped, times="written"), frame.set_axis(stamped.index.tz_localize(None)))


@pytest.mark.parametrize(
    ("first", "time", "warned"),
    [("2024-01-01", "21:00:00Z", False), ("2023-12-31", "12:00:00Z", True), ("2023-12-31", "17:25:00+02:00", False)],
)
def test_a_time_of_closing_keeps_its_date(first, time, warned, read_text):
    days = [np.datetime64(first) + day for day in (0, 1, 2, 3, 4, 7, 8)]
    table = read_text("date,A\n" + "".join(f"{day}T{time},{10 + row}\n" for row, day in enumerate(days)))
    assert list(table.dates) == days and ("dates_in_doubt" in codes(table)) == warned


def test_json_may_key_each_assets_bars_by_date(prices, assert_holds):
    keyed = {name: {f"{day:%F}": {"open": 1, "close": value} for day, value in prices[name].items()} for name in prices}
    assert_holds(read(File("p.json", json.dumps(keyed).encode())), prices)


def test_a_refusal_names_the_column_that_tells_two_rows_apart(read_text):
    with pytest.raises(InputError, match=r"differ in venue \('LSE' and 'NYSE'\)"):
        read_text("date,ticker,venue,close\n2024-01-15,BP,LSE,470\n2024-01-15,BP,NYSE,35\n")


def test_tickers_that_spell_a_bar_stay_assets(read_text):
    rows = [f"2024-03-0{day},{60 + day},{50 + day},{270 + day},{75 + day},{150 + day}" for day in range(4, 9)]
    assert read_text("\n".join(["Date,C,O,V,L,H", *rows])).assets == ("C", "O", "V", "L", "H")


def test_a_volume_under_an_unknown_heading_is_no_asset_in_silence(read_text):
    volumes = [120_500, 310_200, 95_100, 404_000, 150_300]
    rows = [f"2024-03-0{day},{QUOTED[day - 4]},{volumes[day - 4]}" for day in range(4, 9)]
    table = read_text("\n".join(["Dátum,Záró,Forgalom", *rows]))
    assert ("volume_as_price", "serious") in {(notice.code, notice.severity) for notice in table.warnings}


def test_months_as_a_spreadsheet_shows_them_put_the_rows_in_order(read_text):
    table = read_text("Month,AAA\nFeb-24,103\nJan-24,102\nDec-23,101")
    assert table.dates.astype(str).tolist() == ["2023-12-01", "2024-01-01", "2024-02-01"]
    assert table.values[:, 0].tolist() == [101, 102, 103]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Date,AAA\nJan-22,101\nJan-23,102\nJan-24,103", "a day or a month"),
        ("Year,Month,AAA\n2023,11,101\n2023,12,102\n2024,1,103", "join year and month"),
    ],
)
def test_parts_of_dates_are_not_taken_for_something_else(read_text, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text)
