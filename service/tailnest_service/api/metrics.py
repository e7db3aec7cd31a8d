"""Metrics read from the database at each scrape, so that every API process reports the whole cluster."""

import math
from collections import Counter
from collections.abc import Iterator

import sqlalchemy as sa
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from tailnest_service.api.portfolio_metrics import portfolio_metrics
from tailnest_workers.backend import Backend
from tailnest_workers.scheduling import history
from tailnest_workers.store import counters, jobs, turns
from tailnest_workers.store.database import now
from tailnest_workers.store.tables import jobs as job_rows
from tailnest_workers.store.tables import parts, runs, schedules
from tailnest_workers.upkeep import readiness


def _queues(connection: sa.Connection) -> Iterator[Metric]:
    waiting = sa.select(parts.c.queue, sa.func.count()).where(parts.c.state == "queued").group_by(parts.c.queue)
    depth = GaugeMetricFamily("tailnest_queue_depth", "Parts waiting for a worker.", labels=["queue"])
    counts = {row[0]: row[1] for row in connection.execute(waiting)}
    for queue in turns.QUEUES:
        depth.add_metric([queue], counts.get(queue, 0))
    yield depth
    unfinished = GaugeMetricFamily("tailnest_jobs", "Unfinished jobs.", labels=["state"])
    for state in jobs.UNFINISHED:
        unfinished.add_metric(
            [state], connection.scalar(sa.select(sa.func.count()).where(job_rows.c.state == state)) or 0
        )
    yield unfinished
    oldest = connection.scalar(sa.select(sa.func.min(job_rows.c.created_at)).where(job_rows.c.state == "queued"))
    waited = (now() - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("tailnest_oldest_queued_seconds", "How long the oldest queued job has waited.", waited)


def _totals(connection: sa.Connection) -> Iterator[Metric]:
    rows = counters.totals(connection, "jobs")
    ended = CounterMetricFamily("tailnest_jobs_ended", "Jobs that ended.", labels=["kind", "state"])
    kinds = sorted({row.labels[0] for row in rows})
    # A zero that is there from the start lets an alert see the first failure as a rise.
    tally = Counter({(kind, state): 0 for kind in kinds for state in ("succeeded", "failed", "cancelled")})
    for row in rows:
        tally[tuple(row.labels[:2])] += row.events
    for labels, count in tally.items():
        ended.add_metric(labels, count)
    yield ended
    durations = HistogramMetricFamily("tailnest_job_duration_seconds", "From submission to success.", labels=["kind"])
    for kind in kinds:
        own = [row for row in rows if row.labels[:2] == [kind, "succeeded"]]
        buckets = [
            (floatToGoString(bound), sum(row.events for row in own if (row.labels[2] or math.inf) <= bound))
            for bound in (*counters.DURATION_BOUNDS, math.inf)
        ]
        durations.add_metric([kind], buckets, sum(row.seconds for row in own))
    yield durations
    lost = sum(row.events for row in counters.totals(connection, "lost_parts"))
    yield CounterMetricFamily("tailnest_parts_lost", "Attempts whose process died or fell silent.", lost)
    webhooks = CounterMetricFamily("tailnest_webhooks", "Webhooks delivered or given up.", labels=["state"])
    counted = {row.labels[0]: row.events for row in counters.totals(connection, "webhooks")}
    for outcome in ("delivered", "failed"):
        webhooks.add_metric([outcome], counted.get(outcome, 0))
    yield webhooks


def _schedules(connection: sa.Connection) -> Iterator[Metric]:
    def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(f"tailnest_schedule_{name}", meaning, labels=["schedule", "name", *labels])

    var, es = gauge("var", "The latest VaR.", "level"), gauge("es", "The latest ES.", "level")
    breached = gauge("breached", "Whether the latest figures breach a limit.")
    stale = gauge("stale", "Whether the latest figures came from stale data.")
    succeeded_at = gauge("last_success_timestamp_seconds", "When the latest figures were due.")
    failing = gauge("failing", "Whether the latest run to end gave no figures.")
    late = gauge("late", "Whether the latest run is or was late.")
    for schedule in connection.execute(sa.select(schedules.c.id, schedules.c.definition)).all():
        labels = [schedule.id, schedule.definition["name"]]
        if newest := history.latest(connection, schedule.id):
            late.add_metric(labels, newest.late)
        if ended := history.latest(connection, schedule.id, runs.c.state != "pending"):
            failing.add_metric(labels, ended.state != "succeeded")
        if run := history.latest(connection, schedule.id, runs.c.state == "succeeded"):
            breached.add_metric(labels, bool(run.breaches))
            stale.add_metric(labels, run.stale)
            succeeded_at.add_metric(labels, run.due_at.timestamp())
            for entry in run.levels:
                for family, value in ((var, entry.var), (es, entry.es)):
                    family.add_metric([*labels, str(entry.level)], math.nan if value is None else value)
    yield from (var, es, breached, stale, succeeded_at, failing, late)


class StoreCollector(Collector):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily(
            "tailnest_workers", "Live processes that take any job.", readiness.workers(self._backend)
        )
        yield GaugeMetricFamily(
            "tailnest_broker_up", "Whether the broker takes messages.", not self._backend.broker.fault()
        )
        with self._backend.database.reading() as connection:
            found = [*_queues(connection), *_totals(connection), *_schedules(connection)]
        yield from found
        yield from portfolio_metrics(self._backend.database)
