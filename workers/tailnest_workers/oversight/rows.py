"""The overview's rows, as a run leaves them."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, Literal

from tailnest.schema import Schema
from tailnest_workers.oversight.breaches import LimitBreach
from tailnest_workers.oversight.checks import NEAR, Check, Report
from tailnest_workers.oversight.figures import WHOLE, at_level
from tailnest_workers.oversight.publication import BookDay, Publication
from tailnest_workers.portfolios.limits import RULE_LEVEL, RuleName, RuleTest

HISTORY_DAYS = 30


class OverviewRow(Schema):
    """A portfolio, a book, or a schedule without a stored portfolio. Its figures are those of its most used limit."""

    name: str
    book: str | None = None
    portfolio: str | None = None
    schedule: str | None = None
    schedule_name: str | None = None
    series: str | None = None
    """Schedules of one stored portfolio that calculate differently each have their own, and their own rows."""
    job: str | None = None
    as_of: date | None = None
    """Null, like the figures, until a run has succeeded."""
    holdings_date: date | None = None
    currency: str | None = None
    value: float | None = None
    level: float | None = None
    horizon: int | None = None
    var: float | None = None
    es: float | None = None
    limit: float | None = None
    measure: Literal["var", "es"] | None = None
    """The one that `limit` is on."""
    rule: RuleName | None = None
    test: RuleTest | None = None
    utilisation: float | None = None
    var_change: float | None = None
    """Since the close before on record."""
    history: list[float | None] = []
    """The VaR of the last 30 closes on record, oldest first, to four digits."""
    breached: bool = False
    """It has an open breach, which stays so while its limit cannot be judged."""
    near: bool = False
    """At least 80% of a limit is used, and none is breached."""
    breaches: list[str] = []
    """The ids of its open breaches."""
    acknowledged: bool = False
    """Every open breach has been."""
    reports: list[str] = []
    """What a fund rule requires to be reported."""
    unchecked: list[str] = []
    """The limits that could not be judged, and why."""
    serious_warnings: int = 0
    stale: bool = False
    late: bool = False
    running: bool = False
    failed: bool = False
    """The latest run to end gave no figures, so these are an earlier run's."""
    error: str | None = None
    scheduled: bool = True
    """False if no enabled schedule will bring it up to date."""


class Overview(Schema):
    """Everything that is watched, in one answer."""

    items: list[OverviewRow]
    """Breaches first, then what else needs attention, then by the use of limits."""
    total: int
    at: datetime


def _change(publication: Publication, book: str, day: BookDay, check: Check | None, level: float) -> float | None:
    if check is None or check.rule is None:
        return next((move.change for move in day.moves if move.level == level), None)
    before = publication.rule_figures_before.get(book)
    measures = at_level(before.levels, RULE_LEVEL) if before else None
    return None if measures is None or measures.var is None or check.value is None else check.value - measures.var


def _recent_var(days: Sequence[Mapping[str, Any]], check: Check | None, level: float) -> list[float | None]:
    def var(day: Mapping[str, Any]) -> float | None:
        entries = [day.get("rule")] if check and check.rule else day["levels"]
        found = next((entry["var"] for entry in entries if entry and entry["level"] == level), None)
        return None if found is None else float(f"{found:.4g}")

    return [var(day) for day in days]


def _figures(publication: Publication, book: str, day: BookDay, recent: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    check = day.binding()
    measures = day.measures_for(check)
    assert measures is not None
    figures = {"value": day.value, "horizon": publication.horizon, **dict(measures)}
    figures["var_change"] = _change(publication, book, day, check, measures.level)
    figures["history"] = _recent_var(recent, check, measures.level)
    if check is not None:
        figures |= check.model_dump(include={"horizon", "limit", "measure", "rule", "test", "utilisation"})
    return figures


def _last_seen(breaches: Sequence[LimitBreach]) -> dict[str, Any]:
    """The figures of a book that left the holdings while it was in breach."""
    worst = max(breaches, key=lambda breach: breach.urgency)
    figures = worst.model_dump(include={"level", "horizon", "limit", "measure", "rule", "test", "utilisation"})
    return figures | {worst.measure: worst.value, "as_of": worst.last_on, "holdings_date": None, "stale": True}


def rows_of(
    publication: Publication,
    days: Mapping[str, BookDay],
    recent: Mapping[str, Sequence[Mapping[str, Any]]],
    breaches: Sequence[LimitBreach],
    reports: Sequence[Report],
) -> list[OverviewRow]:
    """`recent` has each book's last stored days. The name and the state of the schedule are added on reading."""
    figures = {book: _figures(publication, book, day, recent[book]) for book, day in days.items()}
    for gone in sorted({breach.book for breach in breaches if breach.book} - set(days)):
        figures[gone] = _last_seen([breach for breach in breaches if breach.book == gone])
    notes: dict[str, dict[str, list[str]]] = {
        book: {"breaches": [], "reports": [], "unchecked": []} for book in figures
    }

    def note(book: str | None, kind: str, text: str) -> None:
        # What concerns a book without a row is shown with the whole.
        notes.get(book or WHOLE, notes[WHOLE])[kind].append(text)

    for breach in breaches:
        note(breach.book, "breaches", breach.id)
    for report in reports:
        note(report.book, "reports", report.message)
    for check in publication.checks:
        if check.reason is not None:
            note(check.book, "unchecked", f"{check.title}. {check.reason}")
    shared: dict[str, Any] = {"portfolio": publication.portfolio_id, "schedule": publication.schedule_id}
    shared |= {name: getattr(publication, name) for name in ("as_of", "holdings_date", "currency", "stale")}
    shared |= {"name": "", "job": publication.job_id, "serious_warnings": publication.serious_warnings}

    def row(book: str) -> OverviewRow:
        breached = bool(notes[book]["breaches"])
        near = not breached and (figures[book].get("utilisation") or 0) >= NEAR
        return OverviewRow(**shared | figures[book] | notes[book], book=book or None, breached=breached, near=near)

    return [row(book) for book in figures]
