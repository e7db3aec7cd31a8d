"""The models of one Archimedean generator."""

from collections.abc import Sequence
from typing import ClassVar, Literal, Self

import numpy as np

from tailnest.copulas.archimedean.condition import Parameters
from tailnest.copulas.archimedean.copula import ArchimedeanCopula
from tailnest.copulas.archimedean.estimators.choice import least_bic
from tailnest.copulas.archimedean.estimators.flat import ESTIMATORS
from tailnest.copulas.archimedean.estimators.ranges import Ranges, warn_negative_pairs, warn_strongest, warn_weakest
from tailnest.copulas.archimedean.generators.families import BY_NAME, FAMILIES, FamilyName
from tailnest.copulas.base import Copula
from tailnest.copulas.choosing.model import ChoosingModel
from tailnest.copulas.observations import Observations


class _FlatModel(ChoosingModel):
    powered: ClassVar[bool]

    family: FamilyName | Literal["auto"] = "auto"
    """`auto` leaves it to the `criterion`."""
    method: Literal["ml", "itau", "pairwise", "sn"] = "ml"
    """Maximum likelihood, inversion of the mean tau, the mean of the pairs' estimates, or the least S_n distance."""

    @property
    def _families(self) -> Sequence[str]:
        return FAMILIES if self.family == "auto" else [self.family]

    def contenders(self, observations: Observations) -> list[Self]:
        return [self.model_copy(update={"family": family}) for family in self._families]

    @property
    def survival_first(self) -> bool:
        return BY_NAME[self.family].leans_upwards(self.powered)

    def estimate(self, observations: Observations) -> ArchimedeanCopula:
        copula = least_bic(self._families, lambda family: self._fit(observations, family, None), observations)
        if copula.generator.has_frailty:
            warn_negative_pairs(observations)
        return copula

    def reestimate(self, observations: Observations, previous: Copula) -> ArchimedeanCopula:
        if not isinstance(previous, ArchimedeanCopula):
            return self.estimate(observations)
        return self._fit(observations, previous.family, previous.parameters[0])

    def _fit(self, observations: Observations, family: str, start: Parameters | None) -> ArchimedeanCopula:
        ranges, estimator = Ranges.whole(BY_NAME[family], self.powered), ESTIMATORS[self.method]
        sign, parameters = 1.0, estimator(observations, ranges, start and (abs(start[0]), start[1]))
        if family == "frank" and observations.dimension == 2 and ranges.is_weakest(parameters):
            # Frank's copula at -theta is that of (U, 1 - V) at theta.
            mirrored = observations.reflected(np.array([False, True]))
            mirrored_start = (-start[0], 1.0) if start and start[0] < 0.0 else None
            sign, parameters = -1.0, estimator(mirrored, ranges.without_power(), mirrored_start)
        elif ranges.is_weakest(parameters):
            warn_weakest(family, observations.assets)
        if ranges.is_strongest(parameters):
            warn_strongest(family, observations.assets)
        return ArchimedeanCopula.flat(observations.assets, family, sign * parameters[0], parameters[1])


class ArchimedeanModel(_FlatModel):
    """One Archimedean copula of one parameter for all the assets."""

    type: Literal["archimedean"] = "archimedean"
    powered: ClassVar[bool] = False


class OpacModel(_FlatModel):
    """One Archimedean copula with an outer power, which adds upper tail dependence."""

    type: Literal["opac"] = "opac"
    powered: ClassVar[bool] = True
