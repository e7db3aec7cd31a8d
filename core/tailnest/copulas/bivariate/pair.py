"""Maximum likelihood for the families that join exactly two assets."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np

from tailnest import progress
from tailnest.copulas.base import Copula
from tailnest.copulas.bivariate.search import Search
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.errors import FitError, InputError, listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.minimising import minimise


class _Searchable(Protocol):
    def _search(self) -> Search: ...


def _best_fit(start: Copula, observations: Observations, warm: bool) -> tuple[float, Copula]:
    """The AIC and the copula of maximum likelihood in the family of `start`."""
    search = cast(_Searchable, start)._search()

    def cost(point: Floats) -> float:
        # A Newton step's differences reach a little past the box.
        value = -search.build(np.clip(point, search.lower, search.upper))._log_likelihood(observations)
        return value if math.isfinite(value) else 1e100

    point = minimise(cost, search.lower, search.upper, search.point, warm)
    return 2 * (point.size + cost(point)), search.build(np.clip(point, search.lower, search.upper))


class PairModel(CopulaModel):
    """A model of two assets, which picks among its families by AIC."""

    @abstractmethod
    def _starts(self, observations: Observations) -> list[Copula]:
        """One copula of each family to try."""

    def check(self, assets: Sequence[str], rows: int) -> None:
        if len(assets) != 2:
            raise InputError(
                f"The {self.type} model joins exactly 2 assets; got {len(assets)}. Choose two with `assets`, "
                "or use it as the `cluster_family` of a kendall model."
            )

    def estimate(self, observations: Observations) -> Copula:
        self.check(observations.assets, observations.rows)
        return self._fit(self._starts(observations), observations, warm=False)

    def reestimate(self, observations: Observations, previous: Copula) -> Copula:
        return self._fit([previous], observations, warm=True)

    def _fit(self, starts: list[Copula], observations: Observations, warm: bool) -> Copula:
        fits = []
        for start in starts:
            fits.append(_best_fit(start, observations, warm))
            progress.advance(len(fits) / len(starts))
        aic, copula = min(fits, key=lambda fit: fit[0])
        names = listed(observations.assets)
        if aic >= 1e100:
            raise FitError(f"The {self.type} copula of {names} has no finite likelihood.")
        search = cast(_Searchable, copula)._search()
        if np.minimum(search.point - search.lower, search.upper - search.point).min() < 1e-3:
            _warn_if_held_back(copula, observations)
        return copula


def _warn_if_held_back(copula: Copula, observations: Observations) -> None:
    """An edge of the box is often just a smaller family. It matters when it keeps the fit from the data's tau."""
    fitted, found = copula.kendall_tau()[0, 1], observations.kendall_tau[0, 1]
    if abs(found) > 0.98 or abs(fitted - found) > 2 * math.sqrt(4 / (9 * observations.rows)):
        warn(
            "parameter_at_bound",
            f"The copula of {listed(observations.assets)} stopped at a bound of its parameters, with a Kendall's tau "
            f"of {fitted:.3f} where the data has {found:.3f}.",
        )
