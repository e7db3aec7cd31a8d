"""What is refused or warned of in holdings once their market is known."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from tailnest.errors import listed
from tailnest.market import Factors
from tailnest.notices import Severity, warn
from tailnest.portfolio.instruments.bond import Bond
from tailnest.portfolio.instruments.legs import Leg, Payments, Right, Units
from tailnest.portfolio.statement import Statement
from tailnest.portfolio.valuation.cash_flows import implied_spreads
from tailnest.portfolio.valuation.part import Close

_POSSIBLE_SPREADS, _USUAL_SPREADS = (-0.1, 0.5), (-0.02, 0.1)
# Per 100 of face. Days before maturity a few cents are a wide spread, and no cause for doubt.
_NEAR_PRICE = 1.0
_HIGHEST_USUAL_RATE, _HIGHEST_USUAL_VOLATILITY = 0.2, 3.0
_LONGEST_LIFE = np.timedelta64(150 * 365, "D")
# A strike this many times the price, or a price this many times the strike, is in another unit.
_FARTHEST_STRIKE = 20

_DOUBTS: dict[str, tuple[Severity, str]] = {
    "rate_like_percent": (
        "serious",
        "Rates and volatilities in a request are decimals, so that 4% is 0.04. These look like percent: {}.",
    ),
    "high_rate": ("caution", "Rates in a request are decimals, so that 0.25% is 0.0025. These are high: {}."),
    "unusual_spread": (
        "caution",
        "The spread is unusual for {}. Check it, or the price that implies it: it is held constant, and default is not "
        "modelled.",
    ),
    "constant_volatility": (
        "caution",
        "The volatility of {} is a constant, which leaves out vega risk. Name a column of implied volatilities.",
    ),
    "far_strike": ("caution", "The strike is far from the price, and may be in another unit: {}."),
    "amount_in_minor_unit": (
        "caution",
        "The `amount` of {} is taken in the minor unit that its `currency` names, such as pence.",
    ),
}


def refuse_ended(statement: Statement, close: Close) -> None:
    """`close` is the one as of which the holdings are stated."""
    for row, leg in statement.dated_legs():
        if (life := np.datetime64(leg.maturity) - close.day) <= np.timedelta64(0):
            ended = "expired" if isinstance(leg, Right) else "matured"
            raise statement.refusal(
                row,
                f"It {ended} on {leg.maturity}, and is valued on {close.day}. Take it out, or set an earlier `end`.",
            )
        if life > _LONGEST_LIFE:
            raise statement.refusal(row, f"It runs to {leg.maturity}. For a perpetual, give a date 100 years ahead.")


def refuse_unpriced(statement: Statement, factors: Factors, closes: slice) -> None:
    """Absolute changes admit levels of zero and less, which not everything can be valued at."""
    if not factors.returns.absolute or factors.returns.prices is None:
        return
    lowest = factors.returns.prices[closes].min(axis=0)
    for row, leg in statement.legs:
        needed = [(factor, "an exchange rate") for factor, _ in factors.route(leg.currency)]
        if isinstance(leg, Right):
            needed.append((factors.places[leg.asset], "the price under an option"))
        if isinstance(leg, Right) and isinstance(leg.volatility, str):
            needed.append((factors.places[leg.volatility], "a volatility"))
        if isinstance(leg, Units) and leg.amount:
            needed.append((factors.places[leg.asset], "the price of an `amount`, unlike that of a `quantity`,"))
        for factor, subject in needed:
            if lowest[factor] <= 0:
                column = factors.returns.assets[factor]
                raise statement.refusal(row, f"{column} falls to {lowest[factor]:g}, and {subject} must be above 0.")


def with_implied_spreads(statement: Statement, factors: Factors, close: Close) -> Statement:
    """Each bond's `price` replaced by the spread that explains it."""
    by_curve: dict[str | None, list[tuple[int, Bond]]] = defaultdict(list)
    for row, holding in enumerate(statement.holdings):
        if isinstance(holding, Bond) and holding.price is not None:
            by_curve[holding.payments(statement.currency).curve].append((row, holding))
    if not by_curve:
        return statement
    holdings = list(statement.holdings)
    for curve, bonds in by_curve.items():
        prices = np.array([bond.price for _, bond in bonds])
        legs = [bond.payments(statement.currency) for _, bond in bonds]
        spreads, fair = implied_spreads(legs, prices, factors, close)
        for (row, bond), spread, price, without in zip(bonds, spreads.tolist(), prices, fair, strict=True):
            near = abs(price - without) < _NEAR_PRICE and abs(spread) < 1
            if not near and not _POSSIBLE_SPREADS[0] < spread < _POSSIBLE_SPREADS[1]:
                raise statement.refusal(
                    row,
                    f"No spread from {_POSSIBLE_SPREADS[0]:.0%} to {_POSSIBLE_SPREADS[1]:.0%} explains a price of "
                    f"{price:g}: on the curve {curve} alone it is worth {without:.2f} on {close.day}. `price` is clean "
                    "and per 100 of face, and `coupon` a decimal. Hold a defaulted bond as a stock, on its prices.",
                )
            holdings[row] = bond.model_copy(update={"price": None, "spread": spread})
    return Statement(holdings, statement.currency, statement.day)


def warn_of_terms(stated: Iterable[tuple[Statement, Close]], factors: Factors) -> None:
    """One warning for each kind of doubt, however many statements have it."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for statement, close in stated:
        for row, leg in statement.legs:
            name = statement.ids[row]
            if isinstance(leg, Units) and leg.amount and leg.unit != 1:
                found["amount_in_minor_unit"][name] = None
            for term, rate in _rates(leg):
                if abs(rate) > _HIGHEST_USUAL_RATE:
                    found["rate_like_percent" if abs(rate) >= 0.5 else "high_rate"][f"{name} ({term} {rate:g})"] = None
            if isinstance(leg, Payments) and (code := _doubt_of_spread(leg, close)):
                found[code][f"{name} (spread {leg.spread:.3g})"] = None
            if not isinstance(leg, Right):
                continue
            if not isinstance(leg.volatility, str):
                found["constant_volatility"][name] = None
                if leg.volatility > _HIGHEST_USUAL_VOLATILITY:
                    found["rate_like_percent"][f"{name} (volatility {leg.volatility:g})"] = None
            price = close.levels[factors.places[leg.asset]]
            if not leg.strike / _FARTHEST_STRIKE < price < leg.strike * _FARTHEST_STRIKE:
                found["far_strike"][f"{name} ({leg.asset} is {price:g})"] = None
    for code, names in found.items():
        severity, message = _DOUBTS[code]
        warn(code, message.format(listed(list(names), 5)), severity)


def _doubt_of_spread(leg: Payments, close: Close) -> str | None:
    if isinstance(leg.spread, str) or _USUAL_SPREADS[0] < leg.spread < _USUAL_SPREADS[1]:
        return None
    if abs(leg.spread) * close.years_to(np.array(leg.maturity, "datetime64[D]")) < _NEAR_PRICE / 100:
        return None
    return "rate_like_percent" if leg.spread >= _POSSIBLE_SPREADS[1] else "unusual_spread"


def _rates(leg: Leg) -> list[tuple[str, float]]:
    if isinstance(leg, Payments):
        return [("rate", leg.coupon)]
    return [("rate", leg.rate or 0.0), ("dividend yield", leg.dividend_yield)] if isinstance(leg, Right) else []
