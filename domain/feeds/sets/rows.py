"""Transactions as they came in: one row each, in a frame that never changes."""

import polars as pl

CHUNK_TRANSACTIONS_MAX = 50_000
PLACES = 6
DIGITS_MAX = 15
"""Before the point. With `PLACES`, it keeps every sum and product within 128 bits."""
NUMBER = pl.Decimal(38, PLACES)

ROWS = pl.Schema(
    {
        "line": pl.Int64(),
        "id": pl.String(),
        "date": pl.Date(),
        "account": pl.String(),
        "type": pl.String(),
        "amount": NUMBER,
        "direction": pl.String(),
        "currency": pl.String(),
        "volume": NUMBER,
        "division": pl.String(),
        "fault": pl.String(),
    }
)
"""`amount` has no sign: `direction` is "credit", "debit" or null. A row with a `fault` is invalid,
and keeps what could be read of it. In any other, only direction, currency and division are null."""

ATTRIBUTE = "attribute:"
"""It begins the name of each further column, which holds text."""
PLAIN = "plain:"
"""It begins the name of a column beside an attribute's. Where the file's decimal mark or date order
makes a cell a number or a date, this has it as 1200.5 or 2025-03-31. It has "" for a cell that only
looks like such a number, and null for one that needs no respelling."""
INSTANT = "instant"
"""A further column, in UTC and microseconds, for rows whose time has an offset. Their `date` is
as it is written."""
