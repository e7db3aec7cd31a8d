"""The rows of some pairs of assets, with or without weights, and their bivariate likelihood."""

import math
from typing import Any, NamedTuple

import numpy as np

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.transforms import (
    BEND,
    ELASTICITY,
    LOG_VALUE,
    LOG_ZERO,
    VALUE,
    pair_likelihood,
    transformed,
)
from tailnest.numerics.compiled import Floats, Integers, reduction
from tailnest.numerics.elementary import exp, log

# Plain True and False would each compile a version of the callee.
_INVERSE: Any = np.bool_(True)
_FORWARD: Any = np.bool_(False)


class Rows(NamedTuple):
    table: Floats
    places: Integers
    """Each asset's, in the table of log(-log u)."""
    pairs: Integers
    weights: Floats | None

    def likelihood(self, generator: Chain, undone: int) -> float:
        """As `pair_likelihood`."""
        if self.weights is None:
            return pair_likelihood(generator.program, undone, self.table, self.places, self.pairs)
        return _weighted_likelihood(generator.program, undone, self.table, self.places, self.pairs, self.weights)


@reduction
def _weighted_likelihood(
    program: Floats, undone: int, table: Floats, index: Integers, pairs: Integers, weights: Floats
) -> float:
    """With elasticity e and bend r, t^2 psi''(t) = psi e H (e H + r) for psi = exp(-H)."""
    inverted = transformed(program[: len(program) - undone], table, _INVERSE)
    inverse, slope = inverted[LOG_VALUE], inverted[ELASTICITY]
    for i in range(slope.size):
        slope[i] = log(slope[i])
    log_t, gaps, terms = np.empty(weights.size), np.empty(weights.size), np.empty(weights.size)
    total = 0.0
    for p in range(len(pairs)):
        first, second = index[pairs[p, 0]], index[pairs[p, 1]]
        for i in range(weights.size):
            x, y = inverse[first[i]], inverse[second[i]]
            log_t[i], gaps[i], terms[i] = max(x, y), abs(x - y), slope[first[i]] + slope[second[i]]
        for i in range(weights.size):
            log_share = log(1.0 + exp(-gaps[i]))
            log_t[i] += log_share
            terms[i] -= gaps[i] + 2.0 * log_share
        state = transformed(program, log_t, _FORWARD)
        h, elasticity, bend = state[VALUE], state[ELASTICITY], state[BEND]
        for i in range(weights.size):
            rate = elasticity[i] * h[i]
            total += weights[i] * (terms[i] - h[i] + log(rate * (rate + max(bend[i], 0.0))))
    return total / len(pairs) if LOG_ZERO < total < math.inf else LOG_ZERO
