"""What there is to choose: the multiples of some hedges, or new weights for what is held."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailnest.errors import InputError, listed
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.optimisation.optimum import Choice
from tailnest.notices import warn
from tailnest.numerics.compiled import Flags, Floats
from tailnest.portfolio import Ledger, Linear, Moves, Revaluation

Solver = Callable[[Floats, Floats], Floats]


def hedge_choice(held: Revaluation, hedges: Revaluation, solve: Solver) -> Choice:
    def units(moves: Moves) -> Floats:
        return -hedges.gains(moves)

    options = bool(held.is_option.any() or hedges.is_option.any())
    return Choice(hedges.holdings, units, held.losses, solve, Accounts(held), held, lambda sizes: np.inf, options)


@dataclass(frozen=True)
class Pool:
    """Holdings among which a value is shared out."""

    held: Revaluation
    free: Flags
    """The holdings that take a weight. The others stay as they are."""
    value: float
    current: Revaluation | None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, free in zip(self.held.holdings, self.free, strict=True) if free)

    @property
    def current_weights(self) -> Floats | None:
        return None if self.current is None else self.current.values[self.free] / self.value

    def choice(self, solve: Solver) -> Choice:
        held, free = self.held, self.free
        multiples = self.value / held.values[free]
        kept_gains = held.grouped(held.membership([np.flatnonzero(~free).tolist()]))

        def units(moves: Moves) -> Floats:
            return -multiples[:, None] * held.gains(moves)[free]

        def greatest_loss(weights: Floats) -> float:
            limited = free.all() and (weights >= 0).all() and np.isfinite(held.greatest_losses).all()
            return self.value * weights.sum() if limited else np.inf

        accounts, options = Accounts(self.current or held), bool(held.is_option.any())
        return Choice(
            self.names,
            units,
            lambda moves: -kept_gains(moves)[0],
            solve,
            accounts,
            self.current,
            greatest_loss,
            options,
        )


def reweighted(ledger: Ledger, stands: bool) -> Pool:
    """Every asset of a linear portfolio, or those holdings of any other that are worth something.

    `stands` says whether the ledger is a portfolio that is held, or only names the assets.
    """
    held, assets = ledger.latest(), ledger.returns.assets
    if isinstance(held, Linear):
        if ledger.returns.absolute:
            raise InputError("market.changes: a factor with absolute changes has no weight; hold it as `holdings`.")
        pool = Pool(
            Linear(assets, len(assets), np.ones(len(assets))),
            np.ones(len(assets), bool),
            held.value,
            held if stands else None,
        )
    else:
        details = held.details().values()
        free = np.array([each.type in ("stock", "bond", "option") and each.value != 0 for each in details])
        pool = Pool(held, free, float(held.values[free].sum()), held)
        if kept := [name for name in held.holdings if name not in pool.names]:
            warn("holdings_kept", f"Cash, futures, forwards and swaps take no weight and stay: {listed(kept)}.", "info")
    if pool.value <= 1e-9 * np.abs(held.values).sum():
        raise InputError(
            f"portfolio: weights are shares of a value, and what can be reweighted is worth {pool.value:,.6g}. Give "
            "`weights` with a `value`, or use the objective `hedge`."
        )
    return pool
