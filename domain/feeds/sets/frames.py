"""The few ways of working on frames that every step shares."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.sets.rows import NUMBER, PLACES
from meterbook.domain.feeds.sets.runs import condensed, only
from meterbook.domain.feeds.transaction import Failure

_LOOPED_ROWS_MAX = 500
"""Up to here, a loop is quicker than a join."""
PRODUCT_MAX = 1e37
"""Polars wraps around past 128 bits, so a product is first tried against this in floats."""

Schema = Mapping[str, Any]


def attach(frame: pl.DataFrame, other: pl.DataFrame, *on: str) -> pl.DataFrame:
    """Give each row the columns of its match, in place of any that have those names."""
    replaced = (name for name in other.columns if name not in on)
    return frame.drop(replaced, strict=False).join(
        other, on=on, how="left", nulls_equal=True, maintain_order="left"
    )


class Lookup:
    """A frame whose rows are found by a text that is unique. Unlike a join, it hashes them once."""

    def __init__(self, frame: pl.DataFrame, key: str) -> None:
        self._frame, self._keys = frame, pl.Enum(frame[key])

    def __call__(self, texts: pl.Series, *columns: str) -> pl.DataFrame:
        """A row for each text, of nulls if it is not there."""
        places = texts.cast(self._keys, strict=False).to_physical().cast(pl.UInt32)
        return self._frame[list(columns)][places]


def per_distinct(
    frame: pl.DataFrame, on: Sequence[str], answer: Callable[..., Sequence[Any]], gives: Schema
) -> pl.DataFrame:
    """Call Python once for each combination of some columns, and attach what it gives."""
    few, places = condensed(frame[list(on)])
    return spread(frame, _answers(few, answer, gives), places)


def _answers(
    keys: pl.DataFrame, answer: Callable[..., Sequence[Any]], gives: Schema
) -> pl.DataFrame:
    if keys.height > _LOOPED_ROWS_MAX:
        distinct = keys.unique(maintain_order=True)
        found = pl.DataFrame(
            [answer(*key) for key in distinct.iter_rows()], dict(gives), orient="row"
        )
        return attach(keys, distinct.hstack(found), *keys.columns)[list(gives)]
    rows = keys.rows()
    known = {key: answer(*key) for key in dict.fromkeys(rows)}
    return pl.DataFrame([known[key] for key in rows], dict(gives), orient="row")


def spread(frame: pl.DataFrame, found: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """Give each row the columns that were found for its equal among the `condensed` rows."""
    return beside(frame, found[places])


def beside(frame: pl.DataFrame, columns: pl.DataFrame) -> pl.DataFrame:
    """With more columns, in place of any that have those names."""
    return pl.DataFrame(frame.to_dict() | columns.to_dict())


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

    few, places = condensed(frame[list(on)])
    found = _answers(few, guarded, {**gives, "refusal": pl.String})
    frame, refusal = spread(frame, found[list(gives)], places), found["refusal"]
    if refusal.null_count() == len(refusal):
        return frame
    reason = pl.lit(refusal.gather(places))
    return failing(frame, reason.is_not_null(), cause, reason)


def failing(legs: pl.DataFrame, where: pl.Expr, cause: Failure, reason: pl.Expr) -> pl.DataFrame:
    """A leg keeps the first cause that it is given."""
    return changed(legs, where & pl.col("cause").is_null(), cause=pl.lit(cause), reason=reason)


def changed(frame: pl.DataFrame, where: pl.Expr, **values: pl.Expr) -> pl.DataFrame:
    fits = fitting(frame, where)
    if not fits.any():
        return frame
    return frame.with_columns_seq(
        pl.when(fits).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def having(frame: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    return only(frame, fitting(frame, where))


def split(frame: pl.DataFrame, where: pl.Expr) -> tuple[pl.DataFrame, pl.DataFrame]:
    fits = fitting(frame, where)
    return only(frame, fits), only(frame, ~fits)


def fitting(frame: pl.DataFrame, where: pl.Expr) -> pl.Series:
    return frame.with_columns_seq(fits=where.fill_null(False))["fits"]


def joined(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([each for each in frames if each.height] or frames[:1], how="diagonal")


def among(rows: pl.Series) -> pl.Expr:
    """Rows are small numbers, so a table of them is quicker than a search."""
    if rows.is_empty():
        return pl.col("row").is_null()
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
