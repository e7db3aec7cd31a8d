"""Cash."""

from typing import Literal

from tailnest.market import Currency
from tailnest.portfolio.instruments.legs import Leg, Money
from tailnest.portfolio.instruments.terms import Amount, Terms


class Cash(Terms):
    """Money, or with a negative amount a debt on demand. Only its exchange rate moves."""

    type: Literal["cash"] = "cash"
    currency: Currency | None = None
    amount: Amount

    def label(self) -> str:
        return f"{self.currency} cash" if self.currency else "cash"

    def legs(self, base: str | None) -> list[Leg]:
        return [Money(self.currency or base, self.amount)]
