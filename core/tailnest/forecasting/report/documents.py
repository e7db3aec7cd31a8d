"""The parts of a risk report as a result shows them. Amounts are in the portfolio's currency."""

from collections.abc import Mapping
from typing import Any, TypeVar

from tailnest.brevity import Brief
from tailnest.forecasting.report.bad_times import BadTimeEstimate
from tailnest.schema import Schema


class Amounts(Schema):
    var: float
    es: float


class Estimate(Amounts):
    var_standard_error: float
    es_standard_error: float


class Measures(Estimate, Brief):
    """VaR and ES at one level, with the Euler contributions that add up to them."""

    level: float
    contributions: dict[str, Estimate]
    """By holding."""
    sector_contributions: dict[str, Estimate]
    book_contributions: dict[str, Estimate] = {}
    """By path. A parent's holds its children's, so the books at the top add up."""
    tag_contributions: dict[str, dict[str, Estimate]] = {}
    """By tag, and then by its value."""
    factor_class_contributions: dict[str, Estimate] = {}


class Calibrated(Schema):
    multiplier: float | None = None
    """Under calibration: what the model's own figures at this level have been multiplied by."""
    raw: Amounts | None = None
    """Under calibration: the model's own VaR and ES."""


class RiskLevel(Calibrated, Measures):
    """The risk at one level."""

    stand_alone: dict[str, Amounts]
    diversification_benefit: Amounts
    """The sum of the stand-alone figures, less the portfolio's."""
    bad_time: float | None
    """The chance that every asset falls below its own VaR at this level."""
    extreme_bad_time: float | None
    """The chance that every asset falls below its own ES."""
    bad_time_estimate: BadTimeEstimate
    extreme_bad_time_estimate: BadTimeEstimate


class Histogram(Brief):
    """The simulated loss; the farthest 0.05% on either side is counted apart."""

    edges: list[float]
    counts: list[int]
    below: int
    above: int


class BookLevel(Calibrated, Amounts):
    """What the book would get alone, on the same scenarios."""

    level: float
    contribution: Amounts
    """To the whole portfolio's."""
    contributions: dict[str, Amounts] = {}
    """With `within_books`: those of its holdings, which add up to its own figures."""


class BookRisk(Schema):
    value: float
    levels: list[BookLevel]


class RelativeLevel(Amounts):
    """`var` and `es` are those of the portfolio less the benchmark."""

    level: float
    benchmark_var: float
    benchmark_es: float
    ratio: float | None
    """The portfolio's VaR over the benchmark's; null if that is no loss."""


class Relative(Schema):
    """Risk against a benchmark."""

    benchmark_value: float
    """The portfolio's own value, where both are positive."""
    tracking_error: float
    """The standard deviation of the difference over the horizon, as an amount."""
    annual_tracking_error: float | None
    """The same for a year, as a share of the value; null unless that is positive."""
    levels: list[RelativeLevel]


class WhatIfLevel(Amounts):
    level: float
    var_change: float
    es_change: float


class WhatIfRisk(Schema):
    """The portfolio after some trades, on the same scenarios."""

    name: str
    levels: list[WhatIfLevel]


class PreviousRisk(Schema):
    """Earlier holdings on today's scenarios. They differ from the portfolio's figures by trading alone."""

    value: float
    levels: list[Measures]
    books: dict[str, BookRisk]


Document = TypeVar("Document", bound=Schema)


def rescaled(document: Document, ratios: Mapping[str, float]) -> Document:
    """Multiply every amount whose field's name has the word `var` or `es` by that measure's ratio."""

    def scale(name: str, value: Any) -> Any:
        if isinstance(value, Schema):
            return value if name == "raw" else rescaled(value, ratios)
        if isinstance(value, dict):
            return {key: scale("", entry) for key, entry in value.items()}
        measures = [word for word in name.split("_") if word in ratios]
        return value * ratios[measures[0]] if measures else value

    return document.model_copy(update={name: scale(name, value) for name, value in document})
