"""The figures that a result has."""

from collections.abc import Callable
from functools import partial

from plotly.graph_objects import Figure

from tailnest.errors import InputError, listed
from tailnest.presenting.figures import dependence, losses, records
from tailnest.presenting.tables import Json

_BY_KIND: dict[str, dict[str, Callable[[Json], Figure]]] = {
    "risk": {"distribution": losses.distribution, "contributions": losses.contributions},
    "optimise": {"weights": losses.sizes, "contributions": losses.optimal_contributions},
    "backtest": {"backtest": records.backtest},
    "validate": {"backtest": records.backtest},
    "degarch": {"volatility": records.volatility},
    "sample": {"draws": dependence.draws},
}


def figures_of(result: Json) -> dict[str, Callable[[], Figure]]:
    """By name, the main one first. Each is drawn when it is called."""
    figures: dict[str, Callable[[], Figure]] = {
        name: partial(draw, result) for name, draw in _BY_KIND.get(result["kind"], {}).items()
    }
    copula = result.get("fit") or result
    if copula.get("forks"):
        figures["tree"] = partial(dependence.tree, copula)
    if copula.get("kendall_tau"):
        figures["kendall_tau"] = partial(dependence.kendall_tau, copula)
    if result.get("bic_over_time"):
        figures["bic_over_time"] = partial(records.bic_over_time, result)
    return figures


def figure_of(result: Json, name: str | None) -> Figure:
    figures = figures_of(result)
    draw = next(iter(figures.values()), None) if name is None else figures.get(name)
    if draw is None:
        raise InputError(f"This result has no figure {name or 'at all'!r}; it has {listed(list(figures)) or 'none'}.")
    return draw()
