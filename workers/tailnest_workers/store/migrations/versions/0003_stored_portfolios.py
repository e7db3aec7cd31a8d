"""Stored portfolios with their holdings, and the records and breaches of scheduled runs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _belongs_to(table: str, column: str, owner: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{owner}.id"], name=f"fk_{table}_{column}", ondelete="CASCADE")


def _index(table: str, *columns: str) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns))


def _create_portfolios() -> None:
    op.create_table(
        "portfolios",
        _required("id", sa.Text()),
        _required("definition", sa.Text()),
        _required("version", sa.Integer()),
        _required("created_at", sa.DateTime()),
        _required("updated_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("id", name="pk_portfolios"),
    )
    op.create_table(
        "portfolio_versions",
        _required("portfolio_id", sa.Text()),
        _required("version", sa.Integer()),
        _required("definition", sa.Text()),
        _required("created_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("portfolio_id", "version", name="pk_portfolio_versions"),
        _belongs_to("portfolio_versions", "portfolio_id", "portfolios"),
    )
    op.create_table(
        "portfolio_datasets",
        _required("portfolio_id", sa.Text()),
        _required("dataset_id", sa.Text()),
        sa.PrimaryKeyConstraint("portfolio_id", "dataset_id", name="pk_portfolio_datasets"),
        _belongs_to("portfolio_datasets", "portfolio_id", "portfolios"),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], name="fk_portfolio_datasets_dataset_id"),
    )
    _index("portfolio_datasets", "dataset_id")
    op.create_table(
        "holdings",
        _required("portfolio_id", sa.Text()),
        _required("version", sa.Integer()),
        _required("date", sa.Date()),
        _required("description", sa.Text()),
        _required("created_at", sa.DateTime()),
        sa.Column("withdrawn_at", sa.DateTime()),
        _required("content", sa.Text()),
        sa.PrimaryKeyConstraint("portfolio_id", "version", name="pk_holdings"),
        _belongs_to("holdings", "portfolio_id", "portfolios"),
    )
    _index("holdings", "portfolio_id", "date")


def _create_records() -> None:
    op.create_table(
        "records",
        _required("id", sa.Text()),
        sa.Column("portfolio_id", sa.Text()),
        sa.Column("schedule_id", sa.Text()),
        _required("horizon", sa.Integer()),
        _required("started_at", sa.DateTime()),
        sa.Column("overview", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_records"),
        _belongs_to("records", "portfolio_id", "portfolios"),
        _belongs_to("records", "schedule_id", "schedules"),
        sa.UniqueConstraint("portfolio_id", "horizon", name="uq_records_portfolio_id_horizon"),
        sa.UniqueConstraint("schedule_id", "horizon", name="uq_records_schedule_id_horizon"),
    )
    op.create_table(
        "record_days",
        _required("record_id", sa.Text()),
        _required("book", sa.Text()),
        _required("as_of", sa.Date()),
        _required("run_id", sa.Text()),
        _required("started_at", sa.DateTime()),
        _required("figures", sa.Text()),
        sa.Column("loss", sa.Double()),
        sa.Column("loss_date", sa.Date()),
        sa.PrimaryKeyConstraint("record_id", "book", "as_of", name="pk_record_days"),
        _belongs_to("record_days", "record_id", "records"),
    )
    _index("record_days", "run_id")
    _index("record_days", "record_id", "as_of")
    op.create_table(
        "breaches",
        _required("id", sa.Text()),
        _required("record_id", sa.Text()),
        _required("latest_check", sa.Text()),
        _required("opened_on", sa.Date()),
        _required("last_on", sa.Date()),
        sa.Column("closed_on", sa.Date()),
        _required("acknowledgements", sa.Text()),
        _required("created_at", sa.DateTime()),
        sa.PrimaryKeyConstraint("id", name="pk_breaches"),
        _belongs_to("breaches", "record_id", "records"),
    )
    _index("breaches", "record_id")
    _index("breaches", "closed_on")


def upgrade() -> None:
    _create_portfolios()
    _create_records()
    # Only columns that may be null are added: SQLite would rebuild a table for anything else, and cascade its deletion.
    added = {
        "jobs": ["portfolio_id", "portfolio"],
        "schedules": ["portfolio_id", "arrival"],
        "runs": ["terms", "rule_job_id", "daily_job_id", "detail"],
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, sa.Column(column, sa.Text()))
            if column.endswith("_id"):
                _index(table, column)
