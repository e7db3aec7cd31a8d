import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailnest.portfolio import Moves
from tests.portfolio import oracle
from tests.portfolio.world import FRAME, REFERENCE, TENORS, TODAY, historical_losses, ledger, only_detail, option

SPOT, VOLATILITY = FRAME["IDX"].iloc[-1], FRAME["VOL"].iloc[-1] / 100


def expiry(days):
    return TODAY + datetime.timedelta(days)


@pytest.mark.parametrize("case", REFERENCE["options"]["cases"], ids=lambda case: f"{case['kind']}-{case['days']}")
def test_the_reference_options_are_matched(case):
    frame = FRAME[["IDX"]] * case["spot"] / SPOT
    terms = {"right": case["kind"], "strike": case["strike"], "expiry": expiry(case["days"])}
    terms |= {"volatility": case["vol"], "rate": case["r"], "dividend_yield": case["q"]}
    found = only_detail(ledger(option(**terms), frame=frame))
    expected = [case[name] for name in ("european", "delta", "gamma", "vega")]
    assert [found.value, found.delta, found.gamma, found.vega] == pytest.approx(expected, rel=1e-10)
    american = only_detail(ledger(option(style="american", **terms), frame=frame))
    assert american.value == pytest.approx(case["american"], rel=5e-4)


@given(
    right=st.sampled_from(["put", "call"]),
    style=st.sampled_from(["european", "american"]),
    days=st.integers(1, 1100),
    deviations=st.floats(-1.5, 1.5),
    dividend_yield=st.floats(0.001, 0.07),
    curve=st.sampled_from(["USD", "EUR"]),
    move=st.tuples(st.floats(-1, 1), st.floats(-0.3, 1.2), st.floats(-0.01, 0.01)),
)
def test_an_option_is_repriced_as_by_quantlib(right, style, days, deviations, dividend_yield, curve, move):
    deviation = VOLATILITY * np.sqrt(days / 365)
    strike, spot_move = SPOT * np.exp(deviations * deviation), np.expm1(move[0] * deviation)
    terms = {"right": right, "style": style, "strike": strike, "dividend_yield": dividend_yield, "curve": curve}
    opened = ledger(option(expiry=expiry(days), **terms))
    moves = [{"IDX": spot_move, "VOL": move[1]}.get(name, move[2]) for name in opened.returns.assets]
    held = opened.latest()
    after = held.value + held.gains(Moves(np.array(moves)[:, None]))[0, 0]

    rate = np.interp(days / 365, list(TENORS.values()), FRAME.iloc[-1][[f"{curve}_{t}" for t in TENORS]]) / 100
    markets = [(SPOT, rate, VOLATILITY), (SPOT * (1 + spot_move), rate + move[2], VOLATILITY * (1 + move[1]))]
    expected = [oracle.vanilla(TODAY, right, style, s, strike, days, r, dividend_yield, v).NPV() for s, r, v in markets]
    relative = 1e-9 if style == "european" else 1e-3
    assert [held.value, after] == pytest.approx(expected, rel=relative, abs=relative * SPOT / 200)


def test_european_sensitivities_are_quantlibs_times_the_size_and_in_the_portfolios_currency():
    terms = {"volatility": 0.3, "rate": 0.03, "dividend_yield": 0.01, "expiry": expiry(200), "currency": "EUR"}
    found = only_detail(ledger(option(quantity=-3, multiplier=10, **terms)))
    one, euro = oracle.vanilla(TODAY, "put", "european", SPOT, 4000, 200, 0.03, 0.01, 0.3), FRAME["EURUSD"].iloc[-1]
    assert [found.delta, found.gamma] == pytest.approx([-30 * one.delta(), -30 * one.gamma()])
    money = [one.NPV(), one.vega(), one.theta(), -1e-4 * one.rho(), one.delta() * SPOT]
    assert [found.value, found.vega, found.theta, found.dv01, found.exposure] == pytest.approx(
        -30 * euro * np.array(money)
    )


@pytest.mark.parametrize("moneyness", [0.85, 1.0, 1.15, 2.0])
def test_american_sensitivities_are_differences_of_quantlibs_prices(moneyness):
    def price(spot=SPOT, days=365, rate=0.06, volatility=0.25):
        return oracle.vanilla(TODAY, "put", "american", spot, moneyness * SPOT, days, rate, 0.0, volatility).NPV()

    terms = {"volatility": 0.25, "rate": 0.06, "expiry": expiry(365), "strike": moneyness * SPOT}
    found, h = only_detail(ledger(option(style="american", **terms))), SPOT / 200
    expected = [
        (price(SPOT + h) - price(SPOT - h)) / (2 * h),
        (price(SPOT + h) - 2 * price() + price(SPOT - h)) / h**2,
        (price(volatility=0.255) - price(volatility=0.245)) / 0.01,
        (price(days=364) - price(days=366)) * 365 / 2,
        (price(rate=0.059) - price(rate=0.061)) / 20,
    ]
    assert [found.delta, found.gamma, found.vega, found.theta, found.dv01] == pytest.approx(
        expected, rel=0.02, abs=1e-7
    )


def test_a_call_less_a_put_has_the_risk_of_the_stock_less_a_bond():
    options = ledger(option(right="call"), option(quantity=-1))
    forward = ledger(
        {"asset": "IDX", "quantity": 1}, {"type": "bond", "face": -4000, "coupon": 0, "maturity": "2024-12-20"}
    )
    assert options.latest().value == pytest.approx(forward.latest().value, abs=1e-8)
    assert historical_losses(options) == pytest.approx(historical_losses(forward), abs=1e-8)


def test_options_in_one_batch_are_valued_as_they_are_alone():
    many = [
        option(strike=3500 + 25 * (n % 37), style=("european", "american")[n % 2], expiry=expiry(30 + 90 * (n % 3)))
        for n in range(90)
    ]
    opened = ledger(*many, *many[:5])
    moves = Moves.of_days(opened.returns.values, opened.returns.absolute)
    gains = opened.latest().gains(moves)
    for n in (0, 1, 44, 89):
        assert -gains[n] == pytest.approx(historical_losses(ledger(many[n])), abs=1e-8)
    assert gains[90:] == pytest.approx(gains[:5])


@pytest.mark.parametrize("style", ["european", "american"])
def test_a_put_is_worth_its_limit_when_the_price_or_the_volatility_vanishes(style):
    held = ledger(option(style=style, strike=2 * SPOT, rate=0.0)).latest()
    after = held.value + held.gains(Moves(np.array([[-1.0, 0.0, 9.0], [0.0, -1.0, -1.0]])))[0]
    assert after == pytest.approx([2 * SPOT, SPOT, 0], abs=1e-6)
