"""The dates and sizes of fixed coupons."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailnest.market import Dates, add_months
from tailnest.numerics.compiled import Floats, Integers
from tailnest.portfolio.instruments.legs import Payments


class Schedule(NamedTuple):
    """The payments of several legs, one after another."""

    leg: Integers
    """Whose each payment is."""
    start: Dates
    """Of its period."""
    paid: Dates
    amount: Floats
    """Per unit of face."""


def schedule(legs: Sequence[Payments], after: np.datetime64) -> Schedule:
    """Every payment after a day. Periods are counted back from maturity, on unadjusted dates."""
    maturity = np.array([leg.maturity for leg in legs], "datetime64[D]")
    coupon, months = np.array([leg.coupon for leg in legs]), np.array([12 // leg.frequency for leg in legs])
    months_left = (maturity.astype("datetime64[M]") - after.astype("datetime64[M]")).astype(np.int64)
    counts = np.where(coupon == 0, 1, np.maximum(months_left, 0) // months + 1)
    leg = np.repeat(np.arange(len(legs)), counts)
    periods_before = np.arange(len(leg)) - np.repeat(np.cumsum(counts) - counts, counts)
    paid = add_months(maturity[leg], -periods_before * months[leg])
    leg, periods_before, paid = leg[paid > after], periods_before[paid > after], paid[paid > after]
    start = add_months(maturity[leg], -(periods_before + 1) * months[leg])
    periods = Schedule(leg, start, paid, np.empty(0))
    return periods._replace(amount=_interest(legs, periods, paid) + (periods_before == 0))


def accrued(legs: Sequence[Payments], day: np.datetime64) -> Floats:
    """The interest that each leg has earned since its last coupon, per unit of face."""
    periods = schedule(legs, day)
    earned = _interest(legs, periods, np.maximum(periods.start, day))
    return np.bincount(periods.leg, earned, len(legs)).astype(float)


def _interest(legs: Sequence[Payments], periods: Schedule, until: Dates) -> Floats:
    """From the start of each period."""
    days = (until - periods.start).astype(float)
    frequency = np.array([leg.frequency for leg in legs])[periods.leg]
    years = days / (periods.paid - periods.start).astype(float) / frequency
    for day_count in {leg.day_count for leg in legs} - {"actual/actual"}:
        chosen = np.array([leg.day_count == day_count for leg in legs])[periods.leg]
        counted, a_year = day_count.split("/")
        if counted != "actual":
            days[chosen] = _thirty_day_months(periods.start[chosen], until[chosen], european=counted == "30e")
        years[chosen] = days[chosen] / float(a_year)
    return np.array([leg.coupon for leg in legs])[periods.leg] * years


def _thirty_day_months(start: Dates, end: Dates, european: bool) -> Integers:
    """The days between two dates on the bond basis, or the Eurobond basis."""
    first_month, last_month = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    first = np.minimum((start - first_month).astype(np.int64) + 1, 30)
    last = (end - last_month).astype(np.int64) + 1
    last = np.where(european | (first == 30), np.minimum(last, 30), last)
    return 30 * (last_month - first_month).astype(np.int64) + last - first
