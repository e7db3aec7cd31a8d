"""A record for each way in which a portfolio's schedules calculate, and losses that corrections restate."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_CHANGED_SINCE = """
    UPDATE record_days SET outdated = true WHERE EXISTS (
        SELECT 1 FROM records JOIN holdings ON holdings.portfolio_id = records.portfolio_id
        WHERE records.id = record_days.record_id AND holdings.date <= record_days.as_of
        AND (holdings.created_at > record_days.started_at OR holdings.withdrawn_at > record_days.started_at)
    )
"""


def _rekey_records(connection: sa.Connection) -> None:
    # SQLite changes a constraint by making the table anew, and dropping the old one deletes the rows that refer to it.
    set_aside = ("record_days", "breaches") if connection.dialect.name == "sqlite" else ()
    for table in set_aside:
        op.execute(f"CREATE TABLE kept_{table} AS SELECT * FROM {table}")
        op.execute(f"DELETE FROM {table}")
    with op.batch_alter_table("records") as records:
        records.add_column(sa.Column("series", sa.Text()))
        records.add_column(sa.Column("calculation", sa.Text()))
        records.add_column(sa.Column("corrected_at", sa.DateTime()))
        records.drop_constraint("uq_records_portfolio_id_horizon", type_="unique")
        records.create_unique_constraint(
            "uq_records_portfolio_id_series_horizon", ["portfolio_id", "series", "horizon"]
        )
    for table in set_aside:
        op.execute(f"INSERT INTO {table} SELECT * FROM kept_{table}")
        op.drop_table(f"kept_{table}")


def _name_series(connection: sa.Connection, portfolio_id: str) -> None:
    """Schedules of one request share a series. A record stays with its last writer, whose breaches it has."""

    def run(statement: str, **values: Any) -> sa.CursorResult[Any]:
        return connection.execute(sa.text(statement), {"portfolio": portfolio_id, **values})

    by_request: dict[str, str] = {}
    by_horizon: dict[int, str] = {}
    by_schedule: dict[str, str] = {}
    for row in run("SELECT id, definition FROM schedules WHERE portfolio_id = :portfolio ORDER BY created_at").all():
        request = json.loads(row.definition)["request"]
        if request["kind"] == "risk":
            by_schedule[row.id] = by_request.setdefault(json.dumps(request, sort_keys=True), row.id)
            by_horizon.setdefault(request.get("horizon", 1), by_schedule[row.id])
            run("UPDATE schedules SET series = :series WHERE id = :id", series=by_schedule[row.id], id=row.id)
    records = run("SELECT id, horizon, overview FROM records WHERE portfolio_id = :portfolio ORDER BY horizon").all()
    chosen = {}
    for record in (each for each in records if each.overview):
        writer = json.loads(record.overview)[0]["schedule"]
        chosen[record.id] = by_schedule.get(writer) or by_horizon.get(record.horizon, writer)
    for record in records:
        # One without rows is retired, or holds the one-day VaR that a fund rule keeps beside a longer horizon.
        series = chosen.get(record.id) or by_horizon.get(record.horizon) or next(iter(chosen.values()), record.id)
        run("UPDATE records SET series = :series WHERE id = :id", series=series, id=record.id)


def _name_portfolios_of_runs(connection: sa.Connection) -> None:
    """A refused run has its portfolio only in its request."""
    named = []
    query = "SELECT id, terms, CASE WHEN job_id IS NULL THEN request END AS request FROM runs WHERE terms IS NOT NULL"
    for run in connection.execute(sa.text(query)):
        taken = json.loads(run.terms).get("portfolio") or json.loads(run.request or "{}").get("portfolio")
        if isinstance(taken, dict) and "id" in taken:
            named.append({"run": run.id, "portfolio": taken["id"]})
    if named:
        connection.execute(sa.text("UPDATE runs SET portfolio_id = :portfolio WHERE id = :run"), named)


def upgrade() -> None:
    connection = op.get_bind()
    _rekey_records(connection)
    op.add_column("schedules", sa.Column("series", sa.Text()))
    for portfolio_id in connection.scalars(sa.text("SELECT id FROM portfolios")).all():
        _name_series(connection, portfolio_id)
    op.add_column("runs", sa.Column("portfolio_id", sa.Text()))
    _name_portfolios_of_runs(connection)
    op.add_column("record_days", sa.Column("first_loss", sa.Double()))
    op.add_column("record_days", sa.Column("outdated", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.execute(_CHANGED_SINCE)
    op.execute("UPDATE runs SET awaiting_after = -1 WHERE id IN (SELECT run_id FROM record_days WHERE outdated)")
