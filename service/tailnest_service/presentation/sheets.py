"""A job's standing, the overview and a record as tables for files, and the names of those files."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from tailnest.presenting import Column, ResultTable, describe_result, result_xlsx, written
from tailnest_workers.oversight.checks import NEAR, Check
from tailnest_workers.oversight.history import History
from tailnest_workers.oversight.moves import HoldingMove, Move
from tailnest_workers.scheduling.standing import Standing

Block = ResultTable | str

_WHOLE = "Whole portfolio"
_OVERVIEW_FIELDS = (
    *(
        "name",
        "book",
        "as_of",
        "currency",
        "value",
        "horizon",
        "level",
        "var",
        "es",
        "limit",
        "measure",
        "rule",
        "test",
    ),
    *("utilisation", "var_change", "breached", "near", "acknowledged", "stale", "late", "failed"),
    *("reports", "unchecked", "error", "schedule_name", "holdings_date"),
)
_HISTORY_FIELDS = (
    *("as_of", "value", "var", "es", "limit", "es_limit", "breached", "var_change", "trading", "market"),
    *("realised_loss", "realised_on", "exceeded", "first_loss", "loss_outdated"),
)


def attachment(suffix: str, *parts: object, shown: bool = False) -> dict[str, str]:
    """The header that names a file after these parts, of which only letters and digits are kept."""
    name = "-".join(re.sub(r"\W+", "-", str(part)).strip("-")[:60] for part in parts if part).strip("-")
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "-", plain).strip("-") or "tailnest"
    names = f'filename="{plain}.{suffix}"' + ("" if plain == name else f"; filename*=UTF-8''{quote(name)}.{suffix}")
    return {"Content-Disposition": f"{'inline' if shown else 'attachment'}; {names}"}


def named_after(standing: Standing, kind: str) -> tuple[object, ...]:
    if standing.name is None:
        return kind, standing.job
    return standing.name, standing.portfolio and standing.portfolio.book, standing.as_of, kind


def _column(heading: str) -> Column:
    if heading.lower() == "level":
        return Column(heading, "level")
    return Column(heading, "percent" if heading in ("utilisation", "Limit used") else "plain")


def _table(name: str, title: str, headings: Sequence[str], rows: Callable[[], Any]) -> ResultTable:
    return ResultTable(name, title, [_column(heading) for heading in headings], rows)


def _state(check: Check) -> str:
    if check.reason is not None:
        return f"Not judged. {check.reason}"
    return "Breached" if check.breached else "Near" if (check.utilisation or 0) >= NEAR else "Within"


def _standing_sentences(standing: Standing) -> Iterator[str]:
    if stamp := standing.portfolio:
        yield f"Holdings of {stamp.holdings_date} (version {stamp.holdings_version})."
    if standing.schedule_name:
        yield f"Run by the schedule {standing.schedule_name}."
    breached = [check for check in standing.checks if check.breached]
    judged = sum(check.reason is None for check in standing.checks)
    if not standing.judged:
        yield "The limits have not been judged yet: another job of this run is unfinished."
    elif standing.checks:
        yield f"Limits breached: {len(breached) or 'none'} of the {judged} judged."
    for check in breached:
        yield (
            f"Breach, {check.book or _WHOLE.lower()}: the {check.title} of {written(check.value)} "
            f"is over its limit of {written(check.limit)}."
        )
    yield from (f"Not judged, {c.book or _WHOLE.lower()}: {c.title}. {c.reason}" for c in standing.checks if c.reason)
    yield from (f"To report, {report.book or _WHOLE.lower()}. {report.message}" for report in standing.reports)
    yield from (warning.message for warning in standing.warnings)


def _holding(holding: HoldingMove, move: Move) -> str:
    return holding.name if holding.book in (None, move.book) else f"{holding.name} in {holding.book}"


def _standing_tables(standing: Standing) -> Iterator[ResultTable]:
    yield _table(
        "limits",
        "Limits",
        ("Book", "Limit on", "Figure", "Limit", "Limit used", "State"),
        lambda: ((c.book or _WHOLE, c.title, c.value, c.limit, c.utilisation, _state(c)) for c in standing.checks),
    )
    yield _table(
        "why_it_moved",
        "The change in VaR" + (f" since {standing.baseline.as_of}" if standing.baseline else ""),
        ("Book", "Level", "Holding", "VaR before", "VaR", "Change", "Trading", "Market"),
        lambda: (
            (move.book or _WHOLE, move.level, *which, part.change, part.trading, part.market)
            for move in standing.moves
            for part, *which in [
                (move, None, move.before, move.var),
                *((h, _holding(h, move), None, None) for h in move.holdings),
            ]
        ),
    )


def job_workbook(result: dict[str, Any], standing: Standing) -> bytes:
    if standing.name is None:
        return result_xlsx(result)
    book = standing.portfolio and standing.portfolio.book
    title = " · ".join(str(part) for part in (standing.name, book, standing.as_of) if part)
    return result_xlsx(result, title, [*_standing_sentences(standing), *_standing_tables(standing)])


def overview_table(rows: Sequence[Mapping[str, Any]]) -> ResultTable:
    def cell(value: Any) -> Any:
        return (" ".join(value) or None) if isinstance(value, list) else value

    return _table(
        "overview", "Overview", _OVERVIEW_FIELDS, lambda: ([cell(row[f]) for f in _OVERVIEW_FIELDS] for row in rows)
    )


def history_table(history: History) -> ResultTable:
    return _table(
        "record",
        "Each close's figures, and the loss that followed",
        ("level", "horizon", *_HISTORY_FIELDS),
        lambda: (
            [history.level, history.horizon, *(getattr(day, f) for f in _HISTORY_FIELDS)] for day in history.items
        ),
    )


def history_blocks(history: History) -> list[Block]:
    limits = _table(
        "limits",
        "The limits in force on each close",
        ("As of", "Limit on", "Figure", "Limit", "Limit used", "State"),
        lambda: (
            (d.as_of, c.title, c.value, c.limit, c.utilisation, _state(c)) for d in history.items for c in d.checks
        ),
    )
    tests = [] if history.backtest is None else describe_result(history.backtest).summary
    name = history.series and history.series.schedule_name
    source = f", from the schedule {name}" if name else ""
    caveat = " The VaR is stressed, so few losses beyond it say little of the model." if history.stressed else ""
    return [
        f"{len(history.items):,} closes on record{source}. A loss is positive.{caveat}",
        history_table(history),
        limits,
        *tests,
    ]
