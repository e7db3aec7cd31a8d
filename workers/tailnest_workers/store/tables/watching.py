"""Stored portfolios and schedules, and what their runs leave."""

import sqlalchemy as sa

from tailnest_workers.store.tables.columns import Document, Instant, metadata, required

portfolios = sa.Table(
    "portfolios",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("definition", Document),
    required("version", sa.Integer),
    required("created_at", Instant),
    required("updated_at", Instant),
)

# Every definition that a portfolio has had, and so the history of its limits.
portfolio_versions = sa.Table(
    "portfolio_versions",
    metadata,
    sa.Column("portfolio_id", sa.Text, sa.ForeignKey("portfolios.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    required("definition", Document),
    required("created_at", Instant),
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
    required("date", sa.Date),
    required("description", Document),
    required("created_at", Instant),
    sa.Column("withdrawn_at", Instant),
    required("content", Document),
    sa.Index(None, "portfolio_id", "date"),
)

schedules = sa.Table(
    "schedules",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("dataset_id", sa.Text, sa.ForeignKey("datasets.id"), index=True),
    sa.Column("joined", Document),
    required("definition", Document),
    sa.Column("webhook_secret", Document),
    # No foreign key, which SQLite cannot add to a table: a portfolio refuses to be deleted while it is named here.
    sa.Column("portfolio_id", sa.Text, index=True),
    # Which of that portfolio's records it writes; null if it writes none.
    sa.Column("series", sa.Text),
    # Null unless it runs on arrival; then `awaited`, or `ran` from such a run until the next tick.
    sa.Column("arrival", sa.Text),
    # Null while the schedule is disabled.
    sa.Column("next_run_at", Instant, index=True),
    required("created_at", Instant),
    required("updated_at", Instant),
)

# A run copies what it needs from its job and its schedule, since its history outlives the one and the other may change.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("schedule_id", sa.Text, sa.ForeignKey("schedules.id", ondelete="CASCADE")),
    # The stored portfolio that its schedule then named.
    sa.Column("portfolio_id", sa.Text),
    required("due_at", Instant),
    required("cause", sa.Text),
    required("state", sa.Text, index=True),
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    required("dataset_id", sa.Text),
    required("dataset_version", sa.Integer),
    sa.Column("joined", Document),
    required("request", Document),
    sa.Column("outcome", Document),
    sa.Column("realised", Document),
    # What was in force when it started, and the further jobs that fund rules need. Null in runs of format 1.
    sa.Column("terms", Document),
    sa.Column("rule_job_id", sa.Text, index=True),
    sa.Column("daily_job_id", sa.Text, index=True),
    # What grows with the portfolio: each book's figures, and the contributions that the next run is compared with.
    sa.Column("detail", Document),
    required("late", sa.Boolean, server_default=sa.false()),
    # The sum of the newest dataset versions that did not yet reach the horizon; null once nothing is awaited, and
    # negative after a correction.
    sa.Column("awaiting_after", sa.Integer, index=True),
    required("created_at", Instant),
    sa.Column("finished_at", Instant),
    sa.UniqueConstraint("schedule_id", "due_at"),
)

# What scheduled runs have published at one horizon, for one series of a stored portfolio or else for a schedule.
records = sa.Table(
    "records",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("portfolio_id", sa.Text, sa.ForeignKey("portfolios.id", ondelete="CASCADE")),
    sa.Column("schedule_id", sa.Text, sa.ForeignKey("schedules.id", ondelete="CASCADE")),
    required("horizon", sa.Integer),
    # The latest run's start, and its rows of the overview: made once, so that reading them costs no arithmetic.
    required("started_at", Instant),
    sa.Column("overview", sa.Text),
    sa.Column("series", sa.Text),
    # The latest run's, by which a schedule that is made again finds its record.
    sa.Column("calculation", Document),
    # When holdings or prices behind its last close were last corrected. A run that started earlier is stale.
    sa.Column("corrected_at", Instant),
    sa.UniqueConstraint("portfolio_id", "series", "horizon"),
    sa.UniqueConstraint("schedule_id", "horizon"),
)

# `book` is empty for the whole. Of several runs on one close, the latest stands.
record_days = sa.Table(
    "record_days",
    metadata,
    sa.Column("record_id", sa.Text, sa.ForeignKey("records.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("book", Document, primary_key=True),
    sa.Column("as_of", sa.Date, primary_key=True),
    required("run_id", sa.Text, index=True),
    required("started_at", Instant),
    required("figures", Document),
    sa.Column("loss", sa.Double),
    sa.Column("loss_date", sa.Date),
    # What `loss` was before corrections changed it, and whether one has yet to reach it.
    sa.Column("first_loss", sa.Double),
    required("outdated", sa.Boolean, server_default=sa.false()),
    sa.Index(None, "record_id", "as_of"),
)

# One stretch of days over one limit.
breaches = sa.Table(
    "breaches",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("record_id", sa.Text, sa.ForeignKey("records.id", ondelete="CASCADE"), index=True),
    required("latest_check", Document),
    required("opened_on", sa.Date),
    required("last_on", sa.Date),
    sa.Column("closed_on", sa.Date, index=True),
    required("acknowledgements", Document),
    required("created_at", Instant),
)

deliveries = sa.Table(
    "deliveries",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("run_id", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), index=True),
    required("event", sa.Text),
    required("state", sa.Text),
    required("attempts", sa.Integer),
    # Null once it is delivered or given up.
    sa.Column("next_attempt_at", Instant, index=True),
    sa.Column("error", Document),
    required("body", Document),
)
