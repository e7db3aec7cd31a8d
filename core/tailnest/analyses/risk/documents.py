"""The request and the result of the `risk` kind."""

import datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tailnest.analyses.base import DataRequest, Result
from tailnest.analyses.fit_summary import Detail, FitSummary
from tailnest.forecasting import MarketMove, Report, Simulation, Stress, StressResult
from tailnest.market import ColumnUse, Market
from tailnest.models import AnyModel, RecommendedModel
from tailnest.portfolio import HoldingDetail, Holdings, Portfolio
from tailnest.schema import Schema


class WhatIf(Schema):
    """Trades that are added to the portfolio together. A sale is a negative quantity or amount."""

    name: str | None = Field(None, min_length=1, max_length=200)
    trades: Holdings = Field(min_length=1)


class RiskRequest(Simulation, DataRequest):
    """Forecast the loss after the last day of the data."""

    kind: Literal["risk"]
    model: AnyModel = RecommendedModel()
    portfolio: Portfolio = Portfolio()
    market: Market | None = None
    """What the columns are, where their names do not say."""
    window: Annotated[int, Field(ge=1)] | Literal["stressed"] | None = None
    """The returns to fit to: by default the last 1000, or all if there are fewer. `stressed` takes the 250 days that
    were worst for this portfolio."""
    detail: Detail = "full"
    """`summary` leaves out every matrix of assets by assets, and beyond 500 holdings most of what is said of each."""
    benchmark: Portfolio | None = None
    """Brought to the portfolio's value, and measured on the same scenarios."""
    what_if: list[WhatIf] = Field([], max_length=100)
    without_each: bool = False
    """Also measure the portfolio less each of its holdings."""
    previous: Portfolio | None = None
    """Earlier holdings to measure on the same scenarios, which tells a change made by trading from the market's."""
    within_books: bool = False
    """Also split each book's own VaR and ES among its holdings."""
    stress: Annotated[
        list[Stress],
        Field(max_length=20),
        BeforeValidator(
            lambda value: [value] if isinstance(value, dict) else [] if value is None else value,
            json_schema_input_type=list[Stress] | Stress | None,
        ),
    ] = []

    weighs_scenarios: ClassVar[bool] = True

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        if len(set(self.what_if_names())) < len(self.what_if):
            raise ValueError("two entries of `what_if` have the same name")
        return self

    def what_if_names(self) -> list[str]:
        return [what_if.name or f"trade {number}" for number, what_if in enumerate(self.what_if, 1)]


class Risk(Report):
    as_of: datetime.date | None
    """The last day of the data; the forecast is for the `horizon` days after it."""
    horizon: int
    window_dates: tuple[datetime.date, datetime.date] | None = None
    """The first and the last of the returns that were fitted to."""
    currency: str | None = None
    value: float
    """The portfolio's value, in the currency of every amount here."""
    gross_exposure: float | None = None
    net_exposure: float | None = None
    holdings: dict[str, HoldingDetail] = {}
    market: dict[str, ColumnUse] = {}
    """How each column was taken."""
    exposures: dict[str, float]
    """For each factor, the gain on a small move per unit of it: for a stock, the money held."""
    volatility: dict[str, float] | None
    """Each factor's forecast for the next day."""
    sectors: dict[str, list[str]]
    """The portfolio's, or else the clusters under the copula's root."""
    fit: FitSummary | None
    stress: list[StressResult | MarketMove]


class RiskResult(Risk, Result):
    """The daily risk report."""
