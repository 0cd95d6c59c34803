"""Typed columns as cells: a host's data frame, or a Parquet file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl

from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import Columns
from meterbook.adapters.files.feeds.records import EXACT_FLOAT_MAX, RecordError, cell_of
from meterbook.adapters.files.feeds.totals import with_totals_marked
from meterbook.adapters.files.tables.frames import columns_of
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.sets.rows import CHUNK_TRANSACTIONS_MAX
from meterbook.domain.values.zone import DAY_SECONDS

SLICE_CELLS_MAX = 1_500_000

_Column = tuple[str, pl.Series, pl.Series]
"""A heading, the text of its cells, and which of them were numbers."""
_DAYS = (-719_162, 2_932_896)
"""From 1970 to the years 1 and 9999. Further off, polars cannot write a date."""
_UNITS_A_DAY = {"ms": DAY_SECONDS * 10**3, "us": DAY_SECONDS * 10**6}


class FrameCells:
    has_points = True

    def __init__(self, slices: Callable[[], Iterator[list[_Column]]], columns: Columns) -> None:
        """The first slice has no rows, and gives the headings."""
        self._slices, self._columns = slices, columns
        self._names = columns.of_table([heading for heading, _, _ in next(slices())])

    def batches(self) -> Iterator[pl.DataFrame]:
        row = 1
        for part in self._slices():
            batch = pl.DataFrame(
                series
                for name, (_, texts, typed) in zip(self._names, part, strict=True)
                for series in (texts.alias(name), typed.alias(TYPED + name))
            ).with_columns(
                pl.int_range(row, row + pl.len(), dtype=pl.Int64).alias(LINE),
                pl.lit(None, pl.String).alias(FAULT),
            )
            row += len(batch)
            if batch[self._names[0]].has_nulls():
                batch = batch.filter(pl.any_horizontal(pl.col(self._names).is_not_null()))
            yield with_totals_marked(batch, self._columns)

    def fingerprint(self) -> str:
        """A SHA-256 of the content."""
        digest = sha256(ascii(list(self._columns.headings.values())).encode())
        for part in self._slices():
            cells = {f"{at} {kind}": part[at][kind] for at in range(len(part)) for kind in (1, 2)}
            digest.update(pl.DataFrame(cells).write_csv(include_header=False).encode())
        return digest.hexdigest()


def frame_slices(source: Any, name: str) -> Iterator[list[_Column]]:
    refusal = name, "the data frame cannot be read", "Pass columns of text, numbers and dates."
    with _as_refusal(*refusal):
        arrays = columns_of(source, name)
    rows = len(arrays[0][1]) if arrays else 0
    for start, end in _bounds(rows, CHUNK_TRANSACTIONS_MAX):
        with _as_refusal(*refusal):
            part = [
                column
                for heading, array in arrays
                for column in _columns(str(heading), getattr(array, "iloc", array)[start:end])
            ]
        yield part


def parquet_slices(path: Path, name: str) -> Iterator[list[_Column]]:
    """Slices are asked for one by one, since a streaming scan decodes ahead without bound."""
    refusal = name, "the file is not sound Parquet", "Write it again, or give --format."
    with _as_refusal(*refusal):
        scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        rows, width = scan.select(pl.len()).collect().item(), len(scan.collect_schema())
    for start, end in _bounds(rows, max(SLICE_CELLS_MAX // max(width, 6), 1)):
        with _as_refusal(*refusal):
            frame = scan.slice(start, end - start).collect()
            if len(frame) != end - start:
                raise ValueError("it has fewer rows than it states")
        for piece in frame.iter_slices(CHUNK_TRANSACTIONS_MAX) if end else [frame]:
            with _as_refusal(*refusal):
                part = [column for series in piece for column in _columns(series.name, series)]
            yield part


def _bounds(rows: int, step: int) -> Iterator[tuple[int, int]]:
    yield 0, 0
    for start in range(0, rows, step):
        yield start, min(start + step, rows)


@contextmanager
def _as_refusal(name: str, cause: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except (
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        OSError,
        RecordError,
        TypeError,
        ValueError,
    ) as error:
        detail = str(error).partition("\n")[0][:120]
        raise InputError(Fault(f"{cause} ({detail})", name, remedy=remedy)) from None


def _columns(heading: str, array: Any) -> Iterator[_Column]:
    series = array if isinstance(array, pl.Series) else _of_pandas(array)
    if series is None or series.dtype.is_object():
        yield heading, *_one_by_one(list(array))
    elif isinstance(series.dtype, pl.Struct):
        for field in series.struct.unnest():
            yield from _columns(f"{heading}_{field.name}", field)
    elif series.dtype.is_nested() or series.dtype == pl.Duration or _is_inexact(series):
        yield heading, *_one_by_one(series.to_list())
    else:
        yield heading, _text(series), pl.repeat(series.dtype.is_numeric(), len(series), eager=True)


def _is_inexact(series: pl.Series) -> bool:
    return series.dtype == pl.Float64 and (series.fill_nan(None).abs() >= EXACT_FLOAT_MAX).any()


def _of_pandas(array: Any) -> pl.Series | None:
    """None where its values must be looked at singly."""
    dtype = array.dtype
    if str(dtype).startswith("datetime64"):
        # Without its zone, a time keeps the date that it was written with.
        return pl.Series(array.dt.tz_localize(None).to_numpy("datetime64[us]"))
    if dtype.kind == "f" and hasattr(dtype, "itemsize"):
        return pl.Series(array.to_numpy(f"f{max(dtype.itemsize, 4)}", na_value=float("nan")))
    if dtype.kind in "iu" and not array.hasnans:
        return pl.Series(array.to_numpy(f"{dtype.kind}8"))
    if str(dtype) in ("str", "string"):
        return pl.Series(array.to_numpy(object, na_value=None).tolist(), dtype=pl.String)
    return None


def _one_by_one(values: list[object]) -> tuple[pl.Series, pl.Series]:
    cells = list(map(cell_of, values))
    texts, typed = [text for text, _ in cells], [flag for _, flag in cells]
    return pl.Series(texts, dtype=pl.String), pl.Series(typed, dtype=pl.Boolean)


def _text(series: pl.Series) -> pl.Series:
    if series.dtype.is_float():
        # A column of whole numbers turns to floats when one is missing, and 7.0 is not the id 7.
        return series.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if series.dtype.is_numeric():
        return series.cast(pl.String)
    if series.dtype == pl.Date:
        return series.cast(pl.Int32).clip(*_DAYS).cast(pl.Date).cast(pl.String)
    if isinstance(series.dtype, pl.Datetime):
        offset = "%:z" if series.dtype.time_zone else ""
        if per_day := _UNITS_A_DAY.get(series.dtype.time_unit):
            series = (
                series.cast(pl.Int64).clip(*(day * per_day for day in _DAYS)).cast(series.dtype)
            )
        return series.dt.to_string(f"%Y-%m-%dT%H:%M:%S%.f{offset}")
    texts = series.cast(pl.String).str.strip_chars()
    return texts.set(blank, None) if (blank := (texts == "").fill_null(False)).any() else texts
