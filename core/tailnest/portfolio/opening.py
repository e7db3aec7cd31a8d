"""From portfolios and a table to ledgers on one set of factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tailnest import notices
from tailnest.errors import InputError
from tailnest.market import Dates, FactorChoice, Factors, Market, Selection, Table, align
from tailnest.portfolio.assumptions import with_currencies, with_stand_ins
from tailnest.portfolio.document import Portfolio
from tailnest.portfolio.ledger import Ledger, Sizes
from tailnest.portfolio.matching import matched
from tailnest.portfolio.statement import Statement
from tailnest.portfolio.timeline import Timeline, in_force

Span = tuple[date, date]


def open_ledgers(
    table: Table,
    selection: Selection,
    portfolios: Sequence[Portfolio],
    last: int | None = None,
    also: Sequence[str] = (),
    *,
    market: Market | None = None,
    past: int | None = None,
    as_of: date | None = None,
) -> list[Ledger]:
    """Lay portfolios over the `last` so many changes of the factors that any of them needs, and of those `also` named.

    The ledgers share one `Returns` and the first one's currency, so that one fit and one set of scenarios serves them
    all. `past` is how many closes before the latest will be revalued, by default all: what was held only before them
    brings no factor. `as_of` is the day on which `holdings` were stated, if that is not the last.
    """
    portfolios = [matched(with_stand_ins(one, table.assets), table.assets) for one in portfolios]
    portfolios = with_currencies(portfolios)
    opening = _Opening(table, selection, market or Market(), portfolios, also, last)
    # The holdings in force decide the columns, and the columns the days. Mostly the table's own days are right.
    span = _span(_days_in(table, selection), last if past is None else past)
    while True:
        statements = opening.statements(span)
        with notices.collecting() as held_back:
            factors, named = opening.factors(statements)
        found = _span(factors.closes, past)
        if span is None or found is None or not any(portfolio.history for portfolio in portfolios):
            break
        if span[0] <= found[0] and found[1] <= span[1]:
            statements = opening.statements(found)
            break
        span = min(span[0], found[0]), max(span[1], found[1])
    notices.relay(held_back)

    latest = len(factors.returns.values)
    stated = latest
    if as_of is not None and factors.closes is not None:
        stated = max(int(np.searchsorted(factors.closes, np.datetime64(as_of), side="right")) - 1, 0)
    first = 0 if past is None else min(max(latest - past, 0), stated)
    if factors.choice.curves:
        factors = factors.keeping(named | _needed(portfolios, statements, factors, first, stated))
    factors.review(selection)
    ledgers: list[Ledger] = []
    for portfolio, held in zip(portfolios, statements, strict=True):
        filled = portfolio.filled(factors.returns, selection.assets or table.assets)
        ledgers.append(Timeline(filled, held, factors, first, stated) if held else Sizes(filled, factors, first))
    return ledgers


@dataclass(frozen=True)
class _Opening:
    table: Table
    selection: Selection
    market: Market
    portfolios: Sequence[Portfolio]
    also: Sequence[str]
    last: int | None

    def statements(self, span: Span | None) -> list[list[Statement]]:
        """Of each portfolio; none for one of weights, amounts or positions."""
        return [in_force(portfolio, portfolio.currency, span) for portfolio in self.portfolios]

    def factors(self, statements: list[list[Statement]]) -> tuple[Factors, set[str]]:
        """With every point of each curve, and the columns that the request names itself."""
        assets, base = self.selection.assets, self.portfolios[0].currency
        choice = FactorChoice(self.table, self.market, base)
        for portfolio, held in zip(self.portfolios, statements, strict=True):
            for statement in held:
                statement.ask(choice)
            if held:
                continue
            if portfolio.currency != base:
                raise InputError(
                    f"A portfolio of weights, amounts or positions in {portfolio.currency} cannot be set beside one in "
                    f"{base}. Give it as `holdings`."
                )
            choice.check(assets or ())
            chosen = set(assets or self.table.assets)
            for asset in portfolio.sizes() or assets or self.table.assets:
                if asset in chosen:
                    choice.price(asset)
        named = [column for name in (*(assets or ()), *self.also) for column in choice.named(name)]
        if not choice.uses:
            named = self._any_column(choice)
        return align(choice, self.selection, named if assets else (), self.last), set(named)

    def _any_column(self, choice: FactorChoice) -> list[str]:
        column = self.table.assets[np.isnan(self.table.values).sum(axis=0).argmin()]
        notices.warn(
            "nothing_at_risk", f"No holding depends on the market, so every loss is 0. {column} gives the days.", "info"
        )
        return choice.named(column)


def _days_in(table: Table, selection: Selection) -> Dates | None:
    """The table's dates that a selection can use as closes; all of them if it leaves none, which `select` refuses."""
    if table.dates is None:
        return None
    start, end = np.datetime64(selection.start or date.min), np.datetime64(selection.end or date.max)
    first, stop = np.searchsorted(table.dates, start), np.searchsorted(table.dates, end, side="right")
    return table.dates[max(int(first) - 1, 0) : stop] if first < stop else table.dates


def _span(closes: Dates | None, past: int | None) -> Span | None:
    if closes is None:
        return None
    closes = closes.astype("datetime64[D]")
    return closes[0 if past is None else max(len(closes) - 1 - past, 0)].item(), closes[-1].item()


def _needed(
    portfolios: Sequence[Portfolio], statements: list[list[Statement]], factors: Factors, first: int, stated: int
) -> set[str]:
    """Every factor but the points of curves at which nothing is discounted."""
    columns = {column for column, use in factors.uses.items() if use.curve is None}
    if (closes := factors.closes) is not None:
        for portfolio, held in zip(portfolios, statements, strict=True):
            days = closes[[stated, stated] if portfolio.terms == "rolling" else [first, -1]]
            for number, statement in enumerate(held):
                # A statement's bonds are priced on its own day, and the first also serves the days before it.
                own_day = days[0] if statement.day is None else np.datetime64(statement.day)
                columns |= statement.curve_points(factors, own_day if number else min(own_day, days[0]), days[1])
    return columns
