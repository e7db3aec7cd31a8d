"""The conditioner of each family."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from tailnest.copulas.archimedean.nested import NestedCopula
from tailnest.copulas.base import Copula
from tailnest.copulas.conditional.conditioner import Conditioner, inside
from tailnest.copulas.conditional.elliptical import elliptical_conditioner
from tailnest.copulas.conditional.frailties import frailty_conditioner
from tailnest.copulas.conditional.level_sets import level_set_conditioner
from tailnest.copulas.elliptical.copula import EllipticalCopula
from tailnest.copulas.independence import IndependenceCopula
from tailnest.copulas.kendall.copula import KendallCopula
from tailnest.copulas.reflection import Reflected
from tailnest.copulas.vine import VineCopula
from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import Rng, uniforms

_WIDEST_LOGIT, _HALVINGS = 32.0, 24
_RELATIVE_STEP = 0.01
_KEPT_VINES = 64


def conditioner_of(copula: Copula, directions: Floats | None = None) -> Conditioner | None:
    """None where there is no exact way. An elliptical copula can also be given the sums along `directions`."""
    if directions is None:
        directions = np.empty((0, len(copula.assets)))
    if isinstance(copula, Reflected):
        return _mirrored(copula, directions)
    if isinstance(copula, EllipticalCopula):
        return elliptical_conditioner(copula, directions)
    if isinstance(copula, NestedCopula) and copula.generator.has_frailty:
        return frailty_conditioner(copula.nesting)
    if isinstance(copula, KendallCopula):
        return level_set_conditioner(copula, conditioner_of)
    if isinstance(copula, VineCopula):
        return _of_vine(copula)
    if isinstance(copula, IndependenceCopula):
        return Conditioner(partial(_independent, len(copula.assets)))
    if len(copula.assets) == 2 and copula.cdf([0.5, 0.5]) is not None:
        return Conditioner(partial(_by_inversion, copula))
    return None


def _mirrored(copula: Reflected, directions: Floats) -> Conditioner | None:
    signs = np.where(copula.flipped, -1.0, 1.0)
    if (inner := conditioner_of(copula.inner, directions * signs)) is None:
        return None
    flipped = np.append(copula.flipped, np.zeros(len(directions), bool))

    def draw(variables: Integers, u: Floats, rng: Rng) -> Floats:
        draws = inner.draw(variables, np.where(flipped[variables], inside(1 - u), u), rng)
        draws[copula.flipped] = inside(1 - draws[copula.flipped]) if inner.law is None else -draws[copula.flipped]
        return draws

    return Conditioner(draw, inner.law, None if inner.sums is None else inner.sums * signs)


def _independent(dimension: int, columns: Integers, u: Floats, rng: Rng) -> Floats:
    draws = uniforms(rng, dimension, u.size)
    draws[columns, np.arange(u.size)] = u
    return draws


def _of_vine(copula: VineCopula) -> Conditioner:
    @lru_cache(_KEPT_VINES)
    def starting_from(column: int) -> Any:
        vine = copula._assemble()
        vine.reorient([column + 1])
        return vine

    def draw(columns: Integers, u: Floats, rng: Rng) -> Floats:
        draws = _independent(len(copula.assets), columns, u, rng)
        for column in np.unique(columns).tolist():
            chosen = columns == column
            draws[:, chosen] = starting_from(column).inverse_rosenblatt(np.asfortranarray(draws[:, chosen].T)).T
        return inside(draws)

    return Conditioner(draw)


def _by_inversion(copula: Copula, columns: Integers, u: Floats, rng: Rng) -> Floats:
    """For two assets: bisect the slope of the distribution function in the one that is known."""
    step, chances = _RELATIVE_STEP * np.minimum(u, 1 - u), uniforms(rng, u.size)

    def placed(known: Floats, logit: Floats) -> Floats:
        other = special.expit(logit)
        return np.where(columns == 0, [known, other], [other, known])

    logit, reach = np.zeros(u.size), _WIDEST_LOGIT
    for _ in range(_HALVINGS):
        upper, lower = (copula._cdf(placed(u + side, logit).T) for side in (step, -step))
        assert upper is not None and lower is not None
        reach /= 2
        logit += np.where(upper - lower < 2 * step * chances, reach, -reach)
    return placed(u, logit)
