"""Which of several models forecast best, and whether the differences are more than chance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import Rng
from tailnest.schema import Schema
from tailnest.validation.backtests.battery import LevelRecord
from tailnest.validation.backtests.hits import RightModel
from tailnest.validation.findings import percent
from tailnest.validation.scoring import joint_losses, quantile_losses
from tailnest.validation.verdict import Grade

_CONFIDENCE_SET_SIZE = 0.10
_CONFIDENCE_SET_REPLICATIONS = 1000
_FEWEST_DAYS = 20
_FEWEST_EXPECTED = 2.4  # from here a right model goes without an exceedance less often than the set's size


class DieboldMariano(Schema):
    """The two-sided test that a model's mean loss equals the best model's."""

    statistic: float | None = None
    p_value: float | None = None
    """From the large-sample law, but never below the chance that a lack of exceedances gave the best its lead."""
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
    outcome: Grade | None = None
    preferred: bool = False
    """Whether this is the model to use: the best ranked that does not fail. If all fail, none is."""

    def beaten_at(self) -> list[float]:
        """The levels at which the model is out of the confidence set."""
        return [entry.level for entry in self.levels if entry.quantile_loss.in_confidence_set is False]

    def clause(self, models: int) -> str:
        """The model's place, for its verdict."""
        place = f"it ranks {self.rank} of {models} by quantile loss"
        if beaten := [percent(level) for level in self.beaten_at()]:
            return f"{place} and is clearly worse than the best at {' and '.join(beaten)}"
        if all(entry.quantile_loss.in_confidence_set is None for entry in self.levels):
            return f"{place}, on too few days for the order to mean much"
        return place if self.rank == 1 else f"{place}, within chance of the best"


def _places(losses: Floats) -> Integers:
    """From 1 for the least. Equal losses share the better place."""
    return 1 + np.searchsorted(np.sort(losses), losses)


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
        for i, (name, place) in enumerate(zip(names, _places(relative), strict=True))
    ]


@dataclass(frozen=True, eq=False)
class _Entrant:
    name: str
    var: Floats
    score: Callable[[Floats], Floats]
    """Each day's score, given each day's loss."""


def _at_level(
    names: Sequence[str], records: Sequence[LevelRecord], losses: Floats, null: RightModel
) -> list[LevelStanding]:
    by_quantile, by_both = [], {}
    for i, (name, record) in enumerate(zip(names, records, strict=True)):
        var = np.array(record.var)
        by_quantile.append(_Entrant(name, var, partial(quantile_losses, var=var, rate=null.rate)))
        if record.reason is None:
            by_both[i] = _Entrant(name, var, partial(joint_losses, var=var, es=np.array(record.es), rate=null.rate))
    quantile = _compare(by_quantile, losses, null, null.rng(4))
    joint = dict(zip(by_both, _compare(list(by_both.values()), losses, null, null.rng(5)), strict=True))
    return [
        LevelStanding(
            level=null.level,
            quantile_loss=quantile[i],
            fissler_ziegel_loss=joint.get(i, Comparison(reason=record.reason)),
        )
        for i, record in enumerate(records)
    ]


def _compare(entrants: Sequence[_Entrant], losses: Floats, null: RightModel, rng: Rng) -> list[Comparison]:
    if not entrants:
        return []
    daily = [entrant.score(losses) for entrant in entrants]
    means = np.array([series.mean() for series in daily])
    best = int(means.argmin())
    entries = [
        Comparison(loss=mean, rank=int(place), best=entrants[best].name)
        for mean, place in zip(means, _places(means), strict=True)
    ]
    if reason := _too_little_to_compare(null):
        return [entry.model_copy(update={"reason": reason}) for entry in entries]
    periods = [_by_period(series, null) for series in daily]
    compared = []
    for i, set_p_value in enumerate(_confidence_set(periods, rng)):
        differences = periods[i] - periods[best]
        luck = _chance_of_a_lucky_lead(differences.sum(), entrants[i], entrants[best], null)
        test = diebold_mariano(differences)
        if test.p_value is not None:
            test = test.model_copy(update={"p_value": max(test.p_value, luck)})
        p_value = max(set_p_value, luck)
        found = {"confidence_set_p_value": p_value, "in_confidence_set": p_value >= _CONFIDENCE_SET_SIZE}
        compared.append(entries[i].model_copy(update={"diebold_mariano": test, **found}))
    return compared


def _by_period(daily: Floats, null: RightModel) -> Floats:
    """Summed over `horizon` days, overlapping losses depend on their neighbours alone, which both tests allow for."""
    return np.add.reduceat(daily, np.arange(0, daily.size, null.horizon))


def _chance_of_a_lucky_lead(lead: float, model: _Entrant, best: _Entrant, null: RightModel) -> float:
    """The chance that the best leads by this much although `model` is right.

    A lower VaR gains a little on every quiet day, so with few exceedances its lead looks steadier than it is. If
    `model` is right, losses reach its VaR at the level's rate, each at a known cost to the best. The lead is restated
    as a shortage of such losses, whose count is Poisson.
    """
    quiet, reached = best.var, np.maximum(model.var, best.var)
    quiet_lead, reached_lead = (model.score(loss) - best.score(loss) for loss in (quiet, reached))
    costs = _by_period(quiet_lead - reached_lead, null)
    if costs.sum() <= 0:
        return 0.0
    expected = null.rate * np.count_nonzero(costs)
    implied = expected * (1 - lead / (null.rate * costs.sum()))
    # This is the Poisson distribution function, continued between whole counts.
    return float(special.gammaincc(implied + 1, expected)) if implied > -1 else 0.0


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
