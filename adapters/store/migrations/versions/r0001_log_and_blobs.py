"""The event log, snapshots, blobs and the list of read models."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    text = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    position = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "meterbook_events",
        sa.Column("position", position, primary_key=True, autoincrement=False),
        sa.Column("stream", text, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("topic", text, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
        sa.Column("checksum", sa.BigInteger, nullable=False),
    )
    op.create_index(
        "meterbook_events_stream", "meterbook_events", ["stream", "version"], unique=True
    )
    op.create_table(
        "meterbook_snapshots",
        sa.Column("stream", text, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("topic", text, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "meterbook_blobs",
        sa.Column("hash", text, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "meterbook_read_models",
        sa.Column("name", text, primary_key=True),
        sa.Column("fingerprint", text, nullable=False),
    )
