"""Finds runs of like rows.

Legs are made a rule at a time, so most of their columns hold one value for long stretches. Comparing
each row with the one before is many times cheaper than hashing it, and what is done for the first
row of a run is done for all. Rows in any other order give the same results, only later.
"""

import numpy as np
import polars as pl

_SLICES_MAX = 16
_CODES_FOR_A_ROW_MAX = 4


def changes(frame: pl.DataFrame) -> pl.DataFrame:
    """For each cell, whether it may differ from the one above. Lists are not compared."""

    def differs(name: str, kind: pl.DataType) -> pl.Expr:
        column = pl.col(name)
        if kind.is_nested():
            return column.is_not_null() | column.is_not_null().shift(fill_value=False)
        return column.ne_missing(column.shift())

    return frame.select_seq(differs(name, kind) for name, kind in frame.schema.items())


def starts(changed: pl.DataFrame) -> pl.Series:
    """The first row of each run, from the `changes` of some columns."""
    found = changed.select_seq(pl.any_horizontal(pl.all())).to_series()
    return found.scatter(0, True).arg_true() if len(found) else found.arg_true()


def run_numbers(firsts: pl.Series, height: int) -> pl.Series:
    lengths = np.diff(firsts.to_numpy().astype(np.int64), append=height)
    return pl.Series(np.repeat(np.arange(len(firsts), dtype=np.uint32), lengths))


def condensed(keys: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Some of the rows, in order, and for each row the place of its equal among those.

    They are one for each run and, if the last column is a date, for each day within the run.
    """
    last, height = keys[:, -1], keys.height
    if not (height and keys.width > 1 and last.dtype == pl.Date and not last.has_nulls()):
        firsts = starts(changes(keys))
        return keys[firsts], run_numbers(firsts, height)
    firsts, days = starts(changes(keys.drop(last.name))), last.to_physical().to_numpy()
    span = int(days.max() - days.min()) + 1
    if len(firsts) * span > _CODES_FOR_A_ROW_MAX * height:
        return keys, pl.int_range(height, dtype=pl.UInt32, eager=True)
    codes = run_numbers(firsts, height).to_numpy().astype(np.int64) * span + (days - days.min())
    table = np.full(len(firsts) * span, height, np.uint32)
    np.minimum.at(table, codes, np.arange(height, dtype=np.uint32))
    kept = np.sort(table[table < height])
    table[codes[kept]] = np.arange(len(kept))
    return keys[pl.Series(kept)], pl.Series(table[codes])


def only(frame: pl.DataFrame, fits: pl.Series) -> pl.DataFrame:
    """The rows that fit. If they stand together, nothing is copied."""
    edges = np.flatnonzero(np.diff(fits.to_numpy(), prepend=False, append=False))
    if len(edges) > 2 * _SLICES_MAX:
        return frame.filter(fits)
    parts = [frame.slice(first, end - first) for first, end in edges.reshape(-1, 2).tolist()]
    return pl.concat(parts) if parts else frame.clear()
