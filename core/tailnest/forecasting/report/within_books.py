"""Each holding's contribution to the risk of its own books, which need not have the sign of that to the whole."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from tailnest.forecasting.measures import Tail
from tailnest.forecasting.report.comparisons import Figures
from tailnest.forecasting.report.contributions import VALUES_AT_ONCE, Shares, Sums
from tailnest.forecasting.report.documents import Amounts, BookRisk
from tailnest.forecasting.scenarios import Scenarios
from tailnest.numerics.compiled import Floats
from tailnest.portfolio import Moves, Revaluation


def own_shares(
    scenarios: Scenarios,
    blocks: Iterable[Moves],
    weights: Floats | None,
    held: Revaluation,
    rows: Mapping[str, int],
    tails: Mapping[int, Tail],
    share: float,
) -> dict[int, list[Shares]]:
    """By the books' accounts, which are `rows` and have these `tails`. One more pass serves them all."""
    if not rows:
        return {}
    members = {row: list(held.books[path]) for path, row in rows.items()}
    sums = {
        row: [Sums(tails[row], level, len(holdings), share) for level in scenarios.settings.levels]
        for row, holdings in members.items()
    }
    lowest, start = np.array([[min(each.low for each in levels)] for levels in sums.values()]), 0
    for block in blocks:
        own_weights = np.ones(block.scenarios) if weights is None else weights[start : start + block.scenarios]
        start += block.scenarios
        losses = scenarios.accounts.losses(block)[list(sums)]
        in_tail = losses >= lowest
        chosen = np.flatnonzero(in_tail.any(axis=0))
        for piece in np.array_split(chosen, 1 + chosen.size * len(held.holdings) // VALUES_AT_ONCE):
            parts = -held.gains(block.where(piece))
            for number, (row, levels) in enumerate(sums.items()):
                own = in_tail[number, piece]
                held_here = parts[members[row]][:, own]
                for level in levels:
                    level.add(losses[number, piece[own]], held_here, held_here**2, own_weights[piece[own]])
    return {row: [level.shares() for level in levels] for row, levels in sums.items()}


def with_own_contributions(
    book: BookRisk, holdings: Sequence[str], row: int, shares: Sequence[Shares], figures: Figures
) -> BookRisk:
    tail, levels = figures.outcome.tails[row], []
    for entry, split in zip(book.levels, shares, strict=True):
        parts = (figures.scale(row) * split.at(tail.var(entry.level), tail.es(entry.level), 0.0)).tolist()
        named = {name: Amounts(var=var, es=es) for name, (var, es, *_) in zip(holdings, parts, strict=True)}
        levels.append(entry.model_copy(update={"contributions": named}))
    return book.model_copy(update={"levels": levels})
