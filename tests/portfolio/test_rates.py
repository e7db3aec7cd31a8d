import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailnest.portfolio import Moves
from tests.portfolio import oracle
from tests.portfolio.world import (
    FRAME,
    REFERENCE,
    TENORS,
    TODAY,
    bond,
    historical_losses,
    ledger,
    only_detail,
    warnings_of,
)

YEARS = list(TENORS.values())
PAR = {"curves": {"USD": {"quotes": "par"}}}


def rates(currency, row=-1):
    return FRAME.iloc[row][[f"{currency}_{tenor}" for tenor in TENORS]].to_numpy() / 100


@pytest.mark.parametrize("case", REFERENCE["bond"]["cases"], ids=lambda case: case["date"])
def test_the_reference_bond_is_matched(market_data, case):
    frame = pd.read_csv(market_data / "curve_eur_zero_2019.csv", index_col=0, parse_dates=True)
    frame = frame.loc[: case["date"], "EUR_1Y":]
    terms = {"face": 100, "coupon": 0.025, "frequency": 1, "maturity": "2030-02-15"}
    assert ledger(bond(**terms), currency="EUR", frame=frame).latest().value == pytest.approx(case["dirty"], rel=1e-12)
    quoted = ledger(bond(price=case["clean"], **terms), currency="EUR", frame=frame)
    assert quoted.portfolio.holdings[0].spread == pytest.approx(0, abs=1e-12)


@given(
    days=st.integers(1, 40 * 365),
    coupon=st.floats(0, 0.12),
    frequency=st.sampled_from([1, 2, 4, 12]),
    day_count=st.sampled_from(list(oracle.DAY_COUNTS)),
    currency=st.sampled_from(["USD", "EUR"]),
    spread=st.floats(-0.005, 0.05),
    month_end=st.booleans(),
)
def test_a_bond_is_valued_and_repriced_as_by_quantlib(days, coupon, frequency, day_count, currency, spread, month_end):
    maturity = TODAY + datetime.timedelta(days)
    maturity = (pd.Timestamp(maturity) + pd.offsets.MonthEnd(0)).date() if month_end else maturity
    terms = {"maturity": maturity, "coupon": coupon, "frequency": frequency, "day_count": day_count}

    def theirs(shift=0.0):
        return oracle.fixed_bond(oracle.zero_curve(TODAY, YEARS, rates(currency) + spread + shift), **terms)

    opened = ledger(bond(face=100, price=theirs().cleanPrice(), **terms), currency=currency)
    assert opened.portfolio.holdings[0].spread == pytest.approx(spread, abs=1e-9)
    found = only_detail(opened)
    assert found.value == pytest.approx(theirs().dirtyPrice(), rel=1e-11)
    assert found.dv01 == pytest.approx(50 * (theirs(-1e-6).NPV() - theirs(1e-6).NPV()), rel=1e-6)
    assert found.duration == pytest.approx(1e4 * found.dv01 / found.value)
    last_change = rates(currency) - rates(currency, -2)
    assert found.value - historical_losses(opened)[-1] == pytest.approx(theirs(last_change).NPV(), rel=1e-10)


@pytest.mark.parametrize(("size", "bound"), [(0.001, 1e-9), (0.01, 1e-6), (0.03, 2e-5)])
def test_the_grid_of_times_errs_by_a_bounded_share_of_the_face(size, bound):
    rng = np.random.default_rng(1)
    days = rng.integers(1, 45 * 365, 2000)
    opened = ledger(*(bond(face=1, coupon=0, maturity=TODAY + datetime.timedelta(int(n))) for n in days))
    # Each point moves on its own, which bends the curve far more than a market does.
    shifts = rng.uniform(-size, size, (len(YEARS), 100))
    times = days / 365
    today = np.exp(-times * np.interp(times, YEARS, rates("USD")))
    exact = np.array([today * np.expm1(-times * np.interp(times, YEARS, shift)) for shift in shifts.T]).T
    assert 0 < np.abs(opened.latest().gains(Moves(shifts)) - exact).max() < bound


@pytest.mark.parametrize("last_day", ["2024-06-14", "2024-05-31", "2024-02-28", "2023-08-31"])
def test_a_par_curve_reprices_its_own_bonds(last_day):
    frame = FRAME.loc[:last_day]
    for tenor in ("1Y", "2Y", "5Y", "10Y", "30Y"):
        maturity = (frame.index[-1] + pd.DateOffset(years=TENORS[tenor])).date()
        own = bond(face=100, coupon=frame[f"USD_{tenor}"].iloc[-1] / 100, maturity=maturity)
        assert ledger(own, frame=frame, market=PAR).latest().value == pytest.approx(100, abs=1e-9)


def test_a_flat_par_curve_moves_as_its_continuous_rate_and_not_with_the_calendar():
    level = np.repeat([5.0, 5.5, 4.0], 100)
    frame = pd.DataFrame({f"USD_{tenor}": level for tenor in ("6M", "1Y", "5Y", "10Y")}, index=FRAME.index)
    changes = ledger(bond(), frame=frame, market=PAR).returns.values
    assert changes == pytest.approx(np.tile(np.diff(2 * np.log1p(level / 200))[:, None], 4), abs=1e-12)


def test_a_bond_against_its_payer_swap_is_cash():
    swap = {"type": "swap", "notional": 1e6, "fixed_rate": 0.04, "pay": "fixed", "frequency": 2}
    opened = ledger(bond(), swap | {"maturity": "2031-02-15"})
    assert opened.latest().value == pytest.approx(1e6, rel=1e-12)
    assert np.abs(historical_losses(opened)).max() < 1e-8 < 1000 < historical_losses(ledger(bond())).max()
    assert opened.latest().holding_exposures[1] == -1e6


def test_a_swap_at_the_par_rate_is_worth_nothing_and_a_receiver_loses_when_rates_rise():
    swap = {"type": "swap", "notional": 1e6, "pay": "floating", "frequency": 2, "maturity": "2029-06-14"}
    found = only_detail(ledger(swap | {"fixed_rate": FRAME["USD_5Y"].iloc[-1] / 100}, market=PAR))
    assert found.value == pytest.approx(0, abs=1e-5)
    assert 400 < found.dv01 < 500


def test_a_forward_obeys_covered_interest_parity_and_hedges_a_foreign_bill():
    euro, dollar = (np.exp(-np.interp(1, YEARS, rates(currency))) for currency in ("EUR", "USD"))
    dollars = 1e6 * FRAME["EURUSD"].iloc[-1] * euro / dollar
    forward = {"type": "fx_forward", "sell": "EUR", "sell_amount": 1e6, "buy": "USD", "buy_amount": dollars}
    forward["maturity"] = "2025-06-14"
    found = only_detail(ledger(forward))
    assert (found.value, found.exposure) == pytest.approx((0, -dollars * dollar), abs=1e-6)
    hedged = ledger(forward, bond(currency="EUR", coupon=0, maturity="2025-06-14"))
    at_home = ledger(bond(face=dollars, coupon=0, maturity="2025-06-14"))
    assert historical_losses(hedged) == pytest.approx(historical_losses(at_home), abs=1e-7)


@pytest.mark.parametrize("changes", ["absolute", "log"])
def test_a_column_of_spreads_moves_the_whole_curve(changes):
    opened = ledger(bond(spread="CREDIT"), market={"changes": {"CREDIT": changes}})
    today, before = FRAME["CREDIT"].iloc[[-1, -2]] / 100
    spreads = [today, 2 * today - before if changes == "absolute" else today**2 / before]
    curves = [rates("USD") + spreads[0], 2 * rates("USD") - rates("USD", -2) + spreads[1]]
    prices = [
        oracle.fixed_bond(oracle.zero_curve(TODAY, YEARS, curve), "2031-02-15", 0.04, 2).NPV() for curve in curves
    ]
    assert historical_losses(opened)[-1] == pytest.approx(1e4 * (prices[0] - prices[1]), rel=1e-8)


def test_a_point_without_quotes_follows_its_neighbours_and_is_named():
    gappy = FRAME.copy()
    gappy["USD_30Y"] = gappy["USD_10Y"] + np.linspace(0.2, 0.6, len(gappy))
    whole = ledger(bond(maturity="2050-01-01"), frame=gappy).returns
    gappy.iloc[50:200, gappy.columns.get_loc("USD_30Y")] = np.nan
    assert ledger(bond(maturity="2050-01-01"), frame=gappy).returns.values == pytest.approx(whole.values)
    assert "USD_30Y on 150 days" in warnings_of(bond(maturity="2050-01-01"), frame=gappy)["curve_points_filled"].message
    assert warnings_of(bond(), frame=gappy, selection={"missing": "reject"}) == {}
    with pytest.raises(ValueError, match="USD_30Y on 150 days .* missing is reject"):
        ledger(bond(maturity="2050-01-01"), frame=gappy, selection={"missing": "reject"})
