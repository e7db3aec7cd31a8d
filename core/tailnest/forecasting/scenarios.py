"""Simulated returns, block by block, so that memory does not grow with simulations times assets."""

import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from tailnest import limits, progress
from tailnest.copulas import CopulaModel, Model, Sampler, check_sampling, sampler_of, steered_sampler
from tailnest.errors import FitError, InputError
from tailnest.forecasting.forecast import Forecast, margins_of
from tailnest.forecasting.marginals import Marginals, next_day_returns
from tailnest.forecasting.measures import tail_size
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng
from tailnest.portfolio import Journey, Moves, Revaluation
from tailnest.schema import Level, Schema

_RESAMPLED_BLOCK = 2048


class Simulation(Schema):
    """The fields that `risk` and `backtest` share."""

    levels: list[Level] = Field([0.95, 0.99], min_length=1, max_length=20)
    simulations: int = Field(100_000, ge=100)
    draws: Literal["random", "sobol"] = "random"
    """`sobol` lowers the Monte Carlo error of `gaussian` and `student` models."""
    price_cap: float = Field(10, ge=1.1, le=1e6)
    """A simulated price is at most this multiple of today's, which keeps a short position's ES finite."""

    @field_validator("simulations")
    @classmethod
    def _is_within_limit(cls, simulations: int) -> int:
        limits.SIMULATIONS.check(simulations, f"{simulations:,}")
        return simulations

    @field_validator("levels")
    @classmethod
    def _are_distinct(cls, levels: list[float]) -> list[float]:
        if len(set(levels)) < len(levels):
            raise ValueError("a level is listed twice")
        return levels

    def check_simulation(self, name: str, model: Model, window: int, short: bool, horizon: int = 1) -> None:
        """Refuse or warn about what these settings mean for one model."""
        level, simulated = max(self.levels), isinstance(model, CopulaModel) or horizon > 1
        if self.draws == "sobol" and isinstance(model, CopulaModel) and not model.steerable:
            raise InputError(f"draws: `sobol` is for the gaussian and student models, not {model.type}.")
        beyond = tail_size(self.simulations if simulated else window, level)
        if simulated and beyond < 1:
            needed = math.ceil(round(1 / (1 - level), 3))
            raise InputError(f"simulations: level {level:g} needs at least {needed:,}; got {self.simulations:,}.")
        if beyond < 5:
            source = "`simulations`" if simulated else f"the window of {name}"
            warn("thin_tail", f"Only {beyond:.3g} scenarios lie beyond level {level:g}: enlarge {source} to trust it.")
        spec = margins_of(model)
        if short and isinstance(model, CopulaModel) and spec and spec.innovations not in ("normal", "empirical"):
            warn(
                "short_position_capped",
                "Under a heavy-tailed margin a short position's mean loss can be infinite, so simulated prices are "
                f"capped at {self.price_cap:g} times today's (`price_cap`).",
            )


class Scenarios:
    """The joint law of factor moves over a horizon, under one forecast."""

    def __init__(
        self,
        forecast: Forecast,
        settings: Simulation,
        portfolio: Revaluation,
        horizon: int = 1,
        volatility_multiplier: float = 1.0,
    ) -> None:
        self.forecast, self.portfolio, self.horizon = forecast, portfolio, horizon
        self._price_cap, self._multiplier = settings.price_cap, volatility_multiplier
        self.enumerated = forecast.copula is None and horizon == 1
        """Whether the scenarios are the window's days, each taken once."""
        self.size = len(forecast.window) if self.enumerated else settings.simulations
        self._block, self.dependent_block = _RESAMPLED_BLOCK, None
        self._draw: Callable[[int, Rng], Floats] = self._resampled
        if (margins := forecast.margins) is not None and forecast.copula is not None:
            sampler = self._sampler(settings)
            if horizon == 1:
                marginals = next_day_returns(margins, sampler.law, volatility_multiplier, settings.price_cap)
            else:
                marginals = Marginals(margins, sampler.law)
            draw = sampler.quick_draw or sampler.draw
            self._draw = lambda size, rng: marginals(draw(size, rng))
            self._block, self.dependent_block = sampler.block, None if sampler.independent else sampler.block

    def blocks(self, rng: Rng, size: int | None = None) -> Iterator[Moves]:
        size = self.size if size is None or self.enumerated else size
        if self.enumerated:
            # The window's returns are finite, so they need no cap.
            yield Moves(np.expm1(self._stepper(size)(np.ascontiguousarray(self._days().T))))
            return
        for start in range(0, size, self._block):
            progress.advance(start / size)
            count = min(self._block, size - start)
            yield Moves(self._draw(count, rng)) if self.horizon == 1 else self._paths(count, rng)

    def losses(self, blocks: Iterator[Moves]) -> Floats:
        losses, filled = np.empty(self.size), 0
        for block in blocks:
            losses[filled : filled + block.scenarios] = self.portfolio.losses(block)
            filled += block.scenarios
        if not np.isfinite(losses[:filled].sum()):
            raise FitError("The fitted model gave a loss that is not finite.")
        return losses[:filled]

    def _sampler(self, settings: Simulation) -> Sampler:
        copula, margins = self.forecast.copula, self.forecast.margins
        assert copula is not None and margins is not None
        check_sampling(copula, self.forecast.sampling, settings.simulations * self.horizon)
        if settings.draws == "sobol":
            # 16 or more scrambles give a usable standard error.
            block = min(max(2 ** int(math.log2(settings.simulations / 16)), 64), 2**13)
            steered = steered_sampler(copula, self.portfolio.exposures * margins.next_volatility, block)
            if steered is not None:
                return steered
        return sampler_of(copula, self.forecast.sampling)

    def _days(self) -> Floats:
        return self.forecast.window if self.forecast.margins is None else self.forecast.margins.residuals

    def _resampled(self, size: int, rng: Rng) -> Floats:
        days = self._days()
        return np.ascontiguousarray(days[rng.integers(len(days), size=size)].T)

    def _stepper(self, size: int) -> Callable[[Floats], Floats]:
        """Turns each day's draws into log returns, updating the volatility along the paths."""
        if self.forecast.margins is not None:
            return self.forecast.margins.paths(size, volatility_multiplier=self._multiplier).step
        mean = self.forecast.window.mean(axis=0)[:, None]
        return lambda returns: returns + (self._multiplier - 1) * (returns - mean)

    def _paths(self, size: int, rng: Rng) -> Moves:
        step = self._stepper(size)
        journey = Journey((self.forecast.window.shape[1], size), (), self.portfolio.rebalancings, self._price_cap)
        for _ in range(self.horizon):
            journey.add_day(step(self._draw(size, rng)))
        return journey.moves()


class Replay:
    """Blocks that can be gone through twice: kept while they are small, and drawn again from the seed if not."""

    _KEPT_VALUES = 2**23

    def __init__(self, draw: Callable[[], Iterator[Moves]]) -> None:
        self._draw = draw
        self.kept: list[Moves] = []
        """The first blocks."""
        self._complete = False

    def __iter__(self) -> Iterator[Moves]:
        if self._complete:
            yield from self.kept
            return
        first, values = not self.kept, 0
        for block in self._draw():
            if first and values < self._KEPT_VALUES:
                self.kept.append(block)
            values += block.stored_values
            yield block
        self._complete = first and values < self._KEPT_VALUES
