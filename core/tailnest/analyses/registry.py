"""The analysis behind each request kind."""

import importlib
from collections.abc import Iterator, Mapping

from tailnest.analyses.base import Analysis

_KINDS = ("degarch", "fit", "gof", "risk", "backtest", "optimise", "validate", "evaluate", "sample")


class _Analyses(Mapping[str, Analysis]):
    """Each kind's module is imported on first use."""

    def __getitem__(self, kind: str) -> Analysis:
        if kind not in _KINDS:
            raise KeyError(kind)
        return importlib.import_module(f"tailnest.analyses.{kind}").ANALYSIS

    def __iter__(self) -> Iterator[str]:
        return iter(_KINDS)

    def __len__(self) -> int:
        return len(_KINDS)


ANALYSES = _Analyses()
