"""Joining a rolling forecast's blocks, and saying in a few lines what happened along it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailnest.copulas import Model, model_names
from tailnest.errors import FitError, listed
from tailnest.forecasting.report.bad_times import rows_in_month
from tailnest.forecasting.rolling.bad_days import BadTimeRecord, series_of
from tailnest.forecasting.rolling.blocks import ES, MULTIPLIER, ONE_DAY_VAR, SKETCH, VAR, Rolling
from tailnest.forecasting.rolling.fits import NO_MODEL
from tailnest.notices import Notice, serious_first, warn
from tailnest.numerics.compiled import Floats
from tailnest.validation import FlaggedDay, Forecasts, tracked_multipliers

# These describe the model rather than a fault in one day's forecast, so they flag no day.
_REMARKS = {
    "negative_dependence",
    "approximate_sampler",
    "df_at_bound",
    "numerical_cluster",
    "vine_truncated",
    "joint_partial",
    "clustering_rows",
    "dependence_understated",
    "dependence_overstated",
    "upper_tail_misfit",
    "structure_conflict",
    "tree_collapsed",
}


_SERIOUS_SHARE = 0.05

Outputs = Sequence[dict[str, Any]]
Events = dict[str, dict[int, Notice]]
"""By code and day."""


def join(rolling: Rolling, models: Sequence[Model], outputs: Outputs) -> list[list[Forecasts]]:
    """For the portfolio and then each book, every model's forecasts, from the outputs of `rolling.blocks(models)`."""
    names = model_names(models)
    events = [_events(name, index, outputs, rolling) for index, name in enumerate(names)]
    _summarise(dict(zip(names, events, strict=True)), rolling)
    joined: list[list[Forecasts]] = [[] for _ in range(1 + len(rolling.books))]
    for index, (name, model) in enumerate(zip(names, models, strict=True)):
        kept, flagged, calibration = (
            _kept(index, outputs),
            _flagged_days(events[index], rolling),
            model.calibration.type,
        )
        multipliers = kept[..., MULTIPLIER]
        if calibration == "tracked":
            multipliers = _tracked(rolling, model, kept)[..., :-1]
        days = slice(-rolling.days, None)
        for account, own, factors in zip(joined, kept[:, :, days], multipliers[:, :, days], strict=True):
            var, es, tails = (np.ascontiguousarray(own[..., part]) for part in (VAR, ES, SKETCH))
            account.append(
                Forecasts(name, var, es, tails, flagged, None if calibration == "none" else factors, calibration)
            )
    return joined


def join_bad_times(rolling: Rolling, models: Sequence[Model], outputs: Outputs) -> list[BadTimeRecord]:
    records, month = [], rows_in_month(rolling.returns.dates)
    for index, name in enumerate(model_names(models)):
        days = np.array([day for track in _tracks(index, outputs) for day in track["bad_days"]])
        for level, at_level in zip(rolling.settings.levels, days.transpose(1, 2, 0, 3), strict=True):
            bad, extreme = (series_of(kind, month) for kind in at_level)
            records.append(BadTimeRecord(model=name, level=level, bad_time=bad, extreme_bad_time=extreme))
    return records


def next_multipliers(rolling: Rolling, model: Model, outputs: Outputs) -> Floats:
    """A tracked model's multipliers for the day after the last: accounts by levels."""
    name = model.name or model.type
    _summarise({name: _events(name, 0, outputs, rolling)}, rolling)
    return _tracked(rolling, model, _kept(0, outputs))[..., -1]


def _tracks(index: int, outputs: Outputs) -> list[dict[str, Any]]:
    return [track for output in outputs for track in output["tracks"] if track["index"] == index]


def _kept(index: int, outputs: Outputs) -> Floats:
    """Accounts by levels by days by what is kept."""
    return np.concatenate([track["forecasts"] for track in _tracks(index, outputs)]).transpose(1, 2, 0, 3)


def _tracked(rolling: Rolling, model: Model, kept: Floats) -> Floats:
    options = rolling.settings.levels, model.calibration.step, model.calibration.days
    losses = rolling.losses(1, rolling.first_day(model))
    return np.array(
        [tracked_multipliers(own, var, *options) for own, var in zip(losses, kept[..., ONE_DAY_VAR], strict=True)]
    )


def _events(name: str, index: int, outputs: Outputs, rolling: Rolling) -> Events:
    events: Events = {}
    for track in _tracks(index, outputs):
        for day, code, message, severity in track["notices"]:
            if day >= 0:
                events.setdefault(code, {}).setdefault(day, Notice(code=code, message=message, severity=severity))
    if len(events.get(NO_MODEL, ())) == rolling.days:
        raise FitError(f"{name} gave a forecast on none of the {rolling.days} days. {events[NO_MODEL][0].message}")
    return events


def _flagged_days(events: Events, rolling: Rolling) -> list[FlaggedDay]:
    by_day: dict[int, list[Notice]] = {}
    for code, days in events.items():
        for day, notice in days.items():
            if code not in _REMARKS:
                by_day.setdefault(day, []).append(notice)
    dates = rolling.dates
    return [
        FlaggedDay(
            index=day,
            date=None if dates is None else dates[day].item(),
            codes=[notice.code for notice in notices],
            message=" ".join(notice.message for notice in notices),
        )
        for day, notices in sorted(by_day.items())
    ]


def _summarise(by_model: dict[str, Events], rolling: Rolling) -> None:
    """One warning for each code. What spoils one day's forecast spoils the backtest only if it happens often."""
    for code in dict.fromkeys(code for events in by_model.values() for code in events):
        found = {name: events[code] for name, events in by_model.items() if code in events}
        day, first = min((min(days.items()) for days in found.values()), key=lambda entry: entry[0])
        when = f"day {day + 1}" if rolling.dates is None else rolling.dates[day]
        counts = listed([f"{name} on {len(days)}" for name, days in found.items()], 5)
        # A remark may come with a choice, which then stands for many days.
        scope = listed(list(found), 5) if code in _REMARKS else f"{counts} of {rolling.days} backtest days"
        severity = serious_first(notice for days in found.values() for notice in days.values())[0].severity
        often = code in _REMARKS or max(map(len, found.values())) > _SERIOUS_SHARE * rolling.days
        if code == NO_MODEL or severity == "serious":
            severity = "serious" if often else "caution"
        warn(code, f"{scope}; first for {when}: {first.message}", severity)
