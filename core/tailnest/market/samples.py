"""The datasets that come with tailnest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from tailnest.market.table import Floats, Table


@dataclass(frozen=True)
class Sample:
    name: str
    description: str
    simulated: bool
    sectors: dict[str, list[str]]
    table: Callable[[], Table] = field(repr=False)
    portfolio: dict[str, Any] | None = None
    """A book to go with the data, as a request states it."""
    market: dict[str, Any] | None = None


@cache
def _demo() -> Table:
    import pandas as pd
    from arch.data import nasdaq, sp500, wti

    stocks = pd.DataFrame({"SP500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"]})
    # Oil keeps other holidays; on common days alone, every example on this data runs without a gap.
    prices = stocks.assign(WTI=wti.load()["DCOILWTICO"]).dropna()
    return _frozen(tuple(prices.columns), prices.to_numpy(float), prices.index.to_numpy().astype("datetime64[D]"))


@cache
def _book() -> Table:
    from arch.data import vix

    levels = _demo().to_frame()[["SP500", "WTI"]].assign(VIX=vix.load()["vix"]).dropna()
    return _frozen(tuple(levels.columns), levels.to_numpy(float), levels.index.to_numpy().astype("datetime64[D]"))


_PUT = {"right": "put", "strike": 2400, "expiry": "2019-03-15", "volatility": "VIX", "rate": 0.024}
_BOOK = {
    "currency": "USD",
    "terms": "rolling",
    "holdings": [
        {"type": "stock", "asset": "SP500", "quantity": 400, "book": "Equity"},
        {"type": "option", "asset": "SP500", "quantity": 4, "multiplier": 100, "book": "Equity", **_PUT},
        {"type": "future", "asset": "WTI", "quantity": 5, "multiplier": 1000, "book": "Energy"},
    ],
}

_SECTORS = {
    "banks": ["BANK1", "BANK2", "BANK3"],
    "energy": ["OIL1", "OIL2", "OIL3"],
    "technology": ["TECH1", "TECH2", "TECH3"],
    "utilities": ["UTIL1", "UTIL2", "UTIL3"],
}
# Outer powers of one Clayton generator nest exactly, and need only stable draws.
_CLAYTON_THETA = 0.7
_SECTOR_POWERS = (2.2, 1.8, 1.5, 1.3)
_SECTOR_VOLATILITIES = (0.017, 0.016, 0.019, 0.010)
_DAYS = 1500


def _positive_stable(index: float, random: np.random.RandomState) -> Floats:
    """Kanter's draw of the law whose Laplace transform is exp(-t^index)."""
    angle, wait = np.pi * random.random_sample(_DAYS), random.standard_exponential(_DAYS)
    scale = np.sin(index * angle) / np.sin(angle) ** (1 / index)
    return scale * (np.sin((1 - index) * angle) / wait) ** (1 / index - 1)


@cache
def _sectors() -> Table:
    from scipy.special import stdtrit

    # NumPy promises that RandomState's stream never changes, which it does not for Generator.
    random = np.random.RandomState(2024)
    market = random.standard_gamma(1 / _CLAYTON_THETA, _DAYS)
    blocks = []
    for power in _SECTOR_POWERS:
        frailty = market**power * _positive_stable(1 / power, random)
        t = random.standard_exponential((_DAYS, 3)) / frailty[:, None]
        blocks.append((1 + t ** (1 / power)) ** (-1 / _CLAYTON_THETA))
    nu, alpha, beta = 7, 0.08, 0.9
    shocks = stdtrit(nu, np.hstack(blocks)) * np.sqrt((nu - 2) / nu)

    long_run = (np.repeat(_SECTOR_VOLATILITIES, 3) * np.tile([0.9, 1.0, 1.15], 4)) ** 2
    variance, returns = long_run, np.zeros((_DAYS + 1, 12))
    for day, shock in enumerate(shocks, start=1):
        surprise = np.sqrt(variance) * shock
        returns[day] = 0.0003 + surprise
        variance = (1 - alpha - beta) * long_run + alpha * surprise**2 + beta * variance
    prices = np.round(random.uniform(40, 160, 12).round() * np.exp(returns.cumsum(axis=0)), 4)
    assets = tuple(asset for members in _SECTORS.values() for asset in members)
    return _frozen(assets, prices, np.busday_offset(np.datetime64("2019-01-02"), np.arange(_DAYS + 1)))


def _frozen(assets: tuple[str, ...], prices: Floats, dates: np.ndarray) -> Table:
    """Every caller shares the cached table, so none may write to it."""
    prices = np.ascontiguousarray(prices)
    prices.flags.writeable = dates.flags.writeable = False
    return Table(assets, prices, dates)


SAMPLES: dict[str, Sample] = {
    "demo": Sample(
        "demo",
        "Real daily closes of the S&P 500, the NASDAQ Composite and WTI crude oil, 1999 to 2018, from the arch package",
        simulated=False,
        sectors={"stocks": ["SP500", "NASDAQ"], "commodities": ["WTI"]},
        table=_demo,
    ),
    "sectors": Sample(
        "sectors",
        "Simulated prices of twelve made-up stocks in four sectors, with GARCH volatility and nested tail dependence",
        simulated=True,
        sectors=_SECTORS,
        table=_sectors,
    ),
    "book": Sample(
        "book",
        "The S&P 500, a put on it and an oil future, on real closes of the index, the VIX and spot WTI, 2014 to 2018, "
        "from the arch package",
        simulated=False,
        sectors={"stocks": ["SP500"], "commodities": ["WTI"], "volatility": ["VIX"]},
        table=_book,
        portfolio=_BOOK,
        market={"classes": {"WTI": "commodity"}},
    ),
}
