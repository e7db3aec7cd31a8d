"""Money and units of quoted prices, whose gains are linear in the moves."""

from collections.abc import Sequence

import numpy as np

from tailnest.market import Factors
from tailnest.numerics.compiled import Floats, Integers
from tailnest.portfolio.instruments.legs import Money, Units
from tailnest.portfolio.valuation.part import Close, Part, one_in_each_row


class MoneyBatch:
    def __init__(self, rows: Integers, legs: Sequence[Money]) -> None:
        self.currency, self.rows = legs[0].currency, rows
        self.amount, self.stake = np.array([(leg.amount, leg.stake) for leg in legs]).T
        self.until = np.array([leg.until for leg in legs], "datetime64[D]")

    def at(self, close: Close) -> Part:
        return _MoneyPart(self, close)


class _MoneyPart(Part):
    def __init__(self, batch: MoneyBatch, close: Close) -> None:
        self.rows, self._stake = batch.rows, batch.stake
        self.values = batch.amount * (batch.until > close.day)
        self.weights = np.empty((len(self.rows), 0))

    def changes(self, moves: Floats) -> Floats:
        return moves[:0]

    def stakes(self) -> Floats:
        return self._stake * self.values


class UnitsBatch:
    def __init__(self, rows: Integers, legs: Sequence[Units], factors: Factors) -> None:
        self.currency, self.rows = legs[0].currency, rows
        self.factor = np.array([factors.places[leg.asset] for leg in legs])
        self.unit, self.units, self.amount, self.paid_for = np.array(
            [(leg.unit, leg.units, leg.amount, leg.paid_for) for leg in legs]
        ).T
        self.can_turn_negative = np.isin(self.factor, factors.returns.absolute)
        self.has_levels = factors.returns.prices is not None

    def at(self, close: Close) -> Part:
        return _UnitsPart(self, close)


class _UnitsPart(Part):
    def __init__(self, batch: UnitsBatch, close: Close) -> None:
        price = close.levels[batch.factor]
        bought = np.divide(batch.amount, price, out=np.zeros(len(price)), where=batch.amount != 0)
        self._units, self._batch = batch.units + bought, batch
        self._worth = batch.unit * (batch.units * price + batch.amount)
        self.rows, self.values = batch.rows, self._worth * batch.paid_for + 0.0
        self._factors, places = np.unique(batch.factor, return_inverse=True)
        exposures = batch.unit * self._units * close.scales[batch.factor]
        self.weights = one_in_each_row(exposures, places, len(self._factors))

    def changes(self, moves: Floats) -> Floats:
        return moves if len(self._factors) == len(moves) else moves[self._factors]

    def stakes(self) -> Floats:
        return self._worth

    def greatest_losses(self) -> Floats:
        unbounded = self._batch.can_turn_negative | (self._batch.paid_for == 0)
        return np.where(unbounded, np.inf, super().greatest_losses())

    def sensitivities(self) -> dict[str, Floats]:
        return {"delta": self._units} if self._batch.has_levels else {}
