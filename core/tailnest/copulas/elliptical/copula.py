"""The Gaussian and Student t copulas."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from tailnest.copulas.base import Copula, Document, columns_of
from tailnest.copulas.elliptical import sampling
from tailnest.copulas.elliptical.dcc import Dynamics
from tailnest.copulas.elliptical.factors import FactorWhitening, with_own_factors
from tailnest.copulas.elliptical.likelihood import Scores, Whitening, latent_law, log_radial
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.numerics.compiled import Floats, Integers
from tailnest.schema import Schema


class _Dcc(Schema):
    alpha: float = Field(ge=0, lt=1)
    beta: float = Field(ge=0, lt=1)
    long_run: list[list[float]]


class _Document(Schema):
    type: Literal["gaussian", "student"]
    children: list[str] = Field(min_length=1)
    correlation: list[list[float]] | None = None
    loadings: list[list[float]] | None = None
    df: float | None = None
    dcc: _Dcc | None = None


def _checked_correlation(matrix: ArrayLike, dimension: int, field: str) -> Floats:
    try:
        correlation = np.array(matrix, dtype=np.float64)
    except ValueError:
        correlation = np.empty(0)
    if correlation.shape != (dimension, dimension):
        raise InputError(f"{field}: must be a {dimension} by {dimension} matrix, with one row for each child.")
    if not (np.abs(correlation - correlation.T).max() <= 1e-9 and np.abs(correlation.diagonal() - 1).max() <= 1e-9):
        raise InputError(f"{field}: must be symmetric, with 1 on the diagonal.")
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        smallest = np.linalg.eigvalsh(correlation)[0]
        raise InputError(f"{field}: must be positive definite, but has the eigenvalue {smallest:.3g}.") from None
    correlation.flags.writeable = False
    return correlation


def _checked_loadings(rows: list[list[float]], dimension: int) -> Floats:
    if len(rows) != dimension or len({len(row) for row in rows}) > 1 or not 0 < len(rows[0]) <= dimension:
        raise InputError(f"copula.loadings: must have {dimension} rows of one length, one for each child.")
    loadings = np.array(rows)
    if (loadings**2).sum(axis=1).max() >= 1:
        raise InputError("copula.loadings: the squares of each row must add up to less than 1.")
    return loadings


class EllipticalCopula(Copula):
    """What the two share. With `_dynamics`, `correlation` is the forecast for the day after the data."""

    _type: ClassVar[str]
    _dynamics: Dynamics | None = None
    _scores: Scores | None = None
    """What the factor form was fitted to; a given copula has none."""

    def __init__(self, assets: Sequence[str], correlation: ArrayLike, df: float) -> None:
        self.assets = columns_of(list(assets), None)[0]
        self.__dict__["correlation"] = _checked_correlation(correlation, len(self.assets), "correlation")
        self.df = df
        self._whitening = Whitening(self.correlation)

    @classmethod
    def _assemble(cls, assets: Sequence[str], correlation: Floats, df: float, dynamics: Dynamics | None) -> Self:
        copula = cls.__new__(cls)
        EllipticalCopula.__init__(copula, assets, correlation, df)
        copula._dynamics = dynamics
        return copula

    @classmethod
    def _of_factors(cls, assets: Sequence[str], loadings: Floats, df: float, scores: Scores | None = None) -> Self:
        copula = cls.__new__(cls)
        copula.assets, copula.df, copula._whitening = tuple(assets), df, FactorWhitening(loadings)
        copula._scores = scores
        return copula

    def _sharpened(self, columns: Integers) -> Self:
        if self._scores is None or self._loadings is None or not columns.size:
            return self
        loadings = with_own_factors(self._scores.at(self.df)[0], self.df, self._loadings, columns)
        return self if loadings is self._loadings else self._of_factors(self.assets, loadings, self.df)

    @property
    def _loadings(self) -> Floats | None:
        return self._whitening.loadings if isinstance(self._whitening, FactorWhitening) else None

    @cached_property
    def correlation(self) -> Floats:
        """The factor form writes it out only when asked."""
        assert isinstance(self._whitening, FactorWhitening)
        return self._whitening.correlation()

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        fields = _Document.model_validate(document)
        if (fields.df is None) != (fields.type == "gaussian"):
            raise InputError("copula.df: a student copula needs it, and a gaussian copula has none.")
        assets, columns = columns_of(fields.children, assets)
        df = math.inf if fields.df is None else _checked_df(fields.df)
        if fields.loadings is not None and fields.correlation is None and fields.dcc is None:
            return cls._of_factors(assets, _checked_loadings(fields.loadings, len(assets))[np.argsort(columns)], df)
        if fields.correlation is None or fields.loadings is not None:
            raise InputError("copula.correlation: give it, or else `loadings` without `dcc`.")
        order = np.ix_(np.argsort(columns), np.argsort(columns))
        dynamics = None
        if (dcc := fields.dcc) is not None:
            if dcc.alpha + dcc.beta >= 1:
                raise InputError(f"copula.dcc: alpha + beta must be below 1; it is {dcc.alpha + dcc.beta:g}.")
            long_run = _checked_correlation(dcc.long_run, len(assets), "copula.dcc.long_run")
            dynamics = Dynamics(dcc.alpha, dcc.beta, long_run[order])
        correlation = _checked_correlation(fields.correlation, len(assets), "copula.correlation")[order]
        return cls._assemble(assets, correlation, df, dynamics)

    def _stated(self) -> tuple[str, Floats]:
        return ("correlation", self.correlation) if self._loadings is None else ("loadings", self._loadings)

    def document(self) -> Document:
        name, matrix = self._stated()
        document: Document = {"type": self._type, name: matrix.tolist()}
        if math.isfinite(self.df):
            document["df"] = self.df
        if (dcc := self._dynamics) is not None:
            document["dcc"] = {"alpha": dcc.alpha, "beta": dcc.beta, "long_run": dcc.long_run.tolist()}
        return document | {"children": list(self.assets)}

    @property
    def n_parameters(self) -> int:
        free = math.comb(len(self.assets), 2)
        if self._loadings is not None:
            # Rotating the factors changes nothing.
            free = min(self._loadings.size - math.comb(self._loadings.shape[1], 2), free)
        return free + math.isfinite(self.df) + 2 * (self._dynamics is not None)

    def _parameters(self) -> dict[str, float]:
        dcc = self._dynamics
        matrix, name = (self.correlation, "correlation") if dcc is None else (dcc.long_run, "dcc.long_run")
        pairs = itertools.combinations(range(len(self.assets)), 2)
        parameters = {f"{name}[{a}][{b}]": float(matrix[a, b]) for a, b in pairs}
        if math.isfinite(self.df):
            parameters["df"] = self.df
        return parameters if dcc is None else parameters | {"dcc.alpha": dcc.alpha, "dcc.beta": dcc.beta}

    def kendall_tau(self) -> Floats:
        return 2 / np.pi * np.arcsin(np.clip(self.correlation, -1, 1))

    def tail_dependence(self) -> tuple[Floats, Floats]:
        if math.isinf(self.df):
            return np.eye(len(self.assets)), np.eye(len(self.assets))
        both, pairs = np.eye(len(self.assets)), np.triu_indices(len(self.assets), 1)
        ratio = np.maximum(1 - self.correlation[pairs], 0) / (1 + self.correlation[pairs])
        both[pairs] = both[pairs[::-1]] = 2 * special.stdtr(self.df + 1, -np.sqrt((self.df + 1) * ratio))
        return both, both.copy()

    def _log_density(self, u: Floats) -> Floats:
        x = latent_law(self.df).quantile(u).T
        return self._whitening.log_joint(x, self.df) - log_radial(x * x, 1, self.df).sum(axis=0)

    def _log_likelihood(self, observations: Observations) -> float:
        if self._dynamics is None:
            return Scores(observations).log_likelihood(self._whitening, self.df)
        return self._dynamics.log_likelihood(Scores(observations), self.df)

    def _updated(self, observations: Observations) -> Copula:
        if self._dynamics is None:
            return self
        forecast = self._dynamics.forecast(Scores(observations).at(self.df)[0])
        return self._assemble(self.assets, forecast, self.df, self._dynamics)

    def _sampler(self) -> Sampler:
        if isinstance(self._whitening, FactorWhitening):
            return sampling.factor_sampler(self._whitening.loadings, self._whitening.own_variances, self.df)
        return sampling.random_sampler(self._whitening.factor, self.df)

    def _steered_sampler(self, direction: Floats, block: int) -> Sampler:
        return sampling.steered_sampler(self._whitening.factor, self.df, direction, block)


def _checked_df(df: float) -> float:
    if not 0.5 <= df <= 1e6:
        raise InputError(f"df: must lie between 0.5 and 1,000,000; got {df:g}.")
    return float(df)


class GaussianCopula(EllipticalCopula):
    """The copula of a normal vector with this correlation matrix."""

    _type = "gaussian"

    def __init__(self, assets: Sequence[str], correlation: ArrayLike) -> None:
        super().__init__(assets, correlation, math.inf)


class StudentCopula(EllipticalCopula):
    """The copula of a Student t vector with this correlation matrix and `df` degrees of freedom."""

    _type = "student"

    def __init__(self, assets: Sequence[str], correlation: ArrayLike, df: float) -> None:
        super().__init__(assets, correlation, _checked_df(df))
