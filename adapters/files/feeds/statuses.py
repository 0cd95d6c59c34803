"""Rows that the bank has not booked: pending, failed or canceled."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.feeds.words import meanings
from meterbook.adapters.files.tables.lenient import FAULT
from meterbook.adapters.files.tables.rows import LINE
from meterbook.domain.errors import Fault

_STATUSES_MAX = 50
"""A column with more values than this in a batch is free text, whatever its heading."""
_SHOWN_MAX = 5


class Statuses:
    """Takes them out of a statement. A plain feed keeps them, since its rules may price them."""

    def __init__(self, columns: FeedColumns, is_asked: bool) -> None:
        self._columns, self._is_asked = columns, is_asked
        self._unbooked, self._unknown = Counter[str](), Counter[str]()
        self._unbooked_line = self._unknown_line = 0

    @property
    def _are_left_out(self) -> bool:
        return self._is_asked or not self._columns.is_plain

    @property
    def count_left_out(self) -> int:
        return self._unbooked.total() if self._are_left_out else 0

    def booked(self, cells: pl.DataFrame) -> pl.DataFrame:
        if column := self._columns.fields.get("status"):
            cells = self._without_unbooked(cells, cells[column], is_status=True)
        if not self._columns.is_plain:
            # Some banks write the word in place of the date.
            words = cells["date"].set(cells["date"].str.contains("[0-9]").fill_null(False), None)
            cells = self._without_unbooked(cells, words, is_status=False)
        return cells

    def _without_unbooked(
        self, cells: pl.DataFrame, words: pl.Series, is_status: bool
    ) -> pl.DataFrame:
        words = words.set(cells[FAULT].is_not_null(), None)
        texts = words.drop_nulls().value_counts(sort=True, name="rows").head(_STATUSES_MAX)
        unbooked = {text: n for text, n in texts.rows() if "unbooked_word" in meanings(text)}
        if is_status and self._are_left_out:
            known = {"booked_word", "unbooked_word"}
            if unknown := {text: n for text, n in texts.rows() if not meanings(text) & known}:
                self._unknown.update(unknown if len(self._unknown) < _STATUSES_MAX else {})
                first = cells.filter(words.is_in(list(unknown)))[LINE][0]
                self._unknown_line = self._unknown_line or first
        if not unbooked:
            return cells
        is_unbooked = words.is_in(list(unbooked)).fill_null(False)
        self._unbooked.update(unbooked)
        self._unbooked_line = self._unbooked_line or cells.filter(is_unbooked)[LINE][0]
        return cells.filter(~is_unbooked) if self._are_left_out else cells

    def doubts(self, name: str) -> Iterator[Fault]:
        if self._unbooked:
            fate, remedy = "left out", "To keep them, give --column status=none."
            if not self._are_left_out:
                fate, remedy = "taken", "To leave them out, give --column status=HEADING."
            cause = f"rows that are not booked are {fate}: {_listed(self._unbooked)}"
            has_column = "status" in self._columns.fields
            yield Fault(cause, name, self._unbooked_line, remedy=remedy if has_column else "")
        if self._unknown:
            cause = f"rows of an unknown status are taken as booked: {_listed(self._unknown)}"
            yield Fault(cause, name, self._unknown_line)


def _listed(counts: Counter[str]) -> str:
    shown = [f"{count:,} {text[:40]!r}" for text, count in counts.most_common(_SHOWN_MAX)]
    return ", ".join(shown + ["..."] * (len(counts) > _SHOWN_MAX))
