"""The `sample` kind: draws from a copula."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from tailnest import limits
from tailnest.analyses.base import Analysis, Output, Plan, Request, Result
from tailnest.copulas import Copula, Document, Sampling, check_sampling, load_copula
from tailnest.numerics.random import stream
from tailnest.schema import Schema


class SampleRequest(Sampling, Request):
    """Draw from a copula document."""

    kind: Literal["sample"]
    copula: Document
    assets: list[str] | None = None
    """The order of each row's values; by default the document's."""
    size: int = Field(ge=1)

    def sampling(self) -> Sampling:
        return Sampling(**self.model_dump(include=set(Sampling.model_fields)))


class Draws(Schema):
    assets: list[str]
    samples: list[list[float]]


class SampleResult(Draws, Result):
    """Rows of uniforms, in the order of `assets`."""


def plan(request: SampleRequest, table: None) -> Plan:
    copula = load_copula(request.copula, request.assets)
    values = request.size * len(copula.assets)
    limits.SIMULATIONS.check(request.size, "size")
    limits.SAMPLE_VALUES.check(values, "size times assets")
    check_sampling(copula, request.sampling(), request.size)
    filled = request.model_copy(update={"assets": list(copula.assets)})
    return Plan(filled, None, [(request, copula)], quick=values <= 10**6)


def compute(part: tuple[SampleRequest, Copula]) -> Output:
    request, copula = part
    return {"samples": copula.sample(request.size, stream(request.drawn_seed(), 0), **dict(request.sampling()))}


def combine(plan: Plan, outputs: Sequence[Output]) -> Draws:
    return Draws.model_construct(assets=plan.request.assets, samples=outputs[0]["samples"].tolist())


ANALYSIS = Analysis(
    SampleRequest,
    SampleResult,
    plan,
    compute,
    combine,
    example={
        "kind": "sample",
        "copula": {"type": "archimedean", "family": "gumbel", "theta": 1.5, "children": ["BA", "IBM"]},
        "assets": ["BA", "IBM"],
        "size": 100,
    },
    needs_data=False,
)
