"""Curves of interest rates: linear in the continuous zero rate, flat beyond their ends, with time as days / 365."""

import math
from dataclasses import dataclass

import numpy as np

from tailnest.market.table import Dates, Floats
from tailnest.numerics.compiled import Integers, kernel

DAYS_A_YEAR = 365.0
_SWEEPS = 50


@dataclass(frozen=True)
class Curve:
    """The factors that are a curve's points, shortest first."""

    years: Floats
    factors: Integers

    def around(self, times: Floats) -> tuple[Integers, Integers, Floats]:
        """The factors before and after each time, and the later one's weight."""
        before, after, weight = bracket(self.years, times)
        return self.factors[before], self.factors[after], weight

    def rates(self, levels: Floats, times: Floats) -> Floats:
        return np.interp(times, self.years, levels[self.factors])


def bracket(years: Floats, times: Floats) -> tuple[Integers, Integers, Floats]:
    """The places in `years` before and after each time, and the later one's weight."""
    place = np.interp(times, years, np.arange(len(years)))
    before = np.floor(place).astype(np.int64)
    return before, np.ceil(place).astype(np.int64), place - before


def add_months(days: Dates, months: Integers) -> Dates:
    """The same day of another month, or the last day of a month that is too short."""
    month = days.astype("datetime64[M]")
    target = month + months.astype("timedelta64[M]")
    last = (target + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    return np.minimum(target.astype("datetime64[D]") + (days - month.astype("datetime64[D]")), last)


def without_gaps(years: Floats, quotes: Floats) -> Floats:
    """Let a point that has no quote move with its neighbours, on the days when most of the curve has one.

    Its distance from them passes evenly from the last that was seen to the next, so that a gap ends without a jump.
    """
    quoted = ~np.isnan(quotes)
    order = np.argsort(-quoted.sum(axis=0), kind="stable")
    days = np.flatnonzero(quoted[:, order[0]] & (2 * quoted.sum(axis=1) >= len(years)))
    filled, complete = quotes.copy(), [order[0]]
    for point in order[1:]:
        seen, missing = days[quoted[days, point]], days[~quoted[days, point]]
        if not seen.size:
            continue
        if missing.size:
            before, after, weight = bracket(years[complete], years[[point]])
            guide = (1 - weight) * filled[:, complete[before[0]]] + weight * filled[:, complete[after[0]]]
            filled[missing, point] = guide[missing] + np.interp(missing, seen, quotes[seen, point] - guide[seen])
        complete = sorted([*complete, point])
    return filled


def bootstrap(years: Floats, par: Floats, days: Dates | None = None) -> Floats:
    """The zero rates, days by tenors, at which a bond that pays each par yield twice a year is worth its face.

    Coupons fall on real dates after each of `days`, or without them at exact half years. A day that has no such curve
    is NaN.
    """
    ahead = [np.arange(tenor, 1e-9, -0.5)[::-1] for tenor in years]
    ends = np.cumsum([len(times) for times in ahead])
    nominal = np.concatenate(ahead)
    times = np.tile(nominal, (len(par), 1))
    if days is not None:
        dated = (nominal >= 0.5) & np.isclose(12 * nominal, np.round(12 * nominal))
        months, month_of = np.unique(np.round(12 * nominal[dated]).astype(np.int64), return_inverse=True)
        paid = add_months(days[:, None], months[None, :])
        times[:, dated] = ((paid - days[:, None]).astype(float) / DAYS_A_YEAR)[:, month_of]
    return _zero_rates(years, np.ascontiguousarray(par), times, np.minimum(nominal, 0.5), ends)


@kernel
def _zero_rates(years: Floats, par: Floats, times: Floats, accruals: Floats, ends: Integers) -> Floats:
    """Newton steps on one tenor after another. A real maturity can lie just past its tenor, hence the sweeps."""
    zero = par.copy()
    for day in range(par.shape[0]):
        rates, largest = zero[day], math.inf
        for _ in range(_SWEEPS):
            largest = 0.0
            for tenor in range(years.size):
                price, slope, after = 0.0, 0.0, 0
                for flow in range(ends[tenor - 1] if tenor else 0, ends[tenor]):
                    time = times[day, flow]
                    while after < years.size - 1 and years[after] < time:
                        after += 1
                    before = max(after - 1, 0)
                    weight = min((time - years[before]) / (years[after] - years[before]), 1.0) if after else 1.0
                    amount = par[day, tenor] * accruals[flow] + (flow == ends[tenor] - 1)
                    value = amount * math.exp(-time * (rates[before] + weight * (rates[after] - rates[before])))
                    price += value
                    slope += value * time * (weight if after == tenor else (1 - weight) * (before == tenor))
                step = (price - 1) / slope
                rates[tenor] += step
                largest += abs(step)
            if largest < 1e-13:
                break
        if not largest < 1e-10:
            rates[:] = np.nan
    return zero
