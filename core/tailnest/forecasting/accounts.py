"""The series of losses that are measured on one set of scenarios: a portfolio, its books, and others beside it."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Linear, Moves, Rebalancing, Revaluation

Totals = Mapping[Revaluation, Floats]


class Accounts:
    """Each account is a row of `losses`. Row 0 is the whole portfolio's."""

    def __init__(self, portfolio: Revaluation) -> None:
        self.portfolio = portfolio
        self.names: list[str] = []
        """As messages call them."""
        self.greatest_losses: list[float] = []
        self.hold_options: list[bool] = []
        self.rebalancings: list[Rebalancing] = []
        """What a journey of several days must follow for these accounts."""
        self._held: list[Revaluation] = []
        self._rows: list[Callable[[Moves, Totals], Floats]] = []
        self.add_sum("the portfolio", {portfolio: 1.0})

    def __len__(self) -> int:
        return len(self.names)

    @property
    def loses_on_a_rise(self) -> bool:
        """False only where every account is known to be long."""
        return not all(isinstance(held, Linear) for held in self._held) or bool(np.isinf(self.greatest_losses).any())

    def follow(self, held: Revaluation) -> None:
        self.rebalancings += [each for each in held.rebalancings if each not in self.rebalancings]

    def add_sum(self, name: str, terms: Mapping[Revaluation, float]) -> int:
        """Add the account that holds so much of each portfolio, and give its row."""
        for held in terms:
            if held not in self._held:
                self._held.append(held)
                self.follow(held)
        bounds = [size * held.greatest_losses.sum() if size > 0 else np.inf for held, size in terms.items()]
        self.names.append(name)
        self.greatest_losses.append(sum(bounds))
        self.hold_options.append(any(held.is_option.any() for held in terms))
        self._rows.append(lambda moves, totals: np.sum([size * totals[held] for held, size in terms.items()], axis=0))
        return len(self) - 1

    def add_books(self, held: Revaluation, paths: Sequence[str]) -> dict[str, int]:
        """Add an account for each book, and give their rows. A book that `held` lacks is empty."""
        if not paths:
            return {}
        books, first = [list(held.books.get(path, ())) for path in paths], len(self)
        gains, bounds = held.grouped(held.membership(books)), held.greatest_losses
        self.follow(held)
        self.names += [f"book {path}" for path in paths]
        self.greatest_losses += [float(bounds[book].sum()) for book in books]
        self.hold_options += [bool(held.is_option[book].any()) for book in books]
        self._rows.append(lambda moves, totals: -gains(moves))
        return {path: first + number for number, path in enumerate(paths)}

    def add_without_each(self) -> dict[str, int]:
        """Add an account for the portfolio less each holding, and give their rows."""
        held, first, bounds = self.portfolio, len(self), self.portfolio.greatest_losses
        self.names += [f"the portfolio without {holding}" for holding in held.holdings]
        before, after = np.cumsum([0.0, *bounds[:-1]]), np.cumsum([0.0, *bounds[:0:-1]])[::-1]
        self.greatest_losses += (before + after)[: len(bounds)].tolist()
        self.hold_options += (held.is_option.sum() > held.is_option).tolist()

        def rows(moves: Moves, totals: Totals) -> Floats:
            # From the holdings' own gains, so that nothing is left of a portfolio less its only holding.
            gains = held.gains(moves)
            return gains - gains.sum(axis=0)

        self._rows.append(rows)
        return {holding: first + number for number, holding in enumerate(held.holdings)}

    def losses(self, moves: Moves) -> Floats:
        """Accounts by scenarios."""
        if len(self._rows) == 1:
            return self.portfolio.losses(moves)[None]
        totals = {held: held.losses(moves) for held in self._held}
        return np.vstack([rows(moves, totals) for rows in self._rows])
