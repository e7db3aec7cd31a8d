"""When a cron expression is due in a time zone."""

from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from tailnest.errors import InputError

_zone_names = cache(available_timezones)


def check(cron: str, timezone: str, moment: datetime) -> None:
    if timezone == "localtime" or timezone not in _zone_names():
        raise InputError(f"timezone: {timezone!r} is unknown; write a name such as Europe/London or UTC.")
    example = "such as '30 18 * * MON-FRI'"
    # With a sixth field for seconds, cronsim would no longer keep the rules for daylight saving.
    if len(cron.split()) != 5:
        raise InputError(f"cron: write five fields (minute, hour, day, month, weekday), {example}; got {cron!r}.")
    try:
        next_tick(cron, timezone, moment)
    except (CronSimError, ValueError) as error:
        raise InputError(f"cron: {str(error).lower()} in {cron!r}; write an expression {example}.") from None
    except StopIteration:
        raise InputError(f"cron: {cron!r} never comes due.") from None


def next_tick(cron: str, timezone: str, after: datetime) -> datetime:
    """The first tick after a moment. A fixed time that the clocks skip is due when they jump; one they repeat, once."""
    ticks = (tick.astimezone(UTC) for tick in CronSim(cron, after.astimezone(ZoneInfo(timezone))))
    # Asked during the second pass through a repeated hour, cronsim answers with the first.
    return next(tick for tick in ticks if tick > after)


def last_tick(cron: str, timezone: str, due: datetime, moment: datetime) -> datetime:
    """The latest tick up to a moment, given one that is `due` by then."""
    while (following := next_tick(cron, timezone, due)) <= moment:
        # Halving the distance keeps this short after a long outage.
        beyond_middle = next_tick(cron, timezone, due + (moment - due) / 2)
        due = max(following, beyond_middle) if beyond_middle <= moment else following
    return due
