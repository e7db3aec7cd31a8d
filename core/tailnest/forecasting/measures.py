"""VaR and ES of equally likely losses, and their Monte Carlo error."""

import math
from dataclasses import dataclass

import numpy as np

from tailnest.numerics.compiled import Floats

_CHUNK = 2**20


def tail_size(total: int, level: float) -> float:
    """How many of `total` losses lie beyond the level. Rounding undoes 1 - 0.99 not being 0.01 in binary."""
    return float(f"{(1 - level) * total:.11g}")


@dataclass(frozen=True)
class Tail:
    """The worst of `total` losses, in ascending order."""

    worst: Floats
    total: int

    @classmethod
    def of(cls, losses: Floats, lowest_level: float, margin: float = 1.0) -> "Tail":
        """Keep `margin` times the losses that lie beyond `lowest_level`, and a few more."""
        kept, worst = math.ceil(margin * (tail_size(losses.size, lowest_level) + 12)), losses[:0]
        # Chunk by chunk, so that ten million losses are never copied whole.
        for start in range(0, losses.size, _CHUNK):
            worst = np.concatenate([worst, losses[start : start + _CHUNK]])
            worst.partition(skipped := max(worst.size - kept, 0))
            worst = worst[skipped:]
        return cls(np.sort(worst), losses.size)

    def at_rank(self, rank: float) -> float:
        """The loss at a rank among all, counted from 0 and interpolated."""
        place = min(max(rank - (self.total - self.worst.size), 0.0), self.worst.size - 1.0)
        below = int(place)
        above = min(below + 1, self.worst.size - 1)
        return float(self.worst[below] + (place - below) * (self.worst[above] - self.worst[below]))

    def var(self, level: float) -> float:
        return self.at_rank(level * (self.total - 1))

    def boundary(self, level: float) -> float:
        """The smallest loss that enters ES."""
        return float(self.worst[-math.ceil(tail_size(self.total, level))])

    def es(self, level: float) -> float:
        """The mean of the worst (1 - level) * total losses, the boundary one weighted by its fraction."""
        count, boundary = tail_size(self.total, level), self.boundary(level)
        return boundary + float((self.worst[-math.ceil(count) :] - boundary).sum()) / count

    def chance(self, loss: float) -> tuple[float, float]:
        """One less the level whose VaR is `loss`, and its standard error. The worst loss of all still counts as one."""
        rank = float(np.interp(loss, self.worst, np.arange(self.total - self.worst.size, self.total)))
        chance = max(1 - rank / (self.total - 1), 1 / self.total)
        return chance, math.sqrt(chance * (1 - chance) / self.total)

    def around(self, level: float, share: float = 1.0) -> tuple[float, float]:
        """The least and the greatest of the losses that count as near the VaR, if these are a `share` of them all."""
        count, rank = tail_size(self.total, level), level * (self.total - 1)
        reach = max(min(count / 2, 2 * share * (count / share) ** 0.8), 8)
        return self.at_rank(math.floor(rank - reach)), self.at_rank(math.ceil(rank + reach))

    def sparsity(self, level: float) -> float:
        """1 / density at the VaR, from the order statistics three standard deviations of its rank to either side."""
        rank, reach = level * (self.total - 1), 3 * math.sqrt(self.total * level * (1 - level))
        low, high = max(rank - reach, self.total - self.worst.size), min(rank + reach, self.total - 1)
        return (self.at_rank(high) - self.at_rank(low)) / (high - low) * self.total if high > low else 0.0


class Tails:
    """The tails of many series of losses, gathered block by block in memory that does not grow with the rest."""

    def __init__(self, total: int, lowest_level: float) -> None:
        # With eight standard deviations to spare, the tails of a simulation's pieces hold the tail of the whole.
        beyond = tail_size(total, lowest_level)
        self._kept = math.ceil(beyond + 8 * math.sqrt(beyond) + 12)
        self._blocks: list[Floats] = []
        self._waiting = self._seen = 0

    def add(self, losses: Floats) -> None:
        """Series by scenarios."""
        self._blocks.append(losses)
        self._waiting += losses.shape[1]
        self._seen += losses.shape[1]
        if self._waiting > 3 * self._kept:
            self._blocks, self._waiting = [self.worst().copy()], 0

    def worst(self) -> Floats:
        """Series by their worst losses, in no order."""
        losses = np.hstack(self._blocks)
        skipped = max(losses.shape[1] - self._kept, 0)
        losses.partition(skipped, axis=1)
        return losses[:, skipped:]

    def each(self) -> list[Tail]:
        return [Tail(worst, self._seen) for worst in np.sort(self.worst(), axis=1)] if self._blocks else []


def standard_errors(losses: Floats, tail: Tail, level: float, block: int | None) -> tuple[float, float]:
    """The standard errors of VaR and ES, from their influence functions.

    Where only whole blocks of draws are independent, the spread between blocks takes the place of that between draws.
    """
    total, var = losses.size, tail.var(level)
    blocks = total // block if block else 0
    if block and blocks >= 8:
        excess = [np.maximum(row - var, 0) for row in losses[: blocks * block].reshape(blocks, block)]
        hits_variance = block * np.var([np.count_nonzero(row) / block for row in excess], ddof=1)
        excess_variance = block * np.var([row.mean() for row in excess], ddof=1)
    else:
        beyond = np.maximum(tail.worst - var, 0)
        hits_variance = level * (1 - level)
        excess_variance = max(beyond @ beyond / total - (beyond.sum() / total) ** 2, 0.0)
    return tail.sparsity(level) * math.sqrt(hits_variance / total), math.sqrt(excess_variance / total) / (1 - level)
