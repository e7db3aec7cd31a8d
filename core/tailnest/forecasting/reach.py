"""The most that some accounts can lose, past which no multiplier may take their ES."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from tailnest.errors import listed
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.record import Losses
from tailnest.forecasting.settings import Simulation
from tailnest.notices import warn
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves

_NEARLY_ALL = 1 - 1e-9
# A factor that has absolute changes is tried up to so many times its largest day, times the root of the days.
_WIDEST_CHANGE = 20
_SHARES_OF_THE_WIDEST = np.geomspace(1e-6, 1, 120)
_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True)
class Extremes:
    """How far each factor may move."""

    falls: Floats
    rises: Floats

    @classmethod
    def of(cls, window: Floats, absolute: Sequence[int], settings: Simulation) -> Self:
        falls, rises = np.full(window.shape[1], -_NEARLY_ALL), np.full(window.shape[1], settings.price_cap - 1.0)
        widest = _WIDEST_CHANGE * np.sqrt(settings.horizon) * np.abs(window[:, list(absolute)]).max(axis=0)
        falls[list(absolute)], rises[list(absolute)] = -widest, widest
        return cls(falls, rises)

    def worst_losses(self, losses: Losses, accounts: int, curved: bool) -> Floats:
        """Each account's greatest loss when one factor moves, or when each makes the move that was worst alone.

        Only a `curved` loss, as that of options is, can be greatest short of the extremes.
        """
        shares = _SHARES_OF_THE_WIDEST if curved else np.ones(1)
        tried = np.hstack([np.zeros((len(self.falls), 1)), np.outer(self.falls, shares), np.outer(self.rises, shares)])
        factors, steps = tried.shape
        worst, together = np.zeros(accounts), np.zeros((factors, accounts))
        batches = 1 + tried.size * max(factors, accounts) // _VALUES_AT_ONCE
        for batch in np.array_split(np.arange(factors), min(batches, factors)):
            moves = np.zeros((factors, len(batch), steps))
            moves[batch, np.arange(len(batch))] = tried[batch]
            alone = losses(Moves(moves.reshape(factors, -1))).reshape(accounts, len(batch), steps)
            worst = np.fmax(worst, alone.max(axis=(1, 2)))
            together[batch] = np.take_along_axis(tried[batch], alone.argmax(axis=2).T, axis=1)
        return np.fmax(worst, losses(Moves(together)).diagonal())


@dataclass(frozen=True)
class Reach:
    """Each holding's own bound is too loose for legs that cannot all lose at once, as in a straddle or a spread."""

    names: Sequence[str]
    bounds: Sequence[float] | Floats
    """The sum of what each of an account's holdings can lose."""
    seen: Sequence[float] | Floats
    """A loss that each account is known to reach, such as that of its worst scenario."""
    search: Callable[[], Floats] | None = None
    """Looks for greater ones. Without it the `bounds` are all that is known."""

    @classmethod
    def of(cls, accounts: Accounts, extremes: Extremes, seen: Sequence[float] | Floats) -> Self:
        search = partial(extremes.worst_losses, accounts.losses, len(accounts), any(accounts.hold_options))
        return cls(accounts.names, accounts.greatest_losses, seen, search)

    @cached_property
    def _greatest(self) -> Floats:
        found = np.inf if self.search is None else np.maximum(self.seen, self.search())
        return np.minimum(self.bounds, found)

    def limited(self, multipliers: Floats, highest: Floats) -> Floats:
        """The multipliers, held to where they take the `highest` ES to the most that can be lost."""
        if not ((multipliers > 1) & (highest > 0) & (multipliers * highest > self.seen)).any():
            return multipliers
        most = np.divide(self._greatest, highest, out=np.full(len(highest), np.inf), where=highest > 0).clip(min=1.0)
        if held_back := [self.names[row] for row in np.flatnonzero(multipliers > most).tolist()]:
            message = f"The scale of {listed(held_back, 5)} was held to where the ES is the most that can be lost."
            warn("anchor_limited", message)
        return np.minimum(multipliers, most)
