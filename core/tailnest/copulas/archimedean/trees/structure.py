"""Where a tree comes from: nested lists that the user gives, or clustering; and how its forks are collapsed."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from pydantic import AfterValidator, Field

from tailnest import notices
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.observations import Observations
from tailnest.errors import InputError, listed
from tailnest.limits import TREE_DEPTH
from tailnest.numerics.compiled import Flags, Floats, Integers

Linkage = Literal["single", "average", "complete", "ward"]


def _names(structure: list[Any]) -> list[str]:
    """The leaves of nested lists. It goes level by level, so that no depth can exhaust the stack."""
    names, level, depth = [], [structure], 1
    while level:
        TREE_DEPTH.check(depth, "The tree in `structure`")
        if not all(level):
            raise InputError("a list in the structure is empty; each needs an asset or another list")
        members = [member for group in level for member in group]
        if odd := [member for member in members if not isinstance(member, str | list)]:
            raise InputError(f"the structure holds asset names and lists of them; got {odd[0]!r:.40}")
        names += [member for member in members if isinstance(member, str)]
        level, depth = [member for member in members if isinstance(member, list)], depth + 1
    return names


def _well_formed(structure: list[Any]) -> list[Any]:
    _names(structure)
    return structure


Structure = Annotated[list[Any], AfterValidator(_well_formed), Field(examples=[["KO", ["BA", "IBM"]]])]


def check_structure(structure: list[Any], assets: Sequence[str]) -> None:
    """Refuse nested lists that do not hold each asset exactly once."""
    names = _names(structure)
    known, named = set(assets), set(names)
    if len(named) < len(names):
        raise InputError(f"structure: {next(n for n in names if names.count(n) > 1)} appears more than once.")
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"structure: {listed(unknown)} is not among the assets: {listed(assets)}.")
    if absent := [asset for asset in assets if asset not in named]:
        raise InputError(f"structure: it lacks {listed(absent)}. Add each to a list, or leave it out of `assets`.")


def given_tree(structure: list[Any], assets: Sequence[str]) -> Tree:
    """The tree of nested lists. A list of one member is that member."""

    def bare(node: Any) -> Any:
        return bare(node[0]) if isinstance(node, list) and len(node) == 1 else node

    check_structure(structure, assets)
    return Tree.read(bare(structure), lambda node, _: [bare(child) for child in node], assets, "structure")[0]


def linkage_of(tau: Floats, method: Linkage = "average") -> Floats:
    """SciPy's linkage matrix for the dissimilarity 1 - tau."""
    distances = scipy.spatial.distance.squareform(np.maximum(1.0 - tau, 0.0), checks=False)
    return scipy.cluster.hierarchy.linkage(distances, method)


def tau_euclidean_linkage(observations: Observations, exponents: tuple[float, float], method: Linkage) -> Floats:
    """The same for |u_i - u_j|^alpha / (1 + tau_ij)^beta (Zhu, Wang and Tan, 2016)."""
    euclidean = scipy.spatial.distance.pdist(np.ascontiguousarray(observations.values.T))
    concordance = np.maximum(1.0 + scipy.spatial.distance.squareform(observations.kendall_tau, checks=False), 1e-6)
    return scipy.cluster.hierarchy.linkage(euclidean ** exponents[0] / concordance ** exponents[1], method)


def clustered_tree(linkage: Floats) -> Tree:
    """The binary tree of a linkage matrix, however deep."""
    dimension = len(linkage) + 1
    children = {dimension + k: [int(first), int(second)] for k, (first, second) in enumerate(linkage[:, :2])}
    return _renumbered(dimension, children, 2 * dimension - 2)


def _renumbered(dimension: int, children: dict[int, list[int]], root: int) -> Tree:
    order, stack = [], [root]
    while stack:
        order.append(stack.pop())
        stack += [child for child in reversed(children[order[-1]]) if child >= dimension]
    number = {node: dimension + fork for fork, node in enumerate(order)}
    return Tree(dimension, tuple(tuple(number.get(child, child) for child in children[node]) for node in order))


def pruned(tree: Tree, columns: Sequence[int]) -> Tree:
    """The tree of some of the assets, which are numbered in the order given."""
    becomes = {column: position for position, column in enumerate(columns)}
    children = {}
    for fork in reversed(range(len(tree))):
        node, left = tree.dimension + fork, [becomes[child] for child in tree.children[fork] if child in becomes]
        if left:
            becomes[node], children[node] = node if len(left) > 1 else left[0], left
    return _renumbered(len(columns), children, becomes[tree.dimension])


def collapsed(tree: Tree, tau: Floats, least_gap: float) -> Tree:
    """Merge forks into their parents, closest in tau first (Górecki, Hofert and Holeňa, 2017).

    A fork goes if its tau is less than `least_gap` above its parent's (0: never), or if the tree is too deep.
    """
    most_depth, count = TREE_DEPTH.value, len(tree)
    parents = np.array([parent or 0 for parent in tree.parents])
    kept = np.ones(count, dtype=np.bool_)
    if least_gap == 0.0 and _longest_paths(parents, kept)[0] <= most_depth:
        return tree
    sums = np.array([tree.between(tau, fork).sum() for fork in range(count)])
    pairs = np.array([len(pairs) for pairs in tree.pairs])
    children = {tree.dimension + fork: list(members) for fork, members in enumerate(tree.children)}
    forced = 0
    while kept[1:].any():
        means = sums / pairs
        gaps = np.where(kept, means - means[parents], np.inf)
        gaps[0] = np.inf
        if least_gap == 0.0 or gaps.min() >= least_gap:
            gaps[_longest_paths(parents, kept) <= most_depth] = np.inf
            if gaps.min() == np.inf:
                break
            forced += 1
        fork = int(gaps.argmin())
        parent = int(parents[fork])
        sums[parent] += sums[fork]
        pairs[parent] += pairs[fork]
        parents[parents == fork], kept[fork] = parent, False
        siblings = children[tree.dimension + parent]
        place = siblings.index(tree.dimension + fork)
        siblings[place : place + 1] = children.pop(tree.dimension + fork)
    if forced:
        notices.warn(
            "tree_collapsed",
            f"The estimated tree was deeper than the limit of {most_depth} forks ({TREE_DEPTH.variable}), so the "
            f"{forced} forks nearest to their parents in tau were merged into them.",
        )
    return _renumbered(tree.dimension, children, tree.dimension)


def _longest_paths(parents: Integers, kept: Flags) -> Integers:
    """For each kept fork, the most forks on a path from the root that passes through it."""
    above, beneath = [1] * len(parents), [0] * len(parents)
    links = [(fork, int(parents[fork])) for fork in np.flatnonzero(kept)[1:].tolist()]
    for fork, parent in links:
        above[fork] = above[parent] + 1
    for fork, parent in reversed(links):
        beneath[parent] = max(beneath[parent], beneath[fork] + 1)
    return np.add(above, beneath)
