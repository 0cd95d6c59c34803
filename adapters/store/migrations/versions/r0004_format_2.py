"""Store format 2. It has types of event and a layout of blobs that format 1 lacks.

The durable tables are the same.
"""

revision = "2"
down_revision = "1"


def upgrade() -> None:
    """The stamp keeps earlier releases out. No event is rewritten, so seals hold."""
