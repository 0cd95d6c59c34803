"""Frames as blobs, and the few ways of working on them that every step shares."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from io import BytesIO
from typing import Any

import numpy as np
import polars as pl

from meterbook.domain.errors import RefusedError, StoreError
from meterbook.domain.feeds.sets.rows import NUMBER, PLACES
from meterbook.domain.feeds.sets.runs import changes, condensed, only, run_numbers, starts
from meterbook.domain.feeds.transaction import Failure

_MAGIC, _VERSION = b"MBTX", 2
_LENGTH_BYTES = 8
_RUN_ROWS_MIN = 6
"""On average, for a column to be stored by its runs."""
_FIRST_ROW = ":first row"
PRODUCT_MAX = 1e37
"""Polars wraps around past 128 bits, so a product is first tried against this in floats."""

Schema = Mapping[str, Any]


def encode(*frames: pl.DataFrame) -> bytes:
    """`MBTX`, a byte for the version, then three parts for each frame, each after its length.

    The first is JSON: the height, and for each column whether it seldom changes. The second is a
    Parquet file of those that do so seldom, with a row for each run. The third has the others.
    """
    parts = (part for frame in frames for part in _parts_of(frame))
    sized = (each for part in parts for each in (len(part).to_bytes(_LENGTH_BYTES), part))
    return b"".join([_MAGIC, bytes([_VERSION]), *sized])


def _parts_of(frame: pl.DataFrame) -> Iterator[bytes]:
    changed = changes(frame)
    is_steady = {each.name: each.sum() * _RUN_ROWS_MIN < frame.height for each in changed}
    yield json.dumps([frame.height, is_steady]).encode()
    steady = [name for name in is_steady if is_steady[name]]
    runs = pl.DataFrame()
    if steady:
        firsts = starts(changed[steady])
        runs = frame[steady][firsts].hstack([firsts.alias(_FIRST_ROW)])
    for each in (runs, frame.drop(steady)):
        buffer = BytesIO()
        if each.width:
            each.write_parquet(buffer, compression="lz4", statistics=False)
        yield buffer.getvalue()


def decode(blob: bytes, columns: list[str] | None = None) -> list[pl.DataFrame]:
    """In version 1, each frame is one part: a Parquet file."""
    version = blob[len(_MAGIC)] if blob.startswith(_MAGIC) else None
    if version not in (1, _VERSION):
        raise StoreError("a blob of transactions has a newer format. Upgrade Meterbook.")
    parts, at = [], len(_MAGIC) + 1
    while at < len(blob):
        start = at + _LENGTH_BYTES
        at = start + int.from_bytes(blob[at:start])
        parts.append(blob[start:at])
    if version == 1:
        return [pl.read_parquet(each, columns=columns) for each in parts]
    return [_frame_of(parts[at : at + 3], columns) for at in range(0, len(parts), 3)]


def _frame_of(parts: Sequence[bytes], columns: list[str] | None) -> pl.DataFrame:
    height, is_steady = json.loads(parts[0])
    names, found = columns or list(is_steady), []
    if steady := [name for name in names if is_steady[name]]:
        runs = pl.read_parquet(parts[1], columns=[*steady, _FIRST_ROW])
        found += runs[steady][run_numbers(runs[_FIRST_ROW], height)].get_columns()
    if others := [name for name in names if not is_steady[name]]:
        found += pl.read_parquet(parts[2], columns=others).get_columns()
    return pl.DataFrame(found)[names]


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
    few, places = condensed(frame[list(on)])
    keys = few.unique(maintain_order=True)
    answers = pl.DataFrame([answer(*key) for key in keys.iter_rows()], dict(gives), orient="row")
    return spread(frame, attach(few, keys.hstack(answers), *on)[list(gives)], places)


def spread(frame: pl.DataFrame, found: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """Give each row the columns that were found for its equal among the `condensed` rows."""
    return frame.drop(found.columns, strict=False).hstack(found[places])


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
    fits = _fitting(frame, where)
    if not fits.any():
        return frame
    return frame.with_columns_seq(
        pl.when(fits).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def having(frame: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    return only(frame, _fitting(frame, where))


def split(frame: pl.DataFrame, where: pl.Expr) -> tuple[pl.DataFrame, pl.DataFrame]:
    fits = _fitting(frame, where)
    return only(frame, fits), only(frame, ~fits)


def _fitting(frame: pl.DataFrame, where: pl.Expr) -> pl.Series:
    return frame.with_columns_seq(fits=where.fill_null(False))["fits"]


def joined(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([each for each in frames if each.height] or frames[:1], how="diagonal")


def among(rows: pl.Series) -> pl.Expr:
    """Rows are small numbers, so a table of them is quicker than a search."""
    numbers = rows.to_numpy()
    table = np.zeros(int(numbers.max(initial=0)) + 2, np.bool_)
    table[numbers] = True
    return pl.lit(pl.Series(table)).gather(pl.col("row").clip(upper_bound=len(table) - 1))


def divided(dividend: pl.Expr, divisor: pl.Expr) -> pl.Expr:
    """Whole numbers, rounded half away from zero."""
    size = (dividend.abs() + divisor // 2) // divisor
    return pl.when(dividend < 0).then(0 - size).otherwise(size)


def from_units(units: pl.Expr) -> pl.Expr:
    """The decimal that a count of millionths stands for. `to_physical` goes the other way."""
    return (units.cast(pl.Decimal(38, 0)) * pl.lit(Decimal(1).scaleb(-PLACES))).cast(NUMBER)
