"""Points in the form that the kernels take."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats, Integers


@dataclass(frozen=True)
class Levels:
    """log(-log u) of every point. Ranks take few values, so they share one table and are transformed once."""

    log_depths: Floats
    """The shared table, or one row for each asset."""
    index: Integers | None = None
    """With a shared table: each asset's places in it."""

    @classmethod
    def of_points(cls, u: Floats) -> Self:
        return cls(np.ascontiguousarray(np.log(-np.log(u.T))))

    @classmethod
    def of(cls, observations: Observations) -> Self:
        if not observations.ranked:
            return cls.of_points(observations.values)
        rows = observations.rows
        doubled = (observations.values.T * (2.0 * rows + 2.0) + 0.5).astype(np.int64, order="C")
        if np.bitwise_or.reduce(doubled, axis=None) & 1:
            # Ties make half ranks, though seldom many.
            used = np.bincount(doubled.ravel(), minlength=2 * rows + 2) > 0
            return cls(_table(2 * rows + 2)[used[1:]], (np.cumsum(used) - 1)[doubled])
        return cls(_table(rows + 1), (doubled >> 1) - 1)

    @property
    def size(self) -> int:
        return (self.log_depths if self.index is None else self.index).shape[1]

    def points(self, start: int, stop: int) -> "Levels":
        if self.index is None:
            return Levels(self.log_depths[:, start:stop])
        if self.log_depths.size > 4 * (stop - start):
            return Levels(self.log_depths[self.index[:, start:stop]])
        return Levels(self.log_depths, self.index[:, start:stop])

    def columns(self, columns: Integers | list[int]) -> "Levels":
        if self.index is None:
            return Levels(self.log_depths[columns])
        return Levels(self.log_depths, self.index.take(columns, axis=0))

    def select(self, columns: Integers | list[int]) -> tuple[Floats, Integers]:
        """A table, and these assets' places in it."""
        chosen = self.columns(columns)
        table = chosen.log_depths
        return table.ravel(), np.arange(table.size).reshape(table.shape) if chosen.index is None else chosen.index


@lru_cache(maxsize=8)
def _table(steps: int) -> Floats:
    return np.log(-np.log(np.arange(1, steps) / steps))
