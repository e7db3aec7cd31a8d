"""A portfolio laid over a stretch of market data, so that it can be revalued as of any close."""

from abc import ABC, abstractmethod

import numpy as np

from tailnest.errors import InputError
from tailnest.market import ColumnUse, Factors
from tailnest.portfolio.document import Portfolio
from tailnest.portfolio.moves import Journey, Moves, Rebalancing
from tailnest.portfolio.revaluation import Linear, Revaluation


class Ledger(ABC):
    """Close `i` is the one before row `i` of the returns, so the latest is numbered by their count."""

    def __init__(self, portfolio: Portfolio, factors: Factors) -> None:
        self.portfolio = portfolio
        """With its defaults written out."""
        self.factors, self.returns = factors, factors.returns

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
        """Of every amount; that of the first of the portfolios that were opened together."""
        return self.factors.choice.currency

    @property
    def market(self) -> dict[str, ColumnUse]:
        """How each column that is used was taken."""
        return self.factors.uses

    @property
    def first_close(self) -> int:
        """The first at which the holdings are known. Those of earlier closes are taken to be the same."""
        return 0

    def factors_named(self, name: str) -> list[int]:
        """The factors that a column's, an exchange rate's or a curve's name stands for; none if it is not modelled."""
        return self.factors.named(name)

    def realised_moves(self, held: Revaluation, close: int, horizon: int = 1) -> Moves:
        """What the market did in the `horizon` days after a close, as one scenario for `held`."""
        journey = Journey((len(self.returns.assets), 1), self.returns.absolute, held.rebalancings)
        for day in self.returns.values[close : close + horizon]:
            journey.add_day(day[:, None])
        return journey.moves()

    def realised_losses(self, close: int, horizon: int = 1) -> tuple[float, dict[str, float]]:
        """What the holdings of that close lost in the next `horizon` days: in all, and in each book."""
        held = self.at(close)
        losses = -held.gains(self.realised_moves(held, close, horizon))[:, 0]
        return float(losses.sum()), {path: float(losses[list(rows)].sum()) for path, rows in held.books.items()}


class Sizes(Ledger):
    """A portfolio of `weights`, `amounts` or `positions`."""

    def __init__(self, portfolio: Portfolio, factors: Factors, first: int) -> None:
        """`first` is the earliest close that will be asked for."""
        super().__init__(portfolio, factors)
        held = portfolio.sizes() or {}
        self._sizes = np.array([held.get(asset, 0.0) for asset in self.returns.assets])
        self._absolute = [factor for factor in self.returns.absolute if self._sizes[factor]]
        for factor in self._absolute if portfolio.positions is None else ():
            assert self.returns.prices is not None
            if (lowest := self.returns.prices[first:, factor].min()) <= 0:
                raise InputError(
                    f"portfolio: {self.returns.assets[factor]} falls to {lowest:g}, where money buys no number of "
                    "units. Hold it by `positions`, or as a future."
                )

    def at(self, close: int) -> Revaluation:
        portfolio = self.portfolio
        values = self._sizes * (portfolio.value or 1.0)
        if portfolio.positions is not None:
            values = values * self.factors.levels(close)
        exposures = values.copy()
        if portfolio.positions is not None:
            exposures[self._absolute] = self._sizes[self._absolute]
        elif self._absolute:
            exposures[self._absolute] /= self.factors.levels(close)[self._absolute]
        if portfolio.weights is None:
            return Linear(self.returns.assets, float(values.sum()), exposures, None, values, self._absolute)
        value = portfolio.value or 1.0
        return Linear(self.returns.assets, value, exposures, Rebalancing(exposures / value), values, self._absolute)
