"""What is assumed where a portfolio leaves something open.

Each assumption joins the portfolio's own `warnings`, so that running the result's request again repeats it.
"""

from collections.abc import Collection, Sequence
from typing import Any

from tailnest.errors import InputError, listed
from tailnest.notices import Notice, relay
from tailnest.portfolio.document import Portfolio
from tailnest.portfolio.holdings import Holding
from tailnest.portfolio.instruments.stock import Stock


def with_currencies(portfolios: Sequence[Portfolio]) -> list[Portfolio]:
    """The first portfolio's currency is by default the only one that is named, and the others' is the first's."""
    first = portfolios[0]
    if first.currency is None:
        named = {currency for one in portfolios for held in one.all_holdings() for currency in held.currencies()}
        named.update(one.currency for one in portfolios if one.currency)
        if len(named) > 1:
            raise InputError(
                f"portfolio.currency: the holdings are in {listed(sorted(named))}. Say which currency the figures "
                "are to be in."
            )
        if named:
            first = _in_currency(first, named.pop())
    return [first, *(one.model_copy(update={"currency": one.currency or first.currency}) for one in portfolios[1:])]


def _in_currency(portfolio: Portfolio, currency: str) -> Portfolio:
    holdings, assumed = portfolio.all_holdings(), []
    if not holdings or not all(holding.currencies() for holding in holdings):
        message = (
            f"The portfolio states no `currency`, so it is taken to be {currency}, the only one that is named, and so "
            "is that of every holding without one. If that is wrong, the risk of the exchange rate is missing."
        )
        assumed = [Notice(code="currency_assumed", message=message)]
    relay(assumed)
    return portfolio.model_copy(update={"currency": currency, "warnings": [*portfolio.warnings, *assumed]})


def with_stand_ins(portfolio: Portfolio, columns: Collection[str]) -> Portfolio:
    """An amount of a stock that the data lacks altogether becomes that amount of its proxy."""
    present, mapped, replaced = set(columns), portfolio.map or {}, {}

    def standing_in(holdings: list[Holding]) -> list[Holding]:
        changed, taken = list(holdings), {holding.id for holding in holdings}
        for row, stock in enumerate(holdings):
            if not isinstance(stock, Stock) or stock.asset in present or stock.asset in mapped:
                continue
            if stock.amount is not None and stock.proxy in present:
                name = stock.id or (None if stock.asset in taken else stock.asset)
                changed[row] = stock.model_copy(update={"id": name, "asset": stock.proxy, "proxy": None})
                replaced[stock.asset] = stock.proxy
                taken.add(name)
        return changed

    changes: dict[str, Any] = {}
    if portfolio.holdings:
        changes["holdings"] = standing_in(portfolio.holdings)
    if portfolio.history:
        changes["history"] = {day: standing_in(held) for day, held in portfolio.history.items()}
    if not replaced:
        return portfolio
    pairs = listed([f"{proxy} for {asset}" for asset, proxy in replaced.items()], 5)
    message = f"With no data at all, an asset has only its proxy's returns and no risk of its own: {pairs}."
    changes["warnings"] = [*portfolio.warnings, Notice(code="proxy_only", message=message)]
    return portfolio.model_copy(update=changes)
