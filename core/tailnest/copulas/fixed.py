"""A copula that the user supplies instead of fitting one."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from tailnest.copulas.base import Copula, Document, Sampling
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.errors import InputError


class FixedModel(CopulaModel):
    """A copula document, used as it is; only the margins are fitted."""

    type: Literal["fixed"] = "fixed"
    copula: Document
    sampling: Sampling = Sampling()

    reflects_itself: ClassVar[bool] = True

    def check(self, assets: Sequence[str], rows: int) -> None:
        if self.reflect not in ("auto", "none"):
            raise InputError("reflect: a fixed copula is used as it is; list the assets in its `reflected` instead.")
        load_copula(self.copula, assets)._check_sampling(self.sampling, 1)

    def estimate(self, observations: Observations) -> Copula:
        return load_copula(self.copula, observations.assets)

    def reestimate(self, observations: Observations, previous: Copula) -> Copula:
        return previous

    def sampling_options(self) -> Sampling:
        return self.sampling
