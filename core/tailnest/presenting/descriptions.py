"""The description of each kind of result."""

from collections.abc import Callable

from tailnest.presenting.kinds import backtests, copulas, margins, optimum, risk
from tailnest.presenting.tables import Description, Json

DESCRIBERS: dict[str, Callable[[Json], Description]] = {
    "degarch": margins.degarch,
    "fit": copulas.fit,
    "gof": copulas.gof,
    "risk": risk.risk,
    "backtest": backtests.backtest,
    "optimise": optimum.optimise,
    "validate": backtests.validate,
    "evaluate": copulas.evaluate,
    "sample": copulas.sample,
}


def describe_result(result: Json) -> Description:
    """Describe a result's JSON, which may have been stored by any earlier release."""
    return DESCRIBERS[result["kind"]](result)
