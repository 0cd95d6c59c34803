"""Typed columns as cells: a host's data frame, or a Parquet file."""

from collections.abc import Callable, Iterator
from hashlib import sha256
from itertools import chain, islice
from typing import Any

import polars as pl

from meterbook.adapters.files.feeds.arrays import UNREADABLE, TextColumn, detail_of, text_columns
from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.feeds.totals import with_totals_marked
from meterbook.adapters.files.tables.frames import columns_of
from meterbook.adapters.files.tables.layout import SAMPLE_LINES
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.sets.rows import CHUNK_TRANSACTIONS_MAX


class FrameCells:
    has_points = True

    def __init__(
        self, slices: Callable[[], Iterator[list[TextColumn]]], columns: FeedColumns
    ) -> None:
        """The first slice has no rows, and gives the headings."""
        self._slices, self._columns = slices, columns

    def batches(self) -> Iterator[pl.DataFrame]:
        row, slices = 1, self._slices()
        headings = [heading for heading, _, _ in next(slices)]
        first = list(islice(slices, 1))
        texts = [texts.head(SAMPLE_LINES).fill_null("") for part in first for _, texts, _ in part]
        rows = list(zip(*texts, strict=True))
        names = list(self._columns.headings) or self._columns.of_table(
            headings, rows, len(rows) < SAMPLE_LINES
        )
        for part in chain(first, slices):
            batch = pl.DataFrame(
                series
                for name, (_, texts, typed) in zip(names, part, strict=True)
                for series in (texts.alias(name), typed.alias(TYPED + name))
            ).with_columns(
                pl.int_range(row, row + pl.len(), dtype=pl.Int64).alias(LINE),
                pl.lit(None, pl.String).alias(FAULT),
            )
            row += len(batch)
            if batch[names[0]].has_nulls():
                batch = batch.filter(pl.any_horizontal(pl.col(names).is_not_null()))
            yield with_totals_marked(batch, self._columns)

    def fingerprint(self) -> str:
        """A SHA-256 of the content."""
        slices = self._slices()
        digest = sha256(ascii([heading for heading, _, _ in next(slices)]).encode())
        for part in slices:
            cells = {f"{at} {kind}": part[at][kind] for at in range(len(part)) for kind in (1, 2)}
            digest.update(pl.DataFrame(cells).write_csv(include_header=False).encode())
        return digest.hexdigest()


def frame_slices(source: Any, name: str) -> Iterator[list[TextColumn]]:
    try:
        arrays = columns_of(source, name)
        starts = range(0, len(arrays[0][1]) if arrays else 0, CHUNK_TRANSACTIONS_MAX)
        for rows in (slice(0), *(slice(at, at + CHUNK_TRANSACTIONS_MAX) for at in starts)):
            yield [
                column
                for heading, array in arrays
                for column in text_columns(str(heading), getattr(array, "iloc", array)[rows])
            ]
    except UNREADABLE as error:
        cause = f"the data frame cannot be read ({detail_of(error)})"
        remedy = "Pass columns of text, numbers and dates."
        raise InputError(Fault(cause, name, remedy=remedy)) from None
