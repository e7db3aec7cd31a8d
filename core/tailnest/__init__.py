"""Portfolio risk from GARCH margins and hierarchical copulas.

The names in `__all__` are the public interface; submodules are not. Each loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tailnest.version import __version__

if TYPE_CHECKING:
    from tailnest.analyses.base import Result as Result
    from tailnest.copulas.archimedean import ArchimedeanCopula as ArchimedeanCopula
    from tailnest.copulas.archimedean import LshacCopula as LshacCopula
    from tailnest.copulas.base import Copula as Copula
    from tailnest.copulas.bivariate import ArchimaxCopula as ArchimaxCopula
    from tailnest.copulas.bivariate import PlackettCopula as PlackettCopula
    from tailnest.copulas.elliptical import GaussianCopula as GaussianCopula
    from tailnest.copulas.elliptical import StudentCopula as StudentCopula
    from tailnest.copulas.independence import IndependenceCopula as IndependenceCopula
    from tailnest.copulas.kendall import KendallCopula as KendallCopula
    from tailnest.copulas.registry import load_copula as load_copula
    from tailnest.copulas.vine import VineCopula as VineCopula
    from tailnest.data.holdings import read_holdings as read_holdings
    from tailnest.data.reading import read as read
    from tailnest.data.table import Table as Table
    from tailnest.errors import FitError as FitError
    from tailnest.errors import InputError as InputError
    from tailnest.errors import LimitError as LimitError
    from tailnest.errors import TailnestError as TailnestError
    from tailnest.notices import TailnestWarning as TailnestWarning
    from tailnest.runner import run as run

_PUBLIC = {
    "runner": ["run"],
    "data.reading": ["read"],
    "data.holdings": ["read_holdings"],
    "data.table": ["Table"],
    "analyses.base": ["Result"],
    "errors": ["TailnestError", "InputError", "LimitError", "FitError"],
    "notices": ["TailnestWarning"],
    "copulas.registry": ["load_copula"],
    "copulas.base": ["Copula"],
    "copulas.independence": ["IndependenceCopula"],
    "copulas.elliptical": ["GaussianCopula", "StudentCopula"],
    "copulas.archimedean": ["ArchimedeanCopula", "LshacCopula"],
    "copulas.bivariate": ["PlackettCopula", "ArchimaxCopula"],
    "copulas.kendall": ["KendallCopula"],
    "copulas.vine": ["VineCopula"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["__version__", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'tailnest' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tailnest.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
