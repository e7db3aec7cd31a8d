"""The tables as the newest migration leaves them. A change here needs a new migration."""

import json
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa


class Instant(sa.TypeDecorator[datetime]):
    """An aware time, kept as UTC because SQLite has no time zones."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class Document(sa.TypeDecorator[Any]):
    """JSON as ASCII text. Unlike JSONB it keeps the order of keys, which is the order of a portfolio's assets."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> str | None:
        return None if value is None else json.dumps(value, allow_nan=False, separators=(",", ":"))

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Any:
        return None if value is None else json.loads(value)


metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)
_Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(name: str, *definition: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *definition, nullable=False, **options)


datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("name", sa.Text),
    _required("latest_version", sa.Integer),
    _required("read_options", Document),
    sa.Column("sample", sa.Text),
    _required("created_at", Instant, index=True),
)

dataset_versions = sa.Table(
    "dataset_versions",
    metadata,
    sa.Column("dataset_id", sa.Text, sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    _required("description", Document),
    _required("created_at", Instant),
    # Whether `content` holds only the rows that follow the previous version's.
    _required("continues", sa.Boolean),
    _required("format", sa.Integer),
    _required("content", sa.LargeBinary),
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("kind", sa.Text),
    _required("state", sa.Text),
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
    _required("planned_by", sa.Text),
    _required("part_count", sa.Integer),
    _required("parts_done", sa.Integer),
    sa.Column("idempotency_key", sa.Text, unique=True),
    sa.Column("fingerprint", sa.Text),
    sa.Column("request_id", sa.Text),
    _required("created_at", Instant, index=True),
    sa.Column("started_at", Instant),
    sa.Column("finished_at", Instant),
    sa.Column("error", Document),
    _required("request", Document),
    # Estimated CPU seconds.
    sa.Column("cost", sa.Double),
    sa.Index(None, "state", "finished_at"),
)

# Rows exist only while their job is unfinished. Ids are never reused, so a stale message finds nothing.
parts = sa.Table(
    "parts",
    metadata,
    sa.Column("id", _Serial, primary_key=True),
    _required("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE")),
    _required("position", sa.Integer),
    _required("queue", sa.Text),
    _required("state", sa.Text),
    # `attempt` counts claims and fences off an earlier holder; `losses` counts those that ended in a crash.
    _required("attempt", sa.Integer),
    _required("losses", sa.Integer),
    _required("progress", sa.Double),
    _required("published_at", Instant),
    sa.Column("worker_id", sa.Text),
    sa.Column("leased_until", Instant),
    sa.Column("output", sa.LargeBinary),
    # `turns.py` explains these three.
    _required("owner", sa.Text, server_default=""),
    _required("seconds", sa.Double, server_default="1"),
    _required("turn", sa.Double, server_default="0"),
    sa.UniqueConstraint("job_id", "position"),
    sa.Index(None, "state", "owner", "turn", "id"),
    sa.Index(None, "state", "queue", "published_at"),
    sqlite_autoincrement=True,
)

shares = sa.Table(
    "shares",
    metadata,
    sa.Column("owner", sa.Text, primary_key=True),
    _required("served", sa.Double),
    _required("clock", sa.Double),
)

results = sa.Table(
    "results",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    _required("format", sa.Integer),
    _required("content", sa.LargeBinary),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("version", sa.Text),
    _required("processes", sa.Integer),
    _required("alive_until", Instant),
)

# Running totals for the metrics, which must not fall when jobs are deleted.
counters = sa.Table(
    "counters",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("labels", Document, primary_key=True),
    _required("events", sa.BigInteger),
    _required("seconds", sa.Double),
)

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("name", sa.Text),
    _required("digest", sa.Text, unique=True),
    _required("read_only", sa.Boolean),
    _required("created_at", Instant),
    sa.Column("revoked_at", Instant),
    # Null in a key from before roles, whose rights follow from `read_only`.
    sa.Column("roles", Document),
    # The ids that it is limited to; both are null if it is not limited.
    sa.Column("portfolios", Document),
    sa.Column("datasets", Document),
    sa.Column("expires_at", Instant),
)

# Rows are only ever added. There is no foreign key, as an entry outlives both its subject and its key.
audit = sa.Table(
    "audit",
    metadata,
    sa.Column("id", _Serial, primary_key=True),
    _required("at", Instant),
    _required("actor", sa.Text),
    sa.Column("key_id", sa.Text),
    sa.Column("address", sa.Text),
    sa.Column("request_id", sa.Text),
    _required("action", sa.Text),
    _required("kind", sa.Text),
    _required("subject", sa.Text, index=True),
    sa.Column("name", sa.Text),
    sa.Column("old", Document),
    sa.Column("new", Document),
    sa.Index(None, "key_id", "kind", "action"),
    sqlite_autoincrement=True,
)

# What an `Idempotency-Key` made. A job keeps its own.
receipts = sa.Table(
    "receipts",
    metadata,
    sa.Column("idempotency_key", sa.Text, primary_key=True),
    _required("fingerprint", sa.Text),
    _required("subject", sa.Text, index=True),
)

portfolios = sa.Table(
    "portfolios",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("definition", Document),
    _required("version", sa.Integer),
    _required("created_at", Instant),
    _required("updated_at", Instant),
)

# Every definition that a portfolio has had, and so the history of its limits.
portfolio_versions = sa.Table(
    "portfolio_versions",
    metadata,
    sa.Column("portfolio_id", sa.Text, sa.ForeignKey("portfolios.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    _required("definition", Document),
    _required("created_at", Instant),
)

portfolio_datasets = sa.Table(
    "portfolio_datasets",
    metadata,
    sa.Column("portfolio_id", sa.Text, sa.ForeignKey("portfolios.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("dataset_id", sa.Text, sa.ForeignKey("datasets.id"), primary_key=True, index=True),
)

holdings = sa.Table(
    "holdings",
    metadata,
    sa.Column("portfolio_id", sa.Text, sa.ForeignKey("portfolios.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    _required("date", sa.Date),
    _required("description", Document),
    _required("created_at", Instant),
    sa.Column("withdrawn_at", Instant),
    _required("content", Document),
    sa.Index(None, "portfolio_id", "date"),
)

schedules = sa.Table(
    "schedules",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("dataset_id", sa.Text, sa.ForeignKey("datasets.id"), index=True),
    sa.Column("joined", Document),
    _required("definition", Document),
    sa.Column("webhook_secret", Document),
    # No foreign key, which SQLite cannot add to a table: a portfolio refuses to be deleted while it is named here.
    sa.Column("portfolio_id", sa.Text, index=True),
    # Null unless it runs on arrival; then `awaited`, or `ran` from such a run until the next tick.
    sa.Column("arrival", sa.Text),
    # Null while the schedule is disabled.
    sa.Column("next_run_at", Instant, index=True),
    _required("created_at", Instant),
    _required("updated_at", Instant),
)

# A run copies what it needs from its job and its schedule, since its history outlives the one and the other may change.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("schedule_id", sa.Text, sa.ForeignKey("schedules.id", ondelete="CASCADE")),
    _required("due_at", Instant),
    _required("cause", sa.Text),
    _required("state", sa.Text, index=True),
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    _required("dataset_id", sa.Text),
    _required("dataset_version", sa.Integer),
    sa.Column("joined", Document),
    _required("request", Document),
    sa.Column("outcome", Document),
    sa.Column("realised", Document),
    # What was in force when it started, and the further jobs that fund rules need. Null in runs of format 1.
    sa.Column("terms", Document),
    sa.Column("rule_job_id", sa.Text, index=True),
    sa.Column("daily_job_id", sa.Text, index=True),
    # What grows with the portfolio: each book's figures, and the contributions that the next run is compared with.
    sa.Column("detail", Document),
    _required("late", sa.Boolean, server_default=sa.false()),
    # The sum of the newest dataset versions that did not yet reach the horizon; null once nothing is awaited.
    sa.Column("awaiting_after", sa.Integer, index=True),
    _required("created_at", Instant),
    sa.Column("finished_at", Instant),
    sa.UniqueConstraint("schedule_id", "due_at"),
)

# What scheduled runs have published at one horizon, for a stored portfolio or else for a schedule.
records = sa.Table(
    "records",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("portfolio_id", sa.Text, sa.ForeignKey("portfolios.id", ondelete="CASCADE")),
    sa.Column("schedule_id", sa.Text, sa.ForeignKey("schedules.id", ondelete="CASCADE")),
    _required("horizon", sa.Integer),
    # The latest run's start, and its rows of the overview: made once, so that reading them costs no arithmetic.
    _required("started_at", Instant),
    sa.Column("overview", sa.Text),
    sa.UniqueConstraint("portfolio_id", "horizon"),
    sa.UniqueConstraint("schedule_id", "horizon"),
)

# `book` is empty for the whole. Of several runs on one close, the latest stands.
record_days = sa.Table(
    "record_days",
    metadata,
    sa.Column("record_id", sa.Text, sa.ForeignKey("records.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("book", Document, primary_key=True),
    sa.Column("as_of", sa.Date, primary_key=True),
    _required("run_id", sa.Text, index=True),
    _required("started_at", Instant),
    _required("figures", Document),
    sa.Column("loss", sa.Double),
    sa.Column("loss_date", sa.Date),
    sa.Index(None, "record_id", "as_of"),
)

# One stretch of days over one limit.
breaches = sa.Table(
    "breaches",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("record_id", sa.Text, sa.ForeignKey("records.id", ondelete="CASCADE"), index=True),
    _required("latest_check", Document),
    _required("opened_on", sa.Date),
    _required("last_on", sa.Date),
    sa.Column("closed_on", sa.Date, index=True),
    _required("acknowledgements", Document),
    _required("created_at", Instant),
)

deliveries = sa.Table(
    "deliveries",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    _required("run_id", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), index=True),
    _required("event", sa.Text),
    _required("state", sa.Text),
    _required("attempts", sa.Integer),
    # Null once it is delivered or given up.
    sa.Column("next_attempt_at", Instant, index=True),
    sa.Column("error", Document),
    _required("body", Document),
)
