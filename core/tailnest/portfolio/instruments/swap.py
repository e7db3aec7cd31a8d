"""An interest rate swap."""

from datetime import date
from typing import Literal, Self

from tailnest.market import Currency
from tailnest.portfolio.instruments.legs import Leg, Money, Payments
from tailnest.portfolio.instruments.terms import DayCount, Frequency, Name, Positive, Rate, Terms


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

    def label(self) -> str:
        side = "payer" if self.pay == "fixed" else "receiver"
        return f"{self.curve or self.currency or ''} {side} swap {100 * self.fixed_rate:g}% {self.maturity}".strip()

    def times(self, multiple: float) -> Self:
        other_side = "floating" if self.pay == "fixed" else "fixed"
        side = self.pay if multiple > 0 else other_side
        return self.model_copy(update={"notional": abs(multiple) * self.notional, "pay": side})

    def legs(self, base: str | None) -> list[Leg]:
        """A receiver has bought a bond with borrowed money, and is exposed by the notional."""
        currency = self.currency or base
        face = -self.notional if self.pay == "fixed" else self.notional
        terms = (face, self.maturity, self.fixed_rate, self.frequency, self.day_count)
        return [
            Payments(currency, self.curve or currency, *terms, stake=0.0),
            Money(currency, -face, until=self.maturity, stake=-1.0),
        ]
