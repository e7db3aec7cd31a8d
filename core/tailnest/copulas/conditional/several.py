"""Draws given the values of several assets: exact for an elliptical copula, else by Markov chains on the density."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailnest import progress
from tailnest.copulas.base import Copula
from tailnest.copulas.conditional.conditioner import inside
from tailnest.copulas.conditional.elliptical import elliptical_given
from tailnest.copulas.conditional.families import conditioner_of
from tailnest.copulas.elliptical.copula import EllipticalCopula
from tailnest.copulas.elliptical.likelihood import latent_law
from tailnest.copulas.latent import LatentLaw
from tailnest.copulas.reflection import unmirror
from tailnest.notices import collecting
from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import Rng, exponentials, normals

BATCHES = 20
"""Draw i belongs to batch i mod `BATCHES`, and the batches are independent."""

_MOST_DRAWS, _MOST_VALUES = 80_000, 4_000_000
_CHAINS, _CANDIDATES_A_CHAIN = 1000, 10
_STEPS_A_ROUND, _FEWEST_ROUNDS, _MOST_ROUNDS, _KEPT_ROUNDS = 10, 6, 40, 12
_ACCEPTANCE = 0.3
_WIDEST_SCORE = 8.0


@dataclass(frozen=True)
class Conditional:
    draws: Floats
    """One row for each asset."""
    law: LatentLaw | None = None
    settled: bool = True
    """False if the chains were still drifting when their steps ran out."""


def draws_given(copula: Copula, columns: Integers, u: Floats, rng: Rng) -> Conditional:
    """The copula with `columns` at the quantiles `u`."""
    size = min(_MOST_DRAWS, _MOST_VALUES // len(copula.assets)) // (2 * BATCHES) * 2 * BATCHES
    inner, flipped = unmirror(copula)
    if isinstance(inner, EllipticalCopula):
        draws = elliptical_given(inner, columns, np.where(flipped[columns], 1 - u, u), size, rng)
        return Conditional(draws * np.where(flipped, -1.0, 1.0)[:, None], latent_law(inner.df))
    if len(columns) > 1:
        size = _CHAINS * _CANDIDATES_A_CHAIN
    farthest = int(np.argmax(np.abs(u - 0.5)))
    if (conditioner := conditioner_of(copula)) is None:
        candidates = copula.sample(_CHAINS * _CANDIDATES_A_CHAIN, rng).T
    else:
        candidates = conditioner.draw(np.full(size, columns[farthest]), np.full(size, u[farthest]), rng)
        if len(columns) == 1:
            return Conditional(candidates)
    # The density's warnings are about points that the chains only try.
    with collecting():
        return _Chains(copula, columns, special.ndtri(u), candidates).run(rng)


class _Chains:
    """Metropolis chains in normal scores. A step is an autoregression about the normal law that fits the chains."""

    def __init__(self, copula: Copula, columns: Integers, known: Floats, candidates: Floats) -> None:
        """The chains start from the nearest candidates, moved along their regression on the known assets."""
        self._copula, self._free = copula, np.setdiff1d(np.arange(len(copula.assets)), columns)
        self._points = np.empty((len(copula.assets), _CHAINS))
        self._points[columns] = special.ndtr(known)[:, None]
        scores = special.ndtri(candidates)
        gaps = scores[columns] - known[:, None]
        nearest = np.argsort((gaps**2).sum(axis=0))[:_CHAINS]
        centred = gaps - gaps.mean(axis=1, keepdims=True)
        ridge = 0.01 * gaps.shape[1] * np.eye(len(columns))
        slopes = np.linalg.solve(centred @ centred.T + ridge, centred @ scores[self._free].T).T
        start = scores[self._free][:, nearest] - slopes @ gaps[:, nearest]
        self._scores = np.clip(start, 1 - _WIDEST_SCORE, _WIDEST_SCORE - 1)
        self._log_targets, self._stride = self._log_target(self._scores), 0.5

    def _at(self, scores: Floats) -> Floats:
        points = self._points.copy()
        points[self._free] = inside(special.ndtr(scores))
        return points

    def _log_target(self, scores: Floats) -> Floats:
        values = self._copula._log_density(self._at(scores).T) - 0.5 * (scores**2).sum(axis=0)
        return np.where(np.isnan(values) | (np.abs(scores).max(axis=0) > _WIDEST_SCORE), -1e300, values)

    def _round(self, rng: Rng) -> float:
        """Some steps under one fit; gives the share that was accepted."""
        centre, covariance = self._scores.mean(axis=1, keepdims=True), np.atleast_2d(np.cov(self._scores))
        factor = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(covariance)))
        white, accepted = np.linalg.solve(factor, self._scores - centre), 0.0
        for _ in range(_STEPS_A_ROUND):
            trial = math.sqrt(1 - self._stride**2) * white + self._stride * normals(rng, *white.shape)
            scores = centre + factor @ trial
            log_targets = self._log_target(scores)
            gain = log_targets - self._log_targets + 0.5 * (trial**2 - white**2).sum(axis=0)
            moved = gain > -exponentials(rng, _CHAINS)
            white[:, moved], self._scores[:, moved] = trial[:, moved], scores[:, moved]
            self._log_targets[moved] = log_targets[moved]
            accepted += moved.mean() / _STEPS_A_ROUND
        return accepted

    def _is_still(self, earlier: Floats) -> bool:
        """Whether the chains' mean has moved by no more than noise, both asset by asset and in common."""
        change = self._scores - earlier
        change = np.vstack([change, change.mean(axis=0)])
        ratios = change.mean(axis=1) ** 2 * _CHAINS / np.maximum(change.var(axis=1), 1e-300)
        return bool(ratios[-1] < 4 and ratios.mean() < 2)

    def run(self, rng: Rng) -> Conditional:
        trail: list[Floats] = []
        settled = False
        while not settled and len(trail) < _MOST_ROUNDS:
            progress.advance(len(trail) / _MOST_ROUNDS)
            self._stride = min(self._stride * math.exp(2 * (self._round(rng) - _ACCEPTANCE)), 1.0)
            trail.append(self._scores.copy())
            settled = len(trail) >= _FEWEST_ROUNDS and self._is_still(trail[len(trail) // 2 - 1])
        kept = []
        for _ in range(_KEPT_ROUNDS):
            self._round(rng)
            kept.append(self._at(self._scores))
        return Conditional(np.hstack(kept), settled=settled)
