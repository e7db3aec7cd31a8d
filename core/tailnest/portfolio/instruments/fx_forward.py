"""An FX forward."""

from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from tailnest.market import Currency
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
