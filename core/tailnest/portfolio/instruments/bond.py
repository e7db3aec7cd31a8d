"""A bond with fixed coupons."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from tailnest.market import Currency
from tailnest.portfolio.instruments.legs import Leg, Payments
from tailnest.portfolio.instruments.terms import Amount, DayCount, Frequency, Name, Positive, Rate, Terms


class Bond(Terms):
    """Fixed coupons and the face at maturity, valued dirty on a curve plus a spread."""

    type: Literal["bond"] = "bond"
    currency: Currency | None = None
    face: Amount
    coupon: Rate
    """A decimal, for a year."""
    frequency: Frequency = 1
    """Coupons in a year."""
    maturity: date
    curve: Name | None = None
    """By default the one named after the currency."""
    day_count: DayCount = "actual/actual"
    spread: Rate | Name | None = None
    """Over the zero rates, continuous: a decimal, or a column."""
    price: Positive | None = None
    """Clean, per 100 of face. It implies a constant spread."""

    @model_validator(mode="after")
    def _has_one_spread(self) -> Self:
        if self.spread is not None and self.price is not None:
            raise ValueError(f"{self.id or 'the bond'} has both a `spread` and a `price` that implies one; give one")
        return self

    def label(self) -> str:
        return f"{self.curve or self.currency or 'bond'} {100 * self.coupon:g}% {self.maturity}"

    def legs(self, base: str | None) -> list[Leg]:
        return [self.payments(base)]

    def payments(self, base: str | None) -> Payments:
        currency = self.currency or base
        terms = (self.face, self.maturity, self.coupon, self.frequency, self.day_count)
        return Payments(currency, self.curve or currency, *terms, spread=self.spread or 0.0)
