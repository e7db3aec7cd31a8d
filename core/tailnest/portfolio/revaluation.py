"""The seam between a model and a portfolio: given a block of factor moves, what each holding gains.

Simulation, historical scenarios, realised losses and stress all go through it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np

from tailnest.numerics.compiled import Flags, Floats
from tailnest.portfolio.moves import Moves, Rebalancing
from tailnest.schema import Schema


class HoldingDetail(Schema):
    """A holding's value and sensitivities. Money is in the portfolio's currency."""

    type: str = "stock"
    book: str | None = None
    value: float
    exposure: float
    """The money at stake: a value, a notional, or for an option its delta times the price. Cash has none."""
    delta: float | None = None
    """The units of the underlying that move as the holding does."""
    gamma: float | None = None
    """The change in `delta` when the underlying's price rises by 1."""
    vega: float | None = None
    """The gain per 1.00 of volatility, so a hundredth of it per point."""
    theta: float | None = None
    """The gain per year that passes."""
    dv01: float | None = None
    """The loss when zero rates rise by a basis point."""
    duration: float | None = None
    """In years: the relative loss per unit rise in zero rates."""


class Revaluation(ABC):
    """A portfolio as it stood at one close. Every amount is in its currency."""

    holdings: tuple[str, ...]
    """The ids, in the order of the rows of `gains`."""
    values: Floats
    """Of each holding."""
    value: float
    exposures: Floats
    """For each factor, the gain on a small move of it, per unit of that move."""
    rebalancing: Rebalancing | None
    books: Mapping[str, Sequence[int]] = MappingProxyType({})
    """The rows of each book's holdings, by its path. A parent is a book too, and holds all that its children do."""
    tags: Mapping[str, Mapping[str, Sequence[int]]] = MappingProxyType({})
    """The rows of the holdings that have each value of each tag."""

    @abstractmethod
    def gains(self, moves: Moves) -> Floats:
        """Holdings by scenarios."""

    def grouped(self, members: Floats) -> Callable[[Moves], Floats]:
        """`gains` summed by group, as groups by scenarios. `members` is groups by holdings, each 1 or 0.

        A subclass does once, here, whatever spares it from valuing every holding in every scenario.
        """
        return lambda moves: members @ self.gains(moves)

    def losses(self, moves: Moves) -> Floats:
        """The whole portfolio's loss in each scenario. A subclass can often find it without every holding's gain."""
        return -self.gains(moves).sum(axis=0)

    @property
    def holding_exposures(self) -> Floats:
        """Each holding's money at stake. The sum is the net exposure, and the sum of their sizes the gross."""
        return self.values

    @property
    def greatest_losses(self) -> Floats:
        """The most that each holding can lose: its value if it is a long asset, else infinity."""
        return np.full(len(self.holdings), np.inf)

    @property
    def is_option(self) -> Flags:
        return np.zeros(len(self.holdings), bool)

    @property
    def apart(self) -> "Revaluation":
        """The holdings as each would fare alone, which differs only where they are rebalanced against each other."""
        return self

    def details(self) -> dict[str, HoldingDetail]:
        """By id."""
        values = zip(self.holdings, self.values.tolist(), strict=True)
        return {holding: HoldingDetail(value=value, exposure=value) for holding, value in values}

    @property
    def rebalancings(self) -> list[Rebalancing]:
        """What a journey of several days must follow for this portfolio."""
        return [] if self.rebalancing is None else [self.rebalancing]

    def membership(self, groups: Iterable[Sequence[int]]) -> Floats:
        """The `members` that `grouped` takes, from the rows of each group's holdings."""
        groups = list(groups)
        members = np.zeros((len(groups), len(self.holdings)))
        for row, group in zip(members, groups, strict=True):
            row[list(group)] = 1.0
        return members


@dataclass(frozen=True, eq=False)
class Linear(Revaluation):
    """Money in each factor, so that each factor is one holding."""

    holdings: tuple[str, ...]
    value: float
    exposures: Floats
    rebalancing: Rebalancing | None = None
    worth: Floats | None = None
    """Each holding's value, if that is not its exposure: under absolute changes the exposure is a number of units."""
    absolute: Sequence[int] = ()
    """The holdings whose prices move by absolute changes, and so can fall below zero."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", self.exposures if self.worth is None else self.worth)

    def gains(self, moves: Moves) -> Floats:
        return self.exposures[:, None] * moves.earned(self.rebalancing)

    def grouped(self, members: Floats) -> Callable[[Moves], Floats]:
        exposures = members * self.exposures
        return lambda moves: exposures @ moves.earned(self.rebalancing)

    def losses(self, moves: Moves) -> Floats:
        return -self.exposures @ moves.earned(self.rebalancing)

    @property
    def greatest_losses(self) -> Floats:
        losses = np.where(self.exposures >= 0, self.exposures, np.inf)
        losses[list(self.absolute)] = np.inf
        return losses

    @cached_property
    def apart(self) -> Revaluation:
        if self.rebalancing is None:
            return self
        return replace(self, rebalancing=Rebalancing(self.rebalancing.weights, apart=True))
