"""Archimax copulas, C(u, v) = psi(l(psi^-1(u), psi^-1(v))), after Caperaa, Fougeres and Genest (2000).

With l(x, y) = x + y they are Archimedean; with psi(t) = exp(-t) they are extreme-value copulas.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError
from scipy import special

from tailnest.copulas.archimedean import FAMILIES, ArchimedeanCopula, Generator
from tailnest.copulas.base import LARGEST_UNIFORM, SMALLEST_UNIFORM, Copula, Document, Fork, columns_of
from tailnest.copulas.bivariate.pair import PairModel
from tailnest.copulas.bivariate.pickands import PICKANDS, AnyPickands, Pickands, PickandsFamily
from tailnest.copulas.bivariate.search import Search, search_over, theta_range
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError, explain
from tailnest.numerics.compiled import Flags, Floats
from tailnest.numerics.random import Rng, uniforms
from tailnest.schema import Schema

GeneratorFamily = Literal["independence", "clayton", "gumbel", "frank", "joe", "amh"]

_PICKANDS_READER: TypeAdapter[Pickands] = TypeAdapter(AnyPickands)


class _Document(Schema):
    type: Literal["archimax"]
    family: GeneratorFamily
    theta: float | None = None
    beta: float = 1.0
    pickands: AnyPickands
    children: list[str] = Field(min_length=2, max_length=2)


class ArchimaxCopula(Copula):
    """Two assets joined by a generator and a Pickands function, such as `{"family": "galambos", "theta": 1}`.

    The family `independence`, which has no `theta`, gives the extreme-value copula.
    """

    def __init__(
        self,
        assets: Sequence[str],
        pickands: Pickands | Mapping[str, Any],
        family: str = "independence",
        theta: float | None = None,
        beta: float = 1.0,
    ) -> None:
        self.assets = columns_of(list(assets), None)[0]
        if len(self.assets) != 2:
            raise InputError(f"An Archimax copula joins two assets; got {len(self.assets)}.")
        if (theta is None) != (family == "independence"):
            raise InputError("theta: the family `independence` has none, and every other family needs it.")
        try:
            self.pickands = _PICKANDS_READER.validate_python(pickands)
        except ValidationError as error:
            raise explain(error, "pickands") from None
        self.family = family
        self.generator = Generator("gumbel", 1.0, beta) if theta is None else Generator(family, theta, beta)

    @classmethod
    def _from_document(cls, document: Document, assets: tuple[str, ...] | None) -> Self:
        fields = _Document.model_validate(document)
        assets, columns = columns_of(fields.children, assets)
        pickands = fields.pickands.exchanged() if columns[0] else fields.pickands
        return cls(assets, pickands, fields.family, fields.theta, fields.beta)

    def _generator_parameters(self) -> dict[str, float]:
        theta = {} if self.family == "independence" else {"theta": self.generator.theta}
        return theta if self.generator.beta == 1 else theta | {"beta": self.generator.beta}

    def document(self) -> Document:
        return {
            "type": "archimax",
            "family": self.family,
            **self._generator_parameters(),
            "pickands": self.pickands.model_dump(),
            "children": list(self.assets),
        }

    @property
    def n_parameters(self) -> int:
        return len(self._generator_parameters()) + len(self.pickands.parameters)

    def kendall_tau(self) -> Floats:
        tau = 1 - (1 - self.pickands.kendall_tau) * (1 - self.generator.kendall_tau)
        return np.array([[1.0, tau], [tau, 1.0]])

    def tail_dependence(self) -> tuple[Floats, Floats]:
        """The generator's own coefficients, with its extremal coefficient of 2 replaced by l(1, 1)."""
        power = 1 + float(self.pickands.shape(np.zeros(1)).value[0]) / math.log(2)
        lower, upper = self.generator.tail_dependence
        lower, upper = lower**power, max(2 - (2 - upper) ** power, 0.0)
        return np.array([[1.0, lower], [lower, 1.0]]), np.array([[1.0, upper], [upper, 1.0]])

    def forks(self) -> list[Fork]:
        lower, upper = self.tail_dependence()
        of_pickands = {f"pickands.{name}": value for name, value in self.pickands.parameters.items()}
        fork = Fork(
            assets=list(self.assets),
            family=f"archimax ({self.family}, {self.pickands.family})",
            parameters=self._generator_parameters() | of_pickands,
            kendall_tau=self.kendall_tau()[0, 1],
            lower_tail_dependence=lower[0, 1],
            upper_tail_dependence=upper[0, 1],
        )
        return [fork]

    def _search(self) -> Search:
        shapes = self.pickands.parameters
        ranges = [(value, *self.pickands.search[name][:2]) for name, value in shapes.items()]
        if self.family != "independence":
            ranges.append(theta_range(self.generator))

        def build(values: list[float]) -> Copula:
            pickands = type(self.pickands).model_validate(dict(zip(shapes, values, strict=False)))
            theta = None if self.family == "independence" else values[-1]
            return ArchimaxCopula(self.assets, pickands, self.family, theta, self.generator.beta)

        return search_over(ranges, build)

    def _log_argument(self, logs: Floats) -> Floats:
        """log l(x, y), from the columns log x and log y; either may be -inf."""
        x, y = np.maximum(logs, -1e5).T
        return np.logaddexp(x, y) + self.pickands.shape(x - y).value

    def _log_density_at(self, logs: Floats) -> Floats:
        """The density is [psi''(l) l_x l_y + psi'(l) l_xy] / [psi'(x) psi'(y)]."""
        x, y = logs.T
        shape, total = self.pickands.shape(x - y), np.logaddexp(x, y)
        _, first, second = self.generator.log_derivatives(total + shape.value, 2)
        mixed = np.logaddexp(second + shape.first + shape.second, first + shape.cross - total)
        return mixed - self.generator.log_derivative(logs, 1).sum(axis=1)

    def _log_density(self, u: Floats) -> Floats:
        return self._log_density_at(self.generator.log_inverse(u))

    def _cdf(self, u: Floats) -> Floats:
        return np.minimum(self.generator.psi_at_log(self._log_argument(self.generator.log_inverse(u))), u.min(axis=1))

    def _kendall_cdf(self, z: Floats) -> Floats:
        tau = self.pickands.kendall_tau
        return tau * z + (1 - tau) * self.generator.kendall_cdf(z, 2)

    def _points(self, log_t: Floats, bent: Flags, w: Floats) -> Floats:
        """The points with l(x, y) = t whose log-ratio is at quantile `w` of the law that `bent` picks."""
        ratio = np.empty(w.shape)
        for law, chosen in zip(self.pickands.ratio_laws, (~bent, bent), strict=True):
            if chosen.any():
                ratio[chosen] = law.quantile(w[chosen])
        logs = log_t - self.pickands.shape(ratio).value + special.log_expit([ratio, -ratio])
        return np.clip(self.generator.psi_at_log(logs), SMALLEST_UNIFORM, LARGEST_UNIFORM)

    def _on_level_set(self, log_t: Floats, rng: Rng) -> Floats:
        """Draws given C(u) = psi(t). The two laws of the log-ratio weigh (1 - tau) t psi'' / |psi'| and tau."""
        tau, (choice, w) = self.pickands.kendall_tau, uniforms(rng, 2, log_t.size)
        _, first, second = self.generator.log_derivatives(log_t, 2)
        return self._points(log_t, choice * (tau + (1 - tau) * np.exp(log_t + second - first)) < tau, w)

    def _sampler(self) -> Sampler:
        """With chance tau the level is uniform; otherwise it is the level of the Archimedean copula."""
        generator = self.generator
        plain = ArchimedeanCopula.flat(self.assets, generator.family, generator.theta, generator.beta)

        def draw(size: int, rng: Rng) -> Floats:
            choice, level, w = uniforms(rng, 3, size)
            bent = choice < self.pickands.kendall_tau
            log_t = np.where(bent, generator.log_inverse(level), plain.log_argument(plain.sample(size, rng)))
            return self._points(log_t, bent, w)

        return Sampler(draw, block=8192)


class ArchimaxModel(PairModel):
    """An Archimax copula of two assets, by maximum likelihood; `auto` families are chosen by AIC."""

    type: Literal["archimax"] = "archimax"
    family: GeneratorFamily | Literal["auto"] = "auto"
    """The generator; `independence` gives an extreme-value copula."""
    pickands: PickandsFamily | Literal["auto"] = "auto"

    def _starts(self, observations: Observations) -> list[Copula]:
        families = ["independence", *FAMILIES] if self.family == "auto" else [self.family]
        shapes = list(PICKANDS.values()) if self.pickands == "auto" else [PICKANDS[self.pickands]]
        starts: list[Copula] = []
        for family in families:
            theta = None if family == "independence" else Generator.from_tau(family, 0.15).theta
            for shape in shapes:
                pickands = shape.model_validate({name: start for name, (_, _, start) in shape.search.items()})
                starts.append(ArchimaxCopula(observations.assets, pickands, family, theta))
        return starts
