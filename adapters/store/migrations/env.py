"""Alembic runs this, inside the transaction that `migrate` hands it."""

from alembic import context

from meterbook.adapters.store.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
