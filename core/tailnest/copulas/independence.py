"""The copula of independent assets."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from scipy import special

from tailnest.copulas.base import Copula, Document, columns_of
from tailnest.copulas.latent import Sampler
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import uniforms
from tailnest.schema import Schema


class _Document(Schema):
    type: Literal["independence"]
    children: list[str]


@dataclass(frozen=True, eq=False)
class IndependenceCopula(Copula):
    """C(u) = u_1 ... u_d."""

    assets: tuple[str, ...]

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        return cls(columns_of(_Document.model_validate(document).children, assets)[0])

    def document(self) -> Document:
        return {"type": "independence", "children": list(self.assets)}

    @property
    def n_parameters(self) -> int:
        return 0

    def kendall_tau(self) -> Floats:
        return np.eye(len(self.assets))

    def tail_dependence(self) -> tuple[Floats, Floats]:
        return self.kendall_tau(), self.kendall_tau()

    def _log_density(self, u: Floats) -> Floats:
        return np.zeros(len(u))

    def _cdf(self, u: Floats) -> Floats:
        return u.prod(axis=1)

    def _kendall_cdf(self, z: Floats) -> Floats:
        return special.gammaincc(len(self.assets), -np.log(z))

    def _sampler(self) -> Sampler:
        return Sampler(lambda size, rng: uniforms(rng, len(self.assets), size))


class IndependenceModel(CopulaModel):
    """No dependence between assets."""

    type: Literal["independence"] = "independence"
    fewest_assets: ClassVar[int] = 1
    closed_under_reflection: ClassVar[bool] = True

    def estimate(self, observations: Observations) -> Copula:
        return IndependenceCopula(observations.assets)
