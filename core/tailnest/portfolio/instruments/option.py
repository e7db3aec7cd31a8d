"""An option on a quoted price."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from tailnest.market import QuoteCurrency
from tailnest.portfolio.instruments.legs import Leg, Right
from tailnest.portfolio.instruments.terms import Amount, Name, Positive, Rate, Terms, quoted_in


class Option(Terms):
    """A put or a call under Black, Scholes and Merton."""

    type: Literal["option"] = "option"
    asset: Name
    currency: QuoteCurrency | None = None
    right: Literal["put", "call"]
    style: Literal["european", "american"] = "european"
    strike: Positive
    expiry: date
    quantity: Amount
    multiplier: Positive = 1.0
    volatility: Annotated[float, Field(gt=0, le=1000)] | Name
    """A column of implied volatilities, or a decimal."""
    dividend_yield: Rate = 0.0
    """Continuous."""
    rate: Rate | None = None
    """Continuous, in place of the curve."""
    curve: Name | None = None
    """By default the one named after the currency."""

    def label(self) -> str:
        return f"{self.asset} {self.strike:.10g} {self.right} {self.expiry}"

    def legs(self, base: str | None) -> list[Leg]:
        currency, unit = quoted_in(self.currency, base)
        right = Right(
            currency,
            unit,
            self.asset,
            units=self.quantity * self.multiplier,
            sign=1.0 if self.right == "call" else -1.0,
            american=self.style == "american",
            strike=self.strike,
            maturity=self.expiry,
            volatility=self.volatility,
            dividend_yield=self.dividend_yield,
            rate=self.rate,
            curve=(self.curve or currency) if self.rate is None else None,
        )
        return [right]
