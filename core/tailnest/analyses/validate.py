"""The `validate` kind: the backtest battery on forecasts that were made elsewhere."""

import datetime
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from tailnest import limits
from tailnest.analyses.base import Analysis, Output, Plan, Request, Result
from tailnest.notices import warn
from tailnest.schema import Level
from tailnest.validation import LevelRecord, RightModel, Verdict, assess, for_own_forecasts, judge, student_tails

_LARGEST_AMOUNT = 1e30
# Two-day losses that overlap correlate at 0.5; over 100 entries, chance gives a standard error of 0.1.
_OVERLAP_CORRELATION = 0.35
_FEWEST_TO_SEE_OVERLAP = 100

Series = Annotated[list[float], Field(min_length=1)]


class ValidateRequest(Request):
    """Test your own VaR and ES forecasts against the losses that followed."""

    kind: Literal["validate"] = "validate"
    level: Level
    losses: Series
    """The realised loss of each day, oldest first. A loss is positive, a gain negative."""
    var: Series
    """The VaR that was forecast for each day, in the unit and sign of `losses`."""
    es: Series | None = None
    """The ES forecast for each day at the same level; without it the ES tests are null."""
    dates: list[datetime.date] | None = None
    """The date of each day, for results by year."""
    horizon: int = Field(1, ge=1, le=10_000)
    """The number of entries that each loss spans: 10 for daily entries of ten-day losses, which overlap. Leave it at 1
    for losses that do not overlap, however many days each covers."""

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        days = len(self.losses)
        limits.ROWS.check(days, f"losses, with {days:,} days,")
        for name, column in (("var", self.var), ("es", self.es), ("dates", self.dates)):
            if column is not None and len(column) != days:
                raise ValueError(f"{name} has {len(column):,} entries and losses has {days:,}; give one for each day")
        for name, series in (("losses", self.losses), ("var", self.var), ("es", self.es or [])):
            if (huge := np.flatnonzero(np.abs(series) > _LARGEST_AMOUNT)).size:
                raise ValueError(f"{name}, entry {huge[0] + 1}: {series[huge[0]]:g} is too large to be an amount")
        if self.es is not None and (low := np.flatnonzero(np.less(self.es, self.var))).size:
            raise ValueError(
                f"es, entry {low[0] + 1}: {self.es[low[0]]:g} is below that day's var of {self.var[low[0]]:g}, which "
                "an ES cannot be. Give both at the same level, with losses positive"
            )
        if self.dates is not None:
            for entry, (before, date) in enumerate(zip(self.dates, self.dates[1:], strict=False), start=2):
                if date <= before:
                    raise ValueError(f"dates, entry {entry}: {date} does not follow {before}; give days oldest first")
        return self


class Validation(Verdict, LevelRecord):
    """One level entry of a backtest, with what a chart of it needs."""

    dates: list[datetime.date] | None
    horizon: int = 1
    losses: list[float]


class ValidateResult(Result, Validation):
    """How the caller's forecasts fared."""


def _warn_of_overlap(request: ValidateRequest) -> None:
    tested = request.losses[:: request.horizon]
    if len(tested) < _FEWEST_TO_SEE_OVERLAP or min(np.ptp(tested[1:]), np.ptp(tested[:-1])) == 0:
        return
    correlation = scipy.stats.spearmanr(tested[1:], tested[:-1]).statistic
    if correlation > _OVERLAP_CORRELATION:
        warn(
            "overlapping_losses",
            f"Each tested loss has a rank correlation of {correlation:.2f} with the next, as if they overlap, which "
            "would make a right model fail. If so, set `horizon` to the number of entries that each loss spans.",
        )


def plan(request: ValidateRequest, table: None) -> Plan[ValidateRequest, None, ValidateRequest]:
    if np.median(request.var) < 0:
        warn(
            "negative_var",
            "Most VaR forecasts are negative, which predicts a gain even on a bad day. If they are quantiles of the "
            "return or of profit and loss, change the sign of losses, var and es.",
            "serious",
        )
    _warn_of_overlap(request)
    if request.es is not None:
        warn(
            "assumed_tail",
            "The ES tests need each day's distribution beyond the VaR, so they assume the Student t tail that matches "
            "that day's VaR and ES. Their p-values are exact only as far as that shape is right.",
            "info",
        )
    return Plan(request, None, [request])


def compute(request: ValidateRequest) -> Output:
    losses, var = np.array(request.losses), np.array(request.var)
    es = None if request.es is None else np.array(request.es)
    tails = None if es is None else student_tails(var, es, request.level)
    dates = None if request.dates is None else np.array(request.dates, "datetime64[D]")
    null = RightModel(losses.size, request.level, request.drawn_seed(), request.horizon)
    return assess(null, losses, var, es, tails, dates).model_dump(mode="json")


def combine(plan: Plan[ValidateRequest, None, ValidateRequest], outputs: Sequence[Output]) -> Validation:
    request, record = plan.request, LevelRecord(**outputs[0])
    judgement = judge([record], np.array(request.losses), request.horizon)
    verdict = judgement.verdict(for_own_forecasts(judgement))
    return Validation(
        **dict(record), **dict(verdict), dates=request.dates, horizon=request.horizon, losses=request.losses
    )


ANALYSIS = Analysis(
    request=ValidateRequest,
    result=ValidateResult,
    plan=plan,
    compute=compute,
    combine=combine,
    example={
        "kind": "validate",
        "level": 0.95,
        "losses": [0.4, -1.1, 2.3, 0.2, -0.6, 1.2, -0.3, 0.9, 2.9, -1.4, 0.1, 0.7],
        "var": [1.6, 1.6, 1.7, 1.9, 1.8, 1.8, 1.8, 1.7, 1.7, 2.1, 2.1, 2.0],
        "es": [2.2, 2.2, 2.3, 2.6, 2.5, 2.5, 2.5, 2.3, 2.3, 2.9, 2.9, 2.7],
    },
    needs_data=False,
)
