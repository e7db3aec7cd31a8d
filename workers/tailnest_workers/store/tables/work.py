"""Datasets, jobs, and the workers that run them."""

import sqlalchemy as sa

from tailnest_workers.store.tables.columns import Document, Instant, Serial, metadata, required

datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("name", sa.Text),
    required("latest_version", sa.Integer),
    required("read_options", Document),
    sa.Column("sample", sa.Text),
    required("created_at", Instant, index=True),
)

dataset_versions = sa.Table(
    "dataset_versions",
    metadata,
    sa.Column("dataset_id", sa.Text, sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    required("description", Document),
    required("created_at", Instant),
    # Whether `content` holds only the rows that follow the previous version's.
    required("continues", sa.Boolean),
    required("format", sa.Integer),
    required("content", sa.LargeBinary),
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("kind", sa.Text),
    required("state", sa.Text),
    # No foreign key: an ended job keeps its result, and the name of its data, when the dataset is deleted.
    sa.Column("dataset_id", sa.Text, index=True),
    sa.Column("dataset_version", sa.Integer),
    # Here, in schedules and in runs: see sources.py.
    sa.Column("joined", Document),
    sa.Column("schedule_id", sa.Text, sa.ForeignKey("schedules.id", ondelete="SET NULL"), index=True),
    # No foreign key here either. `portfolio` has the name and the versions that the job took.
    sa.Column("portfolio_id", sa.Text, index=True),
    sa.Column("portfolio", Document),
    # The tailnest version whose plan the parts follow.
    required("planned_by", sa.Text),
    required("part_count", sa.Integer),
    required("parts_done", sa.Integer),
    sa.Column("idempotency_key", sa.Text, unique=True),
    sa.Column("fingerprint", sa.Text),
    sa.Column("request_id", sa.Text),
    required("created_at", Instant, index=True),
    sa.Column("started_at", Instant),
    sa.Column("finished_at", Instant),
    sa.Column("error", Document),
    required("request", Document),
    # Estimated CPU seconds.
    sa.Column("cost", sa.Double),
    sa.Index(None, "state", "finished_at"),
)

# Rows exist only while their job is unfinished. Ids are never reused, so a stale message finds nothing.
parts = sa.Table(
    "parts",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    required("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE")),
    required("position", sa.Integer),
    required("queue", sa.Text),
    required("state", sa.Text),
    # `attempt` counts claims and fences off an earlier holder; `losses` counts those that ended in a crash.
    required("attempt", sa.Integer),
    required("losses", sa.Integer),
    required("progress", sa.Double),
    required("published_at", Instant),
    sa.Column("worker_id", sa.Text),
    sa.Column("leased_until", Instant),
    sa.Column("output", sa.LargeBinary),
    # `turns.py` explains these three.
    required("owner", sa.Text, server_default=""),
    required("seconds", sa.Double, server_default="1"),
    required("turn", sa.Double, server_default="0"),
    sa.UniqueConstraint("job_id", "position"),
    sa.Index(None, "state", "owner", "turn", "id"),
    sa.Index(None, "state", "queue", "published_at"),
    sqlite_autoincrement=True,
)

shares = sa.Table(
    "shares",
    metadata,
    sa.Column("owner", sa.Text, primary_key=True),
    required("served", sa.Double),
    required("clock", sa.Double),
)

results = sa.Table(
    "results",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    required("format", sa.Integer),
    required("content", sa.LargeBinary),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("version", sa.Text),
    required("processes", sa.Integer),
    required("alive_until", Instant),
)

# Running totals for the metrics, which must not fall when jobs are deleted.
counters = sa.Table(
    "counters",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("labels", Document, primary_key=True),
    required("events", sa.BigInteger),
    required("seconds", sa.Double),
)
