"""Which margins to fit."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tailnest.schema import Schema

_Lags = Annotated[int, Field(ge=0, le=2)]
_ShockLags = Annotated[int, Field(ge=1, le=2)]


class Margins(Schema):
    """The mean, volatility and innovation law of every asset."""

    mean: Literal["zero", "constant", "arma", "auto"] = "constant"
    volatility: Literal["garch", "gjr", "egarch", "ewma", "constant", "auto"] = "garch"
    innovations: Literal[
        "normal", "student", "skew_student", "nig", "variance_gamma", "hyperbolic", "empirical", "auto"
    ] = "student"
    transform: Literal["ranks", "parametric"] = "ranks"
    arma_order: tuple[_Lags, _Lags] | None = None
    """The autoregressive and moving-average lags of an `arma` mean; [1, 1] when absent."""
    garch_order: tuple[_ShockLags, _Lags] | None = None
    """The lags of squared shocks and of variances in `garch` or `gjr` volatility; [1, 1] when absent."""
    ewma_decay: Annotated[float, Field(ge=0.5, lt=1)] | None = None
    """The weight of yesterday's variance in `ewma` volatility; 0.94 when absent."""

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        if self.arma_order is not None and self.mean != "arma":
            raise ValueError(f'arma_order needs "mean": "arma"; the mean is "{self.mean}"')
        if self.garch_order is not None and self.volatility not in ("garch", "gjr"):
            raise ValueError(f'garch_order needs "volatility": "garch" or "gjr"; the volatility is "{self.volatility}"')
        if self.ewma_decay is not None and self.volatility not in ("ewma", "auto"):
            raise ValueError(f'ewma_decay needs "volatility": "ewma" or "auto"; the volatility is "{self.volatility}"')
        return self
