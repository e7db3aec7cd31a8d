"""Solving on one set of scenarios, and measuring the solution on those and on others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from tailnest import progress
from tailnest.errors import InputError
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.anchor import ANCHOR_LEVEL, Anchor, anchor_margins_of
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.measures import Tail, standard_errors
from tailnest.forecasting.optimisation.parity import marginal_shortfalls
from tailnest.forecasting.reach import Extremes, Reach
from tailnest.forecasting.record import Losses
from tailnest.forecasting.report.documents import Amounts, Calibrated, Estimate
from tailnest.forecasting.scaling import CrossCheck, Unscaled, warn_of_disagreement
from tailnest.forecasting.scenarios import Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.market import Returns
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import stream
from tailnest.portfolio import Moves, Revaluation

_SOLVING_STREAM, _ONE_DAY_STREAM, _FRESH_STREAM = 0, 2, 4
_FOLDS = 5
_NOTABLE_OPTIMISM = 1.1
_MOST_SIZES_A_DAY = 0.1


class OutOfSample(Estimate):
    """The solution's risk on scenarios that it was not chosen on."""

    method: Literal["fresh_scenarios", "cross_validation"]
    """A historical model has no other days, so each fifth of the window is measured on a solution from the rest."""


class Optimum(Calibrated, Amounts):
    contributions: dict[str, float]
    """Of each chosen size to the ES. With that of whatever was kept, they add up to it."""
    out_of_sample: OutOfSample | None
    """Null, with a warning, if the window is too short for it."""
    before: Amounts | None
    """The risk of `portfolio` as it stands, on the same scenarios."""
    cross_check: CrossCheck
    scenarios: int


@dataclass(frozen=True)
class Choice:
    """A portfolio whose loss is that of what is kept, plus so much of each unit's."""

    names: tuple[str, ...]
    units: Losses
    kept: Callable[[Moves], Floats]
    solve: Callable[[Floats, Floats], Floats]
    """From the losses of what is kept and of the units to the sizes, followed by any other variables of the rules."""
    accounts: Accounts
    """Those to steer the scenarios by."""
    current: Revaluation | None
    greatest_loss: Callable[[Floats], float]
    holds_options: bool

    def losses(self, sizes: Floats, moves: Moves) -> Floats:
        """The solution's and, in a second row, the current portfolio's if there is one."""
        solution = self.kept(moves) + sizes @ self.units(moves)
        return solution[None] if self.current is None else np.array([solution, self.current.losses(moves)])


def optimum_of(
    choice: Choice, forecast: Forecast, returns: Returns, settings: Simulation, seed: int, anchored: bool
) -> tuple[Floats, Optimum]:
    """What `choice.solve` gives on the forecast's scenarios, and its risk at the settings' one level."""
    level, scenarios = settings.levels[0], Scenarios(forecast, settings, choice.accounts)
    kept, units, current = np.empty(scenarios.size), np.empty((len(choice.names), scenarios.size)), []
    with progress.span(0, 0.2):
        filled = 0
        for block in scenarios.blocks(stream(seed, _SOLVING_STREAM)):
            columns = slice(filled, filled + block.scenarios)
            kept[columns], units[:, columns], filled = choice.kept(block), choice.units(block), columns.stop
            if choice.current is not None:
                current.append(choice.current.losses(block))
    with progress.span(0.2, 0.7):
        solution = choice.solve(kept, units)
    sizes = solution[: len(choice.names)]
    losses = kept + sizes @ units

    def drawn(scenarios: Scenarios, key: int) -> Floats:
        with progress.span(0.8, 0.8):
            return np.hstack([choice.losses(sizes, block) for block in scenarios.blocks(stream(seed, key))])

    rows = np.array([losses, np.concatenate(current)] if current else [losses])
    tails = [Tail.of(row, level, margin=1.6) for row in rows]
    one_day = rows if settings.horizon == 1 else drawn(scenarios.for_one_day(), _ONE_DAY_STREAM)
    raw = np.array([Tail.of(row, ANCHOR_LEVEL).es(ANCHOR_LEVEL) for row in one_day])
    with progress.span(0.9, 0.9):
        factors = anchor_margins_of(forecast, returns.assets)
        anchor = Anchor(returns, settings.price_cap)
        anchors = anchor.forecast(lambda moves: choice.losses(sizes, moves), forecast.window, factors)
    names = ["the solution", "the portfolio as it stands"][: len(rows)]
    warn_of_disagreement(names, raw, anchors, anchored, forecast.copula)
    scales = np.ones(len(rows))
    if anchored:
        greatest = [choice.greatest_loss(sizes), *([choice.current.greatest_losses.sum()] if choice.current else [])]
        highest = np.array([tail.es(level) for tail in tails])
        at_horizon = np.array([Tail.of(row, ANCHOR_LEVEL).es(ANCHOR_LEVEL) for row in rows])
        options = [choice.holds_options, choice.accounts.hold_options[0]][: len(rows)]
        extremes = Extremes.of(forecast.window, forecast.absolute, settings)
        search = partial(extremes.worst_losses, partial(choice.losses, sizes), len(rows), any(options))
        reach = Reach(names, greatest, rows.max(axis=1), search)
        scales = Unscaled(names, raw, at_horizon, highest, reach, options).anchored(anchors, settings.horizon)
    published = [Amounts(var=k * tail.var(level), es=k * tail.es(level)) for k, tail in zip(scales, tails, strict=True)]
    with progress.span(0.9, 1):
        unseen = _held_out(choice, kept, units) if scenarios.enumerated else drawn(scenarios, _FRESH_STREAM)[0]
    out_of_sample = None if unseen is None else _out_of_sample(unseen, scenarios, scales[0])
    _warn_of_optimism(published[0], out_of_sample, len(choice.names), len(forecast.window))
    contributions = scales[0] * sizes * marginal_shortfalls(losses, units, level)
    return solution, Optimum(
        **dict(published[0]),
        multiplier=scales[0] if anchored else None,
        raw=Amounts(var=tails[0].var(level), es=tails[0].es(level)) if anchored else None,
        contributions=dict(zip(choice.names, contributions.tolist(), strict=True)),
        out_of_sample=out_of_sample,
        before=published[1] if current else None,
        cross_check=CrossCheck.of(raw[0], anchors.shortfalls[0]),
        scenarios=scenarios.size,
    )


def _held_out(choice: Choice, kept: Floats, units: Floats) -> Floats | None:
    losses = np.empty(kept.size)
    for fold in np.array_split(np.arange(kept.size), _FOLDS):
        try:
            sizes = choice.solve(np.delete(kept, fold), np.delete(units, fold, axis=1))[: len(units)]
        except InputError:
            message = "Four fifths of the window do not settle a solution, so this one cannot be checked on other days."
            warn("not_cross_validated", message, "serious")
            return None
        losses[fold] = kept[fold] + sizes @ units[:, fold]
    return losses


def _out_of_sample(losses: Floats, scenarios: Scenarios, scale: float) -> OutOfSample:
    level = scenarios.settings.levels[0]
    tail = Tail.of(losses, level, margin=1.6)
    var_error, es_error = standard_errors(losses, tail, level, scenarios.dependent_block)
    return OutOfSample(
        var=scale * tail.var(level),
        es=scale * tail.es(level),
        var_standard_error=scale * var_error,
        es_standard_error=scale * es_error,
        method="cross_validation" if scenarios.enumerated else "fresh_scenarios",
    )


def _warn_of_optimism(chosen_on: Amounts, unseen: OutOfSample | None, sizes: int, days: int) -> None:
    if unseen is not None and unseen.es > _NOTABLE_OPTIMISM * chosen_on.es + unseen.es_standard_error:
        warn(
            "optimum_overfitted",
            f"The ES is {chosen_on.es:,.4g} on the scenarios that were optimised on and {unseen.es:,.4g} on others. "
            "Go by `out_of_sample`; more scenarios or tighter constraints narrow the gap.",
        )
    if sizes > _MOST_SIZES_A_DAY * days:
        warn(
            "few_days_to_optimise",
            f"{sizes} sizes were chosen from {days} days, so the solution also fits that window's noise. Fresh "
            "scenarios of the same model cannot show this: expect more risk than is reported.",
        )
