"""Finds runs of like rows.

Legs are made a rule at a time, so most of their columns hold one value for long stretches. It is
many times cheaper to compare each row with the one before than to hash it, and what is done for the
first row of a run is done for all. Rows in any other order give the same results, more slowly.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Places = NDArray[np.uint32]

_SLICES_MAX = 16
_CODES_FOR_A_ROW_MAX = 4


def starts(*columns: pl.Series) -> Places:
    """The first row of each run. Lists are not compared, so only their nulls make runs."""
    differs = np.zeros(len(columns[0]), np.bool_)
    differs[:1] = True
    for each in (each for each in columns if len(each) > 1 and each.null_count() < len(each)):
        if each.dtype.is_nested():
            is_filled = each.is_not_null().to_numpy()
            differs[1:] |= is_filled[1:] | is_filled[:-1]
            continue
        below, above = each.slice(1), each.slice(0, len(each) - 1)
        differs[1:] |= (below.ne_missing(above) if each.has_nulls() else below != above).to_numpy()
    return np.flatnonzero(differs).astype(np.uint32)


def run_numbers(firsts: Places, height: int) -> Places:
    lengths = np.concatenate([firsts[1:], [height]])[: len(firsts)] - firsts
    return np.repeat(np.arange(len(firsts), dtype=np.uint32), lengths)


def condensed(keys: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """Some of the rows, in order, and for each row the place of its equal among those.

    They are one for each run and, if the last column is a date, for each day within the run.
    """
    (*others, last), height = keys.get_columns(), keys.height
    if not (height and others and last.dtype == pl.Date and not last.has_nulls()):
        firsts = starts(*others, last)
        return keys[pl.Series(firsts)], pl.Series(run_numbers(firsts, height))
    firsts, days = starts(*others), last.to_physical().to_numpy()
    span = int(days.max() - days.min()) + 1
    if len(firsts) * span > _CODES_FOR_A_ROW_MAX * height:
        return keys, pl.int_range(height, dtype=pl.UInt32, eager=True)
    codes = run_numbers(firsts, height).astype(np.int64) * span + (days - days.min())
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
    if edges.tolist() == [0, frame.height]:
        return frame
    parts = [frame.slice(first, end - first) for first, end in edges.reshape(-1, 2).tolist()]
    return pl.concat(parts) if parts else frame.clear()
