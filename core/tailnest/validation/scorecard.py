"""The scores of a backtest: each model's record at each level, its verdict, and the ranking."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailnest.brevity import Brief
from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema
from tailnest.validation import advice, tracking
from tailnest.validation.backtests.battery import Dates, LevelRecord, assess
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.ranking import Standing, rank
from tailnest.validation.verdict import Judgement, Verdict, judge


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


class ModelScore(Verdict, Brief):
    """One model of a backtest."""

    name: str
    levels: list[LevelScore]
    flagged_days: list[FlaggedDay]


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
    judgements = [judge(record, losses, horizon) for record in records]
    names = [model.name for model in forecasts]
    standings = _with_outcomes(rank(names, records, losses, nulls), judgements) if len(forecasts) > 1 else []
    scores = [
        ModelScore(
            name=model.name,
            levels=record,
            flagged_days=model.flagged_days,
            **dict(_verdict(model, judgement, standings[i] if standings else None, standings)),
        )
        for i, (model, record, judgement) in enumerate(zip(forecasts, records, judgements, strict=True))
    ]
    ranking = [standing.model_copy(update={"verdict": scores[i].verdict}) for i, standing in enumerate(standings)]
    return scores, sorted(ranking, key=lambda standing: standing.rank) or None


def _with_outcomes(standings: Sequence[Standing], judgements: Sequence[Judgement]) -> list[Standing]:
    judged = list(zip(standings, judgements, strict=True))
    usable = [standing for standing, judgement in judged if judgement.outcome != "fails"]
    preferred = min(usable, key=lambda standing: standing.rank, default=None)
    return [
        standing.model_copy(update={"outcome": judgement.outcome, "preferred": standing is preferred})
        for standing, judgement in judged
    ]


def _verdict(model: Forecasts, judgement: Judgement, own: Standing | None, standings: Sequence[Standing]) -> Verdict:
    remarks = ["tracking steers the count by design"] if model.calibration == "tracked" else []
    preferred = next((standing for standing in standings if standing.preferred), None)
    better = None
    if own is not None:
        remarks.append(own.clause(len(standings)))
        if preferred is None:
            remarks.append("every model here fails")
        elif own.preferred and own.rank > 1:
            remarks.append("it is the one to use, as those above it fail")
        elif judgement.outcome == "fails" or (own.beaten_at() and not preferred.beaten_at()):
            better = preferred.name
    contestants = [standing.name for standing in standings] or [model.name]
    return judgement.verdict(
        advice.for_model(judgement, model.calibration == "anchored", contestants, better), *remarks
    )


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
