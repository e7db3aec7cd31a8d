"""Keys, and what was done with them."""

import sqlalchemy as sa

from tailnest_workers.store.tables.columns import Document, Instant, Serial, metadata, required

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    required("name", sa.Text),
    required("digest", sa.Text, unique=True),
    required("read_only", sa.Boolean),
    required("created_at", Instant),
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
    sa.Column("id", Serial, primary_key=True),
    required("at", Instant),
    required("actor", sa.Text),
    sa.Column("key_id", sa.Text),
    sa.Column("address", sa.Text),
    sa.Column("request_id", sa.Text),
    required("action", sa.Text),
    required("kind", sa.Text),
    required("subject", sa.Text, index=True),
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
    required("fingerprint", sa.Text),
    required("subject", sa.Text, index=True),
)
