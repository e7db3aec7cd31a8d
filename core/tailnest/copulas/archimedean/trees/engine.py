"""The engine: density, distribution function and draws of any tree of generators joined by edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from tailnest.copulas.archimedean.generators.chain import Chain
from tailnest.copulas.archimedean.generators.logits import Logits
from tailnest.copulas.archimedean.generators.pieces import Logarithm
from tailnest.copulas.archimedean.generators.polynomials import Polynomial, log_sum
from tailnest.copulas.archimedean.generators.transforms import LOG_ZERO, draw_leaves, leaf_terms
from tailnest.copulas.archimedean.trees.points import Levels
from tailnest.copulas.archimedean.trees.shape import Tree
from tailnest.copulas.latent import Logistic, Sampler
from tailnest.numerics.compiled import Floats, Integers, Singles, kernel
from tailnest.numerics.random import Rng, new_key
from tailnest.numerics.singles import elementary as singles
from tailnest.numerics.singles.random import single_exponentials

_BLOCK = 2048
_FIRST_ROW = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Nesting:
    tree: Tree
    generators: Sequence[Chain]
    edges: Sequence[Chain]
    """psi_parent^-1 o psi for each fork. The root's parent is independence, so its edge is its generator's chain."""

    def log_density(self, levels: Levels) -> Floats:
        # Logarithms of t overflow only under gamma edges, at points whose log density is below LOG_ZERO.
        with np.errstate(all="ignore"):
            if levels.size <= _BLOCK:
                return self._log_density(levels)
            starts = range(0, levels.size, _BLOCK)
            return np.concatenate([self._log_density(levels.points(start, start + _BLOCK)) for start in starts])

    def _log_density(self, levels: Levels) -> Floats:
        """Each fork passes up log t and a polynomial; the factors that are free of the frailty are summed aside."""
        total = np.zeros(levels.size)
        passed: dict[int, tuple[Polynomial, Floats]] = {}
        for fork in reversed(range(len(self.tree))):
            leaves = self.tree.leaves[fork]
            children = [passed.pop(child) for child in self.tree.subforks[fork]]
            terms = [log_h[None] for _, log_h in children]
            if leaves.size:
                logs, slopes = leaf_terms(self.generators[fork].program, *levels.select(leaves))
                terms.append(logs)
            shares = np.concatenate(terms) if children else logs
            log_t = log_sum(shares)
            if leaves.size:
                total += slopes + np.add.reduce(shares[len(children) :])
            polynomial = _product([p for p, _ in children], shares, log_t)
            if fork > 0:
                passed[fork] = self.edges[fork].carry(polynomial, log_t)
        return np.fmax(total + self.edges[0].log_expectation(polynomial, log_t), LOG_ZERO)

    def cdf(self, u: Floats) -> Floats:
        values: dict[int, Floats] = {}
        for fork in reversed(range(len(self.tree))):
            generator = self.generators[fork]
            arguments = np.vstack([u.T[self.tree.leaves[fork]], *map(values.pop, self.tree.subforks[fork])])
            log_t = log_sum(generator.log_inverse(arguments.ravel()).reshape(arguments.shape))
            # Where even log t is past counting, the smallest argument alone decides.
            values[fork] = np.where(log_t < 1e17, np.exp(generator.log_psi(log_t)), arguments.min(axis=0))
        return values[0]

    def draw(self, size: int, rng: Rng) -> Floats:
        """One row of uniforms for each asset: a fork's frailty is its edge's subordinator at its parent's."""
        out = np.empty((self.tree.dimension, size))
        frailties: list[Floats] = []
        locked = []
        keys = rng.bit_generator.random_raw(len(self.tree))
        for fork, parent in enumerate(self.tree.parents):
            log_time = np.zeros(size) if parent is None else frailties[parent]
            log_frailty = self.edges[fork].subordinate(log_time, rng)
            if fork in self._locks and (draws := np.flatnonzero(log_time < self._locks[fork])).size:
                common = np.empty((1, draws.size))
                draw_leaves(self.generators[parent or 0].program, log_time[draws], new_key(rng), _FIRST_ROW, common)
                locked.append((np.ix_(np.array(self.tree.below[fork]), draws), common))
                log_frailty[draws] = 0.0
            frailties.append(log_frailty)
            draw_leaves(self.generators[fork].program, log_frailty, keys[fork], self.tree.leaves[fork], out)
        for cells, common in reversed(locked):
            out[cells] = common
        return out

    def quick_sampler(self) -> Sampler | None:
        """Logits in single precision, which gamma edges and the strongest dependence rule out."""
        tree, forks = self.tree, np.empty(self.tree.dimension, np.int64)
        for fork, leaves in enumerate(tree.leaves):
            forks[leaves] = fork
        if self._locks or (logits := Logits.of([self.generators[fork] for fork in forks.tolist()])) is None:
            return None

        def draw(size: int, rng: Rng) -> Singles:
            frailties: list[Floats] = []
            log_t = single_exponentials(rng, tree.dimension, size)
            for edge, parent, leaves in zip(self.edges, tree.parents, tree.leaves, strict=True):
                frailties.append(edge.quick_subordinate(np.zeros(size) if parent is None else frailties[parent], rng))
                _divide_as_logs(log_t, leaves, frailties[-1])
            return logits(log_t)

        return Sampler(draw, Logistic(), block=8192 if tree.dimension <= 64 else 4096)

    @cached_property
    def _locks(self) -> dict[int, float]:
        """For each fork under a gamma edge, the log time so brief that the assets below agree in every digit.

        They then act as one leaf of the parent, which spares them frailties whose very logarithms overflow.
        """
        edges = [(fork, piece) for fork, edge in enumerate(self.edges) for piece in edge.pieces if fork > 0]
        return {fork: -45.0 - math.log(piece.weight) for fork, piece in edges if isinstance(piece, Logarithm)}


@kernel
def _divide_as_logs(values: Singles, rows: Integers, log_divisors: Floats) -> None:
    for j in rows:
        row = values[j]
        for i in range(row.size):
            row[i] = singles.log(row[i]) - np.float32(log_divisors[i])


def _product(children: list[Polynomial], shares: Floats, log_t: Floats) -> Polynomial:
    """A fork's polynomial. `shares` holds the log share in t of each child fork, then of each leaf."""
    leaves = len(shares) - len(children)
    falling = [p for p in children if p.falling]
    plain = [p.scaled(share) for p, share in zip(children, shares, strict=False) if not p.falling]
    if plain or leaves:
        product = reduce(Polynomial.times, plain) if plain else Polynomial.monomial(0, log_t.size)
        product = Polynomial(product.logs, product.lowest + leaves)
        if not falling:
            return product
        falling.append(product.in_falling_powers(log_t))
    return reduce(Polynomial.times, falling)
