"""Empirical tail dependence (Schmidt and Stadtmüller, 2006), of the data and of a copula's draws."""

import numpy as np

from tailnest.copulas.base import Copula
from tailnest.copulas.observations import Observations
from tailnest.notices import collecting
from tailnest.numerics.compiled import Flags
from tailnest.schema import Schema

_DRAWS = 8192
_FEWEST_TAIL_DRAWS = 400
_MOST_DRAWS = 50_000


class EmpiricalTailDependence(Schema):
    """For each pair, the share of one asset's most extreme rows that are also among the other's."""

    tail: float
    """The share of the rows that counts as extreme."""
    rows: int
    """How many those are."""
    lower: list[list[float]]
    upper: list[list[float]]
    model_lower: list[list[float]]
    """The same measure of draws from the copula. Its `tail_dependence` is the limit as `tail` goes to 0."""
    model_upper: list[list[float]]


def _shares(extreme: Flags, count: float) -> list[list[float]]:
    marks = extreme.astype(np.float32)
    # Ties at the edge of a tail can put more than `count` rows in it.
    shares = np.minimum((marks @ marks.T).astype(np.float64) / count, 1.0)
    np.fill_diagonal(shares, 1.0)
    return shares.round(4).tolist()


def _both_tails(observations: Observations, count: int) -> tuple[list[list[float]], list[list[float]]]:
    ranks = observations.doubled_ranks / 2
    return _shares(ranks <= count, count), _shares(ranks > observations.rows - count, count)


def empirical_tail_dependence(copula: Copula, observations: Observations, tail: float) -> EmpiricalTailDependence:
    """`tail` is rounded to whole rows, of which there is at least one."""
    count = max(round(tail * observations.rows), 1)
    tail = count / observations.rows
    size = min(max(_DRAWS, round(_FEWEST_TAIL_DRAWS / tail)), _MOST_DRAWS)
    # What a sampler says of its accuracy is far inside the error of these counts.
    with collecting():
        draws = Observations.from_ranks(copula.assets, copula.sample(size, seed=0))
    lower, upper = _both_tails(observations, count)
    model_lower, model_upper = _both_tails(draws, max(round(tail * size), 1))
    return EmpiricalTailDependence(
        tail=tail, rows=count, lower=lower, upper=upper, model_lower=model_lower, model_upper=model_upper
    )
