"""What the market did between two closes, done again to today's holdings."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailnest.errors import InputError, listed
from tailnest.forecasting.stress.episodes import EPISODES
from tailnest.forecasting.stress.market_move import MarketMove, revalued
from tailnest.forecasting.stress.outlook import regression
from tailnest.forecasting.stress.request import EVERY_EPISODE, Period, Stress, Worst
from tailnest.market import Selection, history_of
from tailnest.notices import Notice, warn
from tailnest.numerics.compiled import Flags, Floats, Integers
from tailnest.portfolio import Ledger, Moves, moves_of

_LONG_WEEKEND = np.timedelta64(4, "D")

Span = tuple[int, int]
"""The numbers of a first and a last close."""


def _passed_over(columns: list[str]) -> str:
    return (
        f"a quote of zero or less for {listed(columns, 5)} is passed over, since it has no return. Set its "
        "`market.changes` to absolute to count that move."
    )


class Replays:
    def __init__(self, ledger: Ledger, selection: Selection, window: Floats) -> None:
        """`window` holds the changes on which a factor without history is regressed on the others."""
        self._ledger, self._selection, self._window = ledger, selection, window
        self._history = history_of(ledger.factors)
        self._daily = np.diff(self._history.levels, axis=0)

    def check(self, stress: Stress) -> None:
        """Refuse a replay that the data cannot give."""
        if isinstance(stress.replay, Worst):
            self._trading_closes(stress.replay.days)
        else:
            self._periods(stress)

    def of(self, stress: Stress) -> list[MarketMove]:
        periods = self._worst(stress, stress.replay) if isinstance(stress.replay, Worst) else self._periods(stress)
        affected: dict[Notice, list[str]] = defaultdict(list)
        for name, span in periods:
            for repair in self._repairs(*span):
                affected[repair].append(repr(name))
        for repair, names in affected.items():
            warn(repair.code, f"In the replay of {listed(names, 3)}, {repair.message}", repair.severity)
        return [self._replayed(name, *span) for name, span in periods]

    def _periods(self, stress: Stress) -> list[tuple[str, Span]]:
        replay, dates = stress.replay, self._history.dates
        if dates is None:
            raise InputError("stress: the data has no dates, so the only `replay` is that of the `worst` periods.")
        if isinstance(replay, Period):
            wanted = {f"{replay.first} to {replay.last}": (replay.first, replay.last)}
        else:
            wanted = {name: days for name, days in EPISODES.items() if replay in (name, EVERY_EPISODE)}
        spans = {name: span for name, days in wanted.items() if (span := self._span(*days))}
        if not spans:
            first, last = next(iter(wanted.values()))
            subject = "any known episode" if replay == EVERY_EPISODE else f"{first} to {last}"
            raise InputError(
                f"stress: no history covers {subject} for any of {listed(self._ledger.returns.assets, 5)}, whose data "
                f"runs from {dates[0]} to {dates[-1]}. Add rows, name `proxies`, or choose other dates."
            )
        for name, span in spans.items():
            closes = dates[list(span)]
            if (np.array(wanted[name], "datetime64[D]") - closes).max() > _LONG_WEEKEND:
                warn("replay_dates", f"The last closes up to the dates of {name} are {closes[0]} and {closes[1]}.")
        if replay != EVERY_EPISODE:
            return [(stress.name or name, span) for name, span in spans.items()]
        return [(f"{stress.name}: {name}" if stress.name else name, span) for name, span in spans.items()]

    def _span(self, first: datetime.date, last: datetime.date) -> Span | None:
        """The last close up to each date; None unless the data holds the whole period."""
        dates, wanted = self._history.dates, np.array([first, last], "datetime64[D]")
        assert dates is not None
        start, stop = (np.searchsorted(dates, wanted, side="right") - 1).tolist()
        weekdays_beyond = np.busday_count(dates[-1] + 1, wanted[1] + 1)
        if start < 0 or start == stop or weekdays_beyond > 0 or np.isnan(self._daily[start:stop]).all():
            return None
        return start, stop

    def _trading_closes(self, days: int) -> Integers:
        """Those between the request's `start` and `end` at which no factor has a holiday."""
        dates, selection = self._history.dates, self._selection
        closes = np.flatnonzero(~self._history.closed.any(axis=1))
        if dates is not None:
            start, end = selection.start or datetime.date.min, selection.end or datetime.date.max
            first, stop = np.searchsorted(dates[closes], np.array([start, end], "datetime64[D]") + [0, 1])
            closes = closes[max(first - 1, 0) : stop]
        if len(closes) <= days:
            raise InputError(f"stress: the data has {max(len(closes) - 1, 0):,} returns, too few for {days:,} `days`.")
        return closes

    def _worst(self, stress: Stress, worst: Worst) -> list[tuple[str, Span]]:
        closes, days, path = self._trading_closes(worst.days), worst.days, self._path
        moves = Moves.of_days(path[closes[days:]] - path[closes[:-days]], self._ledger.returns.absolute)
        losses, found = self._ledger.latest().losses(moves), list[tuple[str, Span]]()
        while len(found) < worst.worst and losses.max() > -np.inf:
            start = int(np.argmax(losses))
            losses[max(start - days + 1, 0) : start + days] = -np.inf
            first, last = closes[[start, start + days]].tolist()
            title = stress.name or ("worst day" if days == 1 else f"worst {days} days")
            found.append((f"{title}, no. {len(found) + 1}: {self._day(first)} to {self._day(last)}", (first, last)))
        if unpriced := self._names(self._history.unpriced[closes[0] : closes[-1]].any(axis=0)):
            warn("replay_unpriced", f"In the search for the worst periods, {_passed_over(unpriced)}")
        if len(found) < worst.worst:
            warn(
                "replay_fewer", f"Only {len(found)} periods of {days} days were left that overlap no worse one.", "info"
            )
        return found

    def _day(self, close: int) -> str:
        return f"close {close}" if self._history.dates is None else str(self._history.dates[close])

    @cached_property
    def _covariance(self) -> Floats:
        return np.atleast_2d(np.cov(self._window.T))

    @cached_property
    def _path(self) -> Floats:
        """The history's levels, with each missing change predicted from those of its day that are known."""
        history, missing = self._history, np.isnan(self._daily)
        if not missing.any():
            return history.levels
        changes, covariance = self._daily.copy(), self._covariance
        patterns, pattern_of = np.unique(missing, axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            if pattern.any():
                days, known = np.flatnonzero(pattern_of == number), np.flatnonzero(~pattern)
                slopes = regression(covariance, known, len(self._window))[pattern]
                changes[np.ix_(days, pattern)] = changes[np.ix_(days, known)] @ slopes.T
        path = np.pad(np.cumsum(changes, axis=0), ((1, 0), (0, 0)))
        for factor in np.flatnonzero(missing.any(axis=0)) if history.bridged else ():
            # Between two quotes, the predictions are shifted to add up to the true change.
            gaps = history.levels[:, factor] - path[:, factor]
            quoted = np.flatnonzero(~np.isnan(gaps))
            path[:, factor] += np.interp(np.arange(len(path)), quoted, gaps[quoted]) if quoted.size else 0.0
        return path

    def _names(self, flags: ArrayLike) -> list[str]:
        return [self._ledger.returns.assets[factor] for factor in np.flatnonzero(flags)]

    def _without_history(self, first: int, last: int) -> Flags:
        known = self._history.levels[[first, last]] if self._history.bridged else self._daily[first:last]
        return np.asarray(np.isnan(known).any(axis=0))

    def _replayed(self, name: str, first: int, last: int) -> MarketMove:
        moves = moves_of(self._path[last] - self._path[first], self._ledger.returns.absolute)
        dates = None if self._history.dates is None else tuple(self._history.dates[[first, last]].tolist())
        predicted = self._names(self._without_history(first, last))
        return revalued(self._ledger, moves, name, kind="replay", dates=dates, predicted=predicted)

    def _repairs(self, first: int, last: int) -> Iterator[Notice]:
        """Each message is the end of a sentence about the replay."""
        history, ends = self._history, [first, last]
        if (predicted := self._without_history(first, last)).any():
            yield self._prediction(predicted)
        borrowed = history.borrowed[ends if history.bridged else slice(first + 1, last + 1)].any(axis=0)
        if borrowed.any():
            proxies = self._ledger.factors.choice.proxies
            stand_ins = [f"{proxies.get(one, 'the rest of its curve')} for {one}" for one in self._names(borrowed)]
            yield Notice(code="replay_proxied", message=f"other history stands in: {listed(stand_ins, 5)}.")
        if unpriced := self._names(history.unpriced[ends].any(axis=0)):
            yield Notice(code="replay_unpriced", message=_passed_over(unpriced), severity="serious")
        if closed := self._names(history.closed[ends].any(axis=0)):
            unmoved = self._names(history.closed[first + 1 : last + 1].all(axis=0))
            message = (
                f"the first or the last day has no usable close for {listed(closed, 5)}, so the one before is used"
            )
            message += f", which leaves {listed(unmoved, 5)} unmoved." if unmoved else "."
            yield Notice(code="replay_holiday", message=message, severity="caution" if unmoved else "info")

    def _prediction(self, predicted: Flags) -> Notice:
        """A regression moves a factor only as far as the others explain it, so say how far that is."""
        covariance, known = self._covariance, np.flatnonzero(~predicted)
        explained = (regression(covariance, known, len(self._window)) * covariance[:, known]).sum(axis=1)
        variances = covariance.diagonal()
        shares = np.divide(explained, variances, out=np.ones(len(variances)), where=variances > 0)
        stakes = np.abs(self._ledger.latest().exposures) * np.sqrt(variances)
        unexplained = float((stakes * (1 - shares))[predicted].sum() / max(stakes.sum(), 1e-300))
        found = [f"{one} ({share:.0%})" for one, share in zip(self._names(predicted), shares[predicted], strict=True)]
        return Notice(
            code="replay_predicted",
            message="missing history is predicted from the other factors. They explain only part of the variance of "
            f"{listed(found, 5)}, so the loss may be understated. Name `proxies` if you have better stand-ins.",
            severity="serious" if unexplained > 0.5 else "caution",
        )
