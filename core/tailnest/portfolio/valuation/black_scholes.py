"""European options under Black, Scholes and Merton. `sign` is 1 for a call and -1 for a put."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tailnest.numerics import elementary
from tailnest.numerics.compiled import Floats, inline, kernel

# Absolute changes can take a price or a volatility to zero and below, where the formula has its limit.
LEAST = 1e-12


class Contracts(NamedTuple):
    """The terms of several options."""

    sign: Floats
    strike: Floats
    years: Floats
    dividend_yield: Floats


class Greeks(NamedTuple):
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats


@inline
def _tail_ratio(x: float) -> float:
    """Phi(-x) exp(x^2 / 2) for x >= 0, by Hart's rational function (1968): Phi is right to 1e-14."""
    top = 3.52624965998911e-02 * x + 0.700383064443688
    top = ((top * x + 6.37396220353165) * x + 33.912866078383) * x + 112.079291497871
    top = (top * x + 221.213596169931) * x + 220.206867912376
    bottom = (8.83883476483184e-02 * x + 1.75566716318264) * x + 16.064177579207
    bottom = ((bottom * x + 86.7807322029461) * x + 296.564248779674) * x + 637.333633378831
    return top / ((bottom * x + 793.826512519948) * x + 440.413735824752)


@kernel
def _prices(
    sign: Floats, strike: Floats, years: Floats, dividend: Floats, spot: Floats, volatility: Floats, rate: Floats
) -> Floats:
    """w (A Phi(w d1) - B Phi(w d2)), with A and B the discounted spot and strike. A phi(d1) = B phi(d2)."""
    prices = np.empty(spot.shape)
    for k in range(spot.shape[0]):
        w, t, root, paid, kept = sign[k], years[k], math.sqrt(years[k]), strike[k], math.exp(-dividend[k] * years[k])
        spots, volatilities, rates, row = spot[k], volatility[k], rate[k], prices[k]
        for i in range(row.size):
            a, b = max(spots[i], LEAST * paid) * kept, paid * elementary.exp(-rates[i] * t)
            deviation = max(volatilities[i], LEAST) * root
            d1 = w * (elementary.log_normal_range(a / b) / deviation + 0.5 * deviation)
            d2 = d1 - w * deviation
            density = a * elementary.exp(-0.5 * d1 * d1)
            first, second = density * _tail_ratio(min(abs(d1), 40.0)), density * _tail_ratio(min(abs(d2), 40.0))
            row[i] = w * ((a - first if d1 > 0 else first) - (b - second if d2 > 0 else second))
    return prices


def european_prices(contracts: Contracts, spot: Floats, volatility: Floats, rate: Floats) -> Floats:
    """The market and the result are contracts by scenarios."""
    return _prices(*contracts, spot, volatility, rate)


def european_greeks(contracts: Contracts, spot: Floats, volatility: Floats, rate: Floats) -> Greeks:
    """The market has one value for each contract."""
    sign, strike, years, dividend = contracts
    spot, volatility = np.maximum(spot, LEAST * strike), np.maximum(volatility, LEAST)
    held, owed, deviation = (
        spot * np.exp(-dividend * years),
        strike * np.exp(-rate * years),
        volatility * np.sqrt(years),
    )
    d1 = np.log(held / owed) / deviation + deviation / 2
    density = held * np.exp(-(d1**2) / 2) / math.sqrt(2 * math.pi)
    asset_leg, strike_leg = sign * held * ndtr(sign * d1), sign * owed * ndtr(sign * (d1 - deviation))
    return Greeks(
        delta=asset_leg / spot,
        gamma=density / (spot**2 * deviation),
        vega=density * np.sqrt(years),
        theta=dividend * asset_leg - rate * strike_leg - density * deviation / (2 * years),
        rho=years * strike_leg,
    )
