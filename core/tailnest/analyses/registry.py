"""The analysis behind each request kind."""

from tailnest.analyses import backtest, degarch, evaluate, fit, gof, optimise, risk, sample, validate
from tailnest.analyses.base import Analysis

ANALYSES: dict[str, Analysis] = {
    "degarch": degarch.ANALYSIS,
    "fit": fit.ANALYSIS,
    "gof": gof.ANALYSIS,
    "risk": risk.ANALYSIS,
    "backtest": backtest.ANALYSIS,
    "optimise": optimise.ANALYSIS,
    "validate": validate.ANALYSIS,
    "evaluate": evaluate.ANALYSIS,
    "sample": sample.ANALYSIS,
}
