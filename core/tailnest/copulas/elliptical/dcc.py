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
from tailnest.numerics.elementary import log, log_normal_range

_LANES = 32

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

    def log_joint(self, x: Floats, df: float) -> float:
        """The sum of the days' joint log-densities."""
        squares, log_determinant = _filter(x, _scales(x), self.long_run, self.alpha, self.beta)
        return float(log_radial(squares, len(x), df).sum() - 0.5 * log_determinant.sum())

    def log_pairs(self, x: Floats, df: float) -> float:
        """The sum of every pair's `log_joint`, scaled so that each asset counts once."""
        return _pairs(x, _scales(x), self.long_run, self.alpha, self.beta, df) / (len(x) - 1)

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
def _recursion(first: Floats, second: Floats, scale: float, start: float, alpha: float, beta: float, q: Floats) -> None:
    """One entry of Q on every day."""
    state, anchor = start, (1 - alpha - beta) * start
    for day in range(q.size):
        q[day] = state
        state = beta * state + (anchor + alpha * scale * first[day] * second[day])


@kernel
def _pairs(x: Floats, scales: Floats, long_run: Floats, alpha: float, beta: float, df: float) -> float:
    inverse_roots, q, terms = np.empty(x.shape), np.empty(x.shape[1]), np.zeros(x.shape[1])
    for a in range(len(x)):
        first, own = x[a], inverse_roots[a]
        _recursion(first, first, scales[a] ** 2, 1.0, alpha, beta, q)
        for day in range(q.size):
            own[day] = 1 / math.sqrt(q[day])
        for b in range(a):
            second, other = x[b], inverse_roots[b]
            _recursion(first, second, scales[a] * scales[b], long_run[a, b], alpha, beta, q)
            for day in range(q.size):
                rho, u, v = q[day] * own[day] * other[day], first[day], second[day]
                determinant = 1 - rho * rho
                square = (u * u + v * v - 2 * rho * u * v) / determinant
                radial = square if df == math.inf else (df + 2) * log_normal_range(1 + square / df)
                terms[day] += radial + log_normal_range(determinant)
    return -0.5 * terms.sum()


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
