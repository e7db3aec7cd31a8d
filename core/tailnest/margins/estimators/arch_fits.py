"""Fits by the arch package: the start for EGARCH, and the second opinion when our own search fails."""

import warnings

import numpy as np

from tailnest.margins.form import ALPHA, ALPHA2, BETA, BETA2, GAMMA, MU, OMEGA, SKEW, SLOTS, TAIL, Form, region
from tailnest.margins.window import Window
from tailnest.numerics.compiled import Floats

_LAWS = {"normal": "normal", "empirical": "normal", "student": "t", "skew_student": "skewt"}
_SLOTS = {
    "mu": MU,
    "omega": OMEGA,
    "sigma2": OMEGA,
    "alpha[1]": ALPHA,
    "alpha[2]": ALPHA2,
    "gamma[1]": GAMMA,
    "beta[1]": BETA,
    "beta[2]": BETA2,
    "nu": TAIL,
    "eta": TAIL,
    "lambda": SKEW,
}


def arch_covers(form: Form) -> bool:
    return form.innovations in _LAWS and form.arma_order == (0, 0)


def fit_by_arch(form: Form, window: Window) -> Floats | None:
    """arch's estimate of a form that it covers, for a one-asset window; None if its optimiser fails."""
    from arch import arch_model, univariate  # a second of imports that most jobs never need

    model = arch_model(
        window.series[0],
        mean="Zero" if form.mean == "zero" else "Constant",
        dist=_LAWS[form.innovations],
        rescale=False,
    )
    shocks, variances = form.garch_order
    model.volatility = {
        "garch": univariate.GARCH(shocks, 0, variances),
        "gjr": univariate.GARCH(shocks, 1, variances),
        "egarch": univariate.EGARCH(1, 1, 1),
        "ewma": univariate.EWMAVariance(form.ewma_decay),
        "constant": univariate.ConstantVariance(),
    }[form.volatility]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            fit = model.fit(disp="off", show_warning=False)
        except (ValueError, ArithmeticError):
            return None
    if fit.convergence_flag != 0 or not np.isfinite(fit.loglikelihood):
        return None
    point = np.zeros(SLOTS)
    for name, value in fit.params.items():
        point[_SLOTS[name]] = 1 / value if _SLOTS[name] == TAIL else value
    # Its optimiser oversteps bounds by a rounding error, and its region differs a little from ours.
    point[[ALPHA, ALPHA2, BETA, BETA2]] = np.maximum(point[[ALPHA, ALPHA2, BETA, BETA2]], 0.0)
    point[SKEW] = np.clip(point[SKEW], -0.99, 0.99)
    point = region(form).restrict(point)
    return point if np.all(region(form).slack(point) > -1e-5) else None
