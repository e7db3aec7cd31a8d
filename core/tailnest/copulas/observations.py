"""The uniforms that a copula is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest.numerics import ranks
from tailnest.numerics.compiled import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of uniforms in time order, strictly inside (0, 1), with the statistics that estimators share."""

    assets: tuple[str, ...]
    values: Floats
    ranked: bool = False
    """Whether `values` are pseudo-observations, `doubled_ranks / (2 n + 2)`: a transform of them is then a table."""

    @classmethod
    def from_ranks(cls, assets: Sequence[str], data: Floats) -> "Observations":
        """The pseudo-observations of any data."""
        sorting = ranks.doubled_ranks(data.T)
        observations = cls(tuple(assets), sorting[0].T / (2.0 * (len(data) + 1)), ranked=True)
        observations.__dict__["_sorting"] = sorting
        return observations

    @property
    def rows(self) -> int:
        return len(self.values)

    @property
    def dimension(self) -> int:
        return len(self.assets)

    @cached_property
    def _sorting(self) -> tuple[Integers, Integers]:
        return ranks.doubled_ranks(self.values.T)

    @property
    def doubled_ranks(self) -> Integers:
        """Twice the average ranks, from 2 to 2n, one row per asset."""
        return self._sorting[0]

    @cached_property
    def kendall_tau(self) -> Floats:
        return ranks.kendall_tau(*self._sorting)

    def columns(self, indices: Sequence[int]) -> "Observations":
        """The same rows for some of the assets."""
        chosen = list(indices)
        subset = Observations(tuple(self.assets[j] for j in chosen), self.values[:, chosen], self.ranked)
        if "kendall_tau" in self.__dict__:
            subset.__dict__["kendall_tau"] = self.kendall_tau[np.ix_(chosen, chosen)]
        return subset

    def reflected(self, flipped: Flags) -> "Observations":
        """The same rows with 1 - u for the flipped assets."""
        if not flipped.any():
            return self
        mirrored = np.minimum(1.0 - self.values, np.nextafter(1.0, 0.0))
        image = Observations(self.assets, np.where(flipped, mirrored, self.values), self.ranked)
        if "kendall_tau" in self.__dict__:
            signs = np.where(flipped, -1.0, 1.0)
            image.__dict__["kendall_tau"] = self.kendall_tau * np.outer(signs, signs)
        return image
