"""Warnings about a window on which the margins, though fitted, are not to be trusted."""

import numpy as np

from tailnest.margins.fitted import FittedMargins
from tailnest.notices import warn
from tailnest.numerics.compiled import Flags

_SHORT_WINDOW = 100
_EXTREME_RESIDUAL = 30.0
_NEIGHBOURS = 60
_NORMAL_SPREAD = 1.25  # standard deviations to a mean absolute deviation


def warn_about_window(fitted: FittedMargins) -> None:
    window, stand_ins = fitted.window, fitted.calibration.stand_ins
    if found := fitted.names(~window.moves):
        warn(
            "still_asset",
            f"The return of {found} never changes in the window, so its volatility is taken as zero and it adds no "
            "risk. Lengthen the window or leave it out.",
        )
    if found := fitted.names(stand_ins & window.moves):
        warn(
            "stale_margin",
            f"Too many returns of {found} are zero or repeat for the margins that were asked for, so the window's own "
            "returns serve as the law, at constant volatility. Stale prices understate risk.",
        )
    if found := fitted.names(_holds_a_crash(fitted) & ~stand_ins):
        warn(
            "extreme_return",
            f"The window holds a return of {found} more than {_EXTREME_RESIDUAL:g} times its volatility, which can "
            "dominate the fit. Check that it is not a split or an error.",
        )
    if found := fitted.names(_explodes(fitted)):
        warn(
            "explosive_volatility",
            f"The next volatility of {found} is more than twice the largest return in the window. The filter is far "
            "outside what it was fitted on; compare with other margins.",
            "serious",
        )
    if window.days < _SHORT_WINDOW:
        warn(
            "short_window",
            f"The margins rest on {window.days} returns. Under {_SHORT_WINDOW}, volatility and tails are poorly "
            "determined; lengthen the window.",
        )


def _holds_a_crash(fitted: FittedMargins) -> Flags:
    window, residuals = fitted.window, fitted.residuals
    # A crash can hide from its own residual, by raising the backcast or bending a Gaussian fit towards itself.
    # So the largest return is also measured against the days around it.
    sizes = np.abs(window.series - window.mean[:, None])
    assets, day, width = np.arange(len(sizes)), sizes.argmax(axis=1), min(_NEIGHBOURS + 1, window.days)
    around = np.clip(day - width // 2, 0, window.days - width)[:, None] + np.arange(width)
    largest, nearby = sizes[assets, day], window.series[assets[:, None], around]
    others = nearby[around != day[:, None]].reshape(len(sizes), width - 1)
    usual = _NORMAL_SPREAD * np.abs(others - others.mean(axis=1, keepdims=True)).mean(axis=1)
    worst_residual = np.maximum(residuals.max(axis=0), -residuals.min(axis=0))
    return (worst_residual > _EXTREME_RESIDUAL) | (largest > _EXTREME_RESIDUAL * usual)


def _explodes(fitted: FittedMargins) -> Flags:
    # The largest return is at least one standard deviation, so most assets need no look at theirs.
    half = fitted.next_volatility / (2 * fitted.window.scale)
    explodes = half > 1
    explodes[explodes] = half[explodes] > np.abs(fitted.window.series[explodes]).max(axis=1)
    return explodes
