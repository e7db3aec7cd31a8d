"""VaR and ES with their errors, split by holding, sector, book, tag and class of factor."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tailnest.forecasting.measures import Tail, standard_errors
from tailnest.forecasting.report.contributions import contributions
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


@dataclass(frozen=True)
class Breakdown:
    """The groups under which a portfolio's contributions are reported."""

    held: Revaluation
    sectors: Mapping[str, Sequence[str]]
    factor_classes: Sequence[str]
    """One for each factor."""

    def measure(
        self, blocks: Iterable[Moves], sample: Sample, levels: Sequence[float], scale: float, scale_error: float = 0.0
    ) -> list[Measures]:
        """Measure the losses times `scale`, given a second pass over their blocks. `scale_error` is relative."""
        held, groups, classes = self.held, self._groups(), list(dict.fromkeys(self.factor_classes))
        group_gains = held.grouped(held.membership(rows for named in groups for rows in named.values()))
        class_gains = self._class_gains(classes)
        names = [held.holdings, *groups, classes]

        def gains(moves: Moves) -> Floats:
            return np.vstack([held.gains(moves), group_gains(moves), class_gains(moves)])

        losses, weights = sample.losses, None
        if sample.weighted is None:
            tail = Tail.of(losses, min(levels), margin=1.6)
            errors = {level: standard_errors(losses, tail, level, sample.dependent_block) for level in levels}
        else:
            weights, tail = sample.weighted
            errors = {level: tail.standard_errors(level) for level in levels}
        var_errors = {level: var_error for level, (var_error, _) in errors.items()}
        shares = contributions(blocks, losses, tail, gains, sum(map(len, names)), var_errors, weights)
        measured = []
        for level in levels:
            rows = iter((scale * shares[level]).tolist())
            holdings, sectors, books, *tags, by_class = (
                {name: _estimate(next(rows)) for name in part} for part in names
            )
            figures = [tail.var(level), tail.es(level)]
            figures += [math.hypot(errors[level][k], scale_error * figures[k]) for k in range(2)]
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

    def _class_gains(self, classes: Sequence[str]) -> Callable[[Moves], Floats]:
        """What two classes make only together, as a foreign stock and its currency do, is split evenly between them."""
        losses, masks = self.held.losses, [np.array(self.factor_classes) == name for name in classes]

        def gains(moves: Moves) -> Floats:
            whole = losses(moves)
            if len(masks) == 1:
                return -whole[None]
            shares = np.array([(losses(moves.only(mask)) + whole - losses(moves.only(~mask))) / 2 for mask in masks])
            return -(shares + (whole - shares.sum(axis=0)) / len(masks))

        return gains if classes else lambda moves: np.empty((0, moves.scenarios))


def _estimate(figures: Sequence[float]) -> Estimate:
    var, es, var_error, es_error = figures
    return Estimate(var=var, es=es, var_standard_error=var_error, es_standard_error=es_error)
