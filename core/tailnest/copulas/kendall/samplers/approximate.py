"""The three approximate samplers of Brechmann (2013), which need no closed form on a level set."""

import math

import numpy as np

from tailnest.copulas.kendall.components.component import Component, Placer
from tailnest.copulas.kendall.tree import Tree
from tailnest.errors import InputError, listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng, uniforms

MOST_VALUES = 2e9
"""The candidate uniforms that one request may draw and judge: some minutes of work."""

_VALUES_AT_ONCE = 2**19
_NUMERICAL_COST = 100  # a numerical distribution function against a closed form


def cost_of(component: Component) -> int:
    """The work to draw and judge one candidate, in closed-form uniforms."""
    return component.dimension * (_NUMERICAL_COST if component.numerical else 1)


def reordering(component: Component) -> Placer:
    """Sample the cluster, and deal its rows so that their levels rank as the aggregated uniforms do."""

    def place(logit: Floats, rng: Rng) -> Floats:
        points = component.copula.sample(logit.size, rng)
        placed = np.empty((component.dimension, logit.size))
        placed[:, np.argsort(logit)] = points[np.argsort(component.level(points))].T
        return placed

    return Placer(np.asarray, place)


def rejection(component: Component, epsilon: float) -> Placer:
    """For each level z, sample the cluster until C(u) is within `epsilon` of z."""
    batch, patience = _VALUES_AT_ONCE // component.dimension, MOST_VALUES / cost_of(component)

    def place(logit: Floats, rng: Rng) -> Floats:
        z = component.level_at(logit)
        chance = component.kendall_cdf(np.minimum(z + epsilon, 1)) - component.kendall_cdf(np.maximum(z - epsilon, 0))
        waits = 1 / np.clip(chance, 1e-300, 1)
        if waits.sum() > patience:
            raise InputError(
                f"Rejection sampling cannot finish: the cluster of {listed(component.copula.assets, 3)} comes within "
                f"{epsilon:g} of the level {z[waits.argmax()]:.4g} once in {waits.max():.2g} draws. "
                "Use `reordering` or a larger `epsilon`."
            )
        placed, pending = np.empty((component.dimension, z.size)), np.arange(z.size)
        while pending.size:
            # Each level has candidates of its own: shared ones would favour the edges of its band.
            counts = np.minimum(np.maximum(waits[pending] / 2, 256 / pending.size), batch).astype(np.int64) + 1
            served = max(int(np.searchsorted(np.cumsum(counts), batch)), 1)
            owners = np.repeat(pending[:served], counts[:served])
            points = component.copula.sample(owners.size, rng)
            hits = np.flatnonzero(np.abs(component.level(points) - z[owners]) < epsilon)
            filled, first = np.unique(owners[hits], return_index=True)
            placed[:, filled] = points[hits[first]].T
            pending = pending[~np.isin(pending, filled)]
        return placed

    return Placer(np.asarray, place)


def resampled(tree: Tree, oversample: int, size: int, rng: Rng) -> Floats:
    """Draw from `oversample` times as many independent points, with replacement and in proportion to the density.

    Candidates come in batches. A batch takes over each draw with its share of all the weight so far.
    """
    dimension = len(tree.assets)
    draws, log_total, batch = np.empty((dimension, size)), -math.inf, _VALUES_AT_ONCE // dimension
    for start in range(0, size * oversample, batch):
        candidates = uniforms(rng, dimension, min(batch, size * oversample - start))
        logs = tree.log_density(candidates.T)
        weights = np.exp(logs - logs.max())
        log_weight = logs.max() + math.log(weights.sum())
        log_total = float(np.logaddexp(log_total, log_weight))
        taken = rng.random(size) < math.exp(log_weight - log_total)
        draws[:, taken] = candidates[:, rng.choice(weights.size, int(taken.sum()), p=weights / weights.sum())]
    if np.unique(draws[0], return_counts=True)[1].max() > size / 20:
        warn(
            "repeated_draws",
            "In density resampling, one candidate of very high density filled more than 5% of a block of draws. "
            "Do not rely on this sample; use the default method.",
            "serious",
        )
    return draws
