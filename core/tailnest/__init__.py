"""Portfolio risk from GARCH margins and hierarchical copulas.

The names in `__all__` are the public interface; submodules are not. Each loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tailnest.version import __version__

if TYPE_CHECKING:
    from tailnest.analyses.base import Result as Result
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


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'tailnest' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tailnest.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
