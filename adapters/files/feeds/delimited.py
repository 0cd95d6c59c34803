"""Delimited text as cells: finds the headings under any titles, and streams the rows."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import polars as pl

from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import Columns
from meterbook.adapters.files.feeds.totals import with_totals_marked
from meterbook.adapters.files.tables.layout import (
    SAMPLE_LINES,
    cleaned,
    find_layout,
    is_number,
    sample_of,
)
from meterbook.adapters.files.tables.lenient import (
    Shape,
    lenient_batches,
    row_end,
    split_row,
)
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.spelling import is_date
from meterbook.adapters.files.tables.stream import DAMAGE
from meterbook.adapters.files.text import LINE_CHARACTERS_MAX
from meterbook.domain.errors import Fault, InputError

_HEADER_CHARACTERS_MAX = 50_000


class DelimitedCells:
    def __init__(
        self,
        pieces: Callable[[], Iterator[str]],
        name: str,
        separator: str | None,
        columns: Columns,
        typed: pl.DataFrame | None = None,
    ) -> None:
        """`typed` flags the cells of a workbook that are numbers, with a row for each line."""
        self._pieces, self._columns, self._typed = pieces, columns, typed
        text = _start(pieces())
        sample, separators = sample_of(text, name, separator)
        lines = [line.removesuffix("\n") for line in sample]
        separator, at = _header(lines, separators, columns) or _likeliest(text, name, separator)
        end = row_end(lines, at, separator)
        header = [" ".join(cell.split()) for cell in _cells(lines[at:end], separator)]
        body = [cells for line in lines[end:] if any(cells := _cells([line], separator))]
        self._headings = header[: _width(header, body)]
        self._names = columns.of_table(self._headings)
        self._positions = {field: self._names.index(each) for field, each in columns.fields.items()}
        self._shape = Shape(
            separator,
            len(self._names),
            _cell_counts(len(self._names), header, body),
            end + 1,
            set(self._positions.values()),
            self._is_row,
        )
        self.has_points = separator == "," and typed is None
        for line, title in enumerate(lines[:at], 1):
            if self._is_row(cells := _cells([title], separator)) and self._is_filled(cells):
                cause, remedy = "a transaction stands above the headings", "Move it below them."
                raise InputError(Fault(cause, name, line, remedy=remedy))

    def batches(self) -> Iterator[pl.DataFrame]:
        for batch in lenient_batches(self._pieces(), self._shape):
            names = {str(index): name for index, name in enumerate(self._names)}
            frame = self._without_headers(batch).rename(names)
            yield with_totals_marked(self._with_typed(frame), self._columns)

    def _without_headers(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Files that were joined end to end, and printed pages, repeat their header."""
        first = self._positions["id"]
        if not (batch[str(first)] == self._headings[first]).any():
            return batch
        same = (
            pl.col(str(index)).fill_null("") == heading
            for index, heading in enumerate(self._headings)
        )
        return batch.filter(~pl.all_horizontal(same))

    def _with_typed(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self._typed is None:
            return frame
        flags = zip(self._typed[frame[LINE] - 1], self._names, strict=False)
        return frame.with_columns(column.alias(TYPED + name) for column, name in flags)

    def _is_row(self, cells: Sequence[str]) -> bool:
        tests = {"date": is_date, "amount": is_number}
        return len(cells) >= len(self._names) and any(
            tests[field](cells[position].strip(' "'))
            for field, position in self._positions.items()
            if field in tests
        )

    def _is_filled(self, cells: Sequence[str]) -> bool:
        needed = ("id", "date", "account", "type", "amount")
        return all(cells[at] for field, at in self._positions.items() if field in needed) and (
            "amount" not in self._positions or is_number(cells[self._positions["amount"]])
        )


def _start(pieces: Iterator[str]) -> str:
    text = ""
    for piece in pieces:
        text += piece
        if text.count("\n") >= SAMPLE_LINES or len(text) > LINE_CHARACTERS_MAX:
            break
    return text


def _cells(lines: Sequence[str], separator: str) -> list[str]:
    return list(map(cleaned, split_row("\n".join(lines), separator)[0]))


def _header(lines: list[str], separators: str, columns: Columns) -> tuple[str, int] | None:
    """The separator and the line with which the most fields are named."""
    best, most = None, 1
    for at, line in enumerate(lines):
        for separator in separators:
            if len(line) < _HEADER_CHARACTERS_MAX and (separator in line or '"' in line):
                cells = _cells(lines[at : row_end(lines, at, separator)], separator)
                if (count := columns.count_fields(cells)) > most:
                    best, most = (separator, at), count
    return best


def _likeliest(text: str, name: str, separator: str | None) -> tuple[str, int]:
    """The header of a table that names no fields, so that its headings can be shown."""
    if DAMAGE in text[:1024]:
        remedy = "Give a format that docs/feed-files.md lists, or name its --encoding."
        raise InputError(Fault("this is not text, nor a known kind of feed", name, remedy=remedy))
    layout = find_layout(text, name, separator)
    lines = text.split("\n", layout.first_line)
    at = layout.first_line - 1 - any(layout.headings)
    return layout.separator, min(at, len(lines) - 2, SAMPLE_LINES - 1)


def _width(header: list[str], body: list[list[str]]) -> int:
    """A last column with no heading counts only if most rows fill it. Else it is their overflow."""
    for column in reversed(range(len(header))):
        filled = sum(any(cells[column : column + 1]) for cells in body)
        if header[column] or 2 * filled > max(len(body), 2):
            return column + 1
    return len(header)


def _cell_counts(width: int, header: list[str], body: list[list[str]]) -> tuple[int, ...]:
    """A further blank cell is believed only as a habit: in one row, it may be a split `1,234`."""
    counts = Counter(len(cells) for cells in body if not any(cells[width:]))
    habits = (
        count
        for count, rows in counts.items()
        if width <= count <= 2 * len(header) and 2 * rows > max(len(body), 2)
    )
    return tuple(dict.fromkeys(chain(habits, [len(header), width])))
