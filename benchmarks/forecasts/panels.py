"""The league: six markets with six portfolios each, forecast from a window of 1,000 days with a refit every 50."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

import tailnest
from benchmarks.harness import market_file
from tailnest import engine
from tailnest.forecasting.rolling.blocks import ES, MULTIPLIER, VAR
from tailnest.notices import collecting

WINDOW = 1000
LEVELS = (0.95, 0.975, 0.99)
PANELS = ("sectors", "multi-asset", "industries", "crypto", "dow", "currencies")
_CURRENCIES = ("USD", "JPY", "GBP", "CHF", "AUD", "CAD", "SEK", "NOK", "NZD", "ZAR")


@cache
def prices(panel: str) -> pd.DataFrame:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(market_file(f"{name}.csv"), index_col=0, parse_dates=True)

    if panel == "currencies":
        return 1 / read("fx_ecb")[[f"EUR{code}" for code in _CURRENCIES]].set_axis(_CURRENCIES, axis=1).dropna()
    if panel == "industries":
        return read("french10").loc["1982":].dropna()
    if panel == "dow":
        return read("dow30_prices").drop(columns="V").dropna()
    return read({"sectors": "etf_sectors", "multi-asset": "etf_multiasset", "crypto": "crypto"}[panel]).dropna()


def portfolios(panel: str) -> pd.DataFrame:
    """Portfolios by assets, fixed from the first window."""
    returns = np.log(prices(panel)).diff().iloc[1 : WINDOW + 1]
    count, volatility = returns.shape[1], returns.std().to_numpy()
    calm, wild = np.split(np.argsort(volatility), [count // 2])
    pair = np.unravel_index((returns.corr().to_numpy() - 2 * np.eye(count)).argmax(), (count, count))
    weights = np.zeros((6, count))
    weights[0], weights[1] = 1 / count, -1 / count
    weights[2, np.random.default_rng(0).choice(count, 4, replace=False)] = 1 / 4
    weights[3] = 1 / volatility / (1 / volatility).sum()
    weights[4, calm], weights[4, wild] = 1 / len(calm), -1 / len(wild)
    weights[5, list(pair)] = 1, -1
    names = ["equal", "short", "four", "inverse volatility", "calm against wild", "pair"]
    return pd.DataFrame(weights, names, returns.columns)


@dataclass(frozen=True)
class Record:
    """One model on one panel. Forecasts are days by portfolios by levels, and losses days by portfolios."""

    losses: np.ndarray
    raw_var: np.ndarray
    raw_es: np.ndarray
    multipliers: np.ndarray

    def raw(self) -> "Record":
        return replace(self, multipliers=np.ones_like(self.multipliers))

    def _at(self, forecasts: np.ndarray, level: float) -> np.ndarray:
        return (self.multipliers * forecasts)[..., LEVELS.index(level)]

    def hits(self, level: float) -> np.ndarray:
        return self.losses > self._at(self.raw_var, level)

    def quantile_loss(self, level: float) -> np.ndarray:
        return ((self.losses - self._at(self.raw_var, level)) * (self.hits(level) - (1 - level))).mean(axis=0)

    def fissler_ziegel_loss(self, level: float) -> np.ndarray:
        """The score of VaR and ES together that no scale changes, so a difference is a share."""
        var, es = self._at(self.raw_var, level), self._at(self.raw_es, level)
        return (self.hits(level) * (self.losses - var) / ((1 - level) * es) + var / es + np.log(es)).mean(axis=0)

    def beyond_over_es(self, level: float) -> float:
        return float((self.losses / self._at(self.raw_es, level))[self.hits(level)].mean())

    def red_years(self) -> int:
        years = len(self.losses) // 250
        return int((self.hits(0.99)[: 250 * years].reshape(years, 250, -1).sum(axis=1) >= 10).sum())


def records(panel: str, models: list, horizon: int = 1, every: int = 1, **fields: object) -> list[Record]:
    """The forecasts of `backtest` on one day in `every`, with the six portfolios as books of one request.

    The request's parts are run here, to spare the statistical tests of every series.
    """
    weights = portfolios(panel)
    holdings = [
        {"asset": asset, "amount": amount, "book": book}
        for book, row in weights.iterrows()
        for asset, amount in row.items()
        if amount
    ]
    request = {"kind": "backtest", "models": models, "portfolio": {"holdings": holdings}, "levels": list(LEVELS)}
    request |= {"window": WINDOW, "refit_every": 50, "horizon": horizon, "seed": 1} | fields
    plan = engine.prepare(request, tailnest.read(prices(panel))).plan
    with collecting():
        tracks = [track for part in plan.parts for track in replace(part, days=part.days[::every]).compute()["tracks"]]
    books = [1 + plan.data.books.index(book) for book in weights.index]
    losses = plan.data.losses(horizon)[books, ::every].T
    found = []
    for index in range(len(models)):
        kept = np.concatenate([track["forecasts"] for track in tracks if track["index"] == index])[:, books]
        found.append(Record(losses, kept[..., VAR], kept[..., ES], kept[..., MULTIPLIER]))
    return found
