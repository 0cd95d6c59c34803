"""Frames as blobs, and the few ways of working on them that every step shares."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from io import BytesIO
from typing import Any

import polars as pl

from meterbook.domain.errors import RefusedError, StoreError
from meterbook.domain.feeds.sets.rows import NUMBER, PLACES
from meterbook.domain.feeds.transaction import Failure

_MAGIC, _VERSION = b"MBTX", 1
_LENGTH_BYTES = 8
PRODUCT_MAX = 1e37
"""Polars wraps around past 128 bits, so a product is first tried against this in floats."""

Schema = Mapping[str, Any]


def encode(*frames: pl.DataFrame) -> bytes:
    """`MBTX`, a byte for the version, then each frame as its length and a Parquet file."""
    parts = [_MAGIC, bytes([_VERSION])]
    for frame in frames:
        frame.write_parquet(buffer := BytesIO(), compression="lz4", statistics=False)
        parts += [len(data := buffer.getvalue()).to_bytes(_LENGTH_BYTES), data]
    return b"".join(parts)


def decode(blob: bytes, columns: list[str] | None = None) -> list[pl.DataFrame]:
    if not blob.startswith(_MAGIC + bytes([_VERSION])):
        raise StoreError("a blob of transactions has a newer format. Upgrade Meterbook.")
    frames, at = [], len(_MAGIC) + 1
    while at < len(blob):
        start = at + _LENGTH_BYTES
        at = start + int.from_bytes(blob[at:start])
        frames.append(pl.read_parquet(BytesIO(blob[start:at]), columns=columns))
    return frames


def attach(frame: pl.DataFrame, other: pl.DataFrame, *on: str) -> pl.DataFrame:
    """Give each row the columns of its match, in place of any that have those names."""
    replaced = (name for name in other.columns if name not in on)
    return frame.drop(replaced, strict=False).join(
        other, on=on, how="left", nulls_equal=True, maintain_order="left"
    )


def per_distinct(
    frame: pl.DataFrame, on: Sequence[str], answer: Callable[..., Sequence[Any]], gives: Schema
) -> pl.DataFrame:
    """Call Python once for each combination of some columns, and attach what it gives."""
    keys = frame.select(on).unique(maintain_order=True)
    answers = pl.DataFrame([answer(*key) for key in keys.iter_rows()], dict(gives), orient="row")
    return attach(frame, keys.hstack(answers), *on)


def attempted(
    frame: pl.DataFrame,
    on: Sequence[str],
    answer: Callable[..., Sequence[Any]],
    gives: Schema,
    cause: Failure,
) -> pl.DataFrame:
    """Like `per_distinct`, for legs. A RefusedError fails those that it is about."""

    def guarded(*key: Any) -> Sequence[Any]:
        try:
            return *answer(*key), None
        except RefusedError as error:
            return *[None] * len(gives), str(error)

    found = per_distinct(frame, on, guarded, {**gives, "refusal": pl.String})
    return failing(found, pl.col("refusal").is_not_null(), cause, pl.col("refusal")).drop("refusal")


def failing(legs: pl.DataFrame, where: pl.Expr, cause: Failure, reason: pl.Expr) -> pl.DataFrame:
    """A leg keeps the first cause that it is given."""
    return changed(legs, where & pl.col("cause").is_null(), cause=pl.lit(cause), reason=reason)


def changed(frame: pl.DataFrame, where: pl.Expr, **values: pl.Expr) -> pl.DataFrame:
    fits = frame.with_columns(fits=where.fill_null(False))["fits"]
    if not fits.any():
        return frame
    return frame.with_columns(
        pl.when(fits).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def split(frame: pl.DataFrame, where: pl.Expr) -> tuple[pl.DataFrame, pl.DataFrame]:
    fits = frame.with_columns(fits=where.fill_null(False))["fits"]
    if fits.all() or not fits.any():
        return (frame, frame.clear()) if fits.any() else (frame.clear(), frame)
    return frame.filter(fits), frame.filter(~fits)


def joined(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([each for each in frames if each.height] or frames[:1], how="diagonal")


def among(rows: pl.Series) -> pl.Expr:
    return pl.col("row").is_in(rows.implode())


def divided(dividend: pl.Expr, divisor: pl.Expr) -> pl.Expr:
    """Whole numbers, rounded half away from zero."""
    size = (dividend.abs() + divisor // 2) // divisor
    return pl.when(dividend < 0).then(0 - size).otherwise(size)


def from_units(units: pl.Expr) -> pl.Expr:
    """The decimal that a count of millionths stands for. `to_physical` goes the other way."""
    return (units.cast(pl.Decimal(38, 0)) * pl.lit(Decimal(1).scaleb(-PLACES))).cast(NUMBER)
