"""Copulas in which some assets enter as 1 - u."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailnest.copulas.base import LARGEST_UNIFORM, Copula, Document, Fork, Sampling
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError, listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Flags, Floats, kernel
from tailnest.numerics.random import Rng

_MOST_FLIPS_IN_CDF = 12  # inclusion-exclusion has 2^flips terms, and loses that factor of its absolute accuracy


@dataclass(frozen=True, eq=False, init=False)
class Reflected(Copula):
    """`inner` with the flipped assets mirrored; flipping all gives its survival copula."""

    inner: Copula
    flipped: Flags

    def __init__(self, inner: Copula, flipped: Flags) -> None:
        self.__dict__.update(inner=inner, flipped=flipped, assets=inner.assets)

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        raise TypeError("A reflected copula has no document type of its own; use load_copula.")

    def document(self) -> Document:
        return self.inner.document() | {"reflected": list(itertools.compress(self.assets, self.flipped))}

    @property
    def n_parameters(self) -> int:
        return self.inner.n_parameters

    def kendall_tau(self) -> Floats:
        signs = np.where(self.flipped, -1.0, 1.0)
        return self.inner.kendall_tau() * np.outer(signs, signs)

    def tail_dependence(self) -> tuple[Floats, Floats] | None:
        """A pair with one asset flipped depends on a corner that the inner copula does not report."""
        if (tails := self.inner.tail_dependence()) is None:
            return None
        both, mixed = np.outer(self.flipped, self.flipped), self.flipped[:, None] != self.flipped[None, :]
        lower, upper = np.where(both, tails[1], tails[0]), np.where(both, tails[0], tails[1])
        return np.where(mixed, np.nan, lower), np.where(mixed, np.nan, upper)

    def forks(self) -> list[Fork]:
        """A fork's tails are those of the returns themselves, in the direction that most of its assets take."""
        flipped = set(itertools.compress(self.assets, self.flipped))

        def mirrored(fork: Fork) -> Fork:
            lower, upper = fork.upper_tail_dependence, fork.lower_tail_dependence
            return fork.model_copy(update={"lower_tail_dependence": lower, "upper_tail_dependence": upper})

        return [mirrored(f) if 2 * len(flipped & set(f.assets)) > len(f.assets) else f for f in self.inner.forks()]

    def _parameters(self) -> dict[str, float]:
        return self.inner._parameters()

    def _log_density(self, u: Floats) -> Floats:
        if (u[:, self.flipped] < 1e-9).any():
            warn(
                "reflection_precision",
                "A reflected value is below 1e-9, where 1 - u keeps fewer than 7 digits.",
                "info",
            )
        return self.inner._log_density(np.where(self.flipped, np.minimum(1.0 - u, LARGEST_UNIFORM), u))

    def _log_likelihood(self, observations: Observations) -> float:
        return self.inner._log_likelihood(observations.reflected(self.flipped))

    def _updated(self, observations: Observations) -> Copula:
        if type(self.inner)._updated is Copula._updated:
            return self
        return Reflected(self.inner._updated(observations.reflected(self.flipped)), self.flipped)

    def _cdf(self, u: Floats) -> Floats | None:
        flips = np.flatnonzero(self.flipped)
        if len(flips) > _MOST_FLIPS_IN_CDF:
            return None
        corners = np.array(list(itertools.product([False, True], repeat=len(flips))))
        signs = (-1.0) ** corners.sum(axis=1)
        values = []
        for rows in np.array_split(u, 1 + len(u) * len(corners) * u.shape[1] // 2**22):
            points = np.repeat(rows[:, None, :], len(corners), axis=1)
            points[:, :, flips] = np.where(corners, 1.0 - points[:, :, flips], 1.0)
            if (terms := self.inner.cdf(points.reshape(-1, u.shape[1]))) is None:
                return None
            values.append(terms.reshape(len(rows), len(corners)) @ signs)
        return np.clip(np.concatenate(values), 0.0, u.min(axis=1))

    def _sampler(self) -> Sampler:
        return self._mirrored(self.inner._sampler())

    def _check_sampling(self, sampling: Sampling, size: int) -> None:
        self.inner._check_sampling(sampling, size)

    def _chosen_sampler(self, sampling: Sampling) -> Sampler:
        return self._mirrored(self.inner._chosen_sampler(sampling))

    def _steered_sampler(self, direction: Floats, block: int) -> Sampler | None:
        sampler = self.inner._steered_sampler(np.where(self.flipped, -direction, direction), block)
        return sampler and self._mirrored(sampler)

    def _mirrored(self, sampler: Sampler) -> Sampler:
        centre, most = (1.0, LARGEST_UNIFORM) if sampler.law is None else (0.0, np.inf)

        def draw(size: int, rng: Rng) -> np.ndarray:
            draws = sampler.draw(size, rng)
            _mirror(draws, self.flipped, centre, most)
            return draws

        return replace(sampler, draw=draw, quick=lambda: (quick := sampler.quick()) and self._mirrored(quick))


@kernel
def _mirror(draws: Floats, flipped: Flags, centre: float, most: float) -> None:
    for j in range(len(draws)):
        if flipped[j]:
            row = draws[j]
            for i in range(row.size):
                row[i] = min(centre - row[i], most)


def flags_of(names: Any, assets: Sequence[str], field: str) -> Flags:
    """Which assets a list of names picks."""
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{field}: must be a list of asset names.")
    if unknown := [name for name in names if name not in assets]:
        raise InputError(f"{field}: {listed(unknown)} is not among the assets: {listed(assets)}.")
    return np.array([asset in names for asset in assets])


def mirror(copula: Copula, flipped: Flags) -> Copula:
    return Reflected(copula, flipped) if flipped.any() else copula


def unmirror(copula: Copula) -> tuple[Copula, Flags]:
    """A copula without its reflection, and the assets that the reflection flips."""
    if isinstance(copula, Reflected):
        return copula.inner, copula.flipped
    return copula, np.zeros(len(copula.assets), dtype=np.bool_)


def reflect(copula: Copula, names: Sequence[str]) -> Copula:
    """The copula in which the named assets enter as 1 - u."""
    inner, flipped = unmirror(copula)
    return mirror(inner, flipped ^ flags_of(names, copula.assets, "reflected"))
