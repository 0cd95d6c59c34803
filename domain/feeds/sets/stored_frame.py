"""A frame as a blob holds it: in parts, each of some columns.

A step reads a few columns and changes fewer. So a column is decoded when it is asked for, and a
part whose columns have not changed goes into the next blob as it is. A column that seldom changes
from row to row is a part by itself: an Arrow stream of its runs, with the first row of each. The
others that were written together are one Parquet file.

A blob is `MBTX` and a byte for the version, then sections, each after its length. A frame is one
section of JSON, with its height, its columns and those of each part, and then one for each part.
In version 1, a frame is a single Parquet file.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from io import BytesIO
from typing import Self

import numpy as np
import polars as pl

from meterbook.domain.errors import StoreError
from meterbook.domain.feeds.sets.runs import run_numbers, starts

_MAGIC, _VERSION = b"MBTX", 2
_LENGTH_BYTES = 8
_FIRST_ROW = ":first row"
"""A part that has this column has a row for each run."""
_RUN_ROWS_MIN = 6
"""On average, for a column to be kept by its runs."""
_NO_SCHEMA = pl.Schema()


@dataclass(frozen=True, eq=False)
class _Part:
    names: Sequence[str]
    data: bytes

    @classmethod
    def of_runs(cls, column: pl.Series, firsts: pl.Series) -> Self:
        values = column[firsts]
        values = values.cast(pl.String) if isinstance(column.dtype, pl.Enum) else values
        runs, level = pl.DataFrame([values, firsts]), pl.CompatLevel.oldest()
        runs.write_ipc_stream(buffer := BytesIO(), compression="lz4", compat_level=level)
        return cls(runs.columns, buffer.getvalue())

    @classmethod
    def of_columns(cls, frame: pl.DataFrame) -> Self:
        frame = frame.cast({pl.Enum: pl.String}) if pl.Enum in frame.dtypes else frame
        frame.write_parquet(buffer := BytesIO(), compression="lz4", statistics=False)
        return cls(frame.columns, buffer.getvalue())

    @cached_property
    def runs(self) -> pl.DataFrame:
        return pl.read_ipc_stream(self.data)


class StoredFrame:
    """With a schema, a column that holds nothing is left out of the blob."""

    def __init__(
        self, height: int, names: Sequence[str], parts: Sequence[_Part], schema: pl.Schema
    ) -> None:
        self.height, self.names, self._schema = height, list(names), schema
        self._parts = {name: part for part in parts for name in part.names if name != _FIRST_ROW}
        self._columns: dict[str, pl.Series] = {}

    @classmethod
    def of(cls, frame: pl.DataFrame, schema: pl.Schema = _NO_SCHEMA) -> Self:
        made = cls(frame.height, (), (), schema)
        made.put(frame)
        return made

    def put(self, columns: pl.DataFrame) -> None:
        """Add or replace whole columns."""
        for each in map(self._typed, columns):
            self.names += [each.name] * (each.name not in self.names)
            self._parts.pop(each.name, None)
            self._columns[each.name] = each

    def read(self, names: Sequence[str], rows: pl.Series | None = None) -> pl.DataFrame:
        """Some columns, of all rows or of those with these numbers."""
        self._decode(names)
        return pl.DataFrame([self._column(name, rows) for name in names])

    def _decode(self, names: Sequence[str]) -> None:
        """The columns of one Parquet file are read together."""
        wanted: dict[_Part, list[str]] = defaultdict(list)
        for name in (name for name in names if name not in self._columns):
            if (part := self._parts.get(name)) and _FIRST_ROW not in part.names:
                wanted[part].append(name)
        for part, own in wanted.items():
            found = pl.read_parquet(part.data, columns=own, parallel="none")
            self._columns |= {each.name: self._typed(each) for each in found}

    def _column(self, name: str, rows: pl.Series | None) -> pl.Series:
        if name in self._columns:
            return self._columns[name] if rows is None else self._columns[name][rows]
        height = self.height if rows is None else len(rows)
        if name not in self._parts:
            return _nulls(self._schema[name], 1 << height.bit_length()).slice(0, height).alias(name)
        values, firsts = self._parts[name].runs.get_columns()
        values = self._typed(values)
        if rows is None:
            numbers = pl.Series(run_numbers(firsts.to_numpy(), height))
            return self._columns.setdefault(name, values[numbers])
        if len(values) == 1:
            return values.new_from_index(0, height)
        return values[pl.Series(run_numbers(firsts.to_numpy(), self.height)[rows.to_numpy()])]

    def revise(self, rows: pl.Series, values: pl.DataFrame) -> None:
        """Give the rows with these numbers new values in some columns."""
        is_whole = len(rows) == self.height and rows.is_sorted()
        places = np.arange(self.height, dtype=np.uint32)
        places[rows.to_numpy()] = np.arange(self.height, self.height + len(rows))
        for new in values:
            if new.name in self.names:
                old = self.read([new.name]).to_series()
                if not new.dtype.is_nested() and new.equals(old if is_whole else old[rows]):
                    continue
            elif new.null_count() == len(new):
                continue
            else:
                old = new.clear(self.height)
            whole = new if is_whole else pl.concat([old, new], rechunk=True)[pl.Series(places)]
            self.put(whole.to_frame())

    def sections(self) -> Iterator[bytes]:
        parts = [
            part
            for part in dict.fromkeys(self._parts.values())
            if all(name in self._parts or name == _FIRST_ROW for name in part.names)
        ]
        kept = {name for part in parts for name in part.names}
        new = self.read([name for name in self.names if name not in kept])
        if self._schema:
            new = pl.DataFrame([each for each in new if each.null_count() < self.height])
        parts += _parts_of(new)
        names = [name for name in self.names if name in kept or name in new]
        yield json.dumps([self.height, names, [part.names for part in parts]]).encode()
        yield from (part.data for part in parts)

    def _typed(self, column: pl.Series) -> pl.Series:
        kind = self._schema.get(column.name, column.dtype)
        return column if kind == column.dtype else column.cast(kind)


@lru_cache(maxsize=32)
def _nulls(kind: pl.DataType, height: int) -> pl.Series:
    return pl.Series(dtype=kind).clear(height)


def _parts_of(frame: pl.DataFrame) -> Iterator[_Part]:
    others = []
    for each in frame:
        if len(firsts := starts(each)) * _RUN_ROWS_MIN <= max(frame.height, _RUN_ROWS_MIN):
            yield _Part.of_runs(each, pl.Series(_FIRST_ROW, firsts))
        else:
            others.append(each)
    if others:
        yield _Part.of_columns(pl.DataFrame(others))


def as_blob(*frames: StoredFrame) -> bytes:
    sections = (section for frame in frames for section in frame.sections())
    sized = (each for one in sections for each in (len(one).to_bytes(_LENGTH_BYTES), one))
    return b"".join([_MAGIC, bytes([_VERSION]), *sized])


def frames_in(blob: bytes, *schemas: pl.Schema) -> Iterator[StoredFrame]:
    if blob[: len(_MAGIC) + 1] not in (_MAGIC + bytes([each]) for each in (1, _VERSION)):
        raise StoreError("a blob of transactions has a newer format. Upgrade Meterbook.")
    sections = _sections(blob)
    for schema, first in zip(schemas or [_NO_SCHEMA], sections, strict=False):
        if blob[len(_MAGIC)] == 1:
            yield StoredFrame.of(pl.read_parquet(first), schema)
        else:
            height, names, parts = json.loads(first)
            own = [_Part(each, next(sections)) for each in parts]
            yield StoredFrame(height, names, own, schema)


def _sections(blob: bytes) -> Iterator[bytes]:
    at = len(_MAGIC) + 1
    while at < len(blob):
        start = at + _LENGTH_BYTES
        at = start + int.from_bytes(blob[at:start])
        yield blob[start:at]


def encode(frame: pl.DataFrame) -> bytes:
    return as_blob(StoredFrame.of(frame))


def decode(blob: bytes, names: Sequence[str] | None = None) -> pl.DataFrame:
    """A blob of one frame."""
    frame = next(frames_in(blob))
    return frame.read(names or frame.names)
