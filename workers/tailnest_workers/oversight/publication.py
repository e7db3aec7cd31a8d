"""What one successful run puts on record."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from tailnest_workers.oversight.checks import Check
from tailnest_workers.oversight.figures import WHOLE, Figures, Json, Measures, at_level
from tailnest_workers.oversight.moves import Move, Split
from tailnest_workers.portfolios.limits import RULE_LEVEL


class LevelSplit(Split):
    level: float


class BookDay(Figures):
    """One book's entry for one close."""

    rule: Measures | None = None
    """The 20-day figures behind a fund rule."""
    unstressed: Measures | None = None
    """The one-day figures whose exceedances a rule counts, where `levels` are stressed."""
    checks: list[Check] = []
    moves: list[LevelSplit] = []
    job: str | None = None

    def binding(self) -> Check | None:
        """The limit that is most used."""
        return max((check for check in self.checks if check.reason is None), key=lambda c: c.urgency, default=None)

    def measures_for(self, check: Check | None) -> Measures | None:
        """The figures that a limit is on; without one, those of the highest level."""
        if check is None:
            return max(self.levels, key=lambda entry: entry.level, default=None)
        return self.rule if check.rule else at_level(self.levels, check.level)


def at_rule_level(figures: Mapping[str, Figures], book: str) -> Measures | None:
    return at_level(figures[book].levels, RULE_LEVEL) if book in figures else None


@dataclass(frozen=True)
class Publication:
    """The figures of a stored portfolio if `portfolio_id` is set, and else of the schedule."""

    portfolio_id: str | None
    schedule_id: str
    run_id: str
    job_id: str | None
    started_at: datetime
    as_of: date
    horizon: int
    figures: Mapping[str, Figures]
    checks: Sequence[Check]
    moves: Sequence[Move] = ()
    rule_figures: Mapping[str, Figures] = field(default_factory=dict)
    rule_figures_before: Mapping[str, Figures] = field(default_factory=dict)
    unstressed: Mapping[str, Figures] = field(default_factory=dict)
    series: str | None = None
    calculation: Json | None = None
    currency: str | None = None
    holdings_date: date | None = None
    stale: bool = False
    serious_warnings: int = 0

    def days(self) -> dict[str, BookDay]:
        checks, moves = defaultdict(list), defaultdict(list)
        for check in self.checks:
            checks[check.book or WHOLE].append(check)
        for move in self.moves:
            moves[move.book or WHOLE].append(
                LevelSplit(**{name: getattr(move, name) for name in LevelSplit.model_fields})
            )
        return {
            book: BookDay(
                **dict(figures),
                rule=at_rule_level(self.rule_figures, book),
                unstressed=at_rule_level(self.unstressed, book),
                checks=checks[book],
                moves=moves[book],
                job=self.job_id,
            )
            for book, figures in self.figures.items()
        }
