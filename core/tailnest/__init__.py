"""Portfolio risk from GARCH margins and hierarchical copulas.

The names in `__all__` are the public interface; submodules are not. Each loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tailnest.version import __version__

if TYPE_CHECKING:
    from tailnest.analyses.backtest import BacktestResult as BacktestResult
    from tailnest.analyses.base import Result as Result
    from tailnest.analyses.fit import FitResult as FitResult
    from tailnest.analyses.optimise import OptimiseResult as OptimiseResult
    from tailnest.analyses.risk import RiskResult as RiskResult
    from tailnest.calls import backtest as backtest
    from tailnest.calls import fit as fit
    from tailnest.calls import load_sample as load_sample
    from tailnest.calls import optimise as optimise
    from tailnest.calls import risk as risk
    from tailnest.copulas import ArchimaxCopula as ArchimaxCopula
    from tailnest.copulas import ArchimedeanCopula as ArchimedeanCopula
    from tailnest.copulas import Copula as Copula
    from tailnest.copulas import GaussianCopula as GaussianCopula
    from tailnest.copulas import IndependenceCopula as IndependenceCopula
    from tailnest.copulas import KendallCopula as KendallCopula
    from tailnest.copulas import LshacCopula as LshacCopula
    from tailnest.copulas import PlackettCopula as PlackettCopula
    from tailnest.copulas import StudentCopula as StudentCopula
    from tailnest.copulas import VineCopula as VineCopula
    from tailnest.copulas import load_copula as load_copula
    from tailnest.errors import FitError as FitError
    from tailnest.errors import InputError as InputError
    from tailnest.errors import LimitError as LimitError
    from tailnest.errors import TailnestError as TailnestError
    from tailnest.market import Table as Table
    from tailnest.notices import TailnestWarning as TailnestWarning
    from tailnest.reading import read as read
    from tailnest.reading import read_holdings as read_holdings
    from tailnest.runner import run as run

_PUBLIC = {
    "calls": ["risk", "backtest", "fit", "optimise", "load_sample"],
    "analyses.risk": ["RiskResult"],
    "analyses.backtest": ["BacktestResult"],
    "analyses.fit": ["FitResult"],
    "analyses.optimise": ["OptimiseResult"],
    "runner": ["run"],
    "reading": ["read", "read_holdings"],
    "market": ["Table"],
    "analyses.base": ["Result"],
    "errors": ["TailnestError", "InputError", "LimitError", "FitError"],
    "notices": ["TailnestWarning"],
    "copulas": [
        "load_copula",
        "Copula",
        "IndependenceCopula",
        "GaussianCopula",
        "StudentCopula",
        "ArchimedeanCopula",
        "LshacCopula",
        "PlackettCopula",
        "ArchimaxCopula",
        "KendallCopula",
        "VineCopula",
    ],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["__version__", *_MODULE_OF]


def _load(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'tailnest' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tailnest.{_MODULE_OF[name]}"), name)


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted(__all__)
