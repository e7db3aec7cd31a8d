"""Each holding's contribution to the risk of its own books, which need not have the sign of that to the whole."""

from collections.abc import Mapping

import numpy as np

from tailnest.forecasting.report.comparisons import Figures
from tailnest.forecasting.report.contributions import VALUES_AT_ONCE, Sums
from tailnest.forecasting.report.documents import Amounts, BookRisk
from tailnest.forecasting.report.passes import Pass
from tailnest.portfolio import Revaluation


def with_own_contributions(
    books: Mapping[str, BookRisk],
    held: Revaluation,
    rows: Mapping[str, int],
    figures: Figures,
    drawn: Pass,
) -> dict[str, BookRisk]:
    """`rows` are the books' accounts. One more pass over the scenarios serves them all."""
    if not books:
        return {}
    members = {path: list(held.books[path]) for path in books}
    sums = {
        path: [Sums(figures.outcome.tails[rows[path]], entry.level, len(members[path])) for entry in book.levels]
        for path, book in books.items()
    }
    lowest = np.array([[min(each.low for each in sums[path])] for path in books])
    tilted, start = drawn.tilted, 0
    for block in drawn.blocks if tilted is None else tilted.blocks:
        weights = np.ones(block.scenarios) if tilted is None else tilted.weights[start : start + block.scenarios]
        start += block.scenarios
        losses = drawn.scenarios.accounts.losses(block)[[rows[path] for path in books]]
        in_tail = losses >= lowest
        chosen = np.flatnonzero(in_tail.any(axis=0))
        for piece in np.array_split(chosen, 1 + chosen.size * len(held.holdings) // VALUES_AT_ONCE):
            parts = -held.gains(block.where(piece))
            for number, path in enumerate(books):
                own = in_tail[number, piece]
                held_here = parts[members[path]][:, own]
                for level in sums[path]:
                    level.add(losses[number, piece[own]], held_here, held_here**2, weights[piece[own]])

    def completed(path: str, book: BookRisk) -> BookRisk:
        names, levels = [held.holdings[row] for row in members[path]], []
        for entry, level in zip(book.levels, sums[path], strict=True):
            shares = (figures.scale(rows[path]) * level.shares(0.0)).tolist()
            named = {name: Amounts(var=var, es=es) for name, (var, es, *_) in zip(names, shares, strict=True)}
            levels.append(entry.model_copy(update={"contributions": named}))
        return book.model_copy(update={"levels": levels})

    return {path: completed(path, book) for path, book in books.items()}
