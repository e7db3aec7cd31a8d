"""A portfolio laid over a stretch of market data, so that it can be revalued as of any close."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from tailnest.errors import InputError
from tailnest.market import ColumnUse, Market, Returns, Selection, Table, select
from tailnest.numerics.compiled import Floats
from tailnest.portfolio.document import Portfolio
from tailnest.portfolio.matching import matched
from tailnest.portfolio.moves import Journey, Moves, Rebalancing
from tailnest.portfolio.revaluation import Linear, Revaluation


class Ledger(ABC):
    """Close `i` is the one before row `i` of the returns, so the latest is numbered by their count."""

    portfolio: Portfolio
    """With its defaults written out."""
    returns: Returns

    @abstractmethod
    def at(self, close: int) -> Revaluation: ...

    def latest(self) -> Revaluation:
        return self.at(len(self.returns.values))

    @property
    def books(self) -> tuple[str, ...]:
        """The path of every book that is held at any close."""
        return tuple(self.latest().books)

    @property
    def currency(self) -> str | None:
        return self.portfolio.currency

    @property
    def market(self) -> dict[str, ColumnUse]:
        """How each column that is used was taken."""
        return {asset: ColumnUse() for asset in self.returns.assets}

    @property
    def first_close(self) -> int:
        """The first at which the holdings are known. Those of earlier closes are taken to be the same."""
        return 0

    def factors_named(self, name: str) -> list[int]:
        """The factors that a column's, an exchange rate's or a curve's name stands for; none if it is not modelled."""
        return [factor for factor, asset in enumerate(self.returns.assets) if asset == name]

    def realised_moves(self, held: Revaluation, close: int, horizon: int = 1) -> Moves:
        """What the market did in the `horizon` days after a close, as one scenario for `held`."""
        journey = Journey((len(self.returns.assets), 1), self.returns.absolute, held.rebalancings)
        for day in self.returns.values[close : close + horizon]:
            journey.add_day(day[:, None])
        return journey.moves()

    def realised_loss(self, close: int, horizon: int = 1) -> float:
        """What the holdings of that close lost under the market's moves of the next `horizon` days."""
        held = self.at(close)
        return -float(held.gains(self.realised_moves(held, close, horizon))[:, 0].sum())


@dataclass(frozen=True, eq=False)
class _Sizes(Ledger):
    """A portfolio of `weights`, `amounts` or `positions`."""

    portfolio: Portfolio
    returns: Returns

    @cached_property
    def _sizes(self) -> Floats:
        held = self.portfolio.sizes() or {}
        return np.array([held.get(asset, 0.0) for asset in self.returns.assets])

    def at(self, close: int) -> Revaluation:
        assets = self.returns.assets
        if self.portfolio.weights is not None:
            value = self.portfolio.value or 1.0
            exposures = self._sizes * value
            return Linear(assets, value, exposures, Rebalancing(exposures / value))
        exposures = self._sizes
        if self.portfolio.positions is not None:
            assert self.returns.prices is not None
            exposures = exposures * self.returns.prices[close]
        return Linear(assets, float(exposures.sum()), exposures)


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

    The ledgers share one `Returns`, so that one fit and one set of scenarios serves them all. `past` is how many
    closes before the latest will be revalued, by default all: what was held only before them brings no factor.
    `as_of` is the day on which `holdings` were stated, if that is not the last.
    """
    portfolios = [matched(portfolio, table.assets) for portfolio in portfolios]
    if any(portfolio.holdings or portfolio.history for portfolio in portfolios):
        raise InputError("portfolio: `holdings` cannot be valued yet.")
    named = [portfolio.sizes() for portfolio in portfolios]
    wanted = None if None in named else [*dict.fromkeys(itertools.chain(*filter(None, named), also))]
    returns = select(table, selection, wanted, last)
    return [_Sizes(portfolio.filled(returns), returns) for portfolio in portfolios]
