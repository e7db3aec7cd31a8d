"""Where the hierarchical models beat `student` out of sample, on the league's panels and on 414 stocks.

All models share GJR margins from 1,000 days. Each copula is fitted by the `tail` criterion to the last 1,000 or 100
of those (250 for the stocks), and kept for the next 125 days (250), over the last 2,500 days of each panel (1,750).
Each figure has a standard error from the spread between those periods. Quantile losses are at 99%, over `student`'s,
for the league's six portfolios taken as linear in the log returns. `anchored` first scales every model to one 95% ES,
as anchoring does. A crash is a day on which a third of the assets, and three or more, are below their own 5%
quantile; its score is the mean negative log probability given to what happened, over `student`'s. The density's gain
is the mean log-density less `student`'s, for each asset and day.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchmarks.harness import Row, market_file
from tailnest.copulas import (
    CopulaModel,
    HopacModel,
    KendallModel,
    LshacModel,
    Observations,
    StudentModel,
    default_sampler,
    fit_copula,
)
from tailnest.forecasting.marginals import Marginals
from tailnest.margins import Margins, fit_margins
from tailnest.notices import collecting

WINDOW, DRAWS = 1000, 8192
STOCKS = "sp500_stocks.csv.gz"
MODELS = {model.type: model.written_out(True) for model in (StudentModel(), HopacModel(), KendallModel(), LshacModel())}
CURRENCIES = ["USD", "JPY", "GBP", "CHF", "AUD", "CAD", "SEK", "NOK", "NZD", "ZAR"]
LEAGUE = ["etf_sectors.csv", "etf_multiasset.csv", "french10.csv", "crypto.csv", "dow30_prices.csv", "fx_ecb.csv"]
LONG, SHORT, HEDGED = [0, 2, 3], [1], [4, 5]


def log_returns(name: str) -> pd.DataFrame:
    prices = pd.read_csv(market_file(name), index_col=0)
    if name == "fx_ecb.csv":
        prices = 1 / prices[[f"EUR{currency}" for currency in CURRENCIES]]
    if name == "dow30_prices.csv":
        prices = prices.drop(columns="V")
    days = 1750 if name == STOCKS else 2500
    return np.log(prices.dropna()).diff().iloc[1:].iloc[-WINDOW - days :]


def portfolios(window: np.ndarray) -> np.ndarray:
    """Equal, the same short, four at random, inverse volatility, calm against wild, and the closest pair."""
    count, volatility = window.shape[1], window.std(axis=0)
    weights = np.zeros((6, count))
    weights[0], weights[1], weights[3] = 1, -1, 1 / volatility
    weights[2, np.random.default_rng(0).choice(count, 4, replace=False)] = 1
    weights[4] = np.where(volatility <= np.median(volatility), 1, -1)
    weights[5, list(divmod(int(np.triu(np.corrcoef(window.T), 1).argmax()), count))] = 1, -1
    return weights / np.abs(weights).sum(axis=1, keepdims=True)


def _periods(name: str, models: dict[str, CopulaModel], lengths: Sequence[int], hold: int) -> Iterator[dict]:
    """For each period, every (rows, model)'s summed scores."""
    frame = log_returns(name)
    returns, assets = frame.to_numpy(), tuple(frame.columns)
    weights, crash = portfolios(returns[:WINDOW]), max(len(assets) / 3, 3)
    for start in range(WINDOW, len(returns) - hold + 1, hold):
        fitted = fit_margins(Margins(volatility="gjr"), returns[start - WINDOW : start], assets)
        ahead = fitted.filtered(returns[start - WINDOW : start + hold])
        volatility, shocks = ahead.volatility[WINDOW:], ahead.residuals[WINDOW:]
        u = np.clip(ahead.uniforms()[WINDOW:], 1e-4, 1 - 1e-4)
        exposures = (weights[:, None, :] * volatility).astype(np.float32)
        losses, crashed = -(exposures * shocks).sum(axis=2), (u < 0.05).sum(axis=1) >= crash
        scores = {}
        for rows in lengths:
            observations, anchor = Observations.from_ranks(assets, fitted.residuals[-rows:]), None
            for label, model in models.items():
                copula = fit_copula(model, observations)
                sampler = default_sampler(copula)
                draws = sampler.draw(DRAWS, np.random.default_rng(start))
                low = 0.05 if sampler.law is None else sampler.law.quantile(np.array(0.05))
                chance = (((draws < low).sum(axis=0) >= crash).sum() + 0.5) / (DRAWS + 1)
                gains = exposures @ Marginals(fitted, sampler.law)(draws).astype(np.float32)
                worst = -np.partition(gains, DRAWS // 20, axis=2)[..., : DRAWS // 20]
                var, shortfall = np.quantile(worst, 0.8, axis=2), worst.mean(axis=2)
                anchor = shortfall if anchor is None else anchor
                scores[rows, label] = {
                    "raw": _quantile_loss(losses, var),
                    "anchored": _quantile_loss(losses, var * anchor / shortfall),
                    "crash": np.array([-np.log(np.where(crashed, chance, 1 - chance)).sum()]),
                    "counts": np.array([chance * hold, crashed.sum()]),
                    "density": copula.log_density(u).mean() / len(assets),
                }
        yield scores


def _quantile_loss(losses: np.ndarray, var: np.ndarray) -> np.ndarray:
    return ((losses - var) * (0.99 - (losses < var))).sum(axis=1)


def _ratio(panels: list[list[dict]], key: tuple[int, str], score: str, columns: Sequence[int]) -> str:
    """The mean, over panels and portfolios, of a summed score over `student`'s."""
    means, variance = [], 0.0
    for periods in panels:
        own, rival = (np.array([p[k][score][list(columns)] for p in periods]) for k in (key, (key[0], "student")))
        ratios = own.sum(axis=0) / rival.sum(axis=0)
        means.append(ratios.mean())
        variance += (((own - ratios * rival) / rival.sum(axis=0)).mean(axis=1) ** 2).sum()
    return f"{np.mean(means):.3f} ± {variance**0.5 / len(panels):.3f}"


def _mean_gain(gains: np.ndarray) -> str:
    if gains.min() < -1e6:
        # Below a gamma edge, two assets cannot fall far apart.
        return "0 on some days"
    return f"{gains.mean():+.3f} ± {gains.std() / len(gains) ** 0.5:.3f}"


def _rows(title: str, names: Sequence[str], models: dict, lengths: Sequence[int], hold: int) -> Iterator[Row]:
    with collecting():
        panels = [list(_periods(name, models, lengths, hold)) for name in names]
    together = defaultdict(list)
    for period in (period for periods in panels for period in periods):
        for key, scores in period.items():
            together[key].append([*scores["counts"], scores["density"] - period[key[0], "student"]["density"]])
    for key, values in together.items():
        expected, seen, gains = np.transpose(values)
        cells = [f"crashes {expected.sum():.0f} expected, {seen.sum():.0f} seen"]
        if key[1] != "student":
            kinds = {"long": LONG, "short": SHORT, "hedged": HEDGED}
            cells += [f"{kind} {_ratio(panels, key, 'raw', columns)}" for kind, columns in kinds.items()]
            cells.append(f"anchored {_ratio(panels, key, 'anchored', range(6))}")
            cells.append(f"crash score {_ratio(panels, key, 'crash', [0])}")
            cells.append(f"density {_mean_gain(gains)}")
        yield Row(f"{title}, {key[0]:,} rows, {key[1]}", "; ".join(cells))


def league() -> Iterator[Row]:
    return _rows("League", LEAGUE, MODELS, (1000, 100), 125)


def stocks() -> Iterator[Row]:
    quick = {name: model for name, model in MODELS.items() if name != "lshac"}
    return _rows("414 stocks", [STOCKS], quick, (1000, 250), 250)


def run() -> list[Row]:
    return [*league(), *stocks()]


if __name__ == "__main__":
    for row in {"league": league, "stocks": stocks}[sys.argv[1]]():
        print(f"{row.measure}: {row.measured}", flush=True)
