"""What every copula offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationError

from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError, explain, listed
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng
from tailnest.schema import Schema

Document = dict[str, Any]

SMALLEST_UNIFORM = float(np.finfo(np.float64).tiny)
LARGEST_UNIFORM = float(np.nextafter(1.0, 0.0))


class Sampling(Schema):
    """How to draw from a copula. Only hierarchical Kendall copulas offer a choice."""

    method: Literal["projected", "conditional", "rejection", "reordering", "resampling"] | None = None
    """By default the best exact method, else `reordering`."""
    epsilon: float | None = Field(None, gt=0, lt=1)
    """For `rejection`: how near to its level set a point must be."""
    oversample: int | None = Field(None, ge=1, le=100_000)
    """For `resampling`: the candidates drawn for each point."""


class Fork(Schema):
    """One node of a copula's tree, with the dependence between assets that first meet there."""

    assets: list[str]
    parent: int | None = None
    """The index of the parent fork; the root comes first and has none."""
    name: str | None = None
    family: str
    parameters: dict[str, float] = {}
    kendall_tau: float | None = None
    lower_tail_dependence: float | None = None
    upper_tail_dependence: float | None = None


class Candidate(Schema):
    """One row of a comparison of models."""

    name: str
    type: str
    chosen: bool = False
    log_likelihood: float | None = None
    n_parameters: int | None = None
    aic: float | None = None
    bic: float | None = None
    seconds: float | None = None
    """The CPU time of the fit, under `auto`; it differs from run to run."""
    reason: str | None = None
    """Why the model was skipped."""


class Copula(ABC):
    """An immutable copula of named assets.

    Points have one column per asset, in the order of `assets`; a frame or Series that names them may have any order.
    """

    assets: tuple[str, ...]
    _candidates: tuple[Candidate, ...] = ()
    """The comparison that this copula won, if it came from the `auto` model."""

    @classmethod
    @abstractmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        """Validate a document that has no `reflected`. Without `assets`, they come in the document's order."""

    @abstractmethod
    def document(self) -> Document:
        """The JSON document that `load_copula` turns back into this copula."""

    @property
    @abstractmethod
    def n_parameters(self) -> int: ...

    @abstractmethod
    def kendall_tau(self) -> Floats:
        """The matrix of Kendall's tau between assets."""

    @abstractmethod
    def _log_density(self, u: Floats) -> Floats:
        """`log_density` of a checked two-dimensional array, in any memory order."""

    @abstractmethod
    def _sampler(self) -> Sampler:
        """The default sampler."""

    def _cdf(self, u: Floats) -> Floats | None:
        """`cdf` of a checked array, whose entries lie in (0, 1]."""
        return None

    def _kendall_cdf(self, z: Floats) -> Floats | None:
        return None

    def _chosen_sampler(self, sampling: Sampling) -> Sampler:
        return self._sampler()

    def _check_sampling(self, sampling: Sampling, size: int) -> None:
        """Refuse, cheaply, a method that does not apply or could not draw `size` points in reasonable time."""
        if sampling != Sampling():
            raise InputError("`method`, `epsilon` and `oversample` apply to kendall copulas; this one has one sampler.")

    def _log_likelihood(self, observations: Observations) -> float:
        """A family overrides this where ranks give a short cut, or where the rows are a time series."""
        return float(self._log_density(observations.values).sum())

    def _steered_sampler(self, direction: Floats, block: int) -> Sampler | None:
        """A sampler with Sobol points along the direction in which a portfolio's loss mostly moves, if there is one."""
        return None

    def _updated(self, observations: Observations) -> "Copula":
        """Tomorrow's copula after these observations, without refitting; only a dynamic copula changes."""
        return self

    def _parameters(self) -> dict[str, float]:
        """Every free parameter under a name that stays the same from fit to fit of one tree."""
        return {
            f"forks[{index}].{name}": value
            for index, fork in enumerate(self.forks())
            for name, value in fork.parameters.items()
        }

    def log_density(self, points: ArrayLike) -> Floats:
        return self._log_density(self._checked(points, closed=False))

    def cdf(self, points: ArrayLike) -> Floats | None:
        """The distribution function, or None where it has no closed form."""
        u = self._checked(points, closed=True)
        positive = np.asarray((u > 0).all(axis=1))
        values = self._cdf(np.where(positive[:, None], u, 0.5))
        return None if values is None else np.where(positive, values, 0.0)

    def kendall_cdf(self, levels: ArrayLike) -> Floats | None:
        """The Kendall function P(C(U) <= z), or None where it has no closed form."""
        z = self._checked_levels(levels)
        inside = (z > 0) & (z < 1)
        values = self._kendall_cdf(np.where(inside, z, 0.5))
        return None if values is None else np.where(inside, values, z)

    def tail_dependence(self) -> tuple[Floats, Floats] | None:
        """The matrices of lower and upper tail dependence, with NaN for a pair that has no closed form."""
        return None

    def forks(self) -> list[Fork]:
        """The copula's tree, parents first; empty for a copula that is no tree."""
        return []

    def sample(self, size: int, seed: int | Rng | None = None, **options: Any) -> Floats:
        """Draw `size` points. The options are `method`, `epsilon` and `oversample`."""
        rng = np.random.default_rng(seed)
        try:
            sampling = Sampling(**options)
        except ValidationError as error:
            raise explain(error) from None
        self._check_sampling(sampling, size)
        sampler = self._chosen_sampler(sampling)
        points = np.empty((size, len(self.assets)))
        for start in range(0, size, sampler.block):
            draws = sampler.draw(min(sampler.block, size - start), rng)
            if sampler.law is not None:
                draws = np.clip(sampler.law.cdf(draws), SMALLEST_UNIFORM, LARGEST_UNIFORM)
            points[start : start + sampler.block] = draws.T
        return points

    @staticmethod
    def _checked_levels(levels: ArrayLike) -> Floats:
        z = np.atleast_1d(np.asarray(levels, dtype=np.float64))
        if z.ndim != 1 or not ((z >= 0) & (z <= 1)).all():
            raise InputError("kendall_at: the Kendall function takes a list of levels from 0 to 1.")
        return z

    def _checked(self, points: ArrayLike, closed: bool) -> Floats:
        dimension = len(self.assets)
        try:
            u = np.atleast_2d(np.asarray(points, dtype=np.float64))
        except ValueError:
            u = np.empty((0, 0))
        if u.ndim != 2 or u.shape[1] != dimension:
            raise InputError(f"points: each point needs {dimension} numbers, one for each asset.")
        # A document's assets come in the order of its tree, which is seldom that of the frame it was fitted to.
        labels = list(points.keys() if hasattr(points, "keys") else getattr(points, "columns", ()))
        if set(labels) == set(self.assets):
            u = u[:, [labels.index(asset) for asset in self.assets]]
        outside = ~((u >= 0) & (u <= 1) if closed else (u > 0) & (u < 1))
        if outside.any():
            row, column = np.argwhere(outside)[0]
            interval = "[0, 1]" if closed else "(0, 1)"
            raise InputError(f"points, row {row + 1}, {self.assets[column]}: {u[row, column]:g} is not in {interval}.")
        return u


def columns_of(leaves: Sequence[str], assets: Sequence[str] | None) -> tuple[tuple[str, ...], list[int]]:
    """Check that a document's leaves are the assets, once each; give the assets and each leaf's column."""
    from_document = set(leaves)
    if len(from_document) < len(leaves):
        twice = next(leaf for leaf in leaves if leaves.count(leaf) > 1)
        raise InputError(f"Asset {twice} appears more than once in the copula.")
    ordered = tuple(leaves if assets is None else assets)
    column = {asset: j for j, asset in enumerate(ordered)}
    if len(column) < len(ordered):
        raise InputError(f"assets: {next(a for a in ordered if ordered.count(a) > 1)} is listed more than once.")
    if unknown := [leaf for leaf in leaves if leaf not in column]:
        raise InputError(f"The copula holds {listed(unknown)}, which is not among the assets: {listed(ordered)}.")
    if absent := [asset for asset in ordered if asset not in from_document]:
        raise InputError(f"The copula lacks {listed(absent)}; each asset must appear in it once.")
    return ordered, [column[leaf] for leaf in leaves]
