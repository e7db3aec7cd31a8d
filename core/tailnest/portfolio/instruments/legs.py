"""The four kinds of leg that every holding comes to. A currency of None is that of a portfolio which names none."""

from datetime import date
from typing import NamedTuple


class Money(NamedTuple):
    """An amount that only its exchange rate moves."""

    currency: str | None
    amount: float
    until: date = date.max
    stake: float = 0.0
    """The multiple of the leg's value that is the holding's exposure."""


class Units(NamedTuple):
    """So much of a quoted price."""

    currency: str | None
    unit: float
    """How much of the currency one point of the price is: 0.01 for pence."""
    asset: str
    units: float = 0.0
    amount: float = 0.0
    """In points of the price, held at every close in place of a number of units."""
    paid_for: bool = True
    """If not, as with a future, the leg is worth nothing and has only its gain."""
    proxy: str | None = None


class Payments(NamedTuple):
    """Fixed coupons, and the face at maturity."""

    currency: str | None
    curve: str | None
    face: float
    maturity: date
    coupon: float = 0.0
    frequency: int = 1
    day_count: str = "actual/actual"
    spread: float | str = 0.0
    stake: float = 1.0


class Right(NamedTuple):
    """Options on a quoted price."""

    currency: str | None
    unit: float
    asset: str
    units: float
    sign: float
    """1 for a call and -1 for a put."""
    american: bool
    strike: float
    maturity: date
    volatility: float | str
    dividend_yield: float
    rate: float | None
    curve: str | None
    """Where there is no `rate`."""


Leg = Money | Units | Payments | Right
