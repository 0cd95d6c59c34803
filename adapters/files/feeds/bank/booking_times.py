"""The time at which an entry was booked, where a file gives a real one with its offset."""

import datetime
import re

import polars as pl

from meterbook.domain.feeds.sets.rows import ATTRIBUTE, INSTANT

BOOKING_TIME = "booking_time"
"""The attribute, as 2025-03-31T23:30:00-05:00."""

_ISO = re.compile(r".{10}[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?(?:Z|[+-][0-9:]{2,5})")
# What banks put on a plain date, where a format asks for a time.
_STAND_INS = (datetime.time(0), datetime.time(12), datetime.time(23, 59, 59))


def iso_booking_time(text: str) -> str:
    """Nothing for a date, a time without an offset, or a stand-in."""
    if not _ISO.fullmatch(text):
        return ""
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        return ""
    return "" if moment.time().replace(microsecond=0) in _STAND_INS else moment.isoformat()


def with_instants(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds the column only where a row has a time."""
    column = ATTRIBUTE + BOOKING_TIME
    if column not in rows.columns or not rows[column].count():
        return rows
    instants = pl.col(column).str.to_datetime(
        "%Y-%m-%dT%H:%M:%S%.f%:z", time_unit="us", time_zone="UTC", strict=False
    )
    return rows.with_columns(pl.when(pl.col("date").is_not_null()).then(instants).alias(INSTANT))
