"""What exists for a key that is limited to some portfolios and datasets.

It sees those, what it has made, the datasets behind its portfolios, and whatever runs on its portfolios. A job or a
schedule that writes out its own holdings is somebody's secret too, so it shows only to the key that made it, and to
keys that are limited by datasets alone and have all of its data.
"""

from collections.abc import Callable

import sqlalchemy as sa

from tailnest_workers.access.changes import Kind, Watcher
from tailnest_workers.access.trail import made_by
from tailnest_workers.store import sources, tables
from tailnest_workers.store.keys import Key

Condition = sa.ColumnElement[bool]


def _portfolio(key: Key, portfolio_id: sa.ColumnElement[str]) -> Condition:
    return portfolio_id.in_(key.portfolios or []) | portfolio_id.in_(made_by(key.id, "portfolio"))


def _dataset(key: Key, dataset_id: sa.ColumnElement[str]) -> Condition:
    links = tables.portfolio_datasets.alias()
    behind = sa.select(links.c.dataset_id).where(_portfolio(key, links.c.portfolio_id))
    return dataset_id.in_(key.datasets or []) | dataset_id.in_(made_by(key.id, "dataset")) | dataset_id.in_(behind)


def _on_its_datasets(key: Key, table: sa.Table) -> Condition:
    if key.portfolios or not key.datasets:
        return sa.false()
    others = tables.datasets.alias()
    uses_another = sa.exists().where(others.c.id.not_in(key.datasets), sources.uses(table, others.c.id))
    return table.c.dataset_id.in_(key.datasets) & (table.c.joined.is_(None) | ~uses_another.correlate(table))


def _work(key: Key, table: sa.Table, kind: Kind, also: Condition) -> Condition:
    written_out = table.c.id.in_(made_by(key.id, kind)) | _on_its_datasets(key, table) | also
    return _portfolio(key, table.c.portfolio_id) | (table.c.portfolio_id.is_(None) & written_out)


def _among(key: Key, column: sa.ColumnElement[str], table: sa.Table) -> Condition:
    return column.in_(sa.select(table.c.id).where(RULES[table](key)).correlate(None))


def _job(key: Key) -> Condition:
    return _work(key, tables.jobs, "job", also=tables.jobs.c.schedule_id.in_(made_by(key.id, "schedule")))


def _record(key: Key) -> Condition:
    columns = tables.records.c
    return _portfolio(key, columns.portfolio_id) | _among(key, columns.schedule_id, tables.schedules)


def _run(key: Key) -> Condition:
    # A schedule may once have run on another portfolio, or on holdings that it wrote out.
    columns, schedules = tables.runs.c, tables.schedules.c
    without_portfolio = sa.select(schedules.id).where(schedules.portfolio_id.is_(None)).correlate(None)
    jobless = columns.job_id.is_(None) & columns.schedule_id.in_(without_portfolio)
    written_out = columns.portfolio_id.is_(None) & (jobless | _among(key, columns.job_id, tables.jobs))
    return _among(key, columns.schedule_id, tables.schedules) & (_portfolio(key, columns.portfolio_id) | written_out)


RULES: dict[sa.Table, Callable[[Key], Condition]] = {
    tables.datasets: lambda key: _dataset(key, tables.datasets.c.id),
    tables.portfolios: lambda key: _portfolio(key, tables.portfolios.c.id),
    tables.portfolio_datasets: lambda key: _portfolio(key, tables.portfolio_datasets.c.portfolio_id),
    tables.portfolio_versions: lambda key: _portfolio(key, tables.portfolio_versions.c.portfolio_id),
    tables.holdings: lambda key: _portfolio(key, tables.holdings.c.portfolio_id),
    tables.jobs: _job,
    tables.schedules: lambda key: _work(key, tables.schedules, "schedule", also=sa.false()),
    tables.runs: _run,
    tables.records: _record,
    tables.record_days: lambda key: _among(key, tables.record_days.c.record_id, tables.records),
    tables.breaches: lambda key: _among(key, tables.breaches.c.record_id, tables.records),
}


def narrowed(key: Key, query: sa.Select, watcher: Watcher | None) -> sa.Select:
    """A join is judged by its first table. A table without a rule shows nothing."""
    for source in query.get_final_froms():
        while isinstance(source, sa.Join):
            source = source.left
        if not isinstance(source, sa.Table) or source not in RULES:
            return query.where(sa.false())
        # The trail will say that the key made these only once its transaction ends.
        just_made = sa.false() if watcher is None else watcher.inserted(source)
        query = query.where(RULES[source](key) | just_made)
    return query
