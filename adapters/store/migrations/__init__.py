"""Alembic migrations of the tables in `schema`."""
