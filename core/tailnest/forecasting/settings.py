"""How scenarios are made, and what those settings can and cannot deliver."""

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from tailnest import limits
from tailnest.copulas import CopulaModel, Model
from tailnest.errors import InputError
from tailnest.forecasting.forecast import margins_of
from tailnest.forecasting.measures import tail_size
from tailnest.notices import warn
from tailnest.portfolio import Ledger, Portfolio
from tailnest.schema import Level, Schema

_FEWEST_BEYOND = 5
_MOST_NET_LEVERAGE, _MOST_GROSS_LEVERAGE = 4, 8
_NOTABLE_NET_LEVERAGE, _NOTABLE_GROSS_LEVERAGE = 1.5, 4


class Simulation(Schema):
    """The fields that `risk` and `backtest` share."""

    levels: list[Level] = Field([0.95, 0.99], min_length=1, max_length=20)
    simulations: int = Field(100_000, ge=100)
    horizon: int = Field(1, ge=1, le=260)
    """In trading days."""
    drift: Literal["none", "fitted"] = "none"
    """Beyond one day: `fitted` compounds the window's mean return, which can turn a long horizon's VaR into a gain."""
    draws: Literal["random", "sobol", "importance"] = "random"
    """`sobol` lowers the Monte Carlo error of `gaussian` and `student` models. `importance` lowers that of far tails
    in `risk`, for any copula."""
    price_cap: float = Field(10, ge=1.1, le=1e6)
    """A simulated price is at most this multiple of today's, which keeps a short position's ES finite."""

    weighs_scenarios: ClassVar[bool] = False
    """Whether the kind of request can use importance sampling."""

    @field_validator("simulations")
    @classmethod
    def _is_within_limit(cls, simulations: int) -> int:
        limits.SIMULATIONS.check(simulations, f"{simulations:,}")
        return simulations

    @field_validator("levels")
    @classmethod
    def _are_distinct(cls, levels: list[float]) -> list[float]:
        if len(set(levels)) < len(levels):
            raise ValueError("a level is listed twice")
        return levels

    def check_simulation(self, name: str, model: Model, window: int, ledger: Ledger) -> None:
        """Refuse or warn about what these settings mean for one model."""
        level, spec = max(self.levels), margins_of(model)
        is_copula = isinstance(model, CopulaModel)
        if self.draws == "sobol" and isinstance(model, CopulaModel) and not model.steerable:
            raise InputError(f"draws: `sobol` is for the gaussian and student models, not {model.type}.")
        tilted = self.draws == "importance" and is_copula and self.weighs_scenarios
        if self.draws == "importance" and not tilted:
            where = f"needs a copula, which {name} lacks" if self.weighs_scenarios else "is for `risk` only"
            warn("importance_unused", f"Importance sampling {where}, so the draws are the ordinary ones.")
        if not tilted and (is_copula or self.horizon > 1):
            if tail_size(self.simulations, level) < 1:
                needed = math.ceil(round(1 / (1 - level), 3))
                raise InputError(f"simulations: level {level:g} needs at least {needed:,}; got {self.simulations:,}.")
            self.warn_if_thin(self.simulations, "scenarios", "enlarge `simulations`")
        if not is_copula or (spec is not None and spec.innovations == "empirical"):
            self.warn_if_window_is_thin(name, window)
        elif spec is not None and spec.innovations != "normal" and _is_short_a_price(ledger):
            warn(
                "short_position_capped",
                "Under a heavy-tailed margin a short position's mean loss can be infinite, so simulated prices are "
                f"capped at {self.price_cap:g} times today's (`price_cap`).",
                "info",
            )

    def warn_if_window_is_thin(self, name: str, window: int) -> None:
        """For a model that can draw no move beyond the window's own."""
        self.warn_if_thin(window, "of the window's days", f"give {name} a longer `window` or a fitted innovation law")

    def warn_if_thin(self, count: int, noun: str, advice: str) -> None:
        level = max(self.levels)
        if (beyond := tail_size(count, level)) < _FEWEST_BEYOND:
            message = f"Only {beyond:.3g} {noun} lie beyond level {level:g}: {advice} to trust it."
            warn("thin_tail", message, "serious" if beyond < 1 else "caution")

    def check_leverage(self, stated: Portfolio, ledger: Ledger, field: str = "portfolio") -> None:
        """Over several days, weights are restored as shares of the value, so money written as weights is leverage."""
        rebalancing = ledger.latest().rebalancing
        if self.horizon == 1 or rebalancing is None:
            return
        net, gross = abs(rebalancing.weights.sum()), np.abs(rebalancing.weights).sum()
        meaning = (
            f"The weights' sizes add up to {gross:,.4g}, and over several days they are taken as that many times the "
            "portfolio's value, restored at each close. If they are money, give them as `amounts`"
        )
        extreme = net > _MOST_NET_LEVERAGE or gross > _MOST_GROSS_LEVERAGE
        if extreme and np.abs(np.expm1(ledger.returns.values) @ rebalancing.weights).max() >= 1:
            raise InputError(f"{field}.weights: {meaning}. As leverage, one day in the data moves the whole value.")
        if extreme and stated.value is None:
            raise InputError(f"{field}.weights: {meaning}; if the leverage is meant, state the `value`.")
        if net > _NOTABLE_NET_LEVERAGE or gross > _NOTABLE_GROSS_LEVERAGE:
            unscaled = extreme and ledger.latest().value == 1
            warn("weights_leveraged", f"{meaning}.", "serious" if unscaled else "caution")


def _is_short_a_price(ledger: Ledger) -> bool:
    """A bond loses when rates rise, but absolute changes are not capped."""
    return bool((np.delete(ledger.latest().exposures, list(ledger.returns.absolute)) < 0).any())
