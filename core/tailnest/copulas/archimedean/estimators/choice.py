"""Choosing among fitted candidates."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from tailnest import notices, progress
from tailnest.copulas.base import Copula
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats

Option = TypeVar("Option")
Fitted = TypeVar("Fitted", bound=Copula)


def _bic(copula: Copula, observations: Observations, weights: Floats | None) -> float:
    if weights is None:
        return copula.n_parameters * math.log(observations.rows) - 2.0 * copula._log_likelihood(observations)
    log_likelihood = float(copula._log_density(observations.values) @ weights)
    return copula.n_parameters * math.log(weights.sum()) - 2.0 * log_likelihood


def least_bic(
    options: Sequence[Option],
    fit: Callable[[Option], Fitted],
    observations: Observations,
    weights: Floats | None = None,
) -> Fitted:
    """Fit every option and keep the best; only that fit's warnings are passed on."""
    if len(options) == 1:
        return fit(options[0])
    fits = []
    for done, option in enumerate(options):
        with progress.span(done / len(options), (done + 1) / len(options)), notices.collecting() as raised:
            copula = fit(option)
            bic = _bic(copula, observations, weights)
        fits.append((bic, copula, raised))
    _, copula, raised = min(fits, key=lambda entry: entry[0])
    notices.relay(raised)
    return copula
