"""Risk given that named assets fall, or that volatility is higher."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from tailnest import limits, progress
from tailnest.errors import InputError, listed
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.importance.aiming import towards_falls, towards_losses
from tailnest.forecasting.importance.tilt import Tilt
from tailnest.forecasting.importance.tilted import TiltedScenarios, WeightedMoves, weighted_losses
from tailnest.forecasting.measures import tail_size
from tailnest.forecasting.outcome import outcome_of
from tailnest.forecasting.reach import Reach
from tailnest.forecasting.report.breakdown import Sample
from tailnest.forecasting.report.daily import Today
from tailnest.forecasting.report.documents import Measures
from tailnest.forecasting.scenarios import Replay, Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.forecasting.stress.outlook import Outlook, with_close_pairs
from tailnest.forecasting.stress.request import Stress
from tailnest.forecasting.weighted import WeightedTail
from tailnest.notices import warn
from tailnest.numerics.compiled import Integers
from tailnest.numerics.random import stream
from tailnest.portfolio import Moves, moves_of
from tailnest.schema import Schema

_FEWEST_IN_TAIL, _AMPLE_FOR_QUANTILE = 10, 50
_EXTRA_DRAWS = 10
# Many weakly dependent factors are seldom all low even under a tilt, which then goes on for longer.
_EXTRA_TILTED_DRAWS, _MOST_TILTED_VALUES, _AMPLE_SHARE = 100, 150_000_000, 0.2
_PILOT_STREAM, _PILOT_DRAWS = 8, 20_000
_RARE = 0.005
_UNUSED_TO_WHOLE, _NEAR_ONE = (0.625, 0.8), 0.8  # multipliers
# Beyond this, a uniform near 1 has too few digits left.
_RAREST = 1e-11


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
    """The chance of the conditions."""
    probability_standard_error: float | None = None
    effective_sample_size: int
    """The scenarios that met them; if those have weights, as many equally likely ones as would say as much."""
    mean_loss: float | None
    levels: list[Measures | RefusedLevel]


def _most_draws(settings: Simulation) -> int:
    """In search of scenarios that meet the conditions."""
    return min(_EXTRA_DRAWS * settings.simulations, limits.SIMULATIONS.value)


def check_rejection(stress: Stress, settings: Simulation) -> None:
    """For a model that has no copula, and so can only wait for a condition to be met."""
    most = min(stress.below_quantile.values(), default=1) * _most_draws(settings)
    if stress.volatility_multiplier <= 1 and most * (1 - min(settings.levels)) < _FEWEST_IN_TAIL:
        raise InputError(
            f"stress: at most about {most:.0f} scenarios would meet the conditions, too few an effective sample "
            f"for level {min(settings.levels):g}; choose a copula model, or raise `simulations` or the quantile."
        )


class _Sieve:
    """Keeps the scenarios that meet the conditions, and counts their chance."""

    def __init__(self, thresholds: Mapping[str, float], today: Today) -> None:
        self.rows = np.array([today.returns.assets.index(asset) for asset in thresholds], dtype=np.int64)
        self.thresholds, self._today = np.array(list(thresholds.values())), today
        self._bounds = moves_of(self.thresholds, np.flatnonzero(np.isin(self.rows, today.returns.absolute)).tolist())
        self.probability, self.standard_error = 1.0, 0.0

    def _meeting(self, block: Moves) -> Integers:
        return np.flatnonzero((block.total[self.rows] <= self._bounds[:, None]).all(axis=0))

    def is_rare(self, scenarios: Scenarios) -> bool:
        size = min(_PILOT_DRAWS, _most_draws(scenarios.settings))
        with progress.span(0, 0):
            blocks = scenarios.blocks(stream(self._today.seed, _PILOT_STREAM), size)
            return sum(self._meeting(block).size for block in blocks) < _RARE * size

    def kept(self, scenarios: Scenarios) -> Iterator[Moves]:
        """Until there are `simulations` of them, or the draws run out."""
        drawn, met, mass, squares = 0, 0, 0.0, 0.0
        settings = scenarios.settings
        usual = most = _most_draws(settings)
        if isinstance(scenarios, TiltedScenarios):
            affordable = _MOST_TILTED_VALUES // (len(self._today.returns.assets) * settings.horizon)
            most = max(min(_EXTRA_TILTED_DRAWS * settings.simulations, affordable), usual)
        for block in scenarios.blocks(self._today.simulated.new_rng(), most if self.rows.size else None):
            chosen, room = self._meeting(block), scenarios.size - met
            met += chosen.size
            drawn += block.scenarios
            if self.rows.size:
                weights = block.weights[chosen] if isinstance(block, WeightedMoves) else np.ones(chosen.size)
                mass, squares = mass + weights.sum(), squares + float(weights @ weights)
                self.probability = min(mass / drawn, 1.0)
                self.standard_error = math.sqrt(max(squares / drawn - (mass / drawn) ** 2, 0) / drawn)
            yield block.where(chosen[:room])
            hopeless = tail_size(met * most // drawn, min(settings.levels)) < _FEWEST_IN_TAIL
            if met >= scenarios.size or (drawn >= usual and (hopeless or met >= _AMPLE_SHARE * scenarios.size)):
                return


def _thresholds(stress: Stress, today: Today) -> dict[str, float]:
    thresholds, assets = dict(stress.below_return), today.returns.assets
    at = {chance: today.quantiles(chance) for chance in set(stress.below_quantile.values())}
    if at and today.settings.horizon > 1 and (beyond := min(at) * today.settings.simulations) < _AMPLE_FOR_QUANTILE:
        warn(
            "stress_quantile_rough",
            f"Over several days the quantile {min(at):g} is read from the scenarios, of which only {beyond:.3g} lie "
            "beyond it. The stress's `probability` is that of the threshold found; `below_return` sets one exactly.",
        )
    for asset, chance in stress.below_quantile.items():
        move = at[chance][assets.index(asset)]
        quantile = move if assets.index(asset) in today.returns.absolute else math.log1p(max(move, 1e-16 - 1))
        thresholds[asset] = min(quantile, thresholds.get(asset, math.inf))
    return thresholds


def _tilt(sieve: _Sieve, scenarios: Scenarios, multiplier: float, today: Today) -> Tilt | None:
    """None where the scenarios are drawn in the ordinary way."""
    forecast, settings = scenarios.forecast, today.settings
    if forecast.copula is None or forecast.margins is None:
        return None
    asked = settings.draws == "importance"
    if not sieve.rows.size:
        chance = 1 - max(settings.levels)
        return towards_losses(forecast, scenarios.accounts, chance, 1) if asked and settings.horizon == 1 else None
    if not (asked and settings.horizon == 1) and not sieve.is_rare(scenarios):
        return None
    outlook, rows = Outlook(today), sieve.rows
    innovations = (sieve.thresholds - outlook.mean[rows]) / np.maximum(multiplier * outlook.volatility[rows], 1e-15)
    chances = np.array([forecast.margins.laws[row].cdf(innovations[[k]])[0] for k, row in enumerate(rows)])
    if settings.horizon == 1 and chances.min() < _RAREST:
        return None
    return towards_falls(forecast, rows, np.maximum(chances, _RAREST), settings.horizon)


def conditioned(stress: Stress, today: Today) -> StressResult:
    settings, multiplier, thresholds = today.settings, stress.volatility_multiplier, _thresholds(stress, today)
    accounts, sieve = Accounts(today.comparisons.portfolio), _Sieve(thresholds, today)
    forecast = today.forecast
    if forecast.copula is not None:
        forecast = replace(forecast, copula=with_close_pairs(forecast.copula, sieve.rows))
    scenarios = Scenarios(forecast, settings, accounts, multiplier)
    if (tilt := _tilt(sieve, scenarios, multiplier, today)) is not None:
        scenarios = TiltedScenarios(forecast, settings, accounts, tilt, multiplier)
    blocks = Replay(lambda: sieve.kept(scenarios))
    with progress.span(0, 0.5):
        sample = _sample(scenarios, blocks, bool(thresholds))
    losses = sample.losses
    if sample.weighted is None:
        weights, beyond = np.ones(losses.size), [tail_size(losses.size, level) for level in settings.levels]
    else:
        weights, beyond = sample.weighted[0], [sample.weighted[1].effective_size(level) for level in settings.levels]
    size = round(weights.sum() ** 2 / (weights @ weights)) if losses.size else 0
    fewest, name = _FEWEST_IN_TAIL if thresholds else 0, stress.name or _describe(thresholds, multiplier)
    served = [level for level, count in zip(settings.levels, beyond, strict=True) if min(count, size) >= fewest]
    share = _anchored_share(stress, today, name)
    scale = _scale(today.figures.scale(0) ** share, today, accounts, name, sample, served)
    scale_error = 0.0 if tilt is None else share * today.scale_error(0)
    with progress.span(0.5, 1):
        shares = today.breakdown.shares(blocks, sample, served) if served else []
    measures = today.breakdown.measure(shares, sample, served, scale, scale_error) if served else []
    measured = {entry.level: entry for entry in measures}
    reason = f"Only {size:,} scenarios met the conditions, so fewer than {_FEWEST_IN_TAIL} pass the level; " + (
        "a historical window is too short for this." if scenarios.enumerated else "raise `simulations` or ease them."
    )
    if refused := [level for level in settings.levels if level not in measured]:
        warn("stress_refused", f"No figure for stress {name!r} at {listed(refused)}. {reason}")
    return StressResult(
        name=name,
        thresholds=thresholds,
        volatility_multiplier=multiplier,
        probability=sieve.probability,
        probability_standard_error=sieve.standard_error,
        effective_sample_size=size,
        mean_loss=scale * float(np.average(losses, weights=weights)) if size >= _FEWEST_IN_TAIL else None,
        levels=[measured.get(level) or RefusedLevel(level=level, reason=reason) for level in settings.levels],
    )


def _anchored_share(stress: Stress, today: Today, name: str) -> float:
    """The power of the portfolio's multiplier that holds under the conditions.

    A fall of a stated size loses no less because ordinary days are calm. And a multiplier far below 1 mends a missed
    hedge, which says nothing of what the other holdings lose when some fall.
    """
    scale, share = today.figures.scale(0), 1.0
    if stress.below_return:
        share = 0.0
    elif stress.below_quantile:
        share = float(np.interp(scale, _UNUSED_TO_WHOLE, (0.0, 1.0)))
    if not _NEAR_ONE <= scale ** (1 - share) <= 1 / _NEAR_ONE:
        warn(
            "stress_unanchored",
            f"The anchor multiplies ordinary losses by {scale:.3g}, but those of stress {name!r} by "
            f"{scale**share:.3g}, as it says little of such a fall. Their spread may be too "
            f"{'wide' if scale < 1 else 'narrow'}.",
        )
    return share


def _scale(scale: float, today: Today, accounts: Accounts, name: str, sample: Sample, served: list[float]) -> float:
    """The scale, as far as the stressed losses leave room for it."""
    if scale <= 1 or not sample.losses.size:
        return scale
    highest = sample.tail(served).es(max(served)) if served else np.average(sample.losses, weights=sample.weights)
    reach = Reach.of(accounts, today.figures.outcome.extremes, [sample.losses.max()])
    return float(replace(reach, names=[f"stress {name!r}"]).limited(np.array([scale]), np.array([highest]))[0])


def _sample(scenarios: Scenarios, blocks: Replay, sifted: bool) -> Sample:
    if not isinstance(scenarios, TiltedScenarios):
        # Blocks that have been sifted have no common size.
        return Sample(outcome_of(scenarios, blocks).losses, None if sifted else scenarios.dependent_block)
    (losses,), weights = weighted_losses(scenarios.accounts, blocks)
    if not losses.size:
        return Sample(losses)
    if sifted:
        weights /= weights.mean()
    return Sample(losses, weighted=(weights, WeightedTail.weighing(losses, weights, 0.5, scaled=sifted)))


def _describe(thresholds: dict[str, float], multiplier: float) -> str:
    conditions = [f"{asset} below {threshold:.2%}" for asset, threshold in thresholds.items()]
    if multiplier != 1 or not conditions:
        conditions.append(f"volatility times {multiplier:g}")
    return listed(conditions)
