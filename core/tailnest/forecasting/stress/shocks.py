"""Given moves of some factors, with the rest unchanged or predicted by the model."""

from typing import Any

import numpy as np

from tailnest.copulas import BATCHES, draws_given
from tailnest.errors import InputError, listed
from tailnest.forecasting.marginals import Marginals
from tailnest.forecasting.report.daily import Today
from tailnest.forecasting.stress.market_move import RATES, MarketMove, moves_per_shock, revalued
from tailnest.forecasting.stress.outlook import Outlook, changes_of, regression, with_close_pairs
from tailnest.forecasting.stress.request import Stress
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats, Integers
from tailnest.numerics.random import stream
from tailnest.portfolio import Ledger, Moves, moves_of

_STREAM = 6
_DOUBTFUL_RATE, _DOUBTFUL_RETURN = 0.1, 10
_FAR_DEVIATIONS, _VERY_FAR_DEVIATIONS = 10, 30
_RANGE_SCENARIOS = 10_000


def _by_factor(stress: Stress, ledger: Ledger) -> dict[int, float]:
    """A point's own shock stands before its curve's."""
    widest_first = sorted(stress.shocks, key=lambda name: name in ledger.returns.assets)
    return {factor: stress.shocks[name] for name in widest_first for factor in ledger.factors_named(name)}


def check_shocks(stress: Stress, ledger: Ledger) -> None:
    uses, units = list(ledger.market.values()), moves_per_shock(ledger)
    for name, shock in stress.shocks.items():
        for factor in ledger.factors_named(name):
            use, move = uses[factor], shock * units[factor]
            meaning = "a change in decimals, so 0.01 is 100 basis points"
            if use.role not in RATES:
                meaning = "a simple return, so -0.2 is a fall of 20%"
            lowest_allowed = use.role == "price" and stress.others == "unchanged"
            below_zero = use.changes == "log" and (move < -1 if lowest_allowed else move <= -1)
            if below_zero or (use.role in RATES and abs(shock) >= 1):
                raise InputError(f"stress: a shock of {shock:g} to {name} is out of range. It is {meaning}.")
            if abs(shock) >= (_DOUBTFUL_RATE if use.role in RATES else _DOUBTFUL_RETURN):
                warn("shock_size", f"The shock of {shock:g} to {name} is very large. It is taken as {meaning}.")


def _describe(stress: Stress, ledger: Ledger) -> str:
    uses = list(ledger.market.values())

    def one(name: str, shock: float) -> str:
        if not (factors := ledger.factors_named(name)):
            return f"{name} {shock:+g}"
        return f"{name} {1e4 * shock:+.6g} bp" if uses[factors[0]].role in RATES else f"{name} {100 * shock:+.6g}%"

    shocks = listed([one(name, shock) for name, shock in stress.shocks.items()], 5)
    return f"{shocks}, others predicted" if stress.others == "predicted" else shocks


def shocked(stress: Stress, today: Today, ledger: Ledger) -> MarketMove:
    name, shocks, assets = stress.name or _describe(stress, ledger), _by_factor(stress, ledger), ledger.returns.assets
    known, moves = np.array(list(shocks), dtype=np.int64), np.zeros(len(assets))
    moves[known] = list(shocks.values())
    moves *= moves_per_shock(ledger)
    fields: dict[str, Any] = {}
    if stress.others == "predicted" and len(known) < len(assets):
        predicted, fields = _predicted(today, known, changes_of(moves, ledger.returns.absolute), name)
        free = np.setdiff1d(np.arange(len(assets)), known)
        cap, absolute = today.settings.price_cap, ledger.returns.absolute
        moves[free] = moves_of(predicted, absolute, cap)[free]
        if capped := [assets[factor] for factor in free if factor not in absolute and predicted[factor] > np.log(cap)]:
            warn(
                "price_cap_binds",
                f"In stress {name!r}, the model takes {listed(capped)} past {cap:g} times today's level, and it is "
                "held there. Give it a shock of its own, or compare with another `price_cap`.",
            )
        fields["predicted"] = [assets[factor] for factor in free]
    move = revalued(ledger, moves, name, kind="shocks", **fields)
    idle = {column: shock for column, shock in stress.shocks.items() if not ledger.factors_named(column)}
    if idle:
        warn(
            "shock_not_held",
            f"In stress {name!r}, no holding depends on {listed(list(idle))}. Set `others` to predicted to let the "
            "shock move the factors that are held.",
        )
    return move.model_copy(update={"moves": move.moves | idle})


def _predicted(today: Today, known: Integers, changes: Floats, name: str) -> tuple[Floats, dict[str, Any]]:
    """Every factor's mean change given the known ones, and what can be said of the loss's uncertainty."""
    outlook, forecast, assets = Outlook(today), today.forecast, today.returns.assets
    if still := [assets[factor] for factor in known if not outlook.moving[factor]]:
        warn("shock_unmodelled", f"{listed(still)} never moved in the window, so its shock predicts no other move.")
    is_known, given = np.isin(np.arange(len(assets)), known), known[outlook.moving[known]]
    innovations = np.where(is_known, outlook.innovations(changes[:, None])[:, 0], 0.0)
    farthest = int(np.argmax(np.abs(innovations)))
    deviations = abs(float(innovations[farthest]))

    def warn_of_distance(how: str) -> None:
        warn(
            "shock_extrapolated",
            f"In stress {name!r}, {assets[farthest]} moves {deviations:,.3g} standard deviations of the horizon, "
            f"beyond what the model has seen. The other factors are predicted {how}.",
            "caution" if deviations > _VERY_FAR_DEVIATIONS else "info",
        )

    if forecast.copula is None or forecast.margins is None or not given.size:
        if deviations > _FAR_DEVIATIONS:
            warn_of_distance("in proportion, as on ordinary days")
        slopes = regression(outlook.covariance, given, len(forecast.window))
        return outlook.mean + slopes @ (changes - outlook.mean)[given], {}

    if (stretch := outlook.stretch(innovations)) > 1:
        warn_of_distance(f"as if every volatility were {stretch:,.3g} times as high")
    laws = forecast.margins.laws
    u = np.array([laws[factor].cdf(innovations[[factor]] / stretch)[0] for factor in given])
    copula = with_close_pairs(forecast.copula, given)
    conditional = draws_given(copula, given, np.clip(u, 1e-6, 1 - 1e-6), stream(today.seed, _STREAM))
    if not conditional.settled:
        warn(
            "prediction_unsettled",
            f"The chains that predict stress {name!r} were still drifting, so its error may exceed the stated one. "
            "Compare with the `student` model, whose prediction is exact.",
        )
    drawn = Marginals(forecast.margins, conditional.law)(np.ascontiguousarray(conditional.draws))
    drawn = outlook.mean[:, None] + stretch * outlook.volatility[:, None] * drawn

    def losses(scenarios: Floats) -> Floats:
        moves = moves_of(scenarios, forecast.absolute, today.settings.price_cap)
        moves[known] = moves_of(changes, forecast.absolute)[known, None]
        return today.comparisons.portfolio.losses(Moves(moves))

    means = drawn.reshape(len(assets), -1, BATCHES).mean(axis=1)
    return means.mean(axis=1), {
        "loss_standard_error": losses(means).std(ddof=1) / np.sqrt(BATCHES),
        "loss_range": tuple(np.quantile(losses(drawn[:, -_RANGE_SCENARIOS:]), [0.05, 0.95])),
    }
