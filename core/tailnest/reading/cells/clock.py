"""Times of day. Daily bars are often stamped at local midnight, which east of Greenwich is the day before in UTC."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailnest import notices
from tailnest.market import Dates, Flags, Floats
from tailnest.reading.options import Times

_CLOCK = r"(?i)(?P<hour>\d{1,2}):(?P<minute>\d\d)[\d:.]*\s*(?P<half>[ap]m)?\s*(?P<zone>.*)$"
_UTC = r"(?i)^(?:z|(?:utc|gmt)?(?:[-+]00:?(?:00)?)?)\s*$"
# No zone's midnight comes earlier in the UTC day.
_FIRST_MIDNIGHT = 10
# Markets that trade from Sunday to Thursday have closed by these hours, in UTC and on their own clocks.
_CLOSED_IN_UTC, _CLOSED_LOCALLY = 13, 18
_FRIDAY = 4


def hours_of(text: pa.StringArray) -> tuple[Floats, Flags]:
    """Each cell's time of day (zero if it has none), and whether the cell says that it is in UTC."""
    parts = pc.extract_regex(text, _CLOCK)
    hour, minute, half, zone = (pc.struct_field(parts, [index]) for index in range(4))
    hours = hour.fill_null("0").cast(pa.float64()).to_numpy()
    half = pc.utf8_lower(half.fill_null("")).to_numpy(zero_copy_only=False)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    in_utc = pc.and_(pc.match_substring_regex(zone, _UTC), pc.not_equal(zone, "")).fill_null(False)
    return hours + minute.fill_null("0").cast(pa.float64()).to_numpy() / 60, in_utc.to_numpy(zero_copy_only=False)


def a_day_early(dates: Dates, hours: Floats, in_utc: Flags, times: Times | None, cell: Callable[[int], str]) -> Flags:
    """The stamps that stand for the next day. Unless `times` says, weeks from Sunday to Thursday show it."""
    late = (hours >= _FIRST_MIDNIGHT) & ~np.isnat(dates)
    if times is not None:
        return late & (times == "midnight")
    weekday = (dates.astype(np.int64) + 3) % 7
    stamps = {hour: late & (hours == hour) for hour in np.unique(hours[late & (hours % 0.5 == 0)]).tolist()}
    fridayless = {hour: rows for hour, rows in stamps.items() if not (weekday[rows] == _FRIDAY).any()}
    early_weeks = [hour for hour, rows in fridayless.items() if (weekday[rows] > _FRIDAY).any()]

    shifted, doubtful = np.zeros(len(dates), bool), np.zeros(len(dates), bool)
    for hour, rows in stamps.items():
        # Summer time moves midnight by an hour.
        seasons = [other for other in fridayless if abs(other - hour) in (0, 1)] if hour in fridayless else []
        utc = in_utc[rows].all()
        if any(other in early_weeks for other in seasons):
            certain = (hour >= _CLOSED_IN_UTC or len(seasons) > 1) if utc else hour > _CLOSED_LOCALLY
            (shifted if certain else doubtful)[rows] = True
        elif utc and hour >= 22 and (hour in fridayless or (weekday[rows] > _FRIDAY).any()):
            doubtful[rows] = True
    if shifted.any():
        first = int(shifted.argmax())
        notices.warn(
            "dates_shifted",
            f"{cell(first)} was taken for {dates[first] + 1}, and the rest likewise: the weeks run a day early, as "
            "when midnight in another time zone is written in UTC. Set `times=written` to keep the dates as written.",
        )
    if doubtful.any():
        notices.warn(
            "dates_in_doubt",
            f"{cell(int(doubtful.argmax()))} kept its date, but may be the next day's midnight in another time zone. "
            "A day's shift hides the dependence between assets. Set `times=midnight` or `times=written`.",
        )
    return shifted
