"""The functions' keywords, for editors and type checkers. The request documents define and check them."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import pandas as pd

from tailnest.calls.portfolios import Held
from tailnest.market import DecimalMark, Values
from tailnest.reading import DateOrder, Times

ModelName = Literal[
    "recommended",
    "independence",
    "gaussian",
    "student",
    "archimedean",
    "opac",
    "hac",
    "hopac",
    "lshac",
    "plackett",
    "archimax",
    "kendall",
    "vine",
    "fixed",
    "auto",
    "historical",
    "filtered_historical",
]
Document = Mapping[str, Any]
# The names are offered by an editor; `str` lets a variable hold one.
ModelChoice = ModelName | str | Document
ByAsset: TypeAlias = "Mapping[str, float] | pd.Series[Any]"


class _Shared(TypedDict, total=False):
    assets: "Sequence[str] | pd.Index[Any] | None"
    start: str | datetime.date | None
    end: str | datetime.date | None
    missing: Literal["drop", "fill", "estimate", "reject"]
    fill_limit: int
    proxies: Mapping[str, str]
    seed: int | None

    calibration: Literal["none", "tracked", "anchored"] | Document
    margins: Literal["none"] | Document
    family: str
    reflect: Literal["auto", "none", "all"] | Sequence[str]

    values: Values
    percent: bool
    dates: DateOrder | None
    times: Times | None
    decimal: DecimalMark | None
    encoding: str | None
    sheet: str | None
    column: str | None

    progress: bool


class _Forecast(_Shared, total=False):
    model: ModelChoice
    level: float
    horizon: int
    simulations: int
    drift: Literal["none", "fitted"]
    price_cap: float
    market: Document | None

    weights: "ByAsset | Sequence[float]"
    positions: ByAsset
    amounts: ByAsset
    holdings: Sequence[Any]
    value: float
    currency: str
    sectors: Mapping[str, Sequence[str]]
    map: Mapping[str, str]
    leave_out: Sequence[str] | Literal["unmatched"]

    portfolio_sheet: str
    columns: Mapping[str, str]
    ignore: Sequence[str]
    volatility: float | str


class _Simulation(_Forecast, total=False):
    levels: Sequence[float] | float
    draws: Literal["random", "sobol", "importance"]


class RiskKeywords(_Simulation, total=False):
    window: int | Literal["stressed"] | None
    benchmark: "Held | None"
    previous: "Held | None"
    what_if: Sequence[Document] | Document
    without_each: bool
    within_books: bool
    detail: Literal["full", "summary"]
    stress: Sequence[Document] | Document


class BacktestKeywords(_Simulation, total=False):
    models: Sequence[ModelChoice]
    window: int
    days: int | None
    refit_every: int
    bad_times: bool


class FitKeywords(_Shared, total=False):
    model: ModelChoice
    window: int | None
    standard_errors: bool
    bootstrap: int
    block_length: int | None
    tail: float
    detail: Literal["full", "summary"]
    moving_window: Mapping[str, int] | None


class OptimiseKeywords(_Forecast, total=False):
    objective: Literal["min_es", "risk_parity", "hedge"]
    hedges: Sequence[str | Document] | None
    risk_budget: "ByAsset | None"
    constraints: Document
    window: int | None
