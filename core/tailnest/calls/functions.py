"""`risk`, `backtest`, `fit` and `optimise`: a request written as a call."""

from collections.abc import Mapping
from typing import Any, Unpack

from tailnest.analyses.backtest import BacktestRequest, BacktestResult
from tailnest.analyses.fit import FitRequest, FitResult
from tailnest.analyses.optimise import OptimiseRequest, OptimiseResult
from tailnest.analyses.risk import RiskRequest, RiskResult
from tailnest.calls.alerts import warn_of_serious
from tailnest.calls.composing import Call, compose, without_stored_data
from tailnest.calls.keywords import BacktestKeywords, FitKeywords, OptimiseKeywords, RiskKeywords
from tailnest.calls.portfolios import Held
from tailnest.calls.signatures import spelt_out
from tailnest.calls.values import plain
from tailnest.reading import Data, table_of
from tailnest.runner import run


def _run(kind: str, data: Data, portfolio: Any, workers: int, keywords: Mapping[str, Any]) -> Any:
    fields = without_stored_data(keywords)
    progress = fields.pop("progress", True)
    call = Call.of(kind, portfolio, fields)
    table = table_of(data, call.read_options, plain(fields.get("assets")))
    result = run(compose(call, table.assets), table, workers=workers, progress=progress)
    warn_of_serious(result)
    return result


@spelt_out(RiskKeywords, RiskRequest)
def risk(
    data: Data, portfolio: "Held | None" = None, *, workers: int = 1, **fields: Unpack[RiskKeywords]
) -> RiskResult:
    """VaR and ES after the last day of the data, where they come from, and what they become under stress.

    `data` is a path, a pandas or Polars frame, an array, a `Table`, or a list of these, which is joined by date.
    `portfolio` is a Series, dict or list of weights, a list of holdings, a holdings file or frame, what
    `read_holdings` gave, or a request's `portfolio`. By default it is equal weights of a value of 1.

    >>> result = tailnest.risk(prices, {"SP500": 0.6, "WTI": 0.4}, value=1e6, levels=[0.99])
    >>> result.levels[0].es
    """
    return _run("risk", data, portfolio, workers, fields)


@spelt_out(BacktestKeywords, BacktestRequest)
def backtest(
    data: Data, portfolio: "Held | None" = None, *, workers: int = 1, **fields: Unpack[BacktestKeywords]
) -> BacktestResult:
    """Forecast each day from the window before it, test the forecasts, and rank the models.

    `data` and `portfolio` are as for `risk`. With `workers` above 1, a script must guard its entry point with
    `__name__ == "__main__"`.

    >>> result = tailnest.backtest(prices, models=["recommended", "historical"], days=250)
    >>> result.models[0].verdict
    """
    return _run("backtest", data, portfolio, workers, fields)


@spelt_out(FitKeywords, FitRequest)
def fit(data: Data, *, workers: int = 1, **fields: Unpack[FitKeywords]) -> FitResult:
    """Fit a copula to prices, to returns, or to uniforms of one's own.

    `data` is as for `risk`. `assets` names the columns of an array.

    >>> tailnest.fit(u, values="uniforms", family="clayton").parameters
    """
    return _run("fit", data, None, workers, fields)


@spelt_out(OptimiseKeywords, OptimiseRequest)
def optimise(
    data: Data, portfolio: "Held | None" = None, *, workers: int = 1, **fields: Unpack[OptimiseKeywords]
) -> OptimiseResult:
    """The weights with the least ES or with equal contributions to it, or the best hedge of a portfolio.

    `data` and `portfolio` are as for `risk`.

    >>> tailnest.optimise(prices, constraints={"max_weight": 0.5}).weights
    >>> tailnest.optimise(prices, {"NASDAQ": 1}, objective="hedge", hedges=["SP500"]).trades
    """
    return _run("optimise", data, portfolio, workers, fields)
