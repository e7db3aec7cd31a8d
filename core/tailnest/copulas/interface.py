"""What the other rooms need of a copula beyond its public methods.

A family supplies these through the underscored hooks of `Copula`. They are functions here, and not methods there,
because every public method of a copula is released and can never change.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from tailnest.copulas.base import Candidate, Copula, Sampling
from tailnest.copulas.comparison import with_candidates
from tailnest.copulas.conditional import families, several
from tailnest.copulas.conditional.conditioner import Conditioner
from tailnest.copulas.elliptical.copula import EllipticalCopula
from tailnest.copulas.latent import Sampler
from tailnest.copulas.observations import Observations
from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import Rng

if TYPE_CHECKING:
    from tailnest.copulas.kendall import KendallCopula


def check_sampling(copula: Copula, sampling: Sampling, size: int) -> None:
    """Refuse, cheaply, a method that does not apply or could not draw `size` points in reasonable time."""
    copula._check_sampling(sampling, size)


def check_evaluation(copula: Copula, points: ArrayLike | None, kendall_at: Sequence[float]) -> None:
    """Refuse points outside the closed unit cube, and levels outside [0, 1]."""
    if points is not None:
        copula._checked(points, closed=True)
    copula._checked_levels(kendall_at)


def default_sampler(copula: Copula) -> Sampler:
    """The best sampler that the family has, without the warnings that a chosen one may carry."""
    return copula._sampler()


def sampler_of(copula: Copula, sampling: Sampling) -> Sampler:
    return copula._chosen_sampler(sampling)


def steered_sampler(copula: Copula, direction: Floats, block: int) -> Sampler | None:
    """A sampler with Sobol points along the direction in which a loss mostly moves, if the family has one."""
    return copula._steered_sampler(direction, block)


def below_nesting(copula: "KendallCopula", draws: Floats, rng: Rng) -> Floats:
    """The assets' uniforms, given draws of the nesting copula on its latent scale, with one row for each cluster."""
    return copula._below_nesting(draws, rng)


def conditioner_of(copula: Copula, directions: Floats | None = None) -> Conditioner | None:
    """Exact draws given one asset, or given a sum along one of `directions` where the family allows that."""
    return families.conditioner_of(copula, directions)


def draws_given(copula: Copula, columns: Integers, u: Floats, rng: Rng) -> several.Conditional:
    """Draws of any copula in which `columns` are at the quantiles `u`."""
    return several.draws_given(copula, columns, u, rng)


def sharpened(copula: Copula, columns: Integers) -> Copula:
    """A fitted factor form with the close pairs of `columns` added, if they have any; else the copula itself."""
    return copula._sharpened(columns) if isinstance(copula, EllipticalCopula) else copula


def carried_forward(copula: Copula, observations: Observations) -> Copula:
    """Tomorrow's copula after these observations, without refitting; only a dynamic copula changes."""
    updated = copula._updated(observations)
    # The `auto` model finds its winner again from these.
    return with_candidates(updated, copula._candidates) if copula._candidates else updated


def named_parameters(copula: Copula) -> dict[str, float]:
    """Every free parameter under a name that stays the same from fit to fit of one tree."""
    return copula._parameters()


def compared_candidates(copula: Copula) -> tuple[Candidate, ...]:
    """The comparison that this copula won; empty unless it came from the `auto` model."""
    return copula._candidates
