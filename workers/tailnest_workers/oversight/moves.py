"""Why the VaR moved from one run to the next.

The earlier holdings on today's scenarios stand between the two figures. The step to them is the market's (prices,
volatilities, dependence and the window), and the step from them to today's holdings is trading.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from tailnest.schema import Schema
from tailnest_workers.oversight.figures import Figures, Json, Shares, figures_of, shares_of

_NAMED_HOLDINGS = 8


class Split(Schema):
    change: float
    trading: float | None
    """Null, like `market`, where the earlier holdings could not be valued today or a stressed window moved."""
    market: float | None


class HoldingMove(Split):
    """The change in one holding's contribution to the VaR."""

    name: str
    book: str | None


class Move(Split):
    """The change in VaR at one level."""

    book: str | None
    level: float
    before: float
    var: float
    holdings: list[HoldingMove]
    """Those whose contribution changed most."""


@dataclass(frozen=True)
class Snapshot:
    figures: Mapping[str, Figures]
    shares: Shares

    @classmethod
    def of(cls, result: Json) -> "Snapshot":
        return cls(figures_of(result), shares_of(result))

    def at(self, book: str, level: float) -> tuple[float, Mapping[str, float] | None] | None:
        """The VaR and its shares, if those were kept. A book that was not held had no risk."""
        if book not in self.figures:
            return 0.0, {}
        for index, entry in enumerate(self.figures[book].levels):
            if entry.level == level and entry.var is not None:
                return entry.var, self.shares[book][index] if book in self.shares else None
        return None


def _split(before: float, between: float | None, today: float) -> dict[str, float | None]:
    if between is None:
        return {"change": today - before, "trading": None, "market": None}
    return {"change": today - before, "trading": today - between, "market": between - before}


def _by_holding(
    before: Mapping[str, float], between: Mapping[str, float] | None, today: Mapping[str, float]
) -> list[HoldingMove]:
    changes = {name: today.get(name, 0.0) - before.get(name, 0.0) for name in {**today, **before}}
    largest = sorted(filter(changes.get, changes), key=lambda name: -abs(changes[name]))[:_NAMED_HOLDINGS]
    return [
        HoldingMove(
            name=name.partition("\n")[2],
            book=name.partition("\n")[0] or None,
            **_split(before.get(name, 0.0), None if between is None else between.get(name, 0.0), today.get(name, 0.0)),
        )
        for name in largest
    ]


def explain(before: Snapshot, between: Snapshot | None, today: Snapshot) -> list[Move]:
    """For each book and level that both runs have."""
    moves = []
    for book, figures in today.figures.items():
        for level in (entry.level for entry in figures.levels):
            start, end = before.at(book, level), today.at(book, level)
            if start is None or end is None:
                continue
            middle = (between and between.at(book, level)) or (None, None)
            named = [] if start[1] is None else _by_holding(start[1], middle[1], end[1] or {})
            split = _split(start[0], middle[0], end[0])
            moves.append(Move(book=book or None, level=level, before=start[0], var=end[0], holdings=named, **split))
    return moves
