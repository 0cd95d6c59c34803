"""The rows of an archive's files as those of one feed: each names its file, and comes once."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from meterbook.adapters.files.feeds.bank.bank_file import ENTRY_FIELDS, BankEntry, BankFile
from meterbook.domain.feeds.sets.rows import ATTRIBUTE

MEMBER = "file"
"""The attribute that names a row's file."""


def with_members(
    entries: Iterator[BankEntry], file: BankFile, spans_files: bool
) -> Iterator[BankEntry]:
    """Adds each entry's file, and numbers the statements through the archive."""
    statements, latest = 0, None
    for line, statement, *values in entries:
        if (own := (statement, 0 if spans_files else file.members_begun)) != latest:
            statements, latest = statements + 1, own
        yield line, statements, *values, file.member


class ArchiveRows:
    """Remembers eight bytes for each row."""

    def __init__(self) -> None:
        self.repeats = Counter[str]()
        """How many rows of each file were left out."""
        self._seen = np.empty(0, np.uint64)

    def of(self, rows: pl.DataFrame) -> pl.DataFrame:
        """An id that comes again with other content stays, to be reported as a duplicate."""
        hashes = rows.select(ENTRY_FIELDS).hash_rows()
        values = hashes.to_numpy()
        is_seen = self._seen.searchsorted(values, "right") > self._seen.searchsorted(values)
        is_repeat = (pl.Series(is_seen) | ~hashes.is_first_distinct()) & rows["id"].is_not_null()
        new = np.sort(values[~is_seen])
        self._seen = np.insert(self._seen, self._seen.searchsorted(new), new)
        self.repeats.update(rows[ATTRIBUTE + MEMBER].filter(is_repeat).fill_null(""))
        named = pl.format("in {}, {}", pl.col(ATTRIBUTE + MEMBER).fill_null(""), "fault")
        return rows.filter(~is_repeat).with_columns(fault=named)
