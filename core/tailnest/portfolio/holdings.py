"""A list of holdings of any type."""

from collections import Counter
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from tailnest import limits
from tailnest.errors import listed
from tailnest.portfolio.instruments.bond import Bond
from tailnest.portfolio.instruments.cash import Cash
from tailnest.portfolio.instruments.future import Future
from tailnest.portfolio.instruments.fx_forward import FxForward
from tailnest.portfolio.instruments.option import Option
from tailnest.portfolio.instruments.stock import Stock
from tailnest.portfolio.instruments.swap import Swap


def _stock_by_default(holding: Any) -> Any:
    return {"type": "stock"} | holding if isinstance(holding, dict) else holding


Holding = Annotated[
    Stock | Cash | Future | FxForward | Bond | Swap | Option,
    Field(discriminator="type"),
    BeforeValidator(_stock_by_default),
]


def _within_limit(holdings: Any) -> Any:
    limits.HOLDINGS.check(len(holdings) if isinstance(holdings, list) else 0, "The list")
    return holdings


def _with_distinct_ids(holdings: list[Holding]) -> list[Holding]:
    ids = Counter(holding.id for holding in holdings if holding.id is not None)
    if repeated := [name for name, count in ids.items() if count > 1]:
        raise ValueError(f"more than one holding has the id {listed(repeated)}")
    return holdings


Holdings = Annotated[list[Holding], BeforeValidator(_within_limit), AfterValidator(_with_distinct_ids)]
