"""Choosing a sampler: the default, the refusals, and the warning that an approximate one carries."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tailnest.copulas.base import Sampling
from tailnest.copulas.kendall.components.component import Placer
from tailnest.copulas.kendall.samplers import approximate
from tailnest.copulas.kendall.samplers.top_down import placed, top_down
from tailnest.copulas.kendall.tree import Node, Tree
from tailnest.copulas.latent import Sampler
from tailnest.errors import InputError, listed
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.numerics.random import Rng

DEFAULT_EPSILON = 1e-3
DEFAULT_OVERSAMPLE = 1000

_SMALLEST_POOL = 1000  # a pool of one would give independent clusters
_LARGEST_POOL_VALUES = 2**22


def check_options(sampling: Sampling) -> None:
    for option, method in (("epsilon", "rejection"), ("oversample", "resampling")):
        if getattr(sampling, option) is not None and sampling.method != method:
            raise InputError(f"`{option}` applies to the method `{method}` only.")


def check_size(tree: Tree, sampling: Sampling, size: int) -> None:
    """Refuse a method that the copula lacks, or that would not finish `size` draws."""
    check_options(sampling)
    nodes = list(tree.root.descendants())
    if sampling.method in ("projected", "conditional") and (inexact := [n for n in nodes if n.component.numerical]):
        raise InputError(
            f"The method `{sampling.method}` is exact, but the cluster of {listed(inexact[0].assets, 3)} is elliptical "
            "and has no exact sampler on its level sets. Leave `method` out, or use `reordering` or `rejection`."
        )
    cost = sum(approximate.cost_of(node.component) for node in nodes)
    if sampling.method == "rejection":
        # A level takes 1 / (2 epsilon K'(z)) candidates, which averages 1 / (2 epsilon) under K.
        each, advice = 1 / (2 * (sampling.epsilon or DEFAULT_EPSILON)), "a larger `epsilon`"
    elif sampling.method == "resampling":
        each, advice = sampling.oversample or DEFAULT_OVERSAMPLE, "a smaller `oversample`"
        size, cost = max(size, _SMALLEST_POOL), 4 * (cost + len(tree.root.children))
    else:
        return
    if size * each * cost > approximate.MOST_VALUES:
        raise InputError(
            f"The method `{sampling.method}` would take too long: {size:,} draws need about {size * each:.2g} "
            f"candidates, and this copula can afford {approximate.MOST_VALUES / cost:.2g}. "
            f"Use {advice}, fewer draws, or the default method."
        )


def _best_placer(node: Node, conditional: bool = False) -> Placer:
    """Exact for every cluster that can be, and reordering for the rest."""
    return node.component.exact_placer(conditional) or approximate.reordering(node.component)


def best_placing(tree: Tree, nesting_draws: Floats, rng: Rng) -> Floats:
    return placed(tree.root, tree.assets, _best_placer, nesting_draws, rng)


def best_sampler(tree: Tree, conditional: bool = False) -> Sampler:
    sampler = top_down(tree.root, tree.assets, partial(_best_placer, conditional=conditional))
    if tree.numerical:
        return _pooled(sampler.draw, len(tree.assets))
    return sampler


def chosen_sampler(tree: Tree, sampling: Sampling) -> Sampler:
    check_size(tree, sampling, 1)
    return _METHODS[sampling.method](tree, sampling)


def _pooled(draw: Callable[[int, Rng], Floats], dimension: int) -> Sampler:
    """A sampler whose draws depend on each other, and are better the more there are."""
    block = min(_LARGEST_POOL_VALUES // dimension, 2**17)
    return Sampler(
        lambda size, rng: np.ascontiguousarray(draw(max(size, _SMALLEST_POOL), rng)[:, :size]), block=max(block, 2048)
    )


def _exact(tree: Tree, sampling: Sampling) -> Sampler:
    if tree.numerical:
        warn(
            "approximate_sampler",
            "Gaussian and Student clusters have no exact sampler, and were sampled by reordering. Each cluster has "
            "its own law exactly; the dependence between clusters is approximate, and improves with more draws.",
        )
    return best_sampler(tree, conditional=sampling.method == "conditional")


def _reordering(tree: Tree, sampling: Sampling) -> Sampler:
    warn(
        "approximate_sampler",
        "Reordering is approximate: each cluster has its own law exactly, while the dependence between clusters "
        "improves with more draws.",
        "info",
    )
    sampler = top_down(tree.root, tree.assets, lambda node: approximate.reordering(node.component))
    return _pooled(sampler.draw, len(tree.assets))


def _rejection(tree: Tree, sampling: Sampling) -> Sampler:
    epsilon = sampling.epsilon or DEFAULT_EPSILON
    shares = [node.component.kendall_cdf(np.array([epsilon]))[0] for node in tree.root.descendants()]
    warn(
        "approximate_sampler",
        f"Rejection sampling is approximate: a cluster's level is only within {epsilon:g} of the one it was dealt. "
        f"Levels below that are not told apart, which blurs the lowest {max(shares, default=0):.1%} of draws at most.",
    )
    return top_down(tree.root, tree.assets, lambda node: approximate.rejection(node.component, epsilon))


def _resampling(tree: Tree, sampling: Sampling) -> Sampler:
    oversample = sampling.oversample or DEFAULT_OVERSAMPLE
    # Importance sampling needs about exp(Kullback-Leibler divergence) candidates (Chatterjee and Diaconis, 2018).
    divergence = float(tree.log_density(best_sampler(tree).draw(1000, np.random.default_rng(0)).T).mean())
    needed = math.exp(min(divergence, 700))
    if oversample < needed / 10:
        raise InputError(
            f"The method `resampling` would repeat a handful of points: about one in {needed:.2g} independent "
            f"candidates suits this copula, and `oversample` is {oversample}. Raise it, or use the default method."
        )
    warn(
        "approximate_sampler",
        f"Density resampling is approximate, repeats points and thins the tails: it has {oversample} candidates for "
        f"each draw, of which about one in {needed:.2g} suits this copula.",
    )
    pooled = _pooled(partial(approximate.resampled, tree, oversample), len(tree.assets))
    return Sampler(pooled.draw, block=4096, independent=False)


_METHODS: dict[str | None, Callable[[Tree, Sampling], Sampler]] = {
    None: _exact,
    "projected": _exact,
    "conditional": _exact,
    "reordering": _reordering,
    "rejection": _rejection,
    "resampling": _resampling,
}
