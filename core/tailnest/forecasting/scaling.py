"""Setting a model against the anchor: the multiplier that brings it there, and what to say when that is far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailnest.copulas import Copula
from tailnest.errors import listed
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.anchor import ANCHOR_LEVEL, Anchors
from tailnest.forecasting.outcome import Outcome
from tailnest.forecasting.reach import Reach
from tailnest.notices import Severity, warn
from tailnest.numerics.compiled import Flags, Floats
from tailnest.schema import Schema

# A sound model passes the first bounds on about 2% of days, mostly as the anchor moves faster. Within them, it takes
# a second witness: filtered historical simulation, which shares the model's timing but not its dependence.
_FAR, _NOTABLE = (0.625, 1.6), ((0.8, 1.3), (0.76, 1.3))
# A copula with fewer parameters than pairs can miss a hedge, so less evidence will do against it.
_NOTABLE_FOR_SPARE = (0.85, 1.3), (0.8, 1.3)
_ORDINARY_GAP = math.log(1.5)
_DAILY_PERSISTENCE = 0.85
_LIFTED_RANGE = 0.5, 2.0
# The horizon's ES over the one-day ES times the root of the days, and the share of a gap that is kept at each.
_GROWTHS, _KEPT_SHARES = (0.6, 0.85, 1.6, 3.0), (0.0, 1.0, 1.0, 0.0)
_NOTABLE_FADE = math.log(1.05)


class CrossCheck(Schema):
    """The one-day ES at 95% by the raw model, and by the portfolio's own record of losses."""

    model: float
    anchor: float
    ratio: float | None
    """The model's over the anchor's; null where the record shows no risk."""

    @classmethod
    def of(cls, model: float, anchor: float) -> "CrossCheck":
        return cls(model=model, anchor=anchor, ratio=model / anchor if anchor > 0 else None)


def _lifts(anchors: Anchors, shortfalls: Floats) -> Floats:
    """What to add to both ES before they are compared; 0 for all but the likes of a money market fund.

    Where a usual day's gain is as large as the ES, that is a small difference, and its ratios mean nothing.
    """
    return np.where(anchors.mean_gains > 0, np.maximum(anchors.mean_gains - shortfalls, 0), 0)


def anchoring_multipliers(anchors: Anchors, shortfalls: Floats, horizon: int) -> Floats:
    """What brings each one-day ES to its anchor. Where the model sees no risk, nothing can.

    Over a longer horizon an ordinary gap fades, being mostly a difference about the next few days. A wide one is a
    fault in the model's dependence, such as a hedge that it misses, and stays whole.
    """
    lifts = _lifts(anchors, shortfalls)
    wanted, found = np.maximum(anchors.shortfalls + lifts, 0), shortfalls + lifts
    multipliers = np.divide(wanted, found, out=np.ones(len(found)), where=found > 0)
    multipliers = np.where(lifts > 0, np.clip(multipliers, *_LIFTED_RANGE), multipliers)
    if horizon == 1:
        return multipliers
    gaps = np.log(np.maximum(multipliers, 1e-300))
    ordinary = np.maximum(1 - (gaps / _ORDINARY_GAP) ** 2, 0)
    lasting = np.mean(_DAILY_PERSISTENCE ** np.arange(horizon))
    return multipliers * np.exp(-gaps * ordinary * (1 - lasting))


@dataclass(frozen=True)
class Unscaled:
    """What scaling must know of each account. The figures are the raw model's."""

    names: Sequence[str]
    one_day: Floats
    """The 95% ES."""
    at_horizon: Floats
    """The 95% ES."""
    highest: Floats
    """The ES at the highest level, over the horizon."""
    reach: Reach
    hold_options: Sequence[bool]

    @classmethod
    def of(cls, accounts: Accounts, one_day: Outcome, at_horizon: Outcome, level: float) -> Self:
        shortfalls = one_day.shortfalls(ANCHOR_LEVEL), at_horizon.shortfalls(ANCHOR_LEVEL), at_horizon.shortfalls(level)
        reach = Reach.of(accounts, at_horizon.extremes, [tail.worst[-1] for tail in at_horizon.tails])
        return cls(accounts.names, *shortfalls, reach, accounts.hold_options)

    def anchored(self, anchors: Anchors, horizon: int, lasting: bool = False, severity: Severity = "caution") -> Floats:
        """The multipliers. `lasting` says that the anchor holds for every day of the horizon, as one of stress does."""
        multipliers = anchoring_multipliers(anchors, self.one_day, 1 if lasting else horizon)
        return self.within_reach(self._faded_for_options(multipliers, horizon, severity))

    def _faded_for_options(self, multipliers: Floats, horizon: int, severity: Severity) -> Floats:
        """A one-day scale says nothing of options whose loss does not grow with the root of time.

        A far strike that no day reaches is reached in ten, and a premium that is lost whole is not lost by four fifths.
        """
        usual = self.one_day * math.sqrt(horizon)
        growths = np.divide(self.at_horizon, usual, out=np.ones(len(usual)), where=usual > 0)
        faded = np.where(self.hold_options, multipliers ** np.interp(growths, _GROWTHS, _KEPT_SHARES), multipliers)
        if changed := self._named(np.abs(faded - multipliers) > _NOTABLE_FADE * multipliers):
            warn(
                "anchor_faded",
                f"Options make the {horizon}-day loss of {changed} unlike a one-day loss, so the one-day anchor is "
                "used in part or not at all, and the figures are nearer the raw model's. Check them with `stress`.",
                severity,
            )
        return faded

    def within_reach(self, multipliers: Floats) -> Floats:
        return self.reach.limited(multipliers, self.highest)

    def _named(self, flags: Flags) -> str:
        return listed([self.names[row] for row in np.flatnonzero(flags).tolist()], 5)


def disagreement(shortfalls: Floats, anchors: Anchors, copula: Copula | None = None) -> tuple[Flags, Flags]:
    """Which raw one-day ES are too low, and which too high."""
    negligible = 1e-9 * np.abs([shortfalls, anchors.shortfalls]).max()
    lifts = _lifts(anchors, shortfalls)
    model = shortfalls + lifts

    def outside(bounds: tuple[float, float], reference: Floats) -> Flags:
        least, most = np.outer(bounds, reference + lifts)
        return np.array([model < least - negligible, model > most + negligible])

    is_spare = copula is not None and copula.n_parameters < math.comb(len(copula.assets), 2)
    first, second = _NOTABLE_FOR_SPARE if is_spare else _NOTABLE
    witnessed = outside(first, anchors.shortfalls) & outside(second, anchors.filtered)
    low, high = outside(_FAR, anchors.shortfalls) | witnessed
    return low, high


def warn_of_disagreement(
    names: Sequence[str], shortfalls: Floats, anchors: Anchors, anchored: bool, copula: Copula | None
) -> None:
    """Name the accounts whose raw one-day ES is far from their anchor, the whole portfolio first."""
    low, high = disagreement(shortfalls, anchors, copula)
    far = np.flatnonzero(low | high).tolist()
    if not far:
        return
    figures = [
        f"{_amount(model)} against {_amount(anchor)}"
        for model, anchor in zip(shortfalls, anchors.shortfalls, strict=True)
    ]
    findings = [f"too {'low' if low[row] else 'high'} for {names[row]} ({figures[row]})" for row in far]
    finding = f"Beside the record of today's holdings, the model's one-day 95% ES looks {listed(findings, 4)}."
    if anchored and (shortfalls + _lifts(anchors, shortfalls))[far].min() > 0:
        advice = "VaR and ES are scaled to that record, but stress and contributions still come from that model."
        warn("model_disagrees", f"{finding} {advice}")
    elif anchored:
        warn("model_disagrees", f"{finding} A model that sees no risk cannot be scaled: try other margins.", "serious")
    else:
        advice = 'Use the model `recommended`, or add `"calibration": "anchored"` to this one.'
        warn("model_disagrees", f"{finding} {advice}", "serious" if far[0] == 0 else "caution")


def _amount(money: float) -> str:
    return f"{money:,.0f}" if abs(money) >= 1000 else f"{money:.4g}"
