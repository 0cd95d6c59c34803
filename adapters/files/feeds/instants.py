"""The moment of a transaction whose time has a UTC offset."""

import polars as pl

from meterbook.adapters.files.tables.spelling import offset_seconds
from meterbook.domain.feeds.sets.rows import INSTANT

_TIME = (
    r"(?i)[T\s_]([0-9]{1,2}):?([0-9]{2})(?::?([0-9]{2})(?:[.,]([0-9]+))?)?\s?(?:([ap])\.?m\.?)?\s*"
    r"(Z|UTC|GMT|(?:UTC|GMT)?\s?[+-][0-9]{1,2}(?::?[0-9]{2})?)(?:\s?[\[(].*|\s[A-Z]{3,4})?$"
)
_MICROSECONDS = 10**6


def with_instants(rows: pl.DataFrame, texts: pl.Series) -> pl.DataFrame:
    """`texts` are the rows' dates as they were written. Without an offset, no column is added."""
    if not (texts.str.len_bytes() > 10).any() or not texts.str.contains(_TIME).any():
        return rows
    *clock, fraction, half, zone = texts.str.extract_groups(_TIME).struct.unnest()
    hour, minute, second = (each.cast(pl.Int64) for each in clock)
    afternoon = (half.str.to_lowercase() == "p").cast(pl.Int64)
    hour = (hour % 12 + 12 * afternoon).fill_null(hour)
    zones = zone.drop_nulls().unique()
    offsets = pl.Series([offset_seconds(each) for each in zones], dtype=pl.Int64)
    seconds = (hour * 60 + minute) * 60 + second.fill_null(0)
    seconds -= zone.replace_strict(zones, offsets, default=None)
    rest = fraction.str.head(6).str.pad_end(6, "0").cast(pl.Int64).fill_null(0)
    midnights = rows["date"].cast(pl.Datetime("us")).cast(pl.Int64)
    instants = (midnights + seconds * _MICROSECONDS + rest).cast(pl.Datetime("us", "UTC"))
    return rows.with_columns(instants.alias(INSTANT))
