"""What is measured beside a portfolio on its scenarios: its books, a benchmark, trades, and earlier holdings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.outcome import Outcome
from tailnest.forecasting.report.documents import (
    Amounts,
    BookLevel,
    BookRisk,
    Measures,
    Relative,
    RelativeLevel,
    WhatIfLevel,
    WhatIfRisk,
)
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Revaluation


@dataclass(frozen=True)
class Figures:
    """Every account's risk as it is published."""

    outcome: Outcome
    multipliers: Floats | None

    def scale(self, row: int) -> float:
        return 1.0 if self.multipliers is None else float(self.multipliers[row])

    def at(self, row: int, level: float) -> Amounts:
        tail = self.outcome.tails[row]
        return Amounts(var=self.scale(row) * tail.var(level), es=self.scale(row) * tail.es(level))

    def calibration(self, row: int, level: float) -> dict:
        """The fields of `Calibrated`."""
        if self.multipliers is None:
            return {}
        tail = self.outcome.tails[row]
        return {"multiplier": self.scale(row), "raw": Amounts(var=tail.var(level), es=tail.es(level))}


@dataclass(frozen=True)
class Comparisons:
    portfolio: Revaluation
    benchmark: Revaluation | None = None
    trades: Mapping[str, Revaluation] = field(default_factory=dict)
    previous: Revaluation | None = None
    without_each: bool = False


class Rows:
    """Opens the accounts that some comparisons need, and reads their figures back."""

    def __init__(self, comparisons: Comparisons) -> None:
        portfolio, self._comparisons = comparisons.portfolio, comparisons
        accounts = self.accounts = Accounts(portfolio)
        accounts.follow(portfolio.apart)
        self.books = accounts.add_books(portfolio, list(portfolio.books))
        self.what_ifs = {
            name: accounts.add_sum(f"what-if {name}", {portfolio: 1.0, trades: 1.0})
            for name, trades in comparisons.trades.items()
        }
        self.without = accounts.add_without_each() if comparisons.without_each else {}
        if (benchmark := comparisons.benchmark) is not None:
            size = _benchmark_size(portfolio, benchmark)
            self._benchmark_value = size * benchmark.value
            self._benchmark = accounts.add_sum("the benchmark", {benchmark: size})
            self._difference = accounts.add_sum("the difference from the benchmark", {portfolio: 1.0, benchmark: -size})
        if (previous := comparisons.previous) is not None:
            self.previous = accounts.add_sum("the previous holdings", {previous: 1.0})
            self.previous_books = accounts.add_books(previous, list(previous.books))

    def relative(self, figures: Figures, levels: Sequence[float], horizons_in_year: float) -> Relative | None:
        if self._comparisons.benchmark is None:
            return None

        def against(level: float) -> RelativeLevel:
            own, benchmark = figures.at(0, level), figures.at(self._benchmark, level)
            return RelativeLevel(
                level=level,
                **dict(figures.at(self._difference, level)),
                benchmark_var=benchmark.var,
                benchmark_es=benchmark.es,
                ratio=own.var / benchmark.var if benchmark.var > 0 else None,
            )

        error = figures.scale(self._difference) * figures.outcome.deviations[self._difference]
        value = self._comparisons.portfolio.value
        return Relative(
            benchmark_value=self._benchmark_value,
            tracking_error=error,
            annual_tracking_error=error * math.sqrt(horizons_in_year) / value if value > 0 else None,
            levels=[against(level) for level in levels],
        )


def changed_risks(rows: Mapping[str, int], figures: Figures, levels: Sequence[float]) -> list[WhatIfRisk]:
    def changed(row: int, level: float) -> WhatIfLevel:
        before, after = figures.at(0, level), figures.at(row, level)
        return WhatIfLevel(
            level=level, **dict(after), var_change=after.var - before.var, es_change=after.es - before.es
        )

    return [WhatIfRisk(name=name, levels=[changed(row, level) for level in levels]) for name, row in rows.items()]


def book_risks(
    held: Revaluation, rows: Mapping[str, int], figures: Figures, whole: Sequence[Measures]
) -> dict[str, BookRisk]:
    def at(path: str, measures: Measures) -> BookLevel:
        level, share = measures.level, measures.book_contributions[path]
        own = dict(figures.at(rows[path], level)) | figures.calibration(rows[path], level)
        return BookLevel(level=level, contribution=Amounts(var=share.var, es=share.es), **own)

    return {
        path: BookRisk(value=held.values[list(held.books[path])].sum(), levels=[at(path, each) for each in whole])
        for path in rows
    }


def _benchmark_size(portfolio: Revaluation, benchmark: Revaluation) -> float:
    """How much of the benchmark is worth as much as the portfolio."""
    if all(held.value > 1e-9 * abs(held.values).sum() for held in (portfolio, benchmark)):
        return portfolio.value / benchmark.value
    warn(
        "benchmark_unscaled",
        f"The portfolio is worth {portfolio.value:,.6g} and the benchmark {benchmark.value:,.6g}, so the benchmark "
        "cannot be brought to the same value and is taken as it stands. State it in the size that you mean.",
        "serious",
    )
    return 1.0
