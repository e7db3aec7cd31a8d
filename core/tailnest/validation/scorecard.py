"""The scores of a backtest: each model's record at each level, its verdict, and the ranking."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema
from tailnest.validation import tracking
from tailnest.validation.backtests.battery import Dates, LevelRecord, assess
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.ranking import Standing, rank
from tailnest.validation.verdict import verdict_on


class FlaggedDay(Schema):
    """A day whose forecast came with a warning."""

    index: int
    date: datetime.date | None
    codes: list[str]
    message: str


@dataclass(frozen=True, eq=False)
class Forecasts:
    """One model's raw forecasts, with a row for each level and a column for each day."""

    name: str
    var: Floats
    es: Floats
    tails: Floats
    """The sketch of `tails.sketch_tail` for each level and day."""
    flagged_days: list[FlaggedDay]
    multipliers: Floats | None
    """For a calibrated model: what each forecast was multiplied by before it was published."""
    calibration: Literal["none", "tracked", "anchored"] = "none"


class LevelScore(LevelRecord):
    """A model's record at one level. For a calibrated model it is that of the calibrated forecasts."""

    multipliers: list[float] | None = None
    """For a calibrated model: the multiplier in force on each day."""
    raw: LevelRecord | None = None
    """For a calibrated model: the record of the forecasts before calibration."""


class ModelScore(Schema):
    """One model of a backtest."""

    name: str
    levels: list[LevelScore]
    flagged_days: list[FlaggedDay]
    verdict: str


def score(
    forecasts: Sequence[Forecasts],
    losses: Floats,
    dates: Dates | None,
    levels: Sequence[float],
    seed: int,
    horizon: int = 1,
) -> tuple[list[ModelScore], list[Standing] | None]:
    """Score each model, in the order given, and rank them, best first, if there are several.

    Each day has a forecast for the next `horizon` days and the loss over them, so neighbouring losses overlap.
    """
    nulls = [RightModel(losses.size, level, seed, horizon) for level in levels]
    records = [_level_scores(model, losses, dates, nulls) for model in forecasts]
    standings = rank([model.name for model in forecasts], records, losses, nulls) if len(forecasts) > 1 else []
    clauses = [standing.clause(len(standings)) for standing in standings] or [""]
    scores = [
        ModelScore(
            name=model.name,
            levels=record,
            flagged_days=model.flagged_days,
            verdict=verdict_on(record, model.calibration == "tracked", clause),
        )
        for model, record, clause in zip(forecasts, records, clauses, strict=True)
    ]
    ranking = [standing.model_copy(update={"verdict": scores[i].verdict}) for i, standing in enumerate(standings)]
    return scores, sorted(ranking, key=lambda standing: standing.rank) or None


def _level_scores(
    model: Forecasts, losses: Floats, dates: Dates | None, nulls: Sequence[RightModel]
) -> list[LevelScore]:
    def records(var: Floats, es: Floats, tails: Floats) -> list[LevelRecord]:
        return [assess(null, losses, var[k], es[k], tails[k], dates) for k, null in enumerate(nulls)]

    raw_var, raw_es, raw_tails = (np.asarray(array, np.float64) for array in (model.var, model.es, model.tails))
    raw = records(raw_var, raw_es, raw_tails)
    if (multipliers := model.multipliers) is None:
        return [LevelScore(**dict(record)) for record in raw]
    if model.calibration == "tracked":
        var, es = tracking.apply_multipliers(multipliers, raw_var, raw_es, [null.level for null in nulls])
        published = records(var, es, tracking.stretch_tails(raw_tails, raw_var, raw_es, var, es))
    else:
        published = records(multipliers * raw_var, multipliers * raw_es, multipliers[..., None] * raw_tails)
    return [LevelScore(**dict(published[k]), multipliers=multipliers[k].tolist(), raw=raw[k]) for k in range(len(raw))]
