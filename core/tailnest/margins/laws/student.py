"""Student's t law and Hansen's (1994) skewed t.

For a t variable x, v = sqrt(nu log(1 + x^2 / nu)) is close to its normal score, and smooth in both the score and
log nu. One table of v therefore serves every nu, and a refit has none to build.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from tailnest.margins.laws.base import ContinuousLaw
from tailnest.margins.laws.table import LAST_SCORE, tabulate
from tailnest.numerics.compiled import Floats, kernel
from tailnest.numerics.elementary import exp, expm1

_LOG_NU = (math.log(2.0), math.log(510.0))
_DEGREES = 30
_PIECES = 256  # evenly spaced in sqrt(1 + |score|)
_PIECES_PER_ROOT = _PIECES / (math.sqrt(1 + LAST_SCORE) - 1)


def _hermite(knots: Floats, values: Floats, slopes: Floats) -> Floats:
    """Each piece's cubic from its left knot, highest power first. Importing SciPy's takes longer than a forecast."""
    widths = np.diff(knots)
    chords = np.diff(values) / widths
    bends = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
    return np.column_stack([bends / widths, (chords - slopes[:-1]) / widths - bends, slopes[:-1], values[:-1]])


@cache
def _chebyshev_table() -> Floats:
    """For each Chebyshev polynomial in log nu, the four coefficients of each cubic piece of v."""
    nodes = np.polynomial.chebyshev.chebpts1(_DEGREES)
    roots = 1 + np.arange(_PIECES + 1) / _PIECES_PER_ROOT
    half = np.concatenate([np.arange(1, 200) * 0.04, 8 + np.arange(1700) * 0.02])
    knots = np.concatenate([-half[::-1], [0.0], half])
    pieces = []
    for nu in np.exp(np.interp(nodes, (-1, 1), _LOG_NU)):

        def log_density(v: Floats, nu: float = nu) -> Floats:
            return -0.5 * (v * v + np.log(special.exprel(-v * v / nu)))

        points, scores, slopes = tabulate(log_density, knots)
        cell = np.clip(np.searchsorted(scores, roots**2 - 1) - 1, 0, scores.size - 2)
        (a, b, c, d), x = _hermite(scores, points, slopes)[cell].T, roots**2 - 1 - scores[cell]
        values = ((a * x + b) * x + c) * x + d
        derivatives = ((3 * a * x + 2 * b) * x + c) * 2 * roots / _PIECES_PER_ROOT
        values[0] = 0.0
        pieces.append(_hermite(np.arange(_PIECES + 1.0), values, derivatives).ravel())
    polynomials = np.polynomial.chebyshev.chebvander(nodes, _DEGREES - 1)
    return np.asarray(np.linalg.solve(polynomials, np.array(pieces)), np.float64)


def student_at_scores(nu: Floats, scores: Floats) -> Floats:
    """The quantiles at u = Phi(score) of unit-variance t laws, one row for each `nu` from 2 to 500."""
    angles = np.arccos(2 * (np.log(nu) - _LOG_NU[0]) / (_LOG_NU[1] - _LOG_NU[0]) - 1)
    tables = np.cos(angles[:, None] * np.arange(_DEGREES)) @ _chebyshev_table()
    quantiles = np.empty((len(nu), len(scores)))
    _look_up(tables, np.ascontiguousarray(nu), np.array(scores, dtype=np.float64), quantiles)
    return quantiles


@kernel
def _look_up(tables: Floats, nu: Floats, scores: Floats, quantiles: Floats) -> None:
    for j in range(len(nu)):
        table, row = tables[j], quantiles[j]
        for i in range(len(scores)):
            size = abs(scores[i])
            place = (math.sqrt(1.0 + (size if size < LAST_SCORE else LAST_SCORE)) - 1.0) * _PIECES_PER_ROOT
            piece = min(int(place), _PIECES - 1)
            x, k = place - piece, 4 * piece
            row[i] = ((table[k] * x + table[k + 1]) * x + table[k + 2]) * x + table[k + 3]
        over_nu, excess = 1.0 / nu[j], nu[j] - 2.0
        for i in range(len(scores)):
            w = row[i] * row[i] * over_nu
            row[i] = math.copysign(exp(0.5 * w) * math.sqrt(-excess * expm1(-w)), scores[i])


@dataclass(frozen=True)
class Student(ContinuousLaw):
    nu: float

    @property
    def log_peak(self) -> float:
        return -special.betaln(self.nu / 2, 0.5) - 0.5 * math.log(self.nu - 2)

    def log_density(self, x: Floats) -> Floats:
        return self.log_peak - (self.nu + 1) / 2 * np.log1p(np.square(x) / (self.nu - 2))

    def cdf(self, x: Floats) -> Floats:
        return special.stdtr(self.nu, np.multiply(x, math.sqrt(self.nu / (self.nu - 2))))

    def at_scores(self, scores: Floats) -> Floats:
        return student_at_scores(np.array([self.nu], dtype=np.float64), np.ravel(scores)).reshape(np.shape(scores))


@dataclass(frozen=True)
class SkewStudent(ContinuousLaw):
    """b Z + a is a unit-variance t variable, stretched by 1 - skew below zero and by 1 + skew above."""

    nu: float
    skew: float

    @cached_property
    def _parts(self) -> tuple[Student, float, float]:
        student = Student(self.nu)
        a = 4 * self.skew * math.exp(student.log_peak) * (self.nu - 2) / (self.nu - 1)
        return student, a, math.sqrt(1 + 3 * self.skew**2 - a**2)

    def log_density(self, x: Floats) -> Floats:
        student, a, b = self._parts
        y = np.multiply(b, x) + a
        return math.log(b) + student.log_density(y / (1 + self.skew * np.sign(y)))

    def cdf(self, x: Floats) -> Floats:
        student, a, b = self._parts
        y = np.multiply(b, x) + a
        stretch = 1 + self.skew * np.where(y < 0, -1, 1)
        tail = stretch * student.cdf(-np.abs(y) / stretch)
        return np.where(y < 0, tail, 1 - tail)

    def at_scores(self, scores: Floats) -> Floats:
        student, a, b = self._parts
        side = np.where(scores < special.ndtri((1 - self.skew) / 2), -1.0, 1.0)
        stretch = 1 + self.skew * side
        inner = special.ndtri_exp(special.log_ndtr(-side * scores) - np.log(stretch))
        return (-side * stretch * student.at_scores(inner) - a) / b
