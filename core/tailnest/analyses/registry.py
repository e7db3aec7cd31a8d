"""The analysis behind each request kind."""

import importlib
import sys

from tailnest.analyses.base import Analysis

ANALYSES: dict[str, Analysis] = {}
for _kind in ("degarch", "fit", "gof", "risk", "backtest", "validate", "evaluate", "sample"):
    try:
        ANALYSES[_kind] = importlib.import_module(f"tailnest.analyses.{_kind}").ANALYSIS
    except Exception as _error:
        if getattr(_error, "name", "") != f"tailnest.analyses.{_kind}":
            print(f"analysis {_kind} does not import: {_error!r}", file=sys.stderr)
