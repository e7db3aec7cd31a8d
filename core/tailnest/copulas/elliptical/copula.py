"""The Gaussian and Student t copulas."""

import itertools
import math
from collections.abc import Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from tailnest.copulas.base import Copula, Document, columns_of
from tailnest.copulas.elliptical import sampling
from tailnest.copulas.elliptical.dcc import Dynamics
from tailnest.copulas.elliptical.likelihood import Scores, Whitening, latent_law, log_radial
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError
from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema


class _Dcc(Schema):
    alpha: float = Field(ge=0, lt=1)
    beta: float = Field(ge=0, lt=1)
    long_run: list[list[float]]


class _Document(Schema):
    type: Literal["gaussian", "student"]
    children: list[str] = Field(min_length=1)
    correlation: list[list[float]]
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


class EllipticalCopula(Copula):
    """What the two share. With `_dynamics`, `correlation` is the forecast for the day after the data."""

    _type: ClassVar[str]
    _dynamics: Dynamics | None = None

    def __init__(self, assets: Sequence[str], correlation: ArrayLike, df: float) -> None:
        self.assets = columns_of(list(assets), None)[0]
        self.correlation = _checked_correlation(correlation, len(self.assets), "correlation")
        self.df = df
        self._whitening = Whitening(self.correlation)

    @classmethod
    def _assemble(cls, assets: Sequence[str], correlation: Floats, df: float, dynamics: Dynamics | None) -> Self:
        copula = cls.__new__(cls)
        EllipticalCopula.__init__(copula, assets, correlation, df)
        copula._dynamics = dynamics
        return copula

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        fields = _Document.model_validate(document)
        if (fields.df is None) != (fields.type == "gaussian"):
            raise InputError("copula.df: a student copula needs it, and a gaussian copula has none.")
        assets, columns = columns_of(fields.children, assets)
        order = np.ix_(np.argsort(columns), np.argsort(columns))
        dynamics = None
        if (dcc := fields.dcc) is not None:
            if dcc.alpha + dcc.beta >= 1:
                raise InputError(f"copula.dcc: alpha + beta must be below 1; it is {dcc.alpha + dcc.beta:g}.")
            long_run = _checked_correlation(dcc.long_run, len(assets), "copula.dcc.long_run")
            dynamics = Dynamics(dcc.alpha, dcc.beta, long_run[order])
        correlation = _checked_correlation(fields.correlation, len(assets), "copula.correlation")[order]
        return cls._assemble(assets, correlation, math.inf if fields.df is None else _checked_df(fields.df), dynamics)

    def document(self) -> Document:
        document: Document = {"type": self._type, "correlation": self.correlation.tolist()}
        if math.isfinite(self.df):
            document["df"] = self.df
        if (dcc := self._dynamics) is not None:
            document["dcc"] = {"alpha": dcc.alpha, "beta": dcc.beta, "long_run": dcc.long_run.tolist()}
        return document | {"children": list(self.assets)}

    @property
    def n_parameters(self) -> int:
        return math.comb(len(self.assets), 2) + math.isfinite(self.df) + 2 * (self._dynamics is not None)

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
        ratio = np.maximum(1 - self.correlation, 0) / (1 + self.correlation)
        both = 2 * special.stdtr(self.df + 1, -np.sqrt((self.df + 1) * ratio))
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
