"""The chance that every asset falls together (Zhu, Wang and Tan)."""

import math
from dataclasses import dataclass

import numpy as np

from tailnest.copulas import Copula, Reflected
from tailnest.forecasting.report.single_assets import AssetTails
from tailnest.market import Dates
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves
from tailnest.schema import Schema

_TRADING_DAYS_IN_MONTH = 21.0
_DAYS_IN_MONTH = 365.25 / 12


def rows_in_month(dates: Dates | None) -> float:
    """21 for trading days, and otherwise what the dates say, as for monthly rows or a market that never closes."""
    if dates is None or len(dates) < 2:
        return _TRADING_DAYS_IN_MONTH
    rows = _DAYS_IN_MONTH / float(np.diff(dates.astype(np.int64)).mean())
    return _TRADING_DAYS_IN_MONTH if 19 < rows < 23 else rows


class BadTimeEstimate(Schema):
    """How a bad time's probability was found, and what it means."""

    method: str
    """`closed_form` or `simulation`."""
    standard_error: float | None
    waiting_months: float | None
    """The mean wait for such a time: the horizon in months, over its probability."""
    reason: str | None = None


@dataclass
class BadTime:
    """Counts the scenarios in which every asset's return is at or below its threshold."""

    thresholds: Floats
    chances: Floats | None
    """Each asset's own chance of being there, where the copula alone then fixes the joint one."""
    hits: int = 0
    total: int = 0

    @classmethod
    def pair(cls, tails: AssetTails, level: float) -> tuple["BadTime", "BadTime"]:
        """A bad time, and an extreme one."""
        chances = None if tails.extreme_chance is None else np.full(tails.low.size, 1 - level)
        return cls(tails.low, chances), cls(tails.extreme, tails.extreme_chance)

    def count(self, block: Moves) -> None:
        candidates = block.total[:, block.total[0] <= self.thresholds[0]]
        self.hits += int(np.count_nonzero((candidates <= self.thresholds[:, None]).all(axis=0)))
        self.total += block.scenarios

    def estimate(self, copula: Copula | None, months: float) -> tuple[float | None, BadTimeEstimate]:
        exact = None if copula is None or self.chances is None else copula.cdf(self.chances)
        # A reflected CDF is an alternating sum, whose smallest values are rounding error.
        if exact is not None and exact[0] > (1e-9 if isinstance(copula, Reflected) else 1e-300):
            chance, method, error = float(exact[0]), "closed_form", 0.0
        elif self.hits:
            chance, method = self.hits / self.total, "simulation"
            error = math.sqrt(chance * (1 - chance) / self.total)
        else:
            bound = min(3 / self.total, 1)
            reason = f"It happened in none of {self.total:,} scenarios, so its chance is below about {bound:.1g}."
            return None, BadTimeEstimate(method="simulation", standard_error=None, waiting_months=None, reason=reason)
        wait = months / chance
        return chance, BadTimeEstimate(method=method, standard_error=error, waiting_months=wait)
