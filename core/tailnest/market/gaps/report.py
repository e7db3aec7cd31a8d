"""What missing values cost a request, as refusals and warnings."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tailnest import notices
from tailnest.errors import InputError, listed
from tailnest.market.quality import HOLIDAYS
from tailnest.market.table import Dates, Flags, day_name

Missing = Literal["drop", "fill", "estimate", "reject"]
Rows = NDArray[np.intp]
# Four years hold enough bad days for most purposes, however much more there might have been.
_AMPLE_DAYS = 1000
# Trading days in the average return. The holidays of a dozen countries make 1.3.
_LONG_SPAN, _MISLEADING_SPAN = 1.1, 1.5


def _severity(part: int, whole: int) -> notices.Severity:
    return "info" if 100 * part <= whole else "caution"


@dataclass(frozen=True)
class Gaps:
    """The missing values among the rows that a selection spans."""

    assets: tuple[str, ...]
    absent: Flags
    complete: Flags
    """After any filling."""
    rows: Rows
    dates: Dates | None

    def _day(self, index: int | np.intp) -> str:
        return day_name(self.dates, int(self.rows[index]))

    def _by_asset(self, absent: Flags) -> str:
        counts = absent.sum(axis=0)
        worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        return listed([f"{self.assets[column]} {counts[column]:,}" for column in worst], 5)

    def refuse_any(self) -> None:
        if self.absent.any():
            index, column = np.argwhere(self.absent)[0]
            raise InputError(
                f"{self.assets[column]} has no value on {self._day(index)}, and missing is reject (missing values: "
                f"{self._by_asset(self.absent)}). Set missing to drop or fill, or choose other assets or dates."
            )

    def refuse_empty(self, bounded: bool) -> None:
        span = " between start and end" if bounded else ""
        cause = f" (missing values: {self._by_asset(self.absent)})" if self.absent.any() else ""
        raise InputError(
            f"Too few dates{span} have a value for every one of {listed(self.assets)} to give a return{cause}. "
            "Choose other assets or dates."
        )

    def report(self, missing: Missing, fill_limit: int) -> None:
        if not self.absent.any():
            return
        whole = np.flatnonzero(self.complete)
        first, final, total = int(whole[0]), whole[-1], len(self.complete)
        listing = np.argmax(~self.absent, axis=0)
        if listing.max() > HOLIDAYS and first > HOLIDAYS:
            self._report_late_listing(listing)
        else:
            first = 0
        if final < total - 1:
            stopped = [self.assets[column] for column in np.flatnonzero(self.absent[final + 1])]
            notices.warn(
                "ends_early",
                f"The returns end on {self._day(final)} although the data runs to {self._day(total - 1)}: "
                f"no value for {listed(stopped, 5)} on {self._day(final + 1)}.",
                "serious" if total - 1 - final > 2 * HOLIDAYS else "caution",
            )
        inside = slice(first, final + 1)
        if (dropped := first + np.flatnonzero(~self.complete[inside])).size:
            why = f"beyond the fill_limit of {fill_limit}" if missing == "fill" else "missing"
            notices.warn(
                "dates_dropped",
                f"Dropped {len(dropped):,} of {final - first + 1:,} dates, the last {self._day(dropped[-1])}, for "
                f"values {why} ({self._by_asset(self.absent[dropped])}).",
                _severity(len(dropped), total),
            )
        filled = self.absent[whole]
        if filled.any() and missing == "estimate":
            notices.warn(
                "values_estimated",
                f"Estimated {int(filled.sum()):,} missing values ({self._by_asset(filled)}; of {len(whole):,} dates) "
                "from the other assets, with each one's own variance and dependence. They are not what happened, and "
                "draw on later quotes: a backtest or a replay of those days proves little.",
                _severity(int(filled.sum(axis=0).max()), total),
            )
        elif filled.any():
            notices.warn(
                "values_filled",
                f"Carried the last price over {int(filled.sum()):,} missing values ({self._by_asset(filled)}), the "
                f"last on {self._day(whole[filled.any(axis=1)][-1])}. Each gives a return of zero.",
                _severity(int(filled.sum(axis=0).max()), total),
            )

    def _report_late_listing(self, listing: Rows) -> None:
        latest, total = int(listing.max()), len(self.complete)
        culprits = np.flatnonzero(listing >= latest - HOLIDAYS)
        names = listed([self.assets[column] for column in culprits], 5)
        others = np.delete(listing, culprits)
        share = "most of the history: " if 2 * latest > total else ""
        notices.warn(
            "late_listing",
            f"No value for {names} before {self._day(listing[culprits].min())}, which costs {share}{latest:,} of "
            f"{total:,} dates. Without {names} the data would start on {self._day(others.max(initial=0))}. To keep "
            "those dates, set `missing` to estimate, or name a column to stand in under `proxies`.",
            "serious" if share and total - latest < _AMPLE_DAYS else "caution",
        )

    def report_spans(self) -> None:
        """For prices, whose returns reach across the dates that were dropped or never quoted."""
        whole = np.flatnonzero(self.complete)
        spans = np.diff(whole)
        if self.dates is not None and len(whole) > 20:
            days = self.dates[self.rows[whole]].astype("datetime64[D]")
            weekdays = np.busday_count(days[:-1], days[1:])
            # Weekly data is called `not_daily`, and a long closure a `missing_period`.
            if np.median(np.diff(days).astype(int)) < 5 and np.mean(weekdays > 1) > 0.2:
                spans = np.maximum(spans, weekdays)
        if (span := float(np.minimum(spans, 10 * np.median(spans)).mean())) < _LONG_SPAN:
            return
        gaps = self.absent[whole[0] : whole[-1]]
        advice = "Use daily prices."
        if gaps.any():
            advice = f"Set `missing` to estimate, or leave out what is seldom priced (missing: {self._by_asset(gaps)})."
        notices.warn(
            "multi_day_returns",
            f"{np.count_nonzero(spans > 1):,} of {len(spans):,} returns span several trading days, {span:.2f} on "
            f"average over all, so one day's risk is overstated by about {np.sqrt(span) - 1:.0%}. {advice}",
            "serious" if span > _MISLEADING_SPAN else "caution",
        )
