"""Joining a rolling forecast's blocks, and saying in a few lines what happened along it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailnest.copulas import Model, model_names
from tailnest.errors import FitError, listed
from tailnest.forecasting.rolling.blocks import NO_MODEL, Rolling
from tailnest.notices import warn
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
    "structure_conflict",
    "tree_collapsed",
}


def join(rolling: Rolling, models: Sequence[Model], outputs: Sequence[dict[str, Any]]) -> list[Forecasts]:
    """Each model's forecasts, from the outputs of `rolling.blocks(models)`."""
    dates = None if rolling.returns.dates is None else rolling.returns.dates[rolling.window :].tolist()
    joined = []
    events: dict[str, list[tuple[str, dict[int, str]]]] = {}
    for index, (name, model) in enumerate(zip(model_names(models), models, strict=True)):
        tracks = [track for output in outputs for track in output["tracks"] if track["index"] == index]
        by_code: dict[str, dict[int, str]] = {}
        by_day: dict[int, dict[str, str]] = {}
        for day, code, message in (notice for track in tracks for notice in track["notices"]):
            by_code.setdefault(code, {}).setdefault(day, message)
            if code not in _REMARKS:
                by_day.setdefault(day, {}).setdefault(code, message)
        if len(by_code.get(NO_MODEL, ())) == rolling.days:
            raise FitError(f"{name} gave a forecast on none of the {rolling.days} days. {by_code[NO_MODEL][0]}")
        for code, days in by_code.items():
            events.setdefault(code, []).append((name, days))
        flagged = [
            FlaggedDay(index=day, date=dates and dates[day], codes=list(found), message=" ".join(found.values()))
            for day, found in sorted(by_day.items())
        ]
        values = np.concatenate([track["forecasts"] for track in tracks]).swapaxes(0, 1)
        var, es, tails = (np.ascontiguousarray(part) for part in (values[..., 0], values[..., 1], values[..., 2:]))
        calibration, multipliers = model.calibration, None
        if calibration.type == "tracked":
            levels = rolling.settings.levels
            multipliers = tracked_multipliers(rolling.losses(), var, levels, calibration.step, calibration.days)[:, :-1]
        joined.append(Forecasts(name, var, es, tails, flagged, multipliers, calibration.type))
    for code, found in events.items():
        day, message = min((min(days.items()) for _, days in found), key=lambda first: first[0])
        counts = listed([f"{name} on {len(days)}" for name, days in found], 5)
        when = f"day {day + 1}" if dates is None else dates[day]
        # A remark may come with a choice, which then stands for many days.
        scope = (
            listed([name for name, _ in found], 5) if code in _REMARKS else f"{counts} of {rolling.days} backtest days"
        )
        warn(code, f"{scope}; first for {when}: {message}")
    return joined
