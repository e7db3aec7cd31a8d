"""What to try after a verdict, in the fields of a request."""

from collections.abc import Sequence

from tailnest.validation.findings import Fault
from tailnest.validation.verdict import Judgement

_DEFAULT_MODEL = "recommended"

# For a model that is anchored already, so that its scale is not what is left to mend.
_LAST_RESORTS: dict[Fault, str] = {
    "too_low": "check the prices on the days of exceedance, and try heavier-tailed `margins` or a longer `window`",
    "too_high": "check the data for a bad price or a past shock, and try a shorter `window` that leaves it out",
    "timing": "check the prices on the days of exceedance, and try another `window` or `volatility` in `margins`",
    "thin_tail": "check the prices on the days of exceedance, and try heavier-tailed `innovations` in `margins`",
}
_OWN_FORECASTS: dict[Fault, str] = {
    "too_low": "check that `var` has the unit, sign, level and horizon of `losses`, then raise it",
    "too_high": "check that `var` has the unit, level and horizon of `losses`, then lower it",
    "timing": "make the forecasts follow recent volatility",
    "thin_tail": "give the forecasts a heavier tail",
}


def for_model(judgement: Judgement, anchored: bool, contestants: Sequence[str], better: str | None) -> str:
    """`contestants` names all the backtest's models, and `better` the one to use in place of this one, if any."""
    if judgement.outcome == "too_few_days":
        return f"raise `days` to at least {judgement.days_needed:,}, or test lower `levels`"
    if better is not None:
        return f"use {better}, the best-ranked model that does not fail"
    if judgement.fault is None:
        return "keep it, and repeat the backtest as new days come in"
    untried = []
    if not anchored:
        untried.append('`"calibration": "anchored"`')
    if not any(name.startswith(_DEFAULT_MODEL) for name in contestants):
        untried.append(f'the model `"{_DEFAULT_MODEL}"`')
    remedy = f"try {' or '.join(untried)}" if untried else _LAST_RESORTS[judgement.fault]
    return remedy if judgement.outcome == "fails" else f"test more `days`, and if the doubt stays, {remedy}"


def for_own_forecasts(judgement: Judgement) -> str:
    if judgement.outcome == "too_few_days":
        return f"give at least {judgement.days_needed:,} days, or test a lower `level`"
    if judgement.fault is None:
        return "keep these forecasts, and test them again as new days come in"
    remedy = f'{_OWN_FORECASTS[judgement.fault]}, or compare with a `backtest` of the model `"{_DEFAULT_MODEL}"`'
    return remedy if judgement.outcome == "fails" else f"test more days, and if the doubt stays, {remedy}"
