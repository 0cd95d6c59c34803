"""Mappings as cells: a host's dicts, and the objects of JSON Lines."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from hashlib import sha256
from itertools import chain

import polars as pl

from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import ATTRIBUTES_MAX, FeedColumns
from meterbook.adapters.files.feeds.headings import column_name
from meterbook.adapters.files.feeds.values import NumberText, RecordError, cell_of, encodable
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE

NESTING_MAX = 8
BATCH_RECORDS_MAX = 10_000

_SCALARS = (NumberText, int, float, Decimal, date, type(None))
"""They are told from a mapping faster by their types than by `isinstance`."""


Record = dict[str, tuple[str, str | None, bool]]
"""For each column: its heading, its text, and whether that was a number."""


def flattened(record: object, prefix: str = "", depth: int = 0) -> Record:
    if type(record) is not dict and not isinstance(record, Mapping):
        raise RecordError(f"the row is not a mapping of headings to values: {_shown(record)}")
    if depth > NESTING_MAX:
        raise RecordError(f"{prefix[:40]!r} is nested more than {NESTING_MAX} deep")
    cells: Record = {}
    for key, value in record.items():
        heading, column = _named(f"{prefix}{key}")
        if type(value) is str and value.isascii() and column not in cells:
            cells[column] = heading, value.strip() or None, False
            continue
        if type(value) not in _SCALARS and isinstance(value, Mapping):
            inner = flattened(value, f"{heading}_", depth + 1)
        else:
            inner = {column: (heading, *cell_of(value))}
        if not cells.keys().isdisjoint(inner):
            raise RecordError(f"the key {heading[:40]!r} comes twice")
        cells |= inner
    return cells


@lru_cache(1024)
def _named(heading: str) -> tuple[str, str]:
    return encodable(heading), column_name(heading)


def _shown(value: object) -> str:
    return ascii(value[:40]) if isinstance(value, str) else type(value).__name__


def record_of(value: object, columns: FeedColumns) -> Record | RecordError:
    """A mapping's cells, whose headings are made known; or why it cannot be a row."""
    try:
        record = flattened(value)
    except RecordError as error:
        return error
    if not record.keys() <= columns.headings.keys():
        if not columns.has_room(record):
            return RecordError(f"the row's keys would make more than {ATTRIBUTES_MAX} attributes")
        for column, (heading, _, _) in record.items():
            columns.headings.setdefault(column, heading)
    return record


def batch_of(records: Sequence[tuple[int, Record | RecordError]]) -> pl.DataFrame:
    sound = [{} if isinstance(each, RecordError) else each for _, each in records]
    faults = [str(each) if isinstance(each, RecordError) else None for _, each in records]
    series = [
        pl.Series(LINE, [line for line, _ in records], pl.Int64),
        pl.Series(FAULT, faults, pl.String),
    ]
    blank = "", None, False
    for column in dict.fromkeys(chain.from_iterable(sound)):
        cells = [each.get(column, blank) for each in sound]
        series.append(pl.Series(column, [cell[1] for cell in cells], pl.String))
        series.append(pl.Series(TYPED + column, [cell[2] for cell in cells], pl.Boolean))
    return pl.DataFrame(series)


class RecordCells:
    has_points = True

    def __init__(self, records: Sequence[object], columns: FeedColumns) -> None:
        self._records, self._columns = records, columns

    def batches(self) -> Iterator[pl.DataFrame]:
        for start in range(0, len(self._records), BATCH_RECORDS_MAX):
            part = self._records[start : start + BATCH_RECORDS_MAX]
            rows = [
                (row, record_of(each, self._columns)) for row, each in enumerate(part, start + 1)
            ]
            self._columns.assign(batch := batch_of(rows))
            yield batch


def fingerprint(records: Iterable[object]) -> str:
    """A SHA-256 of the content, whatever the order of each record's keys."""
    digest = sha256()
    for record in records:
        try:
            content = json.dumps(sorted(flattened(record).items()))
        except RecordError as error:
            content = str(error)
        digest.update(f"{content}\n".encode(errors="replace"))
    return digest.hexdigest()
