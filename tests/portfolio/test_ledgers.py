import datetime
import pickle

import numpy as np
import pytest

from tailnest import InputError
from tailnest.errors import LimitError, explain
from tailnest.market import Selection, Table
from tailnest.notices import collecting
from tailnest.portfolio import Portfolio, open_ledgers
from tests.portfolio.world import (
    FRAME,
    TODAY,
    bond,
    historical_losses,
    history_of,
    ledger,
    ledgers,
    mixed_holdings,
    option,
    warnings_of,
)

DAYS = [day.date() for day in FRAME.index]


def stock(asset, quantity=1, **terms):
    return {"asset": asset, "quantity": quantity} | terms


def test_holdings_groups_and_the_whole_gain_the_same():
    opened = ledger(*mixed_holdings())
    held, moves = opened.latest(), history_of(opened)
    gains = held.gains(moves)
    assert list(held.books) == ["Fund", "Fund/Equity", "Fund/Rates", "Macro"]
    assert held.tags == {"region": {"Europe": [0, 1]}}
    by_book = held.grouped(held.membership(held.books.values()))(moves)
    assert by_book == pytest.approx(np.array([gains[rows].sum(axis=0) for rows in held.books.values()]))
    assert held.losses(moves) == pytest.approx(-gains.sum(axis=0))
    for holding, gain in zip(mixed_holdings(), gains, strict=True):
        assert historical_losses(ledger(holding)) == pytest.approx(-gain, abs=1e-4)


def test_exposures_are_the_gains_on_small_moves():
    opened = ledger(*mixed_holdings())
    held, small = opened.latest(), type(history_of(opened))(history_of(opened).total / 1000)
    assert -held.losses(small) == pytest.approx(held.exposures @ small.total, abs=0.02)


def test_a_filled_portfolio_opens_to_the_same_ledger():
    first = ledger(*mixed_holdings(), past=0)
    document = first.portfolio.model_dump(mode="json")
    again = ledgers([document], selection={"assets": list(first.returns.assets)}, past=0)[0]
    assert (again.portfolio, again.market) == (first.portfolio, first.market)
    assert np.array_equal(historical_losses(again), historical_losses(first))
    assert np.array_equal(
        historical_losses(pickle.loads(pickle.dumps(ledger(*mixed_holdings(), past=0)))), historical_losses(first)
    )


def test_ids_are_readable_and_distinct():
    held = [stock("IDX"), stock("DAX", book="A"), stock("DAX", book="B"), stock("OIL"), stock("VOD", id="OIL"), bond()]
    assert ledger(*held).latest().holdings == ("IDX", "DAX in A", "DAX in B", "OIL (2)", "OIL", "bond 4% 2031-02-15")


def test_portfolios_of_every_form_share_one_set_of_factors_and_the_first_ones_currency():
    own = {"currency": "USD", "holdings": [bond()]}
    european = {"currency": "EUR", "holdings": [stock("DAX")]}
    first, weights, converted = ledgers([own, {"weights": {"IDX": 1}, "value": 100}, european])
    assert first.returns is weights.returns is converted.returns
    assert historical_losses(weights) == pytest.approx(-100 * FRAME["IDX"].pct_change().iloc[1:].to_numpy())
    assert converted.latest().value == pytest.approx(FRAME["DAX"].iloc[-1] * FRAME["EURUSD"].iloc[-1])


def test_on_a_past_day_holdings_are_what_they_would_have_been_that_day():
    holdings = [holding for holding in mixed_holdings() if "price" not in holding]
    then = ledger(*holdings, frame=FRAME.iloc[:101]).latest()
    assert ledger(*holdings).at(100).values == pytest.approx(then.values, rel=1e-12)


def test_rolling_terms_keep_the_time_to_run_and_the_moneyness():
    rolled = ledgers([{"currency": "USD", "terms": "rolling", "holdings": [option(), bond(coupon=0)]}])[0]
    earlier, scale = TODAY - DAYS[100], FRAME["IDX"].iloc[100] / FRAME["IDX"].iloc[-1]
    then = ledger(
        option(strike=4000 * scale, expiry=datetime.date(2024, 12, 20) - earlier),
        bond(coupon=0, maturity=datetime.date(2031, 2, 15) - earlier),
        frame=FRAME.iloc[:101],
    )
    assert rolled.at(100).values == pytest.approx(then.latest().values, rel=1e-12)


def test_holdings_stated_as_of_an_earlier_day_may_end_after_it():
    short = option(expiry=DAYS[102], strike=FRAME["IDX"].iloc[100])
    opened = ledger(short, as_of=DAYS[100])
    assert opened.at(100).value == pytest.approx(ledger(short, frame=FRAME.iloc[:101]).latest().value)


def test_a_history_gives_each_close_its_own_holdings():
    saturday = next(day for day in DAYS[200:] if day.weekday() == 4) + datetime.timedelta(1)
    monday = int(np.searchsorted(DAYS, saturday))
    history = {DAYS[100]: [stock("IDX", 2, book="Old")], saturday: [stock("OIL", 5, book="New")], DAYS[250]: []}
    opened = ledgers([{"history": history}])[0]
    assert (opened.first_close, opened.books) == (100, ("New", "Old"))
    losses = [opened.realised_losses(close)[0] for close in (100, monday - 1, monday, 249, 250)]
    index, oil = -2 * np.diff(FRAME["IDX"]), -5 * np.diff(FRAME["OIL"])
    assert losses == pytest.approx([index[100], index[monday - 1], oil[monday], oil[249], 0])


def test_todays_risk_needs_nothing_of_what_was_sold():
    frame = FRAME.assign(IDX=FRAME["IDX"].where(FRAME.index < FRAME.index[150]))
    history = {DAYS[100]: [stock("IDX")], DAYS[140]: [stock("OIL")], TODAY + datetime.timedelta(5): [stock("DAX")]}
    with collecting() as notices:
        opened = ledgers([{"history": history}], frame=frame, past=0)[0]
    assert (opened.returns.assets, list(opened.portfolio.history)) == (("OIL",), [DAYS[140]])
    assert [notice.code for notice in notices] == ["holdings_ahead_of_data"]


def test_where_the_data_ends_before_the_newest_holdings_the_older_ones_are_valued():
    frame = FRAME.assign(IDX=FRAME["IDX"].where(FRAME.index < FRAME.index[290]))
    opened = ledgers([{"history": {DAYS[100]: [stock("OIL")], DAYS[295]: [stock("IDX")]}}], frame=frame, past=0)[0]
    assert opened.latest().value == FRAME["OIL"].iloc[289]


def test_in_a_history_a_price_is_of_its_own_day_and_what_has_ended_counts_as_nothing():
    swap = {"type": "swap", "notional": 1e6, "fixed_rate": 0.04, "pay": "fixed", "maturity": DAYS[200]}
    held = [bond(coupon=0, face=100, price=70), option(expiry=DAYS[150], style="american"), swap]
    with collecting() as notices:
        opened = ledgers([{"currency": "USD", "history": {DAYS[100]: held}}])[0]
    assert opened.at(100).values[0] == pytest.approx(70)
    assert opened.at(149).values[1:].all() and not opened.latest().values[1:].any()
    assert not opened.latest().gains(history_of(opened))[1:].any()
    assert [notice.code for notice in notices] == ["holdings_ended"]


def test_cash_alone_has_no_risk():
    assert not historical_losses(ledger({"type": "cash", "amount": 5})).any()


def test_amounts_need_no_prices():
    table = Table(("A",), np.log([[1.1], [0.8]]), holds="log_returns")
    cash = {"type": "cash", "amount": 5}
    (opened,) = open_ledgers(table, Selection(), [Portfolio(holdings=[{"asset": "A", "amount": 100}, cash])])
    assert (opened.latest().value, *historical_losses(opened)) == pytest.approx((105, -10, 20))
    with pytest.raises(InputError, match="'A': This dataset holds log returns, but a `quantity`"):
        open_ledgers(table, Selection(), [Portfolio(holdings=[stock("A")])])


@pytest.mark.parametrize(
    ("holding", "message"),
    [
        (stock("DAX", currency="CHF"), "No exchange rate leads from CHF to USD .*EURUSD"),
        (bond(currency="JPY"), "no curve JPY .*USD, EUR"),
        (option(currency="GBp"), "no curve GBP .* give the option a `rate`"),
        (option(volatility="VOLL"), "no asset VOLL .did you mean VOL"),
        (bond(spread="USD_5Y"), "USD_5Y is wanted as a point of the curve USD and as a spread"),
        (bond(maturity=TODAY), "It matured on 2024-06-14"),
        (bond(maturity="9999-12-31"), "For a perpetual"),
        (option(expiry="2024-03-15"), "It expired on 2024-03-15, and is valued on 2024-06-14"),
        (bond(price=0.98), "No spread .* explains a price of 0.98"),
        (bond(price=980), "No spread .* explains a price of 980"),
    ],
)
def test_a_holding_that_cannot_be_valued_is_refused_by_name(holding, message):
    with pytest.raises(InputError, match=f"Holding 'this one': .*{message}"):
        ledger(stock("IDX"), holding | {"id": "this one"})


def test_what_needs_a_positive_price_is_refused_without_one():
    options = {"frame": FRAME.assign(OIL=FRAME["OIL"] - 500), "market": {"changes": {"OIL": "absolute"}}}
    for portfolio in ({"amounts": {"OIL": 1}}, {"holdings": [{"asset": "OIL", "amount": 1}]}):
        with pytest.raises(InputError, match="OIL falls to -"):
            ledgers([portfolio], **options)


def test_holdings_in_two_currencies_need_the_portfolios():
    with pytest.raises(InputError, match="portfolio.currency: the holdings are in EUR, USD"):
        ledger(bond(currency="EUR"), bond(currency="USD"), currency=None)
    assert ledger(bond(currency="EUR"), currency=None).currency == "EUR"


def test_the_number_of_holdings_is_limited(monkeypatch):
    monkeypatch.setenv("TAILNEST_MAX_HOLDINGS", "2")
    with pytest.raises(ValueError) as refused:
        Portfolio(holdings=[stock("IDX")] * 3)
    assert isinstance(explain(refused.value), LimitError)


@pytest.mark.parametrize(
    ("holding", "code", "severity"),
    [
        (bond(coupon=2.5), "rate_like_percent", "serious"),
        (bond(coupon=0.25), "high_rate", "caution"),
        (option(dividend_yield=1.5), "rate_like_percent", "serious"),
        (option(volatility=20), "rate_like_percent", "serious"),
        (option(volatility=0.2), "constant_volatility", "caution"),
        (option(strike=40), "far_strike", "caution"),
        (bond(price=40), "unusual_spread", "caution"),
        ({"asset": "VOD", "currency": "GBp", "amount": 1e4}, "amount_in_minor_unit", "caution"),
    ],
)
def test_doubtful_terms_are_warned_of_by_name(holding, code, severity):
    notice = warnings_of(holding | {"id": "this one"})[code]
    assert (notice.severity, "this one" in notice.message) == (severity, True)


def test_a_stock_that_the_data_lacks_is_its_proxy_under_its_own_name():
    private = {"asset": "NEW", "amount": 100, "proxy": "IDX"}
    assert ledger(private, {"asset": "IDX", "amount": 1}).latest().holdings == ("NEW", "IDX")
    assert historical_losses(ledger(private)) == pytest.approx(-100 * FRAME["IDX"].pct_change().iloc[1:].to_numpy())
    with pytest.raises(InputError, match="no price of NEW to value a `quantity` at"):
        ledger(stock("NEW", proxy="IDX"))


def test_what_was_assumed_is_said_again_when_the_filled_portfolio_is_opened():
    portfolio = {"holdings": [{"asset": "NEW", "amount": 100, "proxy": "IDX"}, bond(currency="USD", price=40)]}
    for _ in range(2):
        with collecting() as notices:
            portfolio = ledgers([portfolio])[0].portfolio.model_dump(mode="json")
        assert [notice.code for notice in notices] == ["proxy_only", "currency_assumed", "unusual_spread"]


def test_only_what_is_owned_and_cannot_turn_negative_has_a_greatest_loss():
    market = {"changes": {"OIL": "absolute"}}
    future = {"type": "future", "asset": "IDX", "quantity": 1}
    worthless = option(quantity=-1, strike=300, expiry=TODAY + datetime.timedelta(1))
    owned, open_ended = [stock("IDX"), bond(), option()], [stock("OIL"), stock("IDX", -1), future, worthless]
    held = ledger(*owned, *open_ended, market=market).latest()
    assert held.greatest_losses.tolist() == [*held.values[:3], *[np.inf] * 4]
    linear = ledgers([{"positions": {"IDX": 1, "OIL": 1}}], market=market)[0].latest()
    assert linear.greatest_losses.tolist() == [FRAME["IDX"].iloc[-1], np.inf]
