"""Metrics of each stored portfolio and book, with the limits and fund rules on it."""

import math
from collections.abc import Iterator

import sqlalchemy as sa
from prometheus_client.core import GaugeMetricFamily, Metric

from tailnest_workers.oversight import overview
from tailnest_workers.oversight.publication import BookDay
from tailnest_workers.store.database import Database
from tailnest_workers.store.tables import portfolios, record_days, records, schedules

_LABELS = ("portfolio", "name", "book", "horizon", "series", "schedule")
_FLAGS = {
    "breached": "Whether the latest figures breach a limit.",
    "reports": "Whether a fund rule requires a report.",
    "unchecked": "Whether a limit could not be judged.",
    "stale": "Whether the latest figures came from stale data.",
    "late": "Whether the latest run is late.",
    "failed": "Whether the latest run to end gave no figures.",
}
_DAYS = record_days.alias()
_LAST_CLOSE = sa.select(sa.func.max(_DAYS.c.as_of)).where(_DAYS.c.record_id == records.c.id).scalar_subquery()
_LATEST = (
    sa.select(*records.c["portfolio_id", "series", "horizon"], record_days.c.book, record_days.c.figures)
    .join_from(
        records, record_days, sa.and_(record_days.c.record_id == records.c.id, record_days.c.as_of == _LAST_CLOSE)
    )
    .where(records.c.portfolio_id.is_not(None), records.c.overview.is_not(None))
)


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"tailnest_portfolio_{name}", meaning, labels=labels)


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def _figures(connection: sa.Connection) -> Iterator[Metric]:
    value = _gauge("value", "The latest value.", *_LABELS)
    var, es = _gauge("var", "The latest VaR.", *_LABELS, "level"), _gauge("es", "The latest ES.", *_LABELS, "level")
    subject = (*_LABELS, "level", "measure", "rule", "test")
    limit = _gauge("limit", "The limit that the latest figure was judged by.", *subject)
    used = _gauge("limit_utilisation", "The latest figure over its limit.", *subject)
    names = {row.id: row.definition["name"] for row in connection.execute(sa.select(portfolios))}
    newest_first = sa.select(schedules.c.series, schedules.c.definition).order_by(schedules.c.created_at.desc())
    schedule_names = {row.series: row.definition["name"] for row in connection.execute(newest_first)}
    for row in connection.execute(_LATEST):
        day = BookDay(**row.figures)
        labels = [row.portfolio_id, names.get(row.portfolio_id, ""), row.book, str(row.horizon)]
        labels += [row.series or "", schedule_names.get(row.series, "")]
        value.add_metric(labels, _number(day.value))
        for entry in day.levels:
            var.add_metric([*labels, str(entry.level)], _number(entry.var))
            es.add_metric([*labels, str(entry.level)], _number(entry.es))
        # A ceiling for another horizon would repeat the labels of one for this.
        for check in (each for each in day.checks if each.rule or each.horizon == row.horizon):
            which = [*labels, str(check.level), check.measure, check.rule or "", check.test or ""]
            limit.add_metric(which, _number(check.limit))
            used.add_metric(which, _number(check.utilisation))
    yield from (value, var, es, limit, used)


def _flags(database: Database) -> Iterator[Metric]:
    # A portfolio that is calculated in two ways has two rows for each book.
    books: dict[tuple[str, ...], list[overview.Row]] = {}
    for row in overview.read(database)["items"]:
        if row["portfolio"] is not None:
            books.setdefault((row["portfolio"], row["name"], row["book"] or ""), []).append(row)
    for flag, meaning in _FLAGS.items():
        gauge = _gauge(flag, meaning, *_LABELS[:3])
        for labels, rows in books.items():
            gauge.add_metric(labels, any(row[flag] for row in rows))
        yield gauge


def portfolio_metrics(database: Database) -> list[Metric]:
    with database.reading() as connection:
        figures = list(_figures(connection))
    return [*figures, *_flags(database)]
