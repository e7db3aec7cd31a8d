"""Holdings of any type at one close."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailnest.market import Factors
from tailnest.numerics.compiled import Flags, Floats
from tailnest.portfolio.moves import Moves
from tailnest.portfolio.revaluation import HoldingDetail, Revaluation
from tailnest.portfolio.statement import Statement
from tailnest.portfolio.valuation.conversion import add_converted
from tailnest.portfolio.valuation.part import BASIS_POINT, Batch, Close, Part

_SCENARIOS_AT_ONCE = 8192
# A power of two, so that a linear holding's exposure comes out exactly.
_SMALL_MOVE = 2.0**-20
# Keeps the inverse of an exchange rate finite where a simulated one has vanished.
_LEAST_RATIO = 1e-6
_IN_UNITS = ("delta", "gamma")


@dataclass(frozen=True)
class _InCurrency:
    """The parts in one currency, and its exchange rate."""

    parts: list[Part]
    rate: float
    route: list[tuple[int, int, float]]
    """Each factor, its power, and its relative change per unit of its move."""

    def growth(self, moves: Floats) -> Floats:
        growth = np.ones(moves.shape[1])
        for factor, power, relative in self.route:
            growth *= np.maximum(1 + relative * moves[factor], _LEAST_RATIO) ** power
        return growth


class Priced(Revaluation):
    """Every holding is repriced in every scenario, on the same date."""

    rebalancing = None

    def __init__(self, statement: Statement, batches: Sequence[Batch], factors: Factors, close: Close) -> None:
        self.holdings, self.books, self.tags = statement.ids, statement.books, statement.tags
        self._statement, self._factor_count = statement, len(close.levels)
        parts = defaultdict(list)
        for batch in batches:
            parts[batch.currency].append(batch.at(close))
        self._currencies = []
        for currency, members in parts.items():
            route = factors.route(currency)
            rate = float(np.prod([close.levels[factor] ** power for factor, power in route]))
            steps = [(factor, power, close.scales[factor] / close.levels[factor]) for factor, power in route]
            self._currencies.append(_InCurrency(members, rate, steps))
        self.values = self._summed(lambda part: part.values)
        self.value = float(self.values.sum())

    def gains(self, moves: Moves) -> Floats:
        gains = np.zeros((len(self.holdings), moves.scenarios))
        for columns, block in _blocks(moves):
            for currency in self._currencies:
                growth = currency.growth(block)
                for part in currency.parts:
                    gain = part.weights @ part.changes(block)
                    add_converted(gains, part.rows, columns.start, gain, part.values, currency.rate, growth)
        return gains

    def grouped(self, members: Floats) -> Callable[[Moves], Floats]:
        sums = []
        for currency in self._currencies:
            shares = [(part, currency.rate * members[:, part.rows]) for part in currency.parts]
            weighted = [(part, share @ part.weights) for part, share in shares if share.any()]
            sums.append((currency, weighted, np.sum([share @ part.values for part, share in shares], axis=0)))

        def gains_of(moves: Moves) -> Floats:
            gains = np.zeros((len(members), moves.scenarios))
            for columns, block in _blocks(moves):
                for currency, weighted, values in sums:
                    gain = np.zeros((len(members), block.shape[1]))
                    for part, weights in weighted:
                        gain += np.dot(weights, part.changes(block))
                    if currency.route:
                        growth = currency.growth(block)
                        gain *= growth
                        gain += np.outer(values, growth - 1)
                    gains[:, columns] += gain
            return gains

        return gains_of

    def losses(self, moves: Moves) -> Floats:
        return 0.0 - self._whole(moves)[0]

    @cached_property
    def _whole(self) -> Callable[[Moves], Floats]:
        return self.grouped(np.ones((1, len(self.holdings))))

    @cached_property
    def exposures(self) -> Floats:  # type: ignore[override]
        steps = _SMALL_MOVE * np.eye(self._factor_count)
        down, up = self.losses(Moves(np.hstack([-steps, steps]))).reshape(2, -1)
        return (down - up) / (2 * _SMALL_MOVE)

    @property
    def holding_exposures(self) -> Floats:
        return self._summed(lambda part: part.stakes())

    @property
    def greatest_losses(self) -> Floats:
        return self._summed(lambda part: part.greatest_losses())

    @cached_property
    def is_option(self) -> Flags:
        return np.array([holding.type == "option" for holding in self._statement.holdings], bool)

    def details(self) -> dict[str, HoldingDetail]:
        found: list[dict[str, float]] = [defaultdict(float) for _ in self.holdings]
        for currency in self._currencies:
            for part in currency.parts:
                for name, local in part.sensitivities().items():
                    converted = local if name in _IN_UNITS else local * currency.rate
                    for row, size in zip(part.rows.tolist(), converted.tolist(), strict=True):
                        found[row][name] += size
        details = {}
        figures = zip(self.values.tolist(), self.holding_exposures.tolist(), found, strict=True)
        for name, holding, (value, exposure, sizes) in zip(
            self.holdings, self._statement.holdings, figures, strict=True
        ):
            if holding.type == "bond" and value:
                sizes["duration"] = sizes["dv01"] / (BASIS_POINT * value)
            details[name] = HoldingDetail(type=holding.type, book=holding.book, value=value, exposure=exposure, **sizes)
        return details

    def _summed(self, money: Callable[[Part], Floats]) -> Floats:
        """By holding, in the portfolio's currency."""
        sums = np.zeros(len(self.holdings))
        for currency in self._currencies:
            for part in currency.parts:
                sums[part.rows] += currency.rate * money(part)
        return sums


def _blocks(moves: Moves) -> Iterator[tuple[slice, Floats]]:
    for start in range(0, moves.scenarios, _SCENARIOS_AT_ONCE):
        columns = slice(start, start + _SCENARIOS_AT_ONCE)
        yield columns, moves.total[:, columns]
