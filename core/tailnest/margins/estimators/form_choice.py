"""The forms that a specification allows, and each asset's choice among them by BIC."""

import itertools
import math
from functools import cache
from typing import Any

from tailnest.margins.estimators.lane_starts import Estimates
from tailnest.margins.estimators.maximum_likelihood import estimate
from tailnest.margins.form import Form, region
from tailnest.margins.spec import Margins
from tailnest.margins.window import Window

Options = list[dict[str, Any]]

_MEANS: Options = [
    *({"mean": mean, "arma_order": (0, 0)} for mean in ("constant", "zero")),
    *({"mean": "arma", "arma_order": order} for order in itertools.product(range(3), repeat=2) if any(order)),
]
_VOLATILITIES: Options = [
    *({"volatility": name, "garch_order": (1, 1)} for name in ("garch", "gjr", "egarch", "ewma", "constant")),
    *({"volatility": "garch", "garch_order": order} for order in ((1, 0), (2, 1), (1, 2), (2, 2))),
]
# The empirical law has no likelihood to compare.
_LAWS: Options = [
    {"innovations": name} for name in ("student", "normal", "skew_student", "nig", "variance_gamma", "hyperbolic")
]


@cache
def first_form(spec: Margins) -> Form:
    """The form that `spec` names, with the default in place of each `auto`."""
    named: dict[str, Any] = {
        name: value for name, value in spec if name in Form._fields and value not in (None, "auto")
    }
    return Form(arma_order=(1, 1) if spec.mean == "arma" else (0, 0))._replace(**named)


def open_choices(spec: Margins) -> list[Options]:
    parts = ((spec.volatility, _VOLATILITIES), (spec.innovations, _LAWS), (spec.mean, _MEANS))
    return [options for setting, options in parts if setting == "auto"]


def bic(form: Form, log_likelihood: float, days: int) -> float:
    return len(region(form).free) * math.log(days) - 2 * log_likelihood


def select(spec: Margins, window: Window) -> tuple[Form, Estimates]:
    """For a one-asset window, change one open part at a time to its best option, until no change lowers the BIC."""
    fits: dict[Form, Estimates] = {}

    def rank(form: Form) -> tuple[bool, float]:
        if form not in fits:
            fits[form] = estimate(form, window)
        return not fits[form].converged[0], bic(form, fits[form].likelihoods[0], window.days)

    best, before = first_form(spec), None
    while best != before:
        before = best
        for options in open_choices(spec):
            best = min([best, *(best._replace(**option) for option in options)], key=rank)
    return best, fits[best]
