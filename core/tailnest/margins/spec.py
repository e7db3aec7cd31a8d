"""Which margins to fit."""

from typing import Literal

from tailnest.schema import Schema


class Margins(Schema):
    """The mean, volatility and innovation law of every asset."""

    mean: Literal["zero", "constant", "arma", "auto"] = "constant"
    volatility: Literal["garch", "gjr", "egarch", "ewma", "constant", "auto"] = "garch"
    innovations: Literal[
        "normal", "student", "skew_student", "nig", "variance_gamma", "hyperbolic", "empirical", "auto"
    ] = "student"
    transform: Literal["ranks", "parametric"] = "ranks"
