"""A future."""

from typing import Literal

from tailnest.market import QuoteCurrency
from tailnest.portfolio.instruments.terms import Amount, Name, Positive, Terms


class Future(Terms):
    """Settled daily and so worth 0: only its gain is in its currency."""

    type: Literal["future"] = "future"
    asset: Name
    """The column of the future's own price."""
    currency: QuoteCurrency | None = None
    quantity: Amount
    multiplier: Positive = 1.0
