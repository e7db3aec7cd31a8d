"""Options, repriced in every scenario at its spot, volatility and rate."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailnest.market import DAYS_A_YEAR, Factors
from tailnest.numerics.compiled import Floats, Integers
from tailnest.portfolio.instruments.legs import Right
from tailnest.portfolio.valuation.black_scholes import LEAST, Contracts, Greeks, european_greeks, european_prices
from tailnest.portfolio.valuation.early_exercise import Premiums
from tailnest.portfolio.valuation.part import BASIS_POINT, Close, Part, one_in_each_row

# Of one batch: its scenarios then stay in the processor's cache.
MOST_CONTRACTS = 16
# An American option this close to its payoff is one that is exercised.
_EXERCISED = 1e-4


def contract_of(leg: Right) -> Right:
    """What two holdings of the same option share."""
    return leg._replace(units=1.0, unit=1.0)


def series_of(leg: Right) -> Right:
    """What options that differ only in their strike share."""
    return leg._replace(units=1.0, unit=1.0, strike=0.0)


class _Moving(NamedTuple):
    """A quantity of each contract that is linear in one factor's move."""

    today: Floats
    factor: Integers
    scale: Floats

    def after(self, moves: Floats) -> Floats:
        levels = moves[self.factor]
        levels *= self.scale[:, None]
        levels += self.today[:, None]
        return levels


class OptionsBatch:
    """Legs of one style and one curve, with those of a series side by side."""

    def __init__(self, rows: Integers, legs: Sequence[Right], factors: Factors) -> None:
        self.currency, self.rows, self.american = legs[0].currency, rows, legs[0].american
        self.curve = None if legs[0].curve is None else factors.curve(legs[0].curve)
        self.units, self.unit = np.array([(leg.units, leg.unit) for leg in legs]).T
        places: dict[Right, int] = {}
        self.contract = np.array([places.setdefault(contract_of(leg), len(places)) for leg in legs])
        contracts = list(places)
        ends = np.cumsum([len(list(series)) for _, series in itertools.groupby(contracts, series_of)]).tolist()
        self.series = [slice(start, end) for start, end in itertools.pairwise([0, *ends])]

        self.sign = np.array([one.sign for one in contracts])
        self.strike = np.array([one.strike for one in contracts])
        self.dividend_yield = np.array([one.dividend_yield for one in contracts])
        self.rate = np.array([one.rate or 0.0 for one in contracts])
        self.expiry = np.array([one.maturity for one in contracts], "datetime64[D]")
        self.spot_factor = np.array([factors.places[one.asset] for one in contracts])
        # A constant volatility is one that takes none of the first factor's level.
        sources = [one.volatility for one in contracts]
        self.constant_volatility = np.array([0.0 if isinstance(source, str) else source for source in sources])
        self.volatility_factor = np.array([factors.places[s] if isinstance(s, str) else 0 for s in sources])
        self.volatility_unit = np.array([factors.per_unit(s) if isinstance(s, str) else 0.0 for s in sources])

    def at(self, close: Close) -> Part:
        return _OptionsPart(self, close)


class _OptionsPart(Part):
    def __init__(self, batch: OptionsBatch, close: Close) -> None:
        self.rows, self._batch = batch.rows, batch
        years = close.years_to(batch.expiry)
        self._units = batch.units * (years > 0)[batch.contract]
        years = np.maximum(years, 1 / DAYS_A_YEAR)

        factor = batch.spot_factor
        self._spot = _Moving(close.levels[factor], factor, close.scales[factor])
        struck_at = close.struck_at[factor]
        growth = np.divide(self._spot.today, struck_at, out=np.ones(len(factor)), where=struck_at != self._spot.today)
        self._contracts = Contracts(batch.sign, batch.strike * np.maximum(growth, LEAST), years, batch.dividend_yield)

        factor, unit = batch.volatility_factor, batch.volatility_unit
        volatility = batch.constant_volatility + unit * close.levels[factor]
        self._volatility = _Moving(volatility, factor, unit * close.scales[factor])

        self._rate, self._curve_factors = batch.rate, np.empty(0, np.int64)
        self._loadings = np.empty((len(years), 0))
        if batch.curve is not None:
            self._rate, self._curve_factors = batch.curve.rates(close.levels, years), batch.curve.factors
            before, after, weight = batch.curve.around(years)
            loadings = (before[:, None] == self._curve_factors) * (1 - weight[:, None])
            loadings += (after[:, None] == self._curve_factors) * weight[:, None]
            self._loadings = loadings * close.scales[self._curve_factors]

        self._premiums = [(series, self._premiums_of(series.start)) for series in batch.series if batch.american]
        self._today = self._prices(np.zeros((len(close.levels), 1)))
        self.values = self._units * batch.unit * self._today[batch.contract, 0]
        self.weights = one_in_each_row(self._units * batch.unit, batch.contract, len(years))

    def changes(self, moves: Floats) -> Floats:
        prices = self._prices(moves)
        prices -= self._today
        return prices

    def stakes(self) -> Floats:
        return self._units * self._batch.unit * (self._greeks.delta * self._spot.today)[self._batch.contract]

    def greatest_losses(self) -> Floats:
        # A written option may be worth nothing today.
        return np.where(self._units >= 0, self.values, np.inf)

    def sensitivities(self) -> dict[str, Floats]:
        delta, gamma, vega, theta, rho = (self._units * greek[self._batch.contract] for greek in self._greeks)
        unit = self._batch.unit
        return {
            "delta": delta,
            "gamma": gamma,
            "vega": unit * vega,
            "theta": unit * theta,
            "dv01": -unit * rho * BASIS_POINT,
        }

    def _premiums_of(self, contract: int) -> Premiums:
        sign, _, years, dividend_yield = (float(terms[contract]) for terms in self._contracts)
        volatility = max(float(self._volatility.today[contract]), LEAST)
        return Premiums(sign, years, volatility, float(self._rate[contract]), dividend_yield)

    def _prices(self, moves: Floats) -> Floats:
        spot, volatility = self._spot.after(moves), self._volatility.after(moves)
        rate = np.dot(self._loadings, moves[self._curve_factors])
        rate += self._rate[:, None]
        prices = european_prices(self._contracts, spot, volatility, rate)
        for series, premiums in self._premiums:
            sign, strike = self._contracts.sign[series.start], self._contracts.strike[series, None]
            moneyness = np.maximum(spot[series] / strike, LEAST)
            premium = premiums.at(moneyness, volatility[series.start], rate[series.start])
            prices[series] = np.maximum(prices[series] + strike * premium, sign * (spot[series] - strike))
        return prices

    @cached_property
    def _greeks(self) -> Greeks:
        """Of one unit of each contract."""
        sign, strike, _, dividend_yield = self._contracts
        spot, volatility, rate = np.maximum(self._spot.today, LEAST * strike), self._volatility.today, self._rate
        greeks = european_greeks(self._contracts, spot, volatility, rate)
        if not self._premiums:
            return greeks
        slopes = [premiums.slopes(spot[series] / strike[series]) for series, premiums in self._premiums]
        first, second, by_volatility, by_rate = strike * np.concatenate(slopes, axis=1)
        delta, gamma, price = greeks.delta + first / spot, greeks.gamma + (second - first) / spot**2, self._today[:, 0]
        # Black and Scholes's equation holds wherever the option is kept.
        theta = rate * price - (rate - dividend_yield) * spot * delta - (volatility * spot) ** 2 * gamma / 2
        carry = sign * (dividend_yield * spot - rate * strike)
        kept = (price > sign * (spot - strike) * (1 + _EXERCISED)) | (carry <= 0)
        others = (gamma, greeks.vega + by_volatility, np.minimum(theta, 0.0), greeks.rho + by_rate)
        return Greeks(np.where(kept, delta, sign), *(np.where(kept, greek, 0.0) for greek in others))
