"""Jobs, schedules and runs on several datasets."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table in ("jobs", "schedules", "runs"):
        op.add_column(table, sa.Column("joined", sa.Text()))
