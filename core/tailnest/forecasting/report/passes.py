"""A simulation's outcome, and the second one that importance sampling draws for its far tails."""

from dataclasses import dataclass, replace

import numpy as np

from tailnest import progress
from tailnest.forecasting.anchor import ANCHOR_LEVEL
from tailnest.forecasting.importance.aiming import towards_losses
from tailnest.forecasting.importance.tilted import TiltedScenarios, weighted_losses
from tailnest.forecasting.measures import standard_errors, tail_size
from tailnest.forecasting.outcome import Outcome
from tailnest.forecasting.report.breakdown import Sample
from tailnest.forecasting.scenarios import Replay, Scenarios
from tailnest.forecasting.weighted import WeightedTail
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import stream
from tailnest.portfolio import Linear, Revaluation

# Every account's loss is held for each tilted scenario.
_MOST_TILTED_LOSSES, _FEWEST_TILTED = 2**24, 10_000
_FEWEST_BEYOND = 5


@dataclass(frozen=True)
class Tilted:
    blocks: Replay
    losses: Floats
    """The whole portfolio's."""
    weights: Floats
    tails: list[WeightedTail]

    def sample(self, held: Revaluation, row: int) -> Sample:
        losses = self.losses if row == 0 else np.concatenate([held.losses(block) for block in self.blocks])
        tail = self.tails[row]
        if row:
            # Contributions find the boundary by its value, which another order of summing may miss by a rounding.
            tail = WeightedTail.weighing(losses, self.weights, 0.5)
        return Sample(losses, weighted=(self.weights, tail))


@dataclass(frozen=True)
class Pass:
    """The outcome's `losses` are always equally likely. Its tails come from `tilted`, if there is one."""

    scenarios: Scenarios
    outcome: Outcome
    tilted: Tilted | None = None

    def relative_error(self, row: int, level: float) -> float:
        """Of an account's ES."""
        tail = self.outcome.tails[row]
        if isinstance(tail, WeightedTail):
            error = tail.standard_errors(level)[1]
        else:
            error = standard_errors(self.outcome.losses, tail, level, None)[1]
        return error / tail.es(level) if tail.es(level) > 0 else 0.0

    def with_far_tails(self, seed: int, key: int) -> "Pass":
        """With every account's tail from a second set of scenarios, which are drawn by importance."""
        forecast, settings, accounts = self.scenarios.forecast, self.scenarios.settings, self.scenarios.accounts
        if forecast.copula is None:
            return self
        level = max(settings.levels)
        if (tilt := towards_losses(forecast, accounts, 1 - level, settings.horizon)) is None:
            return self._untilted("needs a factor that makes a loss, and a copula without elliptical clusters")
        scenarios = TiltedScenarios(forecast, settings, accounts, tilt)
        size = min(settings.simulations, max(_MOST_TILTED_LOSSES // len(accounts), _FEWEST_TILTED))
        blocks = Replay(lambda: scenarios.blocks(stream(seed, key), size))
        with progress.span(1, 1):
            losses, weights = weighted_losses(accounts, blocks)
        tails = [WeightedTail.weighing(row, weights, min(*settings.levels, ANCHOR_LEVEL)) for row in losses]
        worth, ordinary = tails[0].effective_size(level), tail_size(settings.simulations, level)
        if worth < ordinary:
            return self._untilted("gained nothing here, as happens over a long horizon")
        self._warn_if_thin(worth, ordinary)
        outcome = replace(self.outcome, tails=list(tails))
        return replace(self, outcome=outcome, tilted=Tilted(blocks, losses[0].copy(), weights, tails))

    def _untilted(self, reason: str) -> "Pass":
        warn("importance_unused", f"Importance sampling {reason}, so the draws are the ordinary ones.")
        self.scenarios.settings.warn_if_thin(self.scenarios.size, "scenarios", "enlarge `simulations`")
        return self

    def _warn_if_thin(self, worth: float, ordinary: float) -> None:
        settings = self.scenarios.settings
        found_exactly = settings.horizon == 1 and isinstance(self.scenarios.accounts.portfolio, Linear)
        if worth < _FEWEST_BEYOND:
            message = f"The scenarios beyond level {max(settings.levels):g} are worth only {worth:.2g} equal ones"
            warn("thin_tail", f"{message}: enlarge `simulations` to trust it.", "serious")
        elif ordinary < _FEWEST_BEYOND and not found_exactly:
            warn(
                "thin_tail",
                f"Stand-alone figures come from the ordinary scenarios, of which only {ordinary:.3g} lie beyond level "
                f"{max(settings.levels):g}: enlarge `simulations` to trust them.",
            )
