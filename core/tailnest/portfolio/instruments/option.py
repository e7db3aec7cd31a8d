"""An option on a quoted price."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from tailnest.market import QuoteCurrency
from tailnest.portfolio.instruments.terms import Amount, Name, Positive, Rate, Terms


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
