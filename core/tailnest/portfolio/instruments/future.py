"""A future."""

from typing import Literal

from tailnest.market import QuoteCurrency
from tailnest.portfolio.instruments.legs import Leg, Units
from tailnest.portfolio.instruments.terms import Amount, Name, Positive, Terms, quoted_in


class Future(Terms):
    """Settled daily and so worth 0: only its gain is in its currency."""

    type: Literal["future"] = "future"
    asset: Name
    """The column of the future's own price."""
    currency: QuoteCurrency | None = None
    quantity: Amount
    multiplier: Positive = 1.0

    def label(self) -> str:
        return f"{self.asset} future"

    def legs(self, base: str | None) -> list[Leg]:
        return [Units(*quoted_in(self.currency, base), self.asset, self.quantity * self.multiplier, paid_for=False)]
