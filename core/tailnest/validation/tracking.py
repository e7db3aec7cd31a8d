"""Tracked calibration: forecasts are scaled by exp(m), and m follows their own record of exceedances."""

import math
from collections.abc import Sequence

import numpy as np

from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.validation.backtests.hits import tail_probability

_LARGEST_MULTIPLIER = 100.0


def tracked_multipliers(losses: Floats, var: Floats, levels: Sequence[float], step: float, memory: int) -> Floats:
    """exp(m) for each level (row), in force on each day and, last, on the day after.

    For each day, m starts at 0 `memory` days before and grows by step * (hit - (1 - level)), a hit being a loss beyond
    the VaR that m then gave. So a day's multiplier is the same in `risk` as in a backtest of any length.
    """
    rising, bound, days = np.argsort(levels), math.log(_LARGEST_MULTIPLIER), len(losses)
    rates = np.array([tail_probability(levels[row]) for row in rising])[:, None]
    raw, history = np.asarray(var)[rising], np.zeros((len(levels), days + 1))
    # Every day's own m takes its step for the day `age` days before it, all at once.
    for age in range(min(memory, days), 0, -1):
        logs, past = history[:, age:], slice(0, days + 1 - age)
        published = np.maximum.accumulate(raw[:, past] + np.abs(raw[:, past]) * np.expm1(logs), axis=0)
        np.clip(logs + step * ((losses[past] > published) - rates), -bound, bound, out=logs)
    history = history[np.argsort(rising)]
    if (np.abs(history) == bound).any():
        warn(
            "tracking_limit",
            f"A tracked multiplier was held within a factor of {_LARGEST_MULTIPLIER:g} of 1: scaling does not bring "
            "these forecasts to their level. Check the portfolio and the model, or use a smaller step.",
        )
    return np.exp(history)


def apply_multipliers(multipliers: Floats, var: Floats, es: Floats, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """Scale VaR and ES (one row or entry per level), lifting each so that it rises with the level and ES >= VaR.

    A negative forecast moves by the same share of its size in the same direction, so a hit always raises it.
    """
    rising = np.argsort(levels)

    def scaled(forecasts: Floats) -> Floats:
        moved = np.asarray(forecasts + np.abs(forecasts) * (np.asarray(multipliers) - 1))
        moved[rising] = np.maximum.accumulate(moved[rising], axis=0)
        return moved

    tracked_var = scaled(var)
    return tracked_var, np.maximum(scaled(es), tracked_var)


def stretch_tails(tails: Floats, var: Floats, es: Floats, tracked_var: Floats, tracked_es: Floats) -> Floats:
    """Move and stretch the sketches of the raw tails so that they have the tracked VaR and ES."""
    stretch = np.divide(tracked_es - tracked_var, es - var, out=np.zeros(var.shape), where=es - var > 1e-12 * abs(es))
    return tracked_es[..., None] + (tails - es[..., None]) * stretch[..., None]
