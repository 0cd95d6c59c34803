"""Typed columns as text. The process that decodes Parquet imports this, so it imports little."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from meterbook.adapters.files.feeds.values import EXACT_FLOAT_MAX, cell_of

TextColumn = tuple[str, pl.Series, pl.Series]
"""A heading, the text of its cells, and which of them were numbers."""
UNREADABLE = (
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
    OverflowError,
    TypeError,
    ValueError,
)
"""What a column may raise if its values cannot be had."""

_FLOAT32_CENTS_MAX = 2.0**17
_DAYS = (-719_162, 2_932_896)
"""From 1970 to the years 1 and 9999. Further off, polars cannot write a date."""
_UNITS_A_DAY = {"ms": 86_400 * 10**3, "us": 86_400 * 10**6}


def detail_of(error: BaseException) -> str:
    return "".join(filter(str.isprintable, str(error).partition("\n")[0][:120]))


def text_columns(heading: str, array: Any) -> Iterator[TextColumn]:
    """A polars or pandas column, or each field of one that holds structures."""
    series = array if isinstance(array, pl.Series) else _of_pandas(array)
    if series is None or series.dtype.is_object():
        yield heading, *_one_by_one(list(array))
    elif isinstance(series.dtype, pl.Struct):
        for field in series.struct.unnest():
            yield from text_columns(f"{heading}_{field.name}", field)
    elif series.dtype.is_nested() or series.dtype == pl.Duration or _is_inexact(series):
        yield heading, *_one_by_one(series.to_list())
    elif series.dtype == pl.Float32:
        yield heading, *_of_float32(series)
    else:
        yield heading, _text(series), pl.repeat(series.dtype.is_numeric(), len(series), eager=True)


def _is_inexact(series: pl.Series) -> bool:
    return series.dtype == pl.Float64 and (series.fill_nan(None).abs() >= EXACT_FLOAT_MAX).any()


def _of_float32(series: pl.Series) -> tuple[pl.Series, pl.Series]:
    """One too large to hold cents is text with an exponent, which no field will take."""
    is_coarse = (series.fill_nan(None).abs() >= _FLOAT32_CENTS_MAX).fill_null(False)
    coarse = [f"{value:.6e}" for value in series.filter(is_coarse)]
    texts = _text(series).scatter(is_coarse.arg_true(), pl.Series(coarse, dtype=pl.String))
    return texts, ~is_coarse


def _of_pandas(array: Any) -> pl.Series | None:
    """None where its values must be looked at singly."""
    dtype = array.dtype
    if str(dtype).startswith("datetime64"):
        clocks = pl.Series(array.dt.tz_localize(None).to_numpy("datetime64[us]"))
        if array.dt.tz is None:
            return clocks
        return _with_offsets(
            clocks, pl.Series(array.dt.tz_convert(None).to_numpy("datetime64[us]"))
        )
    if dtype.kind == "f" and hasattr(dtype, "itemsize"):
        return pl.Series(array.to_numpy(f"f{max(dtype.itemsize, 4)}", na_value=float("nan")))
    if dtype.kind in "iu" and not array.hasnans:
        return pl.Series(array.to_numpy(f"{dtype.kind}8"))
    if str(dtype) in ("str", "string"):
        return pl.Series(array.to_numpy(object, na_value=None).tolist(), dtype=pl.String)
    return None


def _with_offsets(clocks: pl.Series, in_utc: pl.Series) -> pl.Series:
    """As text, since polars knows only the zones that have names."""
    minutes = (clocks - in_utc).dt.total_minutes()
    offsets = {
        each: f"{'-' if each < 0 else '+'}{abs(each) // 60:02}:{abs(each) % 60:02}"
        for each in minutes.drop_nulls().unique()
    }
    return _text(clocks) + minutes.replace_strict(offsets, default=None, return_dtype=pl.String)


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
    is_binary = series.dtype == pl.Binary
    return trimmed_or_null(_of_bytes(series) if is_binary else series.cast(pl.String))


def trimmed_or_null(cells: pl.Series) -> pl.Series:
    texts = cells.str.strip_chars()
    return texts.set(blank, None) if (blank := (texts == "").fill_null(False)).any() else texts


def _of_bytes(series: pl.Series) -> pl.Series:
    """Some writers keep text as bytes. Others, such as a UUID's, are given in hexadecimal."""
    try:
        return series.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.Series([_decoded(each or b"") for each in series], dtype=pl.String)


def _decoded(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.hex()
