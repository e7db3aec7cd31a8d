"""The same instruments in QuantLib."""

import datetime

import numpy as np
import QuantLib as ql

ACTUAL_365 = ql.Actual365Fixed()
DAY_COUNTS = {
    "actual/actual": ql.ActualActual(ql.ActualActual.ISMA),
    "actual/360": ql.Actual360(),
    "actual/365": ACTUAL_365,
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30e/360": ql.Thirty360(ql.Thirty360.European),
}


def day(date):
    date = datetime.date.fromisoformat(str(date)[:10])
    return ql.Date(date.day, date.month, date.year)


def zero_curve(today, years, rates):
    """QuantLib puts its points on dates, so each tenor gets the whole days on either side of it."""
    ql.Settings.instance().evaluationDate = day(today)
    days = sorted({0, 365 * 80, *(int(side(365 * tenor)) for tenor in years for side in (np.floor, np.ceil))})
    at_days = np.interp(np.array(days) / 365, years, rates)
    return ql.YieldTermStructureHandle(ql.ZeroCurve([day(today) + n for n in days], at_days.tolist(), ACTUAL_365))


def fixed_bond(curve, maturity, coupon, frequency, day_count="actual/actual"):
    end = day(maturity)
    schedule = ql.Schedule(
        end - ql.Period(60, ql.Years),
        end,
        ql.Period(12 // frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        False,
    )
    bond = ql.FixedRateBond(0, 100, schedule, [coupon], DAY_COUNTS[day_count], ql.Unadjusted)
    bond.setPricingEngine(ql.DiscountingBondEngine(curve))
    return bond


def vanilla(today, right, style, spot, strike, days, rate, dividend_yield, volatility):
    start = ql.Settings.instance().evaluationDate = day(today)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(float(spot))),
        ql.YieldTermStructureHandle(ql.FlatForward(start, float(dividend_yield), ACTUAL_365)),
        ql.YieldTermStructureHandle(ql.FlatForward(start, float(rate), ACTUAL_365)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(start, ql.NullCalendar(), float(volatility), ACTUAL_365)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, float(strike))
    if style == "european":
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(start + days))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    else:
        option = ql.VanillaOption(payoff, ql.AmericanExercise(start, start + days))
        option.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme()))
    return option
