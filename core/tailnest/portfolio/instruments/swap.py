"""An interest rate swap."""

from datetime import date
from typing import Literal

from tailnest.market import Currency
from tailnest.portfolio.instruments.coupons import DayCount, Frequency
from tailnest.portfolio.instruments.terms import Name, Positive, Rate, Terms


class Swap(Terms):
    """Fixed against overnight on one curve, so that the floating leg is worth par."""

    type: Literal["swap"] = "swap"
    currency: Currency | None = None
    notional: Positive
    fixed_rate: Rate
    """A decimal, for a year."""
    pay: Literal["fixed", "floating"]
    frequency: Frequency = 1
    """Fixed payments in a year."""
    maturity: date
    curve: Name | None = None
    """By default the one named after the currency."""
    day_count: DayCount = "actual/actual"
