"""Reverse stress: the likeliest way to lose an amount, and the chance of losing that much in any way."""

import math
from typing import Any

import numpy as np

from tailnest.errors import InputError
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.importance.aiming import towards_losses
from tailnest.forecasting.importance.tilted import TiltedScenarios, weighted_losses
from tailnest.forecasting.measures import Tail
from tailnest.forecasting.report.daily import Today
from tailnest.forecasting.stress.likeliest import LossSurface, OfPoints
from tailnest.forecasting.stress.market_move import MarketMove, revalued
from tailnest.forecasting.stress.outlook import Outlook
from tailnest.forecasting.weighted import WeightedTail
from tailnest.margins import ContinuousLaw
from tailnest.notices import collecting, warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import stream
from tailnest.portfolio import Ledger, Moves, moves_of

_STREAM = 7
_SEARCHES, _WORST_STARTS = 3, 30
_MOST_STEPS, _FEWEST_STEPS, _DENSITY_VALUES = 120, 12, 2_000_000
_AMPLE_HITS, _FEWEST_TILTED_HITS = 100, 10
_AIMED_CHANCES = (1e-5, 1e-10)
_MOST_TILTED = 200_000


def check_reverse(loss: float, ledger: Ledger) -> None:
    held = ledger.latest()
    if loss >= (most := float(held.greatest_losses.sum())):
        hint = " Weights without a `value` are worth 1, so 0.1 is a tenth." if held.value == 1 else ""
        raise InputError(f"stress: a `reverse` loss of {loss:,.10g} is not below the {most:,.10g} at stake.{hint}")


def reversed_stress(name: str | None, loss: float, today: Today, ledger: Ledger) -> MarketMove:
    """An anchor multiplies every loss, so it is taken to multiply every move, and the chance is that of the rest."""
    name, scale = name or f"a loss of {loss:,.10g}", today.figures.scale(0)
    # A density's warnings, and any overflow, are about points that the search only tries.
    with collecting(), np.errstate(all="ignore"):
        moves = _likeliest(today, loss, scale or 1.0)
    if moves is None:
        reason = "No market move was found that loses so much, with no price above `price_cap` times today's."
        warn("stress_refused", f"No figure for stress {name!r}. {reason}")
        return MarketMove(name=name, kind="reverse", loss=None, reason=reason)
    chance = _chance(today, loss / scale if scale else math.inf)
    if "reason" in chance:
        warn("stress_refused", f"No probability for stress {name!r}. {chance['reason']}")
    return revalued(ledger, moves, name, kind="reverse", **chance)


def _likeliest(today: Today, loss: float, scale: float) -> Floats | None:
    """By the model's density where it has one, and otherwise by the Mahalanobis distance of its scenarios."""
    outlook, held = Outlook(today), today.comparisons.portfolio
    if not outlook.moving.any():
        return None
    spreads = np.where(outlook.moving, np.sqrt(outlook.covariance.diagonal()), np.inf)
    variances, axes = np.linalg.eigh(outlook.covariance / np.outer(spreads, spreads))
    roots, axes = np.sqrt(variances[variances > 1e-10]), axes[:, variances > 1e-10]
    loadings = np.where(outlook.moving, spreads, 0)[:, None] * axes * roots
    whitening = (axes / roots).T / spreads

    def moves_at(points: Floats) -> Floats:
        return moves_of(scale * loadings @ points, today.returns.absolute, today.settings.price_cap)

    surface = LossSurface(lambda points: held.losses(Moves(moves_at(points))), loss)
    days = outlook.days[:, : today.losses.size]
    worst = np.argsort(held.losses(Moves.of_days(days.T, today.returns.absolute)))[-_WORST_STARTS:]
    steepest = -loadings.T @ held.exposures
    # Each factor leading the others either way finds the losses that no small move hints at.
    starts = surface.near(np.column_stack([steepest, whitening @ days[:, worst], loadings.T, -loadings.T]))
    centre = whitening @ outlook.mean

    def distance(points: Floats) -> Floats:
        return np.linalg.norm(points - centre[:, None], axis=0)

    if (point := surface.cheapest(distance, starts, _SEARCHES, _MOST_STEPS)) is None:
        return None
    if (surprise := _surprise(today, outlook, loadings, point)) is not None:
        affordable = _DENSITY_VALUES // len(spreads) ** 2
        searches = _SEARCHES if affordable >= _SEARCHES * _MOST_STEPS else 1
        steps = min(max(affordable, _FEWEST_STEPS), _MOST_STEPS)
        found = surface.cheapest(surprise, np.column_stack([point, starts]), searches, steps)
        point = point if found is None else found
    return moves_at(point[:, None])[:, 0]


def _surprise(today: Today, outlook: Outlook, loadings: Floats, nearest: Floats) -> OfPoints | None:
    """Minus the log-density, stretched as for shocks if the `nearest` point lies beyond the margins' edges."""
    copula, margins = today.forecast.copula, today.forecast.margins
    laws = [law for law in margins.laws if isinstance(law, ContinuousLaw)] if margins else []
    if copula is None or len(laws) < len(loadings):
        return None
    stretch = outlook.stretch(outlook.innovations(loadings @ nearest[:, None])[:, 0])

    def surprise(points: Floats) -> Floats:
        innovations = list(zip(laws, outlook.innovations(loadings @ points) / stretch, strict=True))
        u = np.array([law.uniforms(row) for law, row in innovations])
        return -copula.log_density(u.T) - sum(law.log_density(row) for law, row in innovations)

    return surprise


def _chance(today: Today, loss: float) -> dict[str, Any]:
    """Of the raw model's loss. Up to the highest VaR it is read from the VaR's own scenarios, and so agrees with it."""
    tail, hits = today.figures.outcome.tails[0], np.count_nonzero(today.losses >= loss)
    reported = loss <= tail.var(max(today.settings.levels)) * (1 + 1e-9)
    if isinstance(tail, WeightedTail) and reported and loss >= tail.worst[0]:
        found: tuple[float, float] | None = tail.chance(loss)
    else:
        found = None if reported or hits >= _AMPLE_HITS else _rare_chance(today, loss)
    if found is None and hits:
        found = Tail.of(today.losses, 1 - min((hits + 1) / today.losses.size, 1)).chance(loss)
    if found is None:
        count = today.losses.size
        return {"reason": f"None of {count:,} scenarios lost so much, so the chance is below about {3 / count:.1g}."}
    return dict(zip(("probability", "probability_standard_error"), found, strict=True))


def _rare_chance(today: Today, loss: float) -> tuple[float, float] | None:
    accounts, settings = Accounts(today.comparisons.portfolio), today.settings
    for aim in _AIMED_CHANCES:
        if (tilt := towards_losses(today.forecast, accounts, aim, settings.horizon)) is None:
            return None
        scenarios = TiltedScenarios(today.forecast, settings, accounts, tilt)
        blocks = scenarios.blocks(stream(today.seed, _STREAM), min(settings.simulations, _MOST_TILTED))
        (losses,), weights = weighted_losses(accounts, blocks)
        terms = weights * (losses >= loss)
        if np.count_nonzero(terms) >= (_FEWEST_TILTED_HITS if aim == _AIMED_CHANCES[-1] else _AMPLE_HITS):
            # What the chance changes by when the anchor's multiplier is off by its own error.
            shift = today.scale_error(0) * loss
            doubt = (weights * (np.abs(losses - loss) < shift)).mean() / 2
            return float(terms.mean()), math.hypot(terms.std() / math.sqrt(terms.size), doubt)
    return None
