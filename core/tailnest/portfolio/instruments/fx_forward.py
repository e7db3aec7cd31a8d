"""An FX forward."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from tailnest.market import Currency
from tailnest.portfolio.instruments.legs import Leg, Payments
from tailnest.portfolio.instruments.terms import Positive, Terms


class FxForward(Terms):
    """Two payments on one day, each discounted on the curve of its currency."""

    type: Literal["fx_forward"] = "fx_forward"
    buy: Currency
    buy_amount: Positive
    sell: Currency
    sell_amount: Positive
    maturity: date

    @model_validator(mode="after")
    def _has_two_currencies(self) -> Self:
        if self.buy == self.sell:
            raise ValueError(f"{self.id or 'the forward'} buys and sells the same currency, {self.buy}")
        return self

    def label(self) -> str:
        return f"{self.buy}/{self.sell} forward {self.maturity}"

    def currencies(self) -> list[str]:
        return [self.buy, self.sell]

    def times(self, multiple: float) -> Self:
        sides = [(self.buy, abs(multiple) * self.buy_amount), (self.sell, abs(multiple) * self.sell_amount)]
        (buy, bought), (sell, sold) = sides if multiple > 0 else reversed(sides)
        return self.model_copy(update={"buy": buy, "buy_amount": bought, "sell": sell, "sell_amount": sold})

    def legs(self, base: str | None) -> list[Leg]:
        # One leg measures the exposure: the foreign one, or of two the one that is bought.
        sold_counts = float(self.buy == base)
        return [
            Payments(self.buy, self.buy, self.buy_amount, self.maturity, stake=1 - sold_counts),
            Payments(self.sell, self.sell, -self.sell_amount, self.maturity, stake=sold_counts),
        ]
