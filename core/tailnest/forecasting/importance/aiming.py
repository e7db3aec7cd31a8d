"""Where to tilt a copula: towards the losses of some accounts, or towards a condition on some factors."""

import numpy as np
from scipy import special

from tailnest.copulas import conditioner_of
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.importance.tilt import Tilt
from tailnest.numerics.compiled import Floats, Integers
from tailnest.portfolio import Moves

_PROBED_CHANCE = 0.005
_MOST_DIRECTIONS = 32
_PORTFOLIO_SHARE, _DIRECTIONS_SHARE = 0.7, 0.7
# Heavy margins put much of a tail's mean this far beyond its edge.
_DEPTH, _CONDITION_DEPTH = 20, 300
# A margin's table is not exact, so a draw just outside a condition's quantile may still meet it.
_SLACK = 1.002


def _tilted_share(horizon: int) -> float:
    """Of the days. A path's weight is the product of its days', which stays small if about two are tilted."""
    return 1.8 / (horizon + 1)


def towards_losses(forecast: Forecast, accounts: Accounts, chance: float, horizon: int) -> Tilt | None:
    """For losses that have this chance; None if the model cannot be tilted, or no factor makes a loss."""
    if forecast.copula is None or (margins := forecast.margins) is None:
        return None
    falls, rises = (
        accounts.losses(Moves.of_days(np.diag(margins.next_volatility * innovations), forecast.absolute, 10.0))
        for innovations in margins.innovations_at(special.ndtri([_PROBED_CHANCE, 1 - _PROBED_CHANCE])).T
    )
    stakes, slopes = np.maximum(np.hstack([falls, rises]), 0), rises - falls
    importance = np.full(len(accounts), (1 - _PORTFOLIO_SHARE) / max(len(accounts) - 1, 1))
    importance[0] = _PORTFOLIO_SHARE
    shares = importance @ (stakes / np.maximum(stakes.sum(axis=1, keepdims=True), 1e-300))
    steered = np.flatnonzero(slopes.any(axis=1))[:_MOST_DIRECTIONS]
    if not shares.any() or (conditioner := conditioner_of(forecast.copula, slopes[steered])) is None:
        return None
    factors, shares = falls.shape[1], shares / shares.sum()
    variables, upper = np.tile(np.arange(factors), 2), np.repeat([False, True], factors)
    if conditioner.sums is not None and steered.size:
        along = importance[steered] / importance[steered].sum()
        shares = np.append((1 - _DIRECTIONS_SHARE) * shares, _DIRECTIONS_SHARE * along)
        variables = np.append(variables, factors + np.arange(steered.size))
        upper = np.append(upper, np.ones(steered.size, bool))
    used = np.flatnonzero(shares)
    floors = np.full(used.size, chance / _DEPTH)
    return Tilt(
        conditioner, variables[used], upper[used], _tilted_share(horizon) * shares[used], floors, np.ones(used.size)
    )


def towards_falls(forecast: Forecast, factors: Integers, chances: Floats, horizon: int) -> Tilt | None:
    """For scenarios in which all these factors are low.

    Over one day each is below its quantile of `chances`, and nothing is drawn above that. Over several, `chances` only
    say which factors matter most.
    """
    if forecast.copula is None:
        return None
    direction = np.zeros((1, len(forecast.copula.assets)))
    direction[0, factors] = np.maximum(-special.ndtri(chances), 1e-3)
    if (conditioner := conditioner_of(forecast.copula, direction)) is None:
        return None
    variables, shares = factors, chances.min() / chances
    reaches = np.minimum(_SLACK * chances, 1.0)
    if conditioner.sums is not None and conditioner.law is not None and len(factors) > 1:
        # Factors that are all low have a low sum, which an elliptical copula can be given too.
        highest = conditioner.sums[0, factors] @ conditioner.law.quantile(np.minimum(reaches, 1 - 1e-16))
        variables, shares = np.append(variables, direction.size), np.append(shares, 3 * shares.sum())
        reaches = np.append(reaches, conditioner.law.cdf(highest))
    shares, floors = shares / shares.sum(), reaches / _CONDITION_DEPTH
    if horizon > 1:
        shares, floors, reaches = _tilted_share(horizon) * shares, np.full(shares.size, 1e-5), np.ones(shares.size)
    return Tilt(conditioner, variables, np.zeros(shares.size, bool), shares, floors, reaches)
