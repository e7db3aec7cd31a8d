"""The sufficient nesting condition: which generator may stand under which, and the edge between them.

Between families it is that of Hofert (2010) and of Górecki, Hofert and Holeňa (2017). Each such edge leads through
Clayton's family, where it is a composition of the same pieces as any other.
"""

import math
from typing import NamedTuple

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.families import BY_NAME, Family
from tailnest.copulas.archimedean.generators.generator import Generator
from tailnest.copulas.archimedean.generators.pieces import Logarithm, Piece, Power, TiltedPower

Parameters = tuple[float, float]
"""A fork's theta and beta."""

_ACROSS_FAMILIES = (
    "another family needs a parent without an outer power: independence (gumbel at 1) takes any; amh takes nelsen12, "
    "nelsen19, and clayton or nelsen20 from theta 1; clayton takes nelsen20 from its own theta, nelsen14 up to one "
    "over it and, if it is at most 1, nelsen12 and nelsen19"
)


class _Form(NamedTuple):
    """A generator with the outer power that its family may hide brought into the open."""

    family: str
    theta: float
    beta: float

    @classmethod
    def of(cls, generator: Generator) -> "_Form":
        theta, power = generator.theta, generator.theta * generator.beta
        hidden = {"gumbel": ("gumbel", 1.0), "nelsen12": ("clayton", 1.0), "nelsen14": ("clayton", 1.0 / (theta or 1))}
        if generator.family in hidden:
            return cls(*hidden[generator.family], power)
        return cls(generator.family, theta, generator.beta)


def edge_within(family: Family, parent: Parameters, child: Parameters) -> Chain:
    """The edge between two members of one family that meet the condition."""
    if family.absorbs_power:
        return Chain(Power(parent[0] * parent[1] / (child[0] * child[1])))
    if family.edge is None:
        return Chain(Power(parent[1] / child[1]))
    return Chain(Power(parent[1] / child[1]), family.edge(parent[0], child[0]))


def edge_between(parent: Generator, child: Generator) -> Chain | None:
    """psi_parent^-1 o psi_child, or None where the condition fails."""
    upper, lower = _Form.of(parent), _Form.of(child)
    if upper.family == lower.family:
        family = BY_NAME[upper.family]
        more_power = lower.theta == upper.theta and lower.beta >= upper.beta
        more_theta = upper.beta == 1.0 and lower.theta >= upper.theta and family.edge is not None
        return edge_within(family, upper[1:], lower[1:]) if more_power or more_theta else None
    if upper.beta > 1.0:
        return None
    if upper.family == "gumbel":
        return child.chain
    if (entry := _under_clayton(lower)) is None:
        return None
    theta, pieces = entry
    if upper.family == "clayton" and theta >= upper.theta:
        return Chain(Power(1.0 / lower.beta), *pieces, TiltedPower(upper.theta / theta))
    if upper.family == "amh" and theta >= 1.0:
        from_amh = Logarithm(1.0, 1.0 / (1.0 - upper.theta))
        return Chain(Power(1.0 / lower.beta), *pieces, TiltedPower(1.0 / theta), from_amh)
    return None


def _under_clayton(form: _Form) -> tuple[float, tuple[Piece, ...]] | None:
    """The strongest Clayton generator that a generator nests under, and the edge from it."""
    if form.family == "nelsen19":
        return 1.0, (Logarithm(1.0 / form.theta, math.exp(form.theta)),)
    if form.family == "nelsen20":
        return form.theta, (Logarithm(1.0, math.e),)
    return (form.theta, ()) if form.family == "clayton" else None


def thetas_under(parent: Generator, family: str) -> tuple[float, float] | None:
    """The thetas with which another family may stand under a parent, before its own range is applied."""
    if parent.beta > 1.0:
        return None
    theta, anything = parent.theta, (0.0, math.inf)
    if parent.family == "gumbel":
        return anything if theta == 1.0 else None
    if parent.family == "amh":
        from_one = (1.0, math.inf)
        return {"clayton": from_one, "nelsen12": anything, "nelsen19": anything, "nelsen20": from_one}.get(family)
    if parent.family != "clayton":
        return None
    if family in ("nelsen12", "nelsen19") and theta <= 1.0:
        return anything
    # One over this bound must not round to below the parent's theta.
    return {"nelsen14": (1.0, (1.0 - 1e-12) / theta), "nelsen20": (theta, math.inf)}.get(family)


def rule_for(parent: Generator, child: Generator) -> str:
    """What the condition asks of this child, in words."""
    if parent.family != child.family:
        return _ACROSS_FAMILIES
    if parent.family in ("gumbel", "nelsen12"):
        return "a child's theta * beta is at least its parent's"
    if parent.family in ("nelsen14", "nelsen20"):
        return "in this family a child has its parent's theta and no smaller a beta"
    if parent.beta == 1.0:
        return "a child's theta is at least its parent's"
    return "under a parent whose beta is above 1, a child has the same theta and no smaller a beta"
