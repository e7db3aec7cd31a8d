"""About how many CPU seconds a request takes, judged from its sizes alone. It orders, cuts and budgets work; a
result depends on it only in its rounding.

The constants are from the machine of docs/performance.md; `python -m benchmarks costs` checks them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from tailnest.analyses.base import Plan
from tailnest.forecasting import DayBlock
from tailnest.margins import Margins
from tailnest.market import Table

_OVERHEAD = 0.02
_DAYS_BETWEEN_COLD_FITS = 50
_VALUATION = 30e-9
"""One scenario of one holding that is not a stock."""
_ANCHOR = 0.004
"""One day's anchor of the portfolio, or of one book."""
_PIECE = 20
_SHORTEST_SURVEY, _MOST_SURVEYS = 0.5, 64


@dataclass(frozen=True)
class _Rates:
    """Seconds for a cold and a warm fit of 30 assets and 1,000 rows, their growth, and seconds for one drawn value."""

    cold: float
    warm: float
    power: float
    draw: float


_ELLIPTICAL = _Rates(0.02, 0.006, 1.9, 10e-9)
_TREE = _Rates(1.0, 0.08, 1.4, 35e-9)
_NO_COPULA = _Rates(0.001, 0.0005, 1, 0)
_COPULAS = {
    "historical": _NO_COPULA,
    "filtered_historical": _NO_COPULA,
    "independence": _Rates(0.002, 0.002, 1, 10e-9),
    "archimedean": _Rates(0.1, 0.01, 1.2, 15e-9),
    "opac": _Rates(0.4, 0.04, 1.2, 25e-9),
    "hac": _TREE,
    "hopac": _TREE,
    "kendall": _Rates(1.0, 0.03, 1.3, 20e-9),
    "lshac": _Rates(10, 0.1, 2, 35e-9),
}
_MARGIN_COLD, _MARGIN_WARM = 0.8e-3, 0.2e-3
# How many times dearer a cold and a warm fit become with each choice.
_DEARER_MARGINS = {
    "arma": (20, 15),
    "egarch": (60, 12),
    "skew_student": (6, 10),
    "nig": (12, 20),
    "hyperbolic": (25, 40),
    "variance_gamma": (35, 80),
    "auto": (200, 15),
}


def _vine(assets: int) -> _Rates:
    pairs = min(assets * (assets - 1) / 2, max(1000, 3 * assets))
    return _Rates(0.03 * pairs, 0.01 * pairs, 0, 1.3e-6 * pairs / assets)


def _margin_fits(margins: Any, assets: int, rows: int) -> tuple[float, float]:
    if margins == "none":
        return 0.0, 0.0
    dearer = [_DEARER_MARGINS.get(choice, (0, 0)) for choice in (margins.mean, margins.volatility, margins.innovations)]
    cold, warm = (max(sum(factors), 1) * assets * rows / 1000 for factors in zip(*dearer, strict=True))
    return _MARGIN_COLD * cold, _MARGIN_WARM * warm


def _copula_rates(model: Any, assets: int, rows: int) -> _Rates:
    """At this size."""
    if model.type == "auto":
        cold = sum(_copula_rates(candidate, assets, rows).cold for candidate in model.candidates)
        return _Rates(cold, _scaled(_TREE, assets, rows).warm, 0, _TREE.draw)
    rates = _vine(assets) if model.type == "vine" else _COPULAS.get(model.type, _ELLIPTICAL)
    if getattr(model, "correlation", None) == "dcc":
        rates = _Rates(0.8, 0.3, 2, rates.draw)
    return _scaled(rates, assets, rows)


def _scaled(rates: _Rates, assets: int, rows: int) -> _Rates:
    # Below a few assets, what a fit costs is mostly fixed.
    size = (max(assets, 8) / 30) ** rates.power * rows / 1000
    return _Rates(rates.cold * size, rates.warm * size, 0, rates.draw)


def _margins_of(model: Any) -> Any:
    return "none" if model.type == "historical" else getattr(model, "margins", Margins())


def _rates(model: Any, assets: int, rows: int) -> _Rates:
    """Of margins and copula together."""
    copula = _copula_rates(model, assets, rows)
    cold, warm = _margin_fits(_margins_of(model), assets, rows)
    return _Rates(copula.cold + cold, copula.warm + warm, 0, copula.draw)


def _holdings(request: Any) -> Any:
    portfolio = getattr(request, "portfolio", None)
    latest = max(getattr(portfolio, "history", None) or {}, default=None)
    return portfolio.history[latest] if portfolio and latest else getattr(portfolio, "holdings", None) or ()


def _anchors(request: Any, model: Any) -> float:
    """One day's."""
    books = {holding.book for holding in _holdings(request)} - {None}
    return _ANCHOR * (1 + len(books)) if model.calibration.type == "anchored" else 0.0


def _simulation(request: Any, rates: _Rates, assets: int, rows: int) -> float:
    priced = sum(holding.type != "stock" for holding in _holdings(request))
    scenarios = request.simulations if rates.draw else rows
    # Along a path, each draw also moves its asset's volatility.
    days = 1 if (horizon := getattr(request, "horizon", 1)) == 1 else 2.5 * horizon
    # Drawing costs something for each scenario too, about as much as for two more assets.
    return scenarios * (days * (assets + 2) * rates.draw + priced * _VALUATION)


def _rolling(rates: _Rates, days: int, refit_every: int, simulation: float) -> float:
    fits = math.ceil(days / _DAYS_BETWEEN_COLD_FITS) * rates.cold + days / refit_every * rates.warm
    return fits + days * (simulation + 0.002)


def _forecast(request: Any, assets: int, rows: int) -> float:
    model = request.model
    rates = _rates(model, assets, rows)
    simulation = _simulation(request, rates, assets, rows)
    seconds = rates.cold + 4 * _anchors(request, model) + simulation * (1.2 + len(getattr(request, "stress", ())))
    if model.calibration.type == "tracked":
        seconds += _rolling(rates, model.calibration.days, 1, simulation * min(20_000 / request.simulations, 1))
    return seconds


def survey_parts(request: Any, assets: int, rows: int) -> int:
    """Into how many parts to cut a `risk` job's simulation. Every process that takes one must first make the fit."""
    rates = _rates(request.model, assets, rows)
    parts = int(_simulation(request, rates, assets, rows) / max(_SHORTEST_SURVEY, rates.cold / 4))
    return min(max(parts, 1), _MOST_SURVEYS)


def _backtest(request: Any, model: Any, assets: int, rows: int) -> float:
    rates = _rates(model, assets, rows)
    days = request.days + (model.calibration.days if model.calibration.type == "tracked" else 0)
    daily = _simulation(request, rates, assets, rows) + _anchors(request, model)
    return _rolling(rates, days, request.refit_every, daily)


def _on_data(request: Any, parts: int, assets: int, rows: int) -> float:
    if request.kind == "degarch":
        return _margin_fits(request.margins, assets, rows)[0]
    if request.kind == "backtest":
        return sum(_backtest(request, model, assets, rows) for model in request.models)
    rates = _rates(request.model, assets, rows)
    if request.kind == "fit":
        replications = request.bootstrap if request.standard_errors else 0
        return rates.cold * (parts if request.moving_window else 1) + replications * rates.warm
    if request.kind == "gof":
        statistic = rows * (rows + request.simulations) * assets * 5e-11
        return rates.cold + request.bootstrap * (_copula_rates(request.model, assets, rows).warm + statistic)
    return _forecast(request, assets, rows)


def estimate(plan: Plan, table: Table | None) -> float:
    request = plan.request
    assets = len(getattr(request, "assets", None) or (table.assets if table else ()))
    if table is not None:
        window = getattr(request, "window", None)
        seconds = _on_data(request, len(plan.parts), assets, window if isinstance(window, int) else len(table.values))
    elif request.kind == "sample":
        # Writing a value out takes far longer than drawing it.
        seconds = request.size * assets * 0.8e-6
    else:
        seconds = len(getattr(request, "points", ())) * assets**2 * 1e-7
    return float(f"{_OVERHEAD + seconds:.3g}")


def in_short_pieces(block: DayBlock, request: Any) -> Iterator[DayBlock]:
    """A long block cut by model, and then by day. Each piece makes again the fits that it needs, so no number changes,
    and a cut is made only where that adds at most a third to the work."""
    assets, rows, days = len(block.rolling.returns.assets), block.rolling.window, len(block.days)
    margins = _Rates(*_margin_fits(_margins_of(next(iter(block.models.values()))), assets, rows), 0, 0)
    shared = _rolling(margins, days, request.refit_every, 0)
    group, seconds = {}, 0.0
    for index, model in block.models.items():
        rates = _rates(model, assets, rows)
        fits, simulation = (
            _rolling(rates, days, request.refit_every, 0),
            days * _simulation(request, rates, assets, rows),
        )
        pieces = int(simulation / max(_PIECE, 3 * fits))
        if pieces > 1:
            step = math.ceil(days / pieces)
            for start in range(0, days, step):
                yield DayBlock(block.rolling, {index: model}, block.days[start : start + step], block.days.start)
            continue
        group[index] = model
        seconds += fits - shared + simulation
        if seconds > max(_PIECE, 3 * shared):
            yield replace(block, models=group)
            group, seconds = {}, 0.0
    if group:
        yield replace(block, models=group)
