"""A portfolio laid over a stretch of market data, so that it can be revalued as of any close."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tailnest.market import Returns
from tailnest.numerics.compiled import Floats
from tailnest.portfolio.document import Portfolio
from tailnest.portfolio.moves import Rebalancing
from tailnest.portfolio.revaluation import Linear, Revaluation


class Ledger(ABC):
    """Close `i` is the one before row `i` of the returns, so the latest is numbered by their count."""

    returns: Returns

    @abstractmethod
    def at(self, close: int) -> Revaluation: ...

    def latest(self) -> Revaluation:
        return self.at(len(self.returns.values))

    def realised_loss(self, close: int, horizon: int = 1) -> float:
        """What the holdings of that close lost under the market's moves of the next `horizon` days."""
        return self.at(close).realised_loss(self.returns.values[close : close + horizon])


@dataclass(frozen=True, eq=False)
class _Weights(Ledger):
    returns: Returns
    weights: Floats
    value: float

    def at(self, close: int) -> Revaluation:
        exposures = self.weights * self.value
        return Linear(self.returns.assets, self.value, exposures, Rebalancing(exposures / self.value))


@dataclass(frozen=True, eq=False)
class _Units(Ledger):
    returns: Returns
    units: Floats

    def at(self, close: int) -> Revaluation:
        assert self.returns.prices is not None
        exposures = self.units * self.returns.prices[close]
        return Linear(self.returns.assets, float(exposures.sum()), exposures)


def ledger_of(portfolio: Portfolio, returns: Returns) -> Ledger:
    """`portfolio` must have been filled for these returns."""
    held = portfolio.positions or portfolio.weights or {}
    sizes = np.array([held.get(asset, 0.0) for asset in returns.assets])
    if portfolio.positions is not None:
        return _Units(returns, sizes)
    return _Weights(returns, sizes, portfolio.value or 1.0)
