"""The `optimise` kind: the weights with the least ES or with equal contributions to it, or the best hedge."""

import datetime
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tailnest import limits, progress
from tailnest.analyses.base import Analysis, DataRequest, Output, Plan, Result
from tailnest.analyses.fit_summary import DEFAULT_WINDOW, fitted_forecast
from tailnest.errors import InputError, TooFewRows, listed
from tailnest.forecasting import (
    Choice,
    Constraints,
    Optimum,
    Rules,
    Simulation,
    check_forecast,
    hedge_choice,
    hedge_rules,
    least_shortfall,
    optimum_of,
    parity_weights,
    reweighted,
    weight_rules,
)
from tailnest.market import Market, Table
from tailnest.models import AnyModel, RecommendedModel, written_out
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Holding, Ledger, Portfolio, open_ledgers
from tailnest.schema import Level

_PARITY_TOLERANCE = 0.1
_QUICK_VALUES = 5 * 10**6

Hedge = Annotated[
    Holding,
    BeforeValidator(
        lambda hedge: {"asset": hedge, "amount": 1.0} if isinstance(hedge, str) else hedge,
        json_schema_input_type=Holding | str,
    ),
]


class OptimiseRequest(DataRequest):
    """Choose weights or hedges on a model's scenarios."""

    kind: Literal["optimise"]
    objective: Literal["min_es", "risk_parity", "hedge"] = "min_es"
    level: Level = 0.975
    model: AnyModel = RecommendedModel()
    portfolio: Portfolio | None = None
    """What is held now: kept by `hedge`, and otherwise the value to share out and the start of `turnover`."""
    market: Market | None = None
    hedges: list[Hedge] | None = Field(None, min_length=1, max_length=500)
    """For `hedge`: holdings, or assets' names, of which to buy or sell any multiple."""
    risk_budget: dict[str, Annotated[float, Field(gt=0, le=1e18)]] | None = None
    """For `risk_parity`: each asset's share of the ES, in any unit. By default they are equal."""
    constraints: Constraints = Constraints()
    window: int | None = Field(None, ge=1)
    """The returns to fit to; by default the last 1000, or all if there are fewer."""
    horizon: int = Field(1, ge=1, le=260)
    """In trading days, over which the solution is held without rebalancing."""
    drift: Literal["none", "fitted"] = "none"
    simulations: int = Field(50_000, ge=100)
    price_cap: float = Field(10, ge=1.1, le=1e6)

    @model_validator(mode="after")
    def _suits_the_objective(self) -> Self:
        limits.SIMULATIONS.check(self.simulations, f"simulations: {self.simulations:,}")
        if (self.objective == "hedge") != (self.hedges is not None) or (self.hedges and self.portfolio is None):
            raise ValueError("the objective `hedge`, and no other, takes `hedges` and a `portfolio` to keep")
        if self.risk_budget is not None and self.objective != "risk_parity":
            raise ValueError("`risk_budget` is for the objective `risk_parity`")
        allowed = {"hedge": {"min_weight", "max_weight"}, "risk_parity": {"budget"}}.get(self.objective)
        given = self.constraints.model_dump(exclude_defaults=True)
        if allowed is not None and (unused := sorted(set(given) - allowed)):
            raise ValueError(
                f"constraints: {self.objective} takes {listed(sorted(allowed))} only, not {listed(unused)}"
            )
        if self.objective == "risk_parity" and self.constraints.budget <= 0:
            raise ValueError("constraints.budget: risk parity is long only, so it must be positive")
        if self.model.calibration.type == "tracked":
            raise ValueError("model.calibration: a new portfolio has no record to track; use `anchored`")
        return self

    def settings(self) -> Simulation:
        shared = self.model_dump(include={"horizon", "drift", "simulations", "price_cap"})
        return Simulation(levels=[self.level], **shared)


class Solution(Optimum):
    objective: str
    level: float
    as_of: datetime.date | None
    horizon: int
    currency: str | None
    value: float
    """What the weights are shares of, or the value of the portfolio that is hedged."""
    weights: dict[str, float] | None = None
    trades: list[Holding] | None = None
    """For `hedge`: what to add to the portfolio, in the form that `what_if` takes."""
    sizes: dict[str, float] | None = None
    """For `hedge`: the multiple of each of `hedges`, by its id."""
    turnover: float | None = None
    expected_return: float | None = None
    binding: list[str]
    """The constraints that the solution only just meets."""


class OptimiseResult(Solution, Result):
    """Optimal weights or hedges, with their risk."""


@dataclass(frozen=True)
class _Problem:
    ledger: Ledger
    choice: Choice
    rules: Rules
    value: float
    current_weights: Floats | None = None
    shares: Floats | None = None


def _hedging(request: OptimiseRequest, table: Table, last: int) -> tuple[OptimiseRequest, _Problem]:
    assert request.portfolio is not None
    hedges = Portfolio(currency=request.portfolio.currency, holdings=request.hedges)
    held, units = open_ledgers(table, request, [request.portfolio, hedges], last, market=request.market, past=0)
    request.settings().check_leverage(request.portfolio, held)
    constraints = request.constraints
    if "min_weight" not in constraints.model_fields_set:
        constraints = constraints.model_copy(update={"min_weight": None})
    rules = hedge_rules(units.latest().holdings, constraints)
    choice = hedge_choice(held.latest(), units.latest(), partial(least_shortfall, level=request.level, rules=rules))
    filled = request.model_copy(update={"portfolio": held.portfolio, "constraints": constraints})
    return filled, _Problem(held, choice, rules, held.latest().value)


def _weighting(request: OptimiseRequest, table: Table, last: int) -> tuple[OptimiseRequest, _Problem]:
    ledger = open_ledgers(table, request, [request.portfolio or Portfolio()], last, market=request.market, past=0)[0]
    if request.portfolio is not None:
        request.settings().check_leverage(request.portfolio, ledger)
    pool = reweighted(ledger, stands=request.portfolio is not None)
    rules = weight_rules(pool.names, request.constraints, pool.current_weights)
    solve: Callable[[Floats, Floats], Floats] = partial(least_shortfall, level=request.level, rules=rules)
    shares = None
    if request.objective == "risk_parity":
        budget = request.risk_budget or dict.fromkeys(pool.names, 1.0)
        if odd := sorted(set(budget) ^ set(pool.names)):
            raise InputError(f"risk_budget: needs one share for each of {listed(pool.names)}; see {listed(odd)}.")
        shares = np.array([budget[name] for name in pool.names]) / sum(budget.values())
        solve = partial(_at_parity, request, shares)
    filled = request if request.portfolio is None else request.model_copy(update={"portfolio": ledger.portfolio})
    return filled, _Problem(ledger, pool.choice(solve), rules, pool.value, pool.current_weights, shares)


def _at_parity(request: OptimiseRequest, shares: Floats, kept: Floats, units: Floats) -> Floats:
    return request.constraints.budget * parity_weights(units, shares, request.level)


def plan(request: OptimiseRequest, table: Table) -> Plan:
    posed = _hedging if request.objective == "hedge" else _weighting
    request, problem = posed(request, table, request.window or DEFAULT_WINDOW)
    returns = problem.ledger.returns
    model, rows = written_out(request.model, len(returns.assets), forecasting=True), len(returns.values)
    if rows < (request.window or 0):
        raise TooFewRows(f"Too few rows: `window` is {request.window}, and the chosen assets have {rows} returns.")
    check_forecast(model, returns, rows)
    request.settings().check_simulation(model.name or model.type, model, rows, problem.ledger)
    values = request.simulations * len(problem.choice.names)
    limits.OPTIMISED_VALUES.check(values, f"{request.simulations:,} `simulations` of {len(problem.choice.names)} sizes")
    request = request.model_copy(update={"model": model, "assets": list(returns.assets), "window": rows})
    quick = values * request.horizon <= _QUICK_VALUES and model.is_quick(len(returns.assets))
    return Plan(request, None, [partial(_solve, request, problem)], quick)


def _solve(request: OptimiseRequest, problem: _Problem) -> Output:
    returns, names, model = problem.ledger.returns, problem.choice.names, request.model
    with progress.span(0, 0.3):
        forecast, _ = fitted_forecast(model, returns, range(len(returns.values)), "summary")
    with progress.span(0.3, 1):
        anchored = model.calibration.type == "anchored"
        solution, optimum = optimum_of(
            problem.choice, forecast, returns, request.settings(), request.drawn_seed(), anchored
        )
    sizes = dict(zip(names, solution.tolist(), strict=False))
    if problem.shares is not None:
        _warn_if_uneven(optimum, problem.shares)
    return Solution(
        **dict(optimum),
        **(_trades(request, sizes) if request.hedges else _weights(request, problem, sizes)),
        objective=request.objective,
        level=request.level,
        as_of=None if returns.dates is None else returns.dates[-1].item(),
        horizon=request.horizon,
        currency=problem.ledger.currency,
        value=problem.value,
        binding=problem.rules.binding(solution),
    ).model_dump(mode="json")


def _trades(request: OptimiseRequest, sizes: dict[str, float]) -> dict:
    pairs = zip(request.hedges or (), sizes.values(), strict=True)
    return {"sizes": sizes, "trades": [hedge.times(size) for hedge, size in pairs if size]}


def _weights(request: OptimiseRequest, problem: _Problem, weights: dict[str, float]) -> dict:
    fields: dict = {"weights": weights}
    if problem.current_weights is not None:
        fields["turnover"] = np.abs(list(weights.values()) - problem.current_weights).sum()
    if (expected := request.constraints.expected_returns) is not None:
        fields["expected_return"] = sum(weight * expected[name] for name, weight in weights.items())
    return fields


def _warn_if_uneven(optimum: Optimum, shares: Floats) -> None:
    found = np.array(list(optimum.contributions.values()))
    if (gap := np.abs(found / found.sum() / shares - 1).max()) > _PARITY_TOLERANCE:
        warn(
            "parity_inexact",
            f"A contribution is {gap:.0%} from its share: with so few scenarios in the tail, contributions jump as "
            "the weights change. A copula model with more `simulations` meets them.",
        )


def combine(plan: Plan, outputs: Sequence[Output]) -> Solution:
    return Solution(**outputs[0])


ANALYSIS = Analysis(
    OptimiseRequest,
    OptimiseResult,
    plan,
    operator.call,
    combine,
    example={"kind": "optimise", "objective": "min_es", "level": 0.975, "constraints": {"max_weight": 0.6}},
)
