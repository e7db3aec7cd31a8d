"""A window of returns in the units that the estimators work in."""

import math
from dataclasses import dataclass

import numpy as np

from tailnest.margins.form import Form
from tailnest.numerics.compiled import Flags, Floats, Integers, reduction

_BACKCAST_WEIGHTS: Floats = np.power(0.94, np.arange(75.0))


@dataclass(frozen=True)
class Window:
    series: Floats
    """One row per asset: its returns divided by `scale`."""
    scale: Floats
    """The standard deviation; 1 for an asset that never moves."""
    moves: Flags
    mean: Floats
    spread: Floats
    """The mean absolute deviation of `series`, which one crash day hardly changes."""
    backcasts: Floats
    """arch's start for the variance, a decaying mean of the first squares: about the mean, and about zero."""
    ties: Floats
    """The share of returns that are zero or repeat the day before."""

    @classmethod
    def of(cls, returns: Floats) -> "Window":
        series = np.array(returns.T, dtype=np.float64, order="C")
        summary = np.empty((7, len(series)))
        _standardise(series, _BACKCAST_WEIGHTS, summary)
        return cls(series, summary[0], summary[1] > 0, summary[2], summary[3], summary[4:6].T, summary[6])

    @property
    def days(self) -> int:
        return self.series.shape[1]

    def backcast(self, form: Form) -> Floats:
        return np.ascontiguousarray(self.backcasts[:, int(form.mean == "zero")])

    def take(self, assets: Integers | list[int]) -> "Window":
        """The window of the assets at these positions, which are in order."""
        if len(assets) == len(self.scale):
            return self
        return Window(**{name: values[assets] for name, values in vars(self).items()})


@reduction
def _standardise(series: Floats, weights: Floats, summary: Floats) -> None:
    days = series.shape[1]
    for j in range(len(series)):
        row = series[j]
        total = squares = spread = ties = 0.0
        for t in range(days):
            total += row[t]
        mean = total / days
        for t in range(days):
            squares += (row[t] - mean) * (row[t] - mean)
            spread += abs(row[t] - mean)
        scale = math.sqrt(squares / days)
        # The log returns of a price that grows at a fixed rate differ by rounding alone.
        moves = scale > 1e-14 + 1e-9 * abs(mean)
        scale = scale if moves else 1.0
        for t in range(days):
            row[t] *= 1.0 / scale
        for t in range(days - 1):
            ties += 1.0 if (row[t + 1] == 0.0) | (abs(row[t + 1] - row[t]) < 1e-9) else 0.0
        mean /= scale
        centred = uncentred = weight = 0.0
        for t in range(min(days, len(weights))):
            centred += weights[t] * (row[t] - mean) * (row[t] - mean)
            uncentred += weights[t] * row[t] * row[t]
            weight += weights[t]
        summary[0, j], summary[1, j], summary[2, j] = scale, 1.0 if moves else 0.0, mean
        summary[3, j], summary[6, j] = spread / (days * scale), ties / max(days - 1, 1)
        summary[4, j], summary[5, j] = centred / weight, uncentred / weight
