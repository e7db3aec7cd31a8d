"""Engle's dynamic conditional correlation on a copula's latent scores.

With e_t the scores scaled to unit mean square, Q_1 = S and Q_(t+1) = (1 - alpha - beta) S + alpha e_t e_t' + beta Q_t.
Day t's correlation is Q_t with its diagonal scaled to 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailnest.copulas.elliptical.correlation import normalised
from tailnest.copulas.elliptical.likelihood import Scores, log_radial
from tailnest.numerics.compiled import Floats, kernel
from tailnest.numerics.elementary import log

_LANES = 32
_GROUP = 40

# alpha / (alpha + beta) and alpha + beta, both as logits.
LOWER = np.array([-12.0, -4.0])
UPPER = np.array([4.0, 7.0])


@dataclass(frozen=True, eq=False)
class Dynamics:
    alpha: float
    beta: float
    long_run: Floats

    @classmethod
    def from_logits(cls, logits: Floats, long_run: Floats) -> "Dynamics":
        share, persistence = special.expit(logits)
        return cls(float(share * persistence), float((1 - share) * persistence), long_run)

    def logits(self) -> Floats:
        persistence = max(self.alpha + self.beta, 1e-9)
        return np.clip(special.logit([self.alpha / persistence, persistence]), LOWER, UPPER)

    def log_joint(self, x: Floats, df: float, composite: bool = False) -> float:
        """The sum of the days' joint log-densities.

        The composite form treats groups of at most 40 assets as independent, which bounds the cost of a large fit.
        """
        total = 0.0
        for group in np.array_split(np.arange(len(x)), math.ceil(len(x) / _GROUP) if composite else 1):
            long_run = self.long_run[np.ix_(group, group)]
            squares, log_determinant = _filter(x[group], _scales(x[group]), long_run, self.alpha, self.beta)
            total += float(log_radial(squares, len(group), df).sum() - 0.5 * log_determinant.sum())
        return total

    def log_likelihood(self, scores: Scores, df: float) -> float:
        x, marginal = scores.at(df)
        return self.log_joint(x, df) - marginal

    def forecast(self, x: Floats) -> Floats:
        """The correlation on the day after the last column of `x`."""
        shocks = x * _scales(x)[:, None]
        weights = self.alpha * self.beta ** np.arange(x.shape[1] - 1.0, -1, -1)
        return normalised((1 - weights.sum()) * self.long_run + (shocks * weights) @ shocks.T)


def _scales(x: Floats) -> Floats:
    return 1 / np.sqrt(np.maximum(np.mean(x * x, axis=1), 1e-12))


@kernel
def _filter(x: Floats, scales: Floats, long_run: Floats, alpha: float, beta: float) -> tuple[Floats, Floats]:
    """Each day's x' R^-1 x and log det R. The days' LDL' factorisations run side by side in SIMD lanes.

    The data rides along as an extra row of each matrix, so the factorisation also does the forward substitution.
    """
    dimension, days = x.shape
    size = dimension * (dimension + 1) // 2
    anchor, state = np.empty(size), np.empty(size)
    for i in range(dimension):
        for j in range(i + 1):
            state[i * (i + 1) // 2 + j] = long_run[i, j]
            anchor[i * (i + 1) // 2 + j] = (1 - alpha - beta) * long_run[i, j]
    matrix = np.zeros((size + dimension, _LANES))
    scaled, inverse = np.empty((dimension, _LANES)), np.empty((dimension, _LANES))
    shock, total = np.empty(dimension), np.empty(_LANES)
    padded = -(-days // _LANES) * _LANES
    squares, log_determinant = np.zeros(padded), np.zeros(padded)
    for start in range(0, days, _LANES):
        for lane in range(_LANES):
            day = min(start + lane, days - 1)
            for i in range(dimension):
                shock[i] = x[i, day] * scales[i]
                matrix[size + i, lane] = x[i, day] * math.sqrt(state[i * (i + 3) // 2])
            for at in range(size):
                matrix[at, lane] = state[at]
            for i in range(dimension):
                first, weight = i * (i + 1) // 2, alpha * shock[i]
                current, fixed = state[first : first + i + 1], anchor[first : first + i + 1]
                for j in range(current.size):
                    current[j] = fixed[j] + weight * shock[j] + beta * current[j]
        for i in range(dimension + 1):
            row = i * (i + 1) // 2
            for j in range(min(i + 1, dimension)):
                other = j * (j + 1) // 2
                _subtract_products(total, matrix[row + j], scaled[:j], matrix[other : other + j])
                if j < i:
                    for lane in range(_LANES):
                        scaled[j, lane] = total[lane]
                        matrix[row + j, lane] = total[lane] * inverse[j, lane]
                else:
                    logs = log_determinant[start : start + _LANES]
                    for lane in range(logs.size):
                        inverse[j, lane] = 1 / total[lane]
                        logs[lane] += log(total[lane] / matrix[row + j, lane])
        for j in range(dimension):
            for lane in range(_LANES):
                squares[start + lane] += scaled[j, lane] * matrix[size + j, lane]
    return squares[:days], log_determinant[:days]


@kernel
def _subtract_products(out: Floats, start: Floats, first: Floats, second: Floats) -> None:
    """out = start - sum over k of first[k] * second[k], four terms to each pass over the lanes."""
    for lane in range(out.size):
        out[lane] = start[lane]
    whole = len(first) // 4 * 4
    for k in range(0, whole, 4):
        for lane in range(out.size):
            out[lane] -= (first[k, lane] * second[k, lane] + first[k + 1, lane] * second[k + 1, lane]) + (
                first[k + 2, lane] * second[k + 2, lane] + first[k + 3, lane] * second[k + 3, lane]
            )
    for k in range(whole, len(first)):
        for lane in range(out.size):
            out[lane] -= first[k, lane] * second[k, lane]
