"""Refitting a copula to stationary-bootstrap resamples of its rows (Politis and Romano)."""

import numpy as np

from tailnest import progress
from tailnest.copulas.base import Copula
from tailnest.copulas.comparison import FIT_FAILURES
from tailnest.copulas.fitting import fit_copula
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.notices import collecting
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng


def refitted_parameters(
    model: CopulaModel, copula: Copula, observations: Observations, block_length: int, count: int, rng: Rng
) -> Floats:
    """One row per resample, in the order of the copula's parameters; NaN where a refit failed or lacks one.

    Blocks have a mean length of `block_length`. Ranks are taken again, so their error is part of the spread.
    """
    from arch.bootstrap import StationaryBootstrap

    names = list(copula._parameters())
    refits = np.full((count, len(names)), np.nan)
    resampler = StationaryBootstrap(block_length, observations.values, seed=rng)
    for row, ((values,), _) in enumerate(resampler.bootstrap(count)):
        make = Observations.from_ranks if observations.ranked else Observations
        try:
            with collecting(), progress.span(row / count, (row + 1) / count):
                found = fit_copula(model, make(observations.assets, values), copula, reselect=False)._parameters()
        except FIT_FAILURES:
            continue
        refits[row] = [found.get(name, np.nan) for name in names]
    return refits
