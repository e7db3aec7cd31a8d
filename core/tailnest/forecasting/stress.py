"""Risk given that named assets fall, or that volatility is higher."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from tailnest import limits, progress
from tailnest.errors import InputError, listed
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.measures import tail_size
from tailnest.forecasting.outcome import outcome_of
from tailnest.forecasting.report.daily import Today
from tailnest.forecasting.report.documents import Measures
from tailnest.forecasting.scenarios import Replay, Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.notices import warn
from tailnest.portfolio import Moves, moves_of
from tailnest.schema import Schema

_FEWEST_IN_TAIL = 10
_EXTRA_DRAWS = 10


class Stress(Schema):
    """One scenario; all of its conditions hold together."""

    name: str | None = Field(None, max_length=200)
    below_return: dict[str, Annotated[float, Field(gt=-1.5, lt=1.5)]] = {}
    """Each named asset's log return over the horizon is below this, in decimals."""
    below_quantile: dict[str, Annotated[float, Field(gt=0, le=0.5)]] = {}
    """Each named asset is below this quantile of its unstressed forecast, such as 0.05."""
    volatility_multiplier: float = Field(1, gt=0, le=20)

    @model_validator(mode="after")
    def _stresses_something(self) -> Self:
        if not (self.below_return or self.below_quantile or "volatility_multiplier" in self.model_fields_set):
            raise ValueError("give `below_return`, `below_quantile` or `volatility_multiplier`")
        return self

    def draws(self, settings: Simulation) -> int:
        """The most scenarios that are drawn in search of those that meet the conditions."""
        return min(_EXTRA_DRAWS * settings.simulations, limits.SIMULATIONS.value)

    def check(self, assets: Sequence[str], settings: Simulation) -> None:
        if unknown := [name for name in self.below_return | self.below_quantile if name not in assets]:
            raise InputError(f"stress: {listed(unknown)} is not among the chosen assets; add it to `assets`.")
        most = min(self.below_quantile.values(), default=1) * self.draws(settings)
        if self.volatility_multiplier <= 1 and most * (1 - min(settings.levels)) < _FEWEST_IN_TAIL:
            raise InputError(
                f"stress: at most about {most:.0f} scenarios would meet the conditions, too few an effective sample "
                f"for level {min(settings.levels):g}; raise `simulations` or the quantile."
            )


class RefusedLevel(Schema):
    """A level that too few scenarios speak for."""

    level: float
    var: None = None
    es: None = None
    reason: str


class StressResult(Schema):
    name: str
    thresholds: dict[str, float]
    """The log return that each named asset is below."""
    volatility_multiplier: float
    probability: float
    """The share of scenarios that met the conditions."""
    effective_sample_size: int
    mean_loss: float | None
    levels: list[Measures | RefusedLevel]


def stressed(stress: Stress, today: Today) -> StressResult:
    """Keep the scenarios that meet the conditions, until there are `simulations` of them or the draws run out."""
    settings, assets, absolute = today.settings, today.returns.assets, today.returns.absolute
    scenarios = Scenarios(today.forecast, settings, Accounts(today.comparisons.portfolio), stress.volatility_multiplier)
    thresholds = dict(stress.below_return)
    at = {chance: today.quantiles(chance) for chance in set(stress.below_quantile.values())}
    for asset, chance in stress.below_quantile.items():
        move = at[chance][assets.index(asset)]
        quantile = move if assets.index(asset) in absolute else math.log1p(max(move, 1e-16 - 1))
        thresholds[asset] = min(quantile, thresholds.get(asset, math.inf))
    rows = [assets.index(asset) for asset in thresholds]
    bounds = moves_of(np.array(list(thresholds.values())), np.flatnonzero(np.isin(rows, absolute)).tolist())
    probability = 1.0

    def accepted() -> Iterator[Moves]:
        nonlocal probability
        drawn = met = 0
        for block in scenarios.blocks(today.new_rng(), stress.draws(settings) if thresholds else None):
            chosen = np.flatnonzero((block.total[rows] <= bounds[:, None]).all(axis=0))
            room = scenarios.size - met
            met += chosen.size
            drawn += block.scenarios
            probability = met / drawn
            yield block.where(chosen[:room])
            if met >= scenarios.size:
                return

    if thresholds:
        scenarios.dependent_block = None  # the blocks that remain have no common size
    replay = Replay(accepted)
    with progress.span(0, 0.5):
        losses = outcome_of(scenarios, replay).losses
    scale = today.figures.scale(0)
    name = stress.name or _describe(thresholds, stress.volatility_multiplier)
    fewest = _FEWEST_IN_TAIL if thresholds else 0
    served = [level for level in settings.levels if tail_size(losses.size, level) >= fewest]
    with progress.span(0.5, 1):
        measures = today.breakdown.measure(replay, losses, served, scenarios.dependent_block, scale) if served else []
    measured = {entry.level: entry for entry in measures}
    reason = f"Only {losses.size:,} scenarios met the conditions, so fewer than {_FEWEST_IN_TAIL} pass the level; " + (
        "a historical window is too short for this." if scenarios.enumerated else "raise `simulations` or ease them."
    )
    if refused := [level for level in settings.levels if level not in measured]:
        warn("stress_refused", f"No figure for stress {name!r} at {listed(refused)}. {reason}")
    return StressResult(
        name=name,
        thresholds=thresholds,
        volatility_multiplier=stress.volatility_multiplier,
        probability=probability,
        effective_sample_size=losses.size,
        mean_loss=scale * float(losses.mean()) if losses.size >= _FEWEST_IN_TAIL else None,
        levels=[measured.get(level) or RefusedLevel(level=level, reason=reason) for level in settings.levels],
    )


def _describe(thresholds: dict[str, float], multiplier: float) -> str:
    conditions = [f"{asset} below {threshold:.2%}" for asset, threshold in thresholds.items()]
    if multiplier != 1 or not conditions:
        conditions.append(f"volatility times {multiplier:g}")
    return listed(conditions)
