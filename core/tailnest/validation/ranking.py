"""Which of several models forecast best, and whether the differences are more than chance."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special, stats

from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng
from tailnest.schema import Schema
from tailnest.validation.backtests.battery import LevelRecord
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.scoring import joint_losses, quantile_losses
from tailnest.validation.verdict import percent

_CONFIDENCE_SET_SIZE = 0.10
_CONFIDENCE_SET_REPLICATIONS = 1000
_FEWEST_DAYS = 20
_FEWEST_EXPECTED = 2.4  # from here a right model goes without an exceedance less often than the set's size


class DieboldMariano(Schema):
    """The two-sided test that a model's mean loss equals the best model's."""

    statistic: float | None = None
    p_value: float | None = None
    reason: str | None = None


class Comparison(Schema):
    """A model against the others under one scoring function."""

    loss: float | None = None
    rank: int | None = None
    best: str | None = None
    """The model with the lowest loss."""
    diebold_mariano: DieboldMariano | None = None
    confidence_set_p_value: float | None = None
    in_confidence_set: bool | None = None
    """Whether the model is in the 90% model confidence set."""
    reason: str | None = None
    """Why some of these are null."""


class LevelStanding(Schema):
    """A model against the others at one level."""

    level: float
    quantile_loss: Comparison
    fissler_ziegel_loss: Comparison


class Standing(Schema):
    """A model's place in the ranking."""

    rank: int
    name: str
    relative_loss: float
    """The quantile loss over the best model's, averaged over the levels; the ranking is by this."""
    levels: list[LevelStanding]
    verdict: str = ""

    def clause(self, models: int) -> str:
        """The end of the verdict's sentence."""
        place = f"it ranks {self.rank} of {models} by quantile loss"
        comparisons = {entry.level: entry.quantile_loss.in_confidence_set for entry in self.levels}
        if beaten := [percent(level) for level, inside in comparisons.items() if inside is False]:
            return f"{place} and is clearly worse than the best at {' and '.join(beaten)}"
        return place if self.rank == 1 or None in comparisons.values() else f"{place}, within chance of the best"


def rank(
    names: Sequence[str], records: Sequence[Sequence[LevelRecord]], losses: Floats, nulls: Sequence[RightModel]
) -> list[Standing]:
    """Each model's standing, in the order given, from its record at each level."""
    by_level = [_at_level(names, [levels[k] for levels in records], losses, null) for k, null in enumerate(nulls)]
    means = np.array([[record.quantile_loss for record in levels] for levels in records])
    # A loss of 0 takes a portfolio that never moves; the floor keeps the ratios finite.
    means = np.maximum(means, 1e-12 * means.max() or 1.0)
    relative = (means / means.min(axis=0)).mean(axis=1)
    return [
        Standing(rank=int(place), name=name, relative_loss=relative[i], levels=[level[i] for level in by_level])
        for i, (name, place) in enumerate(zip(names, stats.rankdata(relative, "min"), strict=True))
    ]


def _at_level(
    names: Sequence[str], records: Sequence[LevelRecord], losses: Floats, null: RightModel
) -> list[LevelStanding]:
    var = [np.array(record.var) for record in records]
    quantile = _compare(names, [quantile_losses(losses, series, null.rate) for series in var], null, null.rng(4))
    usable = [i for i, record in enumerate(records) if record.reason is None]
    daily = [joint_losses(losses, var[i], np.array(records[i].es), null.rate) for i in usable]
    joint = dict(zip(usable, _compare([names[i] for i in usable], daily, null, null.rng(5)), strict=True))
    return [
        LevelStanding(
            level=null.level,
            quantile_loss=quantile[i],
            fissler_ziegel_loss=joint.get(i, Comparison(reason=record.reason)),
        )
        for i, record in enumerate(records)
    ]


def _compare(names: Sequence[str], daily: Sequence[Floats], null: RightModel, rng: Rng) -> list[Comparison]:
    if not daily:
        return []
    means = np.array([series.mean() for series in daily])
    best = int(means.argmin())
    entries = [
        Comparison(loss=mean, rank=int(place), best=names[best])
        for mean, place in zip(means, stats.rankdata(means, "min"), strict=True)
    ]
    if reason := _too_little_to_compare(null):
        return [entry.model_copy(update={"reason": reason}) for entry in entries]
    # Summed over `horizon` days, overlapping losses depend on their neighbours alone, which both tests allow for.
    periods = [np.add.reduceat(series, np.arange(0, series.size, null.horizon)) for series in daily]
    return [
        entry.model_copy(
            update={
                "diebold_mariano": diebold_mariano(series - periods[best]),
                "confidence_set_p_value": p_value,
                "in_confidence_set": p_value >= _CONFIDENCE_SET_SIZE,
            }
        )
        for entry, series, p_value in zip(entries, periods, _confidence_set(periods, rng), strict=True)
    ]


def _too_little_to_compare(null: RightModel) -> str | None:
    unit = "days" if null.horizon == 1 else f"periods of {null.horizon} days"
    if null.days < _FEWEST_DAYS:
        return f"Comparing losses takes at least {_FEWEST_DAYS} {unit}."
    if null.expected < _FEWEST_EXPECTED:
        return (
            f"{null.days:,} {unit} expect {null.expected:.2g} exceedances, and comparing losses takes "
            f"{_FEWEST_EXPECTED:g}: with none, the lowest forecast wins whether or not it is right. Use more `days` "
            "or a lower level."
        )
    return None


def diebold_mariano(differences: Floats) -> DieboldMariano:
    """The mean difference in loss over its Newey-West standard error, with 4 (n / 100)^(2/9) lags."""
    if not differences.any():
        return DieboldMariano(reason="This is the best model, or its forecasts are the same.")
    scaled = differences / np.abs(differences).max()
    if np.ptp(scaled) < 1e-9:
        return DieboldMariano(reason="The difference from the best model's loss is the same on every day.")
    # arch's estimator would compile itself for seconds in every process.
    lags, centred = int(4 * (scaled.size / 100) ** (2 / 9)), scaled - scaled.mean()
    lagged = sum((1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    variance = (centred @ centred + 2 * lagged) / scaled.size
    statistic = scaled.mean() / math.sqrt(variance / scaled.size)
    return DieboldMariano(statistic=statistic, p_value=2 * special.ndtr(-abs(statistic)))


def _confidence_set(daily: Sequence[Floats], rng: Rng) -> list[float]:
    """The p-values of Hansen, Lunde and Nason's model confidence set."""
    from arch.bootstrap import MCS

    # The procedure divides by the spread of each pair's difference, so models that agree enter as one.
    tolerance = 1e-9 * min(np.abs(series).max() for series in daily)
    distinct: list[Floats] = []
    stands_for = []
    for series in daily:
        twins = (k for k, other in enumerate(distinct) if np.abs(series - other).max() <= tolerance)
        stands_for.append(next(twins, len(distinct)))
        if stands_for[-1] == len(distinct):
            distinct.append(series)
    if len(distinct) == 1:
        return [1.0] * len(daily)
    procedure = MCS(np.column_stack(distinct), _CONFIDENCE_SET_SIZE, reps=_CONFIDENCE_SET_REPLICATIONS, seed=rng)
    # A difference that never varies is infinitely significant, which is the right answer.
    with np.errstate(divide="ignore", invalid="ignore"):
        procedure.compute()
    return [float(procedure.pvalues["Pvalue"].loc[k]) for k in stands_for]
