"""A report under tracked calibration, whose multipliers are known only once the past days have been backtested."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.reach import Extremes, Reach
from tailnest.forecasting.report.daily import Report
from tailnest.forecasting.report.documents import Amounts, BookLevel, BookRisk, RiskLevel, rescaled
from tailnest.forecasting.settings import Simulation
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Ledger
from tailnest.schema import Schema
from tailnest.validation import apply_multipliers

Ratios = list[dict[str, float]]
"""For each level, what its VaR and its ES were multiplied by."""
AnyReport = TypeVar("AnyReport", bound=Report)
WithLevels = TypeVar("WithLevels", bound=Schema)


def tracked_report(
    report: AnyReport, whole: Floats, books: Mapping[str, Floats], ledger: Ledger, settings: Simulation
) -> AnyReport:
    """The portfolio and each book have a multiplier for each level. All else moves with the portfolio."""
    whole, books = _within_reach(report, whole, books, ledger, settings)
    levels, ratios = _tracked(report.levels, whole)

    def tracked_book(path: str, book: BookRisk) -> BookRisk:
        own, _ = _tracked(book.levels, books.get(path, whole))
        shares = [rescaled(level.contribution, ratio) for level, ratio in zip(book.levels, ratios, strict=True)]
        both = [level.model_copy(update={"contribution": share}) for level, share in zip(own, shares, strict=True)]
        return book.model_copy(update={"levels": both})

    changes: dict[str, object] = {
        "levels": levels,
        "books": {path: tracked_book(path, book) for path, book in report.books.items()},
        "what_if": [_moved(what_if, ratios) for what_if in report.what_if],
        "without": [_moved(rest, ratios) for rest in report.without],
    }
    if report.relative is not None:
        changes["relative"] = _moved(report.relative, ratios)
    if (previous := report.previous) is not None:
        earlier_books = {path: tracked_book(path, book) for path, book in previous.books.items()}
        changes["previous"] = _moved(previous, ratios).model_copy(update={"books": earlier_books})
    return report.model_copy(update=changes)


def _within_reach(
    report: Report, whole: Floats, books: Mapping[str, Floats], ledger: Ledger, settings: Simulation
) -> tuple[Floats, Mapping[str, Floats]]:
    accounts, returns = Accounts(ledger.latest()), ledger.returns
    rows = accounts.add_books(accounts.portfolio, list(report.books))
    measured: list[Sequence[RiskLevel | BookLevel]] = [report.levels, *(book.levels for book in report.books.values())]
    shortfalls = np.array([[level.es for level in levels] for levels in measured])
    wanted = np.array([whole, *(books.get(path, whole) for path in rows)])
    reach = Reach.of(accounts, Extremes.of(returns.values, returns.absolute, settings), shortfalls.max(axis=1))
    allowed = np.column_stack([reach.limited(*level) for level in zip(wanted.T, shortfalls.T, strict=True)])
    return allowed[0], {**books, **{path: allowed[row] for path, row in rows.items()}}


def _moved(document: WithLevels, ratios: Ratios) -> WithLevels:
    levels = [rescaled(level, ratio) for level, ratio in zip(dict(document)["levels"], ratios, strict=True)]
    return document.model_copy(update={"levels": levels})


def _tracked(levels: Sequence[RiskLevel | BookLevel], multipliers: Floats) -> tuple[list, Ratios]:
    raw = np.array([[level.var, level.es] for level in levels])
    var, es = apply_multipliers(multipliers, raw[:, 0], raw[:, 1], [level.level for level in levels])
    tracked, ratios = [], []
    for k, level in enumerate(levels):
        multiplier = float(multipliers[k])
        ratio = {
            "var": float(var[k]) / level.var if level.var else multiplier,
            "es": float(es[k]) / level.es if level.es else multiplier,
        }
        own = {"var": float(var[k]), "es": float(es[k]), "multiplier": multiplier}
        tracked.append(rescaled(level, ratio).model_copy(update=own | {"raw": Amounts(var=level.var, es=level.es)}))
        ratios.append(ratio)
    return tracked, ratios
