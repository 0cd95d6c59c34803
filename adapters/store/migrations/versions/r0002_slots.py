"""Secrets, leases, and the answers to requests."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    text = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.create_table(
        "meterbook_slots",
        sa.Column("id", text, primary_key=True),
        sa.Column("turn", sa.BigInteger, nullable=False),
        sa.Column("expires", sa.BigInteger),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_index("meterbook_slots_expires", "meterbook_slots", ["expires"])
