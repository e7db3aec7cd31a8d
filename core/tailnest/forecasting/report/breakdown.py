"""VaR and ES with their errors, split by holding, sector, book, tag and class of factor."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest.forecasting.measures import Tail, standard_errors
from tailnest.forecasting.report.contributions import Shares, Sums, contributions
from tailnest.forecasting.report.documents import Estimate, Measures
from tailnest.forecasting.weighted import WeightedTail
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves, Revaluation

UNTAGGED = "(none)"


@dataclass(frozen=True)
class Sample:
    """Losses in the order of their scenarios, and what their Monte Carlo error depends on."""

    losses: Floats
    dependent_block: int | None = None
    weighted: tuple[Floats, WeightedTail] | None = None
    """Under importance sampling: the scenarios' weights, and the tail that they give."""

    @property
    def weights(self) -> Floats | None:
        return None if self.weighted is None else self.weighted[0]

    def tail(self, levels: Sequence[float]) -> Tail:
        return Tail.of(self.losses, min(levels), margin=1.6) if self.weighted is None else self.weighted[1]

    def figures(self, levels: Sequence[float]) -> list[tuple[float, float, float, float]]:
        """At each level VaR, ES, and the standard error of each."""
        tail = self.tail(levels)
        if isinstance(tail, WeightedTail):
            errors = [tail.standard_errors(level) for level in levels]
        else:
            errors = [standard_errors(self.losses, tail, level, self.dependent_block) for level in levels]
        return [(tail.var(level), tail.es(level), *error) for level, error in zip(levels, errors, strict=True)]


@dataclass(frozen=True)
class Breakdown:
    """The groups under which a portfolio's contributions are reported."""

    held: Revaluation
    sectors: Mapping[str, Sequence[str]]
    factor_classes: Sequence[str]
    """One for each factor."""

    def shares(
        self, blocks: Iterable[Moves], sample: Sample, levels: Sequence[float], share: float = 1.0
    ) -> list[Shares]:
        """By a second pass over the sample's blocks, which are a `share` of all."""
        held, tail, rows = self.held, sample.tail(levels), sum(map(len, self._names))
        sums = [Sums(tail, level, rows, share) for level in levels]

        def gains(moves: Moves) -> Floats:
            return np.vstack([held.gains(moves), self._group_gains(moves), self._class_gains(moves)])

        return contributions(blocks, sample.losses, sample.weights, sums, gains)

    def measure(
        self, shares: Sequence[Shares], sample: Sample, levels: Sequence[float], scale: float, scale_error: float = 0.0
    ) -> list[Measures]:
        """Measure the losses times `scale`, whose error is relative."""
        held, measured = self.held, []
        for level, split, (var, es, var_error, es_error) in zip(levels, shares, sample.figures(levels), strict=True):
            rows = iter((scale * split.at(var, es, var_error)).tolist())
            holdings, sectors, books, *tags, by_class = (
                {name: _estimate(next(rows)) for name in part} for part in self._names
            )
            figures = var, es, math.hypot(var_error, scale_error * var), math.hypot(es_error, scale_error * es)
            whole = _estimate([scale * figure for figure in figures])
            measured.append(
                Measures(
                    **dict(whole),
                    level=level,
                    contributions=holdings,
                    sector_contributions=sectors,
                    book_contributions=books,
                    tag_contributions=dict(zip(held.tags, tags, strict=True)),
                    factor_class_contributions=by_class,
                )
            )
        return measured

    @cached_property
    def _classes(self) -> list[str]:
        return list(dict.fromkeys(self.factor_classes))

    @cached_property
    def _names(self) -> list[Collection[str]]:
        """Those of the rows of `Shares`, part by part."""
        return [self.held.holdings, *self._groups, self._classes]

    @cached_property
    def _group_gains(self) -> Callable[[Moves], Floats]:
        return self.held.grouped(self.held.membership(rows for named in self._groups for rows in named.values()))

    @cached_property
    def _groups(self) -> list[Mapping[str, Sequence[int]]]:
        """The rows of each sector, of each book, and of each value of every tag."""
        held = self.held
        row_of = {holding: row for row, holding in enumerate(held.holdings)}
        sectors = {name: [row_of[holding] for holding in members] for name, members in self.sectors.items()}
        return [sectors, *map(self._completed, [held.books, *held.tags.values()])]

    def _completed(self, groups: Mapping[str, Sequence[int]]) -> Mapping[str, Sequence[int]]:
        """With one more group for the holdings that are in none, so that the groups add up."""
        rest = set(range(len(self.held.holdings))).difference(*groups.values())
        return {**groups, UNTAGGED: [*groups.get(UNTAGGED, ()), *sorted(rest)]} if groups and rest else groups

    @cached_property
    def _class_gains(self) -> Callable[[Moves], Floats]:
        """What two classes make only together, as a foreign stock and its currency do, is split evenly between them."""
        losses, masks = self.held.losses, [np.array(self.factor_classes) == name for name in self._classes]

        def gains(moves: Moves) -> Floats:
            whole = losses(moves)
            if len(masks) == 1:
                return -whole[None]
            shares = np.array([(losses(moves.only(mask)) + whole - losses(moves.only(~mask))) / 2 for mask in masks])
            return -(shares + (whole - shares.sum(axis=0)) / len(masks))

        return gains if masks else lambda moves: np.empty((0, moves.scenarios))


def _estimate(figures: Sequence[float]) -> Estimate:
    var, es, var_error, es_error = figures
    return Estimate(var=var, es=es, var_standard_error=var_error, es_standard_error=es_error)
