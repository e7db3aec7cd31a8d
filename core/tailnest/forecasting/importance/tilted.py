"""Scenarios drawn under a tilt, each with its weight."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tailnest.copulas import Sampler
from tailnest.errors import FitError
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.importance.tilt import Tilt
from tailnest.forecasting.scenarios import Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng
from tailnest.portfolio import Moves

# A tree's draws make many small calls a block, and an elliptical copula's are quickest within the cache.
_TREE_BLOCK_VALUES, _ELLIPTICAL_BLOCK_VALUES = 2**19, 2**16


@dataclass(frozen=True)
class WeightedMoves(Moves):
    weights: Floats = field(kw_only=True)
    """How many ordinary scenarios each stands for."""

    def where(self, chosen: np.ndarray | slice) -> "WeightedMoves":
        moves = super().where(chosen)
        return WeightedMoves(moves.total, moves.compounded, weights=self.weights[chosen])


class TiltedScenarios(Scenarios):
    def __init__(
        self, forecast: Forecast, settings: Simulation, accounts: Accounts, tilt: Tilt, multiplier: float = 1.0
    ) -> None:
        self._tilt = tilt
        self._daily_weights: list[Floats] = []
        super().__init__(forecast, settings, accounts, multiplier)

    def _sampler(self) -> Sampler:
        def draw(size: int, rng: Rng) -> Floats:
            draws, weights = self._tilt.draw(size, rng)
            self._daily_weights.append(weights)
            return draws

        law = self._tilt.conditioner.law
        values = _TREE_BLOCK_VALUES if law is None else _ELLIPTICAL_BLOCK_VALUES
        return Sampler(draw, law, block=max(values // self.forecast.window.shape[1], 512))

    def blocks(self, rng: Rng, size: int | None = None, only: slice = slice(None)) -> Iterator[WeightedMoves]:
        for block in super().blocks(rng, size, only):
            weights, self._daily_weights = np.prod(self._daily_weights, axis=0), []
            yield WeightedMoves(block.total, block.compounded, weights=weights)


def weighted_losses(accounts: Accounts, blocks: Iterable[Moves]) -> tuple[Floats, Floats]:
    """Accounts by scenarios, and the scenarios' weights."""
    losses, weights = [np.empty((len(accounts), 0))], [np.empty(0)]
    for block in blocks:
        assert isinstance(block, WeightedMoves)
        losses.append(accounts.losses(block))
        weights.append(block.weights)
        if not np.isfinite(losses[-1]).all():
            raise FitError("The fitted model gave a loss that is not finite.")
    return np.hstack(losses), np.concatenate(weights)
