import numpy as np
import pandas as pd
import pytest

from tailnest.notices import collecting
from tailnest.portfolio import Moves
from tests.portfolio.world import (
    FRAME,
    REFERENCE,
    bond,
    historical_losses,
    ledger,
    ledgers,
    mixed_holdings,
    option,
    warnings_of,
)

TODAY = FRAME.iloc[-1]
GROWTH = (FRAME / FRAME.shift()).iloc[1:]


def test_the_reference_book_of_four_currencies_is_matched(market_data):
    files = [market_data / name for name in ("indices_world.csv", "fx_ecb.csv")]
    frame = pd.concat([pd.read_csv(file, index_col=0, parse_dates=True) for file in files], axis=1, sort=True)
    columns = ["SP500_USD", "DAX_EUR", "FTSE_GBP", "N225_JPY"]
    expected, last = REFERENCE["four_currency"], frame.loc["2024-12-30"]
    per_dollar = {"EUR": 1 / last["EURUSD"]} | {c: last[f"EUR{c}"] / last["EURUSD"] for c in ("USD", "GBP", "JPY")}
    holdings = [{"asset": name, "currency": name[-3:], "amount": 1e6 * per_dollar[name[-3:]]} for name in columns]
    opened = ledger(*holdings, frame=frame, selection={"end": "2024-12-31"}, last=1000)
    losses = np.sort(historical_losses(opened))
    assert str(opened.returns.dates[0]) == expected["first"]
    assert [np.quantile(losses, 0.99), losses[-25:].mean()] == pytest.approx(
        [expected["var99"], expected["es975"]], rel=1e-10
    )

    opened = ledger(*holdings, frame=frame, selection={"end": "2024-12-31"})
    for span, loss in expected["replay_loss"].items():
        first, final = np.searchsorted(opened.returns.dates, np.array(span.split(".."), "datetime64[D]"), side="right")
        held = opened.latest()
        assert held.losses(opened.realised_moves(held, first, final - first))[0] == pytest.approx(loss, rel=1e-10)


@pytest.mark.parametrize(
    ("currency", "base", "rate"),
    [
        ("EUR", "USD", FRAME["EURUSD"]),
        ("JPY", "USD", 1 / FRAME["USDJPY"]),
        ("GBP", "USD", FRAME["EURUSD"] / FRAME["EURGBP"]),
        ("GBp", "JPY", FRAME["USDJPY"] * FRAME["EURUSD"] / FRAME["EURGBP"] / 100),
        ("GBp", "GBP", 0.01),
    ],
)
def test_a_foreign_stock_is_the_stock_at_its_converted_price(currency, base, rate):
    opened = ledger({"asset": "VOD", "currency": currency, "quantity": 1000}, currency=base)
    worth = 1000 * FRAME["VOD"] * rate
    assert historical_losses(opened) == pytest.approx(-worth.iloc[-1] * worth.pct_change().iloc[1:].to_numpy())
    assert [opened.realised_losses(close, 3)[0] for close in (0, 100)] == pytest.approx(
        -worth.diff(3).iloc[[3, 103]].to_numpy()
    )


def test_a_foreign_future_is_worth_nothing_and_converts_only_its_gain():
    opened = ledger({"type": "future", "asset": "DAX", "currency": "EUR", "quantity": 2, "multiplier": 25})
    gains = 50 * TODAY["DAX"] * (GROWTH["DAX"] - 1) * TODAY["EURUSD"] * GROWTH["EURUSD"]
    assert historical_losses(opened) == pytest.approx(-gains.to_numpy())
    held = opened.latest()
    assert (held.value, *held.holding_exposures) == pytest.approx((0, 50 * TODAY["DAX"] * TODAY["EURUSD"]))
    assert held.exposures == pytest.approx([held.holding_exposures[0], 0])


@pytest.mark.parametrize("name", ["EUR/USD", "EURUSD=X", "eurusd", "my euro column"])
def test_an_exchange_rate_is_found_by_its_name_or_by_the_market(name):
    market = {"fx": {"EURUSD": name}} if " " in name else None
    cash = {"type": "cash", "currency": "EUR", "amount": 100}
    opened = ledger(cash, frame=FRAME.rename(columns={"EURUSD": name}), market=market)
    assert opened.latest().value == pytest.approx(100 * TODAY["EURUSD"])
    assert (opened.market[name].pair, opened.factors_named("EUR/USD"), opened.factors_named("USDEUR")) == (
        "EURUSD",
        [0],
        [],
    )


def test_a_curve_can_have_any_columns_and_unit():
    frame = pd.DataFrame({"DGS2": FRAME["USD_2Y"], "DGS10": FRAME["USD_10Y"]}) / 100
    market = {"curves": {"treasury": {"unit": "decimal", "tenors": {"10Y": "DGS10", "24M": "DGS2"}}}}
    opened = ledger(bond(curve="treasury"), frame=frame, market=market)
    assert historical_losses(opened) == pytest.approx(
        historical_losses(ledger(bond(), frame=FRAME[["USD_2Y", "USD_10Y"]]))
    )
    assert opened.factors_named("treasury") == [0, 1]


def test_only_the_factors_that_the_book_needs_enter():
    assert ledger(bond(maturity="2028-01-01"), past=0).returns.assets == ("USD_3M", "USD_1Y", "USD_2Y", "USD_5Y")
    assert ledger(bond(coupon=0), past=0).returns.assets == ("USD_5Y", "USD_10Y")
    assert ledger(option(), past=0).returns.assets == ("IDX", "USD_3M", "USD_1Y", "VOL")
    assert ledger(option()).returns.assets == ("IDX", "USD_3M", "USD_1Y", "USD_2Y", "VOL")
    assert ledger(option(rate=0.03, volatility=0.2)).returns.assets == ("IDX",)


def test_what_a_request_also_names_is_taken_as_what_it_is():
    opened = ledger(bond(coupon=0), past=0, also=["USD", "USD_30Y", "EUR_2Y", "USD/JPY", "OIL"])
    classes = dict(zip(opened.returns.assets, opened.returns.classes, strict=True))
    assert classes == dict.fromkeys(["USD_5Y", "USD_10Y", "USD_30Y", "EUR_2Y"], "rates") | {
        "USDJPY": "fx",
        "OIL": "equity",
    }
    changes = opened.returns.values[:, opened.factors_named("EUR_2Y")[0]]
    assert changes == pytest.approx(np.diff(FRAME["EUR_2Y"]) / 100)


@pytest.mark.parametrize(
    "portfolio",
    [
        {"positions": {"OIL": 1000}},
        {"holdings": [{"type": "future", "asset": "OIL", "quantity": 1, "multiplier": 1000}]},
    ],
)
def test_absolute_changes_carry_a_price_through_zero(portfolio):
    frame = FRAME.assign(OIL=FRAME["OIL"] - FRAME["OIL"].iloc[200])
    opened = ledgers([portfolio], frame=frame, market={"changes": {"OIL": "absolute"}})[0]
    losses = -1000 * np.diff(frame["OIL"])
    assert historical_losses(opened) == pytest.approx(losses)
    assert [opened.realised_losses(close)[0] for close in range(195, 205)] == pytest.approx(losses[195:205])


@pytest.mark.parametrize("portfolio", [{"amounts": {"OIL": 500}}, {"weights": {"OIL": 0.5}, "value": 1000}])
def test_money_under_absolute_changes_buys_units_at_todays_price(portfolio):
    opened = ledgers([portfolio], market={"changes": {"OIL": "absolute"}})[0]
    assert historical_losses(opened) == pytest.approx(-500 / TODAY["OIL"] * np.diff(FRAME["OIL"]))
    assert opened.latest().values.tolist() == [500]


def test_a_peg_and_a_rate_that_stand_still_are_factors_that_add_no_risk():
    frame = FRAME.assign(EURBGN=1.9558, USD_3M=0.0)
    lev, euro = (
        ledger({"type": "cash", "currency": c, "amount": n}, bond(), frame=frame)
        for c, n in (("BGN", 1.9558), ("EUR", 1))
    )
    assert historical_losses(lev) == pytest.approx(historical_losses(euro))
    devaluation = np.zeros((len(lev.returns.assets), 1))
    devaluation[lev.factors_named("EURBGN")] = 1.0
    assert lev.latest().losses(Moves(devaluation))[0] == pytest.approx(TODAY["EURUSD"] / 2)


def test_a_column_can_be_a_volatility_and_the_price_of_a_future_at_once():
    future = {"type": "future", "asset": "VOL", "quantity": 1000}
    apart = historical_losses(ledger(future)) + historical_losses(ledger(option()))
    assert historical_losses(ledger(future, option())) == pytest.approx(apart)
    assert historical_losses(ledger(option(), future)) == pytest.approx(apart)


def test_a_volatility_in_decimals_gives_what_one_in_percent_does():
    decimal = ledger(option(), frame=FRAME.assign(VOL=FRAME["VOL"] / 100))
    assert historical_losses(decimal) == pytest.approx(historical_losses(ledger(option())))
    assert decimal.market["VOL"].unit == "decimal"


def test_a_sound_book_on_a_sound_market_gets_no_warning():
    assert warnings_of(*mixed_holdings()) == {}


@pytest.mark.parametrize(
    ("columns", "scale", "market", "code"),
    [
        ("^USD_", 0.01, None, "wrong_unit"),
        ("^USD_", 100, None, "wrong_unit"),
        ("^USD_", 1, {"curves": {"USD": {"unit": "decimal"}}}, "wrong_unit"),
        ("CREDIT", 100, None, "wrong_unit"),
        ("VOL", 1, {"units": {"VOL": "decimal"}}, "wrong_unit"),
        ("USDJPY", None, None, "fx_inverted"),
        ("EURUSD", None, None, "fx_inverted"),
    ],
)
def test_a_column_in_another_unit_is_warned_of(columns, scale, market, code):
    chosen = FRAME.filter(regex=columns)
    frame = FRAME.assign(**(1 / chosen if scale is None else chosen * scale))
    assert list(warnings_of(*mixed_holdings(), frame=frame, market=market)) == [code]


def test_real_curves_and_exchange_rates_raise_no_doubt_about_units(market_data):
    def read(name):
        return pd.read_csv(market_data / name, index_col=0, parse_dates=True)

    rates = read("fx_ecb.csv")
    cash = [{"type": "cash", "currency": pair[3:], "amount": 1} for pair in rates]
    for year in ("2001", "2008", "2022", "2026"):
        held = [one for one in cash if rates.loc[year, f"EUR{one['currency']}"].notna().all()]
        assert "fx_inverted" not in warnings_of(*held, frame=rates.loc[:year])
    for name, currency in (
        ("curve_jpy_jgb.csv", "JPY"),
        ("curve_usd_par.csv", "USD"),
        ("curve_eur_zero_2019.csv", "EUR"),
    ):
        for maturity in ("2022-06-01", "2040-01-01"):
            found = warnings_of(bond(maturity=maturity), currency=currency, frame=read(name).loc["2020":"2021"])
            assert not {"wrong_unit", "rate_jumps", "different_closing_hours"} & set(found)


def test_a_slipped_decimal_point_in_a_rate_is_named():
    frame = FRAME.copy()
    frame.loc["2024-03-01", "USD_5Y"] *= 10
    assert "USD_5Y" in warnings_of(bond(), frame=frame)["rate_jumps"].message


def test_a_market_that_follows_another_by_a_day_is_warned_of():
    late = np.sqrt(FRAME["DAX"] * FRAME["IDX"].shift())
    with collecting() as notices:
        ledgers([{"weights": {"IDX": 1, "LATE": 1, "OIL": 1}}], frame=FRAME.assign(LATE=late).dropna())
    assert [notice.code for notice in notices] == ["different_closing_hours"]
    assert "LATE follows IDX" in notices[0].message


def test_closing_hours_are_seen_between_tokyo_and_new_york_and_not_within_one_exchange(market_data):
    def codes(name, *assets):
        frame = pd.read_csv(market_data / name, index_col=0, parse_dates=True)
        frame = frame[list(assets)] if assets else frame
        with collecting() as notices:
            for year in ("2009", "2015", "2020"):
                for last in (250, 1000):
                    ledgers([{}], frame=frame.loc[:year], last=last)
        return {notice.code for notice in notices}

    assert "different_closing_hours" in codes("indices_world.csv", "SP500_USD", "N225_JPY")
    assert "different_closing_hours" not in codes("dow30_prices.csv") | codes("etf_sectors.csv")
