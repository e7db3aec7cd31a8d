"""Holdings through time: which statement is in force at a close, and its ledger."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from tailnest.errors import InputError, listed
from tailnest.market import Factors
from tailnest.notices import warn
from tailnest.portfolio import vetting
from tailnest.portfolio.document import Portfolio
from tailnest.portfolio.ledger import Ledger
from tailnest.portfolio.revaluation import Revaluation
from tailnest.portfolio.statement import Statement
from tailnest.portfolio.valuation.batches import batches_of
from tailnest.portfolio.valuation.part import Batch, Close
from tailnest.portfolio.valuation.priced import Priced


def in_force(portfolio: Portfolio, currency: str | None, span: tuple[date, date] | None) -> list[Statement]:
    """The statements that hold on some day from the first of `span` to the last, in order."""
    if portfolio.history is None:
        return [Statement(portfolio.holdings, currency)] if portfolio.holdings else []
    if span is None:
        raise InputError("portfolio.history: the data has no dates to match it with. Give `holdings`.")
    days = sorted(portfolio.history)
    first, last = (bisect.bisect_right(days, day) for day in span)
    if not last:
        raise InputError(
            f"portfolio.history: the first holdings are of {days[0]}, but the data that they need ends on {span[1]}. "
            "Add the later days to the data."
        )
    return [Statement(portfolio.history[day], currency, day) for day in days[max(first - 1, 0) : last]]


class Timeline(Ledger):
    """A portfolio of `holdings`, or a `history` of them."""

    def __init__(
        self, portfolio: Portfolio, statements: Sequence[Statement], factors: Factors, first: int, stated: int
    ) -> None:
        """`first` is the earliest close that will be asked for, and `stated` the one that `holdings` are as of."""
        super().__init__(portfolio, factors)
        self._first, self._terms_as_of = first, stated if portfolio.terms == "rolling" else None
        self._starts = [self._start_of(statement) for statement in statements]
        """The close from which each statement holds."""
        closes = [self._as_stated(statement, stated) for statement in statements]
        self._statements = []
        ends = [*self._starts[1:], len(self.returns.values) + 1]
        for statement, close, start, end in zip(statements, closes, [first, *self._starts[1:]], ends, strict=True):
            vetting.refuse_ended(statement, close)
            vetting.refuse_unpriced(statement, factors, slice(start, max(end, start + 1)))
            self._statements.append(vetting.with_implied_spreads(statement, factors, close))
        vetting.warn_of_terms(zip(self._statements, closes, strict=True), factors)
        if portfolio.history is None:
            self.portfolio = portfolio.model_copy(update={"holdings": self._statements[0].holdings})
        else:
            self._warn_of_history(max(portfolio.history))
            history = {statement.day: statement.holdings for statement in self._statements}
            self.portfolio = portfolio.model_copy(update={"history": history})
        # Closes are visited in order, and several times each.
        self._batches: tuple[int, list[Batch]] | None = None
        self._priced: tuple[int, Priced] | None = None

    def at(self, close: int) -> Revaluation:
        if close < self._first:
            raise IndexError(f"close {close} is before those that the ledger was opened for")
        if (priced := self._priced) is None or priced[0] != close:
            number = max(bisect.bisect_right(self._starts, close) - 1, 0)
            market = Close.of(self.factors, close, self._terms_as_of)
            priced = close, Priced(self._statements[number], self._batches_of(number), self.factors, market)
            self._priced = priced
        return priced[1]

    @property
    def books(self) -> tuple[str, ...]:
        paths = {path for statement in self._statements for path in statement.books}
        return tuple(sorted(paths, key=lambda path: path.split("/")))

    @property
    def first_close(self) -> int:
        return self._starts[0]

    def _batches_of(self, number: int) -> list[Batch]:
        if (batches := self._batches) is None or batches[0] != number:
            first = Close.of(self.factors, self._starts[number] if number else self._first, self._terms_as_of)
            batches = number, batches_of(self._statements[number].legs, self.factors, first)
            self._batches = batches
        return batches[1]

    def _start_of(self, statement: Statement) -> int:
        closes = self.factors.closes
        if statement.day is None or closes is None:
            return 0
        return int(np.searchsorted(closes, np.datetime64(statement.day)))

    def _as_stated(self, statement: Statement, stated: int) -> Close:
        """The market as it was last seen on the day of the statement, or failing that at the first close."""
        if statement.day is None or self.factors.closes is None:
            return Close.of(self.factors, stated)
        day = np.datetime64(statement.day)
        close = int(np.searchsorted(self.factors.closes, day, side="right")) - 1
        if close < 0 and any(getattr(holding, "price", None) for holding in statement.holdings):
            warn(
                "spread_from_later_curve",
                f"The bond prices of {day} are from before the rows in use, so their spreads are implied on the curve "
                f"of {self.factors.closes[0]}. Give newer prices, or a `spread`.",
            )
        return replace(Close.of(self.factors, max(close, 0)), day=day)

    def _warn_of_history(self, newest: date) -> None:
        assert self.factors.closes is not None
        latest, today = self._statements[-1], self.factors.closes[-1].item()
        if ended := list(dict.fromkeys(latest.ids[row] for row, leg in latest.dated_legs() if leg.maturity <= today)):
            warn(
                "holdings_ended",
                f"Of the holdings of {latest.day}, {listed(ended, 5)} matured or expired by {today}. Each counts as "
                "nothing, and what it paid out is left out. Give newer holdings.",
            )
        if newest > today:
            warn(
                "holdings_ahead_of_data",
                f"The data ends on {today}, so the holdings of {latest.day} are used and not those of {newest}.",
            )
