"""Generators as tables from log t to logit psi(t), for draws in single precision."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.latent import WIDEST_LOGIT
from tailnest.numerics.compiled import Floats, Singles
from tailnest.numerics.tables import Grid, Tables

_ENDS = np.array([1e-7, 1 - 1e-7])
_WIDEST_LOG = 1e4  # beyond this, single precision is too coarse for log t
_TABLE_ERROR = 5e-6


def _logit(generator: Chain, log_t: Floats) -> Floats:
    log_psi = generator.log_psi(log_t)
    with np.errstate(divide="ignore"):
        return np.clip(log_psi - np.log(-np.expm1(log_psi)), -WIDEST_LOGIT, WIDEST_LOGIT)


class Logits:
    """Row j goes through `generators[j]`: by table, or exactly beyond it and in any cell that shows an error."""

    def __init__(self, generators: Sequence[Chain], reach: float) -> None:
        self._generators, grid = generators, Grid.of_reals(reach, octave_bits=5)
        points = grid.nodes_and_middles
        logits = {generator: _logit(generator, points) for generator in set(generators)}
        values, errors = grid.cell_errors(np.array([logits[generator] for generator in generators]))
        values[:, 1::3][errors > _TABLE_ERROR] = np.nan
        self._tables = Tables(grid, values)

    @classmethod
    def of(cls, generators: Sequence[Chain]) -> Self | None:
        """None where the dependence is so strong that log t needs double precision."""
        reach = np.abs([generator.log_inverse(_ENDS) for generator in set(generators)]).max()
        return cls(generators, reach) if reach <= _WIDEST_LOG else None

    def __call__(self, log_t: Singles) -> Singles:
        return self._tables.or_exactly(log_t, lambda j, beyond: _logit(self._generators[j], beyond), np.float32)
