"""Fair turns, roles, the audit trail, and receipts for repeated calls."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("cost", sa.Double()))
    op.add_column("parts", sa.Column("owner", sa.Text(), nullable=False, server_default=""))
    op.add_column("parts", sa.Column("seconds", sa.Double(), nullable=False, server_default="1"))
    op.add_column("parts", sa.Column("turn", sa.Double(), nullable=False, server_default="0"))
    op.create_index("ix_parts_state_owner_turn_id", "parts", ["state", "owner", "turn", "id"])
    shares = op.create_table(
        "shares",
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("served", sa.Double(), nullable=False),
        sa.Column("clock", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("owner", name="pk_shares"),
    )
    # The owner of the parts that are already queued.
    op.bulk_insert(shares, [{"owner": "", "served": 0.0, "clock": 0.0}])

    for name in ("roles", "portfolios", "datasets"):
        op.add_column("api_keys", sa.Column(name, sa.Text()))
    op.add_column("api_keys", sa.Column("expires_at", sa.DateTime()))

    op.create_table(
        "audit",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Text()),
        sa.Column("address", sa.Text()),
        sa.Column("request_id", sa.Text()),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("old", sa.Text()),
        sa.Column("new", sa.Text()),
        sa.PrimaryKeyConstraint("id", name="pk_audit"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_audit_subject", "audit", ["subject"])
    op.create_index("ix_audit_key_id_kind_action", "audit", ["key_id", "kind", "action"])
    op.create_table(
        "receipts",
        sa.Column("idempotency_key", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("idempotency_key", name="pk_receipts"),
    )
    op.create_index("ix_receipts_subject", "receipts", ["subject"])
