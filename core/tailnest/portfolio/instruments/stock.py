"""A stock, or anything else that is worth its quoted price."""

from typing import Literal, Self

from pydantic import model_validator

from tailnest.market import QuoteCurrency
from tailnest.portfolio.instruments.legs import Leg, Units
from tailnest.portfolio.instruments.terms import Amount, Name, Positive, Terms, quoted_in


class Stock(Terms):
    """Anything that is worth its quoted price: a share, a fund, an index, a coin."""

    type: Literal["stock"] = "stock"
    asset: Name
    currency: QuoteCurrency | None = None
    """Of the price, which may be a minor unit such as `GBp`."""
    quantity: Amount | None = None
    amount: Amount | None = None
    """Money in the stock's own currency, in place of `quantity`."""
    multiplier: Positive = 1.0
    """The units of the price in one unit of `quantity`."""
    proxy: Name | None = None
    """A column whose returns stand in where the asset has none."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.quantity is None) == (self.amount is None):
            raise ValueError(f"{self.id or self.asset} needs either a `quantity` or an `amount`")
        return self

    def label(self) -> str:
        return self.asset

    def legs(self, base: str | None) -> list[Leg]:
        units = (self.quantity or 0.0) * self.multiplier
        return [Units(*quoted_in(self.currency, base), self.asset, units, self.amount or 0.0, proxy=self.proxy)]
