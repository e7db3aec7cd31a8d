from datetime import UTC, datetime, timedelta

import pytest

from tailnest.errors import InputError
from tailnest_workers.scheduling import calendar

NEW_YORK = "America/New_York"
"""In 2024 its clocks went from 02:00 to 03:00 on 10 March (07:00 UTC), and 02:00 to 01:00 on 3 November (06:00)."""


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def ticks(cron, after, count):
    moment, found = utc(after), []
    for _ in range(count):
        moment = calendar.next_tick(cron, NEW_YORK, moment)
        found.append(f"{moment:%m-%d %H:%M}")
    return found


def test_a_daily_tick_keeps_its_local_time_across_both_changes():
    assert ticks("0 18 * * *", "2024-03-09 12:00", 2) == ["03-09 23:00", "03-10 22:00"]
    assert ticks("0 18 * * *", "2024-11-02 12:00", 2) == ["11-02 22:00", "11-03 23:00"]


def test_a_time_that_the_clocks_skip_is_due_when_they_jump():
    assert ticks("30 2 * * *", "2024-03-09 12:00", 2) == ["03-10 07:00", "03-11 06:30"]


def test_a_time_that_the_clocks_repeat_is_due_once():
    assert ticks("30 1 * * *", "2024-11-02 12:00", 2) == ["11-03 05:30", "11-04 06:30"]
    assert ticks("30 1 * * *", "2024-11-03 06:15", 1) == ["11-04 06:30"]


def test_an_hourly_tick_is_due_in_every_real_hour():
    assert ticks("0 * * * *", "2024-11-03 04:30", 3) == ["11-03 05:00", "11-03 06:00", "11-03 07:00"]


@pytest.mark.parametrize("cron", ["*/7 * * * *", "30 1 * * *", "0 18 * * MON-FRI", "0 0 1 * *"])
def test_the_last_tick_is_the_one_that_stepping_through_them_all_finds(cron):
    first = stepped = calendar.next_tick(cron, NEW_YORK, utc("2024-10-28 00:00"))
    moment = first + timedelta(days=6, hours=1, minutes=3)
    while (following := calendar.next_tick(cron, NEW_YORK, stepped)) <= moment:
        stepped = following
    assert calendar.last_tick(cron, NEW_YORK, first, moment) == stepped


@pytest.mark.parametrize(
    ("cron", "timezone", "complaint"),
    [
        ("61 * * * *", "UTC", "cron: bad minute"),
        ("* * * * * *", "UTC", "cron: write five fields"),
        ("0 0 30 2 *", "UTC", "cron: bad day"),
        ("0 0 * * *", "../../etc/passwd", "timezone"),
    ],
)
def test_what_could_never_run_is_refused(cron, timezone, complaint):
    with pytest.raises(InputError, match=complaint):
        calendar.check(cron, timezone, utc("2024-01-01"))
