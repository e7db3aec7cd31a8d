"""One move of the market, and what today's holdings lose by it."""

import datetime
from typing import Any, Literal

import numpy as np

from tailnest.errors import InputError
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Ledger, Moves
from tailnest.schema import Schema

RATES = ("rate", "spread")


class MarketMove(Schema):
    """A shock, a replay or a reverse stress. Its losses are plain revaluations, which no calibration scales."""

    name: str
    kind: Literal["shocks", "replay", "reverse"]
    loss: float | None
    """Null for a reverse stress that no move reaches."""
    moves: dict[str, float] = {}
    """By factor, as `shocks` takes them."""
    loss_by_holding: dict[str, float] = {}
    loss_by_book: dict[str, float] = {}
    """By path, parents included."""
    predicted: list[str] = []
    """The factors whose moves are, in whole or in part, predicted from the others'."""
    dates: tuple[datetime.date, datetime.date] | None = None
    """Of a replay: its first and its last close."""
    loss_standard_error: float | None = None
    """Where a copula predicts moves."""
    loss_range: tuple[float, float] | None = None
    """Where a copula predicts moves: the 5% and the 95% quantile of the loss, given the shocks."""
    probability: float | None = None
    """Of a reverse stress: the chance of losing that much or more over the horizon, in any way."""
    probability_standard_error: float | None = None
    reason: str | None = None
    """Why a reverse stress has no loss or no probability."""


def moves_per_shock(ledger: Ledger) -> Floats:
    """A shock is a change of a rate and a return of anything else, however the factor is modelled."""
    levels = np.abs(ledger.factors.levels(len(ledger.returns.values)))
    units = np.ones(levels.size)
    for factor, use in enumerate(ledger.market.values()):
        if use.role in RATES and use.changes == "log":
            units[factor] = 1 / levels[factor]
        elif use.role not in RATES and use.changes == "absolute":
            units[factor] = levels[factor] or 1.0
    return units


def revalued(ledger: Ledger, moves: Floats, name: str, **fields: Any) -> MarketMove:
    """`moves` has one for each factor, as `Moves` holds them."""
    held = ledger.latest()
    with np.errstate(all="ignore"):
        losses = 0.0 - held.gains(Moves(moves[:, None]))[:, 0]
    if not np.isfinite([*losses, *moves]).all():
        raise InputError(f"stress: the moves of {name!r} are too large to value the holdings under. Ease them.")
    return MarketMove(
        name=name,
        loss=losses.sum(),
        moves=dict(zip(ledger.returns.assets, (moves / moves_per_shock(ledger)).tolist(), strict=True)),
        loss_by_holding=dict(zip(held.holdings, losses.tolist(), strict=True)),
        loss_by_book={path: losses[list(rows)].sum() for path, rows in held.books.items()},
        **fields,
    )
