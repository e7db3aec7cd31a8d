"""What the kinds of leg have in common once they are valued."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy

from tailnest.market import DAYS_A_YEAR, Dates, Factors
from tailnest.numerics.compiled import Floats, Integers

BASIS_POINT = 1e-4


@dataclass(frozen=True)
class Close:
    """The market at one close."""

    day: np.datetime64
    """From which times to maturity are counted."""
    levels: Floats
    scales: Floats
    """How far each level goes per unit of its move."""
    struck_at: Floats
    """The levels that strikes refer to. Where they differ from `levels`, strikes are scaled along."""

    @classmethod
    def of(cls, factors: Factors, close: int, terms_as_of: int | None = None) -> "Close":
        """With `terms_as_of`, holdings have the time to run and the moneyness that they have at that other close."""
        terms_as_of = close if terms_as_of is None else terms_as_of
        day = np.datetime64("1970-01-01") if factors.closes is None else factors.closes[terms_as_of]
        return cls(day, factors.levels(close), factors.scales(close), factors.levels(terms_as_of))

    def years_to(self, days: Dates) -> Floats:
        return (days - self.day).astype(float) / DAYS_A_YEAR


class Part(ABC):
    """Legs of one kind at one close. Their gains, in their own currency, are `weights @ changes(moves)`."""

    rows: Integers
    """The holding of each leg; none comes twice."""
    values: Floats
    weights: Any
    """A dense or a sparse matrix."""

    @abstractmethod
    def changes(self, moves: Floats) -> Floats:
        """The few things that the legs' gains are made of, by scenarios. `moves` is factors by scenarios."""

    @abstractmethod
    def stakes(self) -> Floats:
        """What each leg adds to its holding's exposure."""

    def greatest_losses(self) -> Floats:
        """What is owned can lose its value, and what is owed has no bound."""
        return np.where(self.values >= 0, self.values, np.inf)

    def sensitivities(self) -> dict[str, Floats]:
        """By the names of `HoldingDetail`."""
        return {}


class Batch(Protocol):
    """Legs of one kind and one currency as arrays, ready for any close."""

    currency: str | None

    def at(self, close: Close) -> Part: ...


def one_in_each_row(weights: Floats, columns: Integers, width: int) -> "scipy.sparse.csr_array":
    return scipy.sparse.csr_array((weights, columns, np.arange(len(weights) + 1)), shape=(len(weights), width))
