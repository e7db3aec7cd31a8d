"""The parametric bootstrap: draw a history from the fitted copula, fit it as the data was, and measure it alike."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from tailnest import progress
from tailnest.copulas import FIT_FAILURES, Copula, CopulaModel, Observations, fit_copula, unmirror
from tailnest.errors import FitError
from tailnest.notices import collecting
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, stream
from tailnest.validation.gof.draws import Imitation
from tailnest.validation.gof.empirical import Confrontation
from tailnest.validation.gof.savu_trede import Bins, groups_of

TestName = Literal["savu_trede", "cramer_von_mises", "kendall_process"]


@dataclass(frozen=True)
class Replications:
    """The statistics of some replications, with what went wrong on the way."""

    statistics: dict[str, Floats]
    """For each test, a row for each replication that could be fitted."""
    failures: list[str]
    warnings: Counter[str]
    """The replications that gave each warning."""


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """A model fitted to the data, and the tests to put it to."""

    model: CopulaModel
    observations: Observations
    copula: Copula
    tests: Sequence[TestName]
    bins: Bins
    simulations: int
    seed: int

    @cached_property
    def original(self) -> Confrontation:
        return self._confront(self.observations, self.copula, stream(self.seed, 0))

    def statistics(self, confrontation: Confrontation) -> dict[str, Floats]:
        """Each test's statistics: one, or for `savu_trede` one for each group that can be tested."""
        measures = {
            "savu_trede": lambda: [
                self.bins.statistic(group, confrontation.observations.values)
                for group in groups_of(confrontation.copula)
                if group.testable
            ],
            "cramer_von_mises": lambda: [confrontation.cramer_von_mises()],
            "kendall_process": lambda: [confrontation.kendall_process()],
        }
        statistics = {str(name): np.array(measures[name]()) for name in self.tests}
        if not all(np.isfinite(values).all() for values in statistics.values()):
            raise FitError("A goodness-of-fit statistic is not finite under the fitted copula.")
        return statistics

    def replicate(self, indices: range) -> Replications:
        """Run these replications; each has its own random stream, so the cut into blocks changes nothing."""
        rows, failures = [], []
        warnings: Counter[str] = Counter()
        imitation = Imitation(self.copula, self.observations)
        for done, index in enumerate(indices):
            with collecting() as notices, progress.span(done / len(indices), (done + 1) / len(indices)):
                try:
                    rows.append(self._replication(imitation, stream(self.seed, 1, index)))
                except FIT_FAILURES as error:
                    failures.append(str(error))
            warnings.update({notice.code for notice in notices})
        return Replications({name: np.array([row[name] for row in rows]) for name in self.tests}, failures, warnings)

    def _replication(self, imitation: Imitation, rng: Rng) -> dict[str, Floats]:
        observations = imitation.draw(rng)
        with progress.span(0, 0.5):
            copula = fit_copula(self.model, observations, self.copula, reselect=False)
        with progress.span(0.5, 1):
            return self.statistics(self._confront(observations, copula, rng))

    def _confront(self, observations: Observations, copula: Copula, rng: Rng) -> Confrontation:
        inner, flipped = unmirror(copula)
        return Confrontation(
            observations.reflected(flipped), inner, math.ceil(self.simulations / observations.rows), rng
        )
