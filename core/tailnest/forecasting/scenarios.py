"""Simulated moves, block by block, so that memory does not grow with simulations times factors."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tailnest import progress
from tailnest.copulas import Sampler, check_sampling, sampler_of, steered_sampler
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.marginals import Marginals, next_day_moves
from tailnest.forecasting.settings import Simulation
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, branches
from tailnest.portfolio import Journey, Moves, moves_of

_RESAMPLED_BLOCK = 2048
_ALL = slice(None)


class Scenarios:
    """The joint law of factor moves over a horizon, under one forecast."""

    def __init__(
        self, forecast: Forecast, settings: Simulation, accounts: Accounts, volatility_multiplier: float = 1.0
    ) -> None:
        """The accounts steer Sobol draws, and say which rebalancing to follow along a path."""
        self.forecast, self.settings, self.accounts, self.horizon = forecast, settings, accounts, settings.horizon
        self._multiplier = volatility_multiplier
        self.enumerated = forecast.copula is None and self.horizon == 1
        """Whether the scenarios are the window's days, each taken once."""
        self.size = len(forecast.window) if self.enumerated else settings.simulations
        self.block, self.dependent_block = self.size if self.enumerated else _RESAMPLED_BLOCK, None
        self._draw: Callable[[int, Rng], Floats] = self._resampled
        self._watches_cap = accounts.loses_on_a_rise
        self._driftless = self.horizon > 1 and settings.drift == "none"
        if (margins := forecast.margins) is not None and forecast.copula is not None:
            sampler = self._sampler()
            if self.horizon == 1:
                marginals = next_day_moves(
                    margins, sampler.law, forecast.absolute, volatility_multiplier, settings.price_cap
                )
            else:
                marginals = Marginals(margins, sampler.law)
            self._draw = lambda size, rng: marginals(sampler.draw(size, rng))
            self.block, self.dependent_block = sampler.block, None if sampler.independent else sampler.block

    def for_one_day(self) -> "Scenarios":
        if self.horizon == 1:
            return self
        return Scenarios(self.forecast, self.settings.model_copy(update={"horizon": 1}), self.accounts)

    def blocks(self, rng: Rng, size: int | None = None, only: slice = _ALL) -> Iterator[Moves]:
        """Each block has random numbers of its own, so `only` some of them can be drawn."""
        if self.enumerated:
            yield from [self._watched(self._each_day())][only]
            return
        size = self.size if size is None else size
        numbers = range(math.ceil(size / self.block))[only]
        for done, (number, branch) in enumerate(zip(numbers, branches(rng, numbers), strict=True)):
            progress.advance(done / len(numbers))
            count = min(self.block, size - number * self.block)
            yield self._watched(self._draw(count, branch)) if self.horizon == 1 else self._paths(count, branch)

    def _sampler(self) -> Sampler:
        copula, margins, settings = self.forecast.copula, self.forecast.margins, self.settings
        assert copula is not None and margins is not None
        check_sampling(copula, self.forecast.sampling, settings.simulations * self.horizon)
        if settings.draws == "sobol":
            # 16 or more scrambles give a usable standard error.
            block = min(max(2 ** int(math.log2(settings.simulations / 16)), 64), 2**13)
            steered = steered_sampler(copula, self.accounts.portfolio.exposures * margins.next_volatility, block)
            if steered is not None:
                return steered
        return sampler_of(copula, self.forecast.sampling).for_losses()

    def _days(self) -> Floats:
        return self.forecast.window if self.forecast.margins is None else self.forecast.margins.residuals

    def _each_day(self) -> Floats:
        changes = self._stepper(self.size)(np.ascontiguousarray(self._days().T))
        # A day that really happened needs no cap. A huge residual that meets a huge volatility does.
        happened = self.forecast.margins is None and self._multiplier == 1
        return moves_of(changes, self.forecast.absolute, math.inf if happened else self.settings.price_cap)

    def _watched(self, moves: Floats) -> Moves:
        """One day's moves, with the scenarios at the cap marked if that can hide a loss."""
        if not self._watches_cap or moves.max() < 0.999 * (self.settings.price_cap - 1):
            return Moves(moves)
        at_cap = np.abs(moves - (self.settings.price_cap - 1)) < 1e-9 * self.settings.price_cap
        at_cap[list(self.forecast.absolute)] = False
        return Moves(moves, capped=np.asarray(at_cap.any(axis=0)))

    def _resampled(self, size: int, rng: Rng) -> Floats:
        days = self._days()
        draws = np.ascontiguousarray(days[rng.integers(len(days), size=size)].T)
        if self._driftless and self.forecast.margins is not None:
            # The residuals' own mean is small for a day, and adds up like any other.
            draws -= days.mean(axis=0)[:, None]
        return draws

    def _stepper(self, size: int) -> Callable[[Floats], Floats]:
        """Turns each day's draws into factor changes, updating the volatility along the paths."""
        if (margins := self.forecast.margins) is None:
            mean = self.forecast.window.mean(axis=0)[:, None]
            if self._driftless:
                return lambda changes: self._multiplier * (changes - mean)
            return lambda changes: changes + (self._multiplier - 1) * (changes - mean)
        step = margins.paths(size, volatility_multiplier=self._multiplier).step
        if self._driftless:
            drift = margins.long_run_mean[:, None]
            return lambda innovations: step(innovations) - drift
        return step

    def _paths(self, size: int, rng: Rng) -> Moves:
        step, shape = self._stepper(size), (self.forecast.window.shape[1], size)
        journey = Journey(shape, self.forecast.absolute, self.accounts.rebalancings, self.settings.price_cap)
        for _ in range(self.horizon):
            journey.add_day(step(self._draw(size, rng)))
        return journey.moves()


class Replay:
    """Blocks that can be gone through twice: kept while they are small, and drawn again from the seed if not."""

    _KEPT_VALUES = 2**24

    def __init__(self, draw: Callable[[], Iterator[Moves]]) -> None:
        self._draw = draw
        self._kept: list[Moves] | None = None

    def __iter__(self) -> Iterator[Moves]:
        if self._kept is not None:
            yield from self._kept
            return
        kept, values = [], 0
        for block in self._draw():
            values += block.total.size * (1 + len(block.compounded))
            kept.append(block)
            if values >= self._KEPT_VALUES:
                kept.clear()
            yield block
        if values < self._KEPT_VALUES:
            self._kept = kept
