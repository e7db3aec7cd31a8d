"""Cash."""

from typing import Literal

from tailnest.market import Currency
from tailnest.portfolio.instruments.terms import Amount, Terms


class Cash(Terms):
    """Money, or with a negative amount a debt on demand. Only its exchange rate moves."""

    type: Literal["cash"] = "cash"
    currency: Currency | None = None
    amount: Amount
