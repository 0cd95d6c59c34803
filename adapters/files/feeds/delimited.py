"""Delimited text as cells: finds the headings under any titles, and streams the rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

import polars as pl

from meterbook.adapters.files.feeds.asides import names_a_balance
from meterbook.adapters.files.feeds.cells import TYPED
from meterbook.adapters.files.feeds.columns import FIELDS, FeedColumns
from meterbook.adapters.files.feeds.directions import direction_of
from meterbook.adapters.files.feeds.headings import REQUIRED, SIDES
from meterbook.adapters.files.feeds.sample import may_be_date
from meterbook.adapters.files.feeds.totals import with_totals_marked
from meterbook.adapters.files.tables.layout import (
    SAMPLE_LINES,
    cleaned,
    find_layout,
    is_number,
    sample_of,
)
from meterbook.adapters.files.tables.lenient import Shape, lenient_batches, row_end, split_row
from meterbook.adapters.files.tables.rows import LINE
from meterbook.adapters.files.tables.spelling import is_date
from meterbook.adapters.files.tables.stream import DAMAGE, OVERLONG, damage_in
from meterbook.adapters.files.text import LINE_CHARACTERS_MAX
from meterbook.domain.errors import Fault, InputError

_HEADER_CHARACTERS_MAX = 50_000
_DATED = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]")
_WORKBOOK_DIGITS = 15
"""The significant digits that Excel keeps of what is typed, and shows of what it works out."""


class DelimitedCells:
    def __init__(
        self,
        pieces: Callable[[], Iterator[str]],
        name: str,
        separator: str | None,
        columns: FeedColumns,
        typed: pl.DataFrame | None = None,
    ) -> None:
        """`typed` flags the cells of a workbook that are numbers, with a row for each line."""
        self._pieces, self._name, self._columns, self._typed = pieces, name, columns, typed
        text = _start(pieces())
        sample, separators = sample_of(text, name, separator)
        lines = [line.removesuffix("\n") for line in sample]
        separator, at = _header(lines, separators, columns) or _likeliest(text, name, separator)
        end = row_end(lines, at, separator)
        header = [" ".join(cell.split()) for cell in _cells(lines[at:end], separator)]
        if len(columns.own_fields(header)) < 2 and any(map(is_date, header)):
            header, end = [""] * len(header), at
        body = list(_rows(lines, end, separator))
        self._headings = header[: _width(header, body) if any(header) else None]
        titles = list(_rows(lines[:at], 0, separator))
        self._names = columns.of_table(self._headings, body, len(lines) < SAMPLE_LINES, titles)
        self._positions = {field: self._names.index(each) for field, each in columns.fields.items()}
        read = [at for field, at in self._positions.items() if field not in ("status", "balance")]
        counts = _cell_counts(len(self._names), header, body)
        if not columns.is_plain:
            counts = self._statement_counts(header, body, max(read, default=0))
        self._shape = Shape(
            separator,
            len(self._names),
            counts,
            end + 1,
            set(read),
            self._is_row,
        )
        self.has_points = separator == "," and typed is None
        for line, title in enumerate(lines[:at], 1):
            if self._is_row(cells := _cells([title], separator)) and self._is_filled(cells):
                cause, remedy = "a transaction stands above the headings", "Move it below them."
                raise InputError(Fault(cause, name, line, remedy=remedy))

    def _statement_counts(
        self, header: list[str], body: list[list[str]], last_read: int
    ) -> tuple[int, ...]:
        """Notes have no say, and a bank may leave the last cells off its rows as a habit."""
        at, width = self._positions.get("date", 0), len(self._names)
        rows = [cells for cells in body if any(map(may_be_date, cells[at : at + 1]))]
        lengths = [len(cells) for cells in rows if last_read < len(cells) < width]
        short = sorted({*lengths}) if 2 * len(lengths) > len(rows) else []
        return (*_cell_counts(width, header, rows), *short)

    def batches(self) -> Iterator[pl.DataFrame]:
        for batch in lenient_batches(self._pieces(), self._shape):
            names = {str(index): name for index, name in enumerate(self._names)}
            frame = self._without_headers(batch).rename(names)
            yield with_totals_marked(self._with_typed(frame), self._columns)

    def _without_headers(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Files that were joined end to end, and printed pages, repeat their header."""
        spellings = {
            spelled(heading)
            for heading in (*self._headings, *FIELDS)
            for spelled in (str, str.lower, str.upper, str.title)
        }
        first = next((self._positions[f] for f in REQUIRED if f in self._positions), 0)
        is_heading = batch[str(first)].is_in(list(spellings))
        if not is_heading.any():
            return batch
        names, repeats = [str(index) for index in range(len(self._names))], []
        found = batch.filter(is_heading).with_columns(pl.col(names).fill_null(""))
        for *cells, lines in found.group_by(names, maintain_order=True).agg(LINE).iter_rows():
            if self._columns.are_headings(cells):
                repeats += lines
            elif len(self._columns.own_fields(cells)) > 2:
                cause = "these headings differ from the first, so the rows below would be misread"
                remedy = "Upload each table as a file of its own."
                raise InputError(Fault(cause, self._name, lines[0], remedy=remedy))
        return batch.filter(~pl.col(LINE).is_in(repeats))

    def _with_typed(self, frame: pl.DataFrame) -> pl.DataFrame:
        if self._typed is None:
            return frame
        return frame.with_columns(
            series
            for flags, name in zip(self._typed[frame[LINE] - 1], self._names, strict=False)
            for series in (_as_shown(frame[name], flags), flags.alias(TYPED + name))
        )

    def _is_row(self, cells: Sequence[str]) -> bool:
        tests = {"date": is_date, **dict.fromkeys(("amount", *SIDES), is_number)}
        return len(cells) >= len(self._names) and any(
            tests[field](cells[position].strip(' "'))
            for field, position in self._positions.items()
            if field in tests
        )

    def _is_filled(self, cells: Sequence[str]) -> bool:
        if not self._columns.is_plain:
            own = {field: cells[at] for field, at in self._positions.items()}
            has_amount = any(is_number(own.get(each, "")) for each in ("amount", *SIDES))
            is_dated = is_date(own.get("date", ""))
            return has_amount and is_dated and not any(map(names_a_balance, cells))
        return all(cells[at] for field, at in self._positions.items() if field in REQUIRED) and (
            "amount" not in self._positions or is_number(cells[self._positions["amount"]])
        )


def _as_shown(cells: pl.Series, is_number: pl.Series) -> pl.Series:
    """A workbook's numbers are floats, whose digits past Excel's own are noise, or were lost."""
    long = cells.filter(is_number & (cells.str.len_bytes() > _WORKBOOK_DIGITS))
    if not len(texts := long.filter(long.str.contains(r"^-?[0-9]+(?:\.[0-9]+)?$")).unique()):
        return cells
    return cells.replace(texts, [_shown(float(text)) for text in texts]).zip_with(is_number, cells)


def _shown(number: float) -> str:
    would_lose_cents = 10 ** (_WORKBOOK_DIGITS - 2) <= abs(number) < 10**_WORKBOOK_DIGITS
    return repr(number).removesuffix(".0") if would_lose_cents else f"{number:.{_WORKBOOK_DIGITS}g}"


def _start(pieces: Iterator[str]) -> str:
    text = ""
    for piece in pieces:
        text += piece
        if text.count("\n") >= SAMPLE_LINES or len(text) > LINE_CHARACTERS_MAX:
            break
    return text


def _cells(lines: Sequence[str], separator: str) -> list[str]:
    return list(map(cleaned, split_row("\n".join(lines), separator)[0]))


def _rows(lines: Sequence[str], at: int, separator: str) -> Iterator[list[str]]:
    """Those that are not blank, from a line on."""
    while at < len(lines):
        start, at = at, row_end(lines, at, separator)
        if any(cells := _cells(lines[start:at], separator)):
            yield cells


def _header(lines: list[str], separators: str, columns: FeedColumns) -> tuple[str, int] | None:
    """The separator and the line with which the most fields are named."""
    best, most = None, (False, 1)
    for at, line in enumerate(lines):
        for separator in separators:
            if len(line) < _HEADER_CHARACTERS_MAX and (separator in line or '"' in line):
                cells = _cells(lines[at : row_end(lines, at, separator)], separator)
                if len(cells) < 2:
                    continue
                if {*REQUIRED} <= (own := columns.own_fields(cells)):
                    return separator, at
                named = own if any(map(_DATED.match, cells)) else columns.named_fields(cells)
                score = "date" in named and bool(named & {"amount", *SIDES}), len(named)
                if score > most:
                    best, most = (separator, at), score
    return best


def _likeliest(text: str, name: str, separator: str | None) -> tuple[str, int]:
    """The header of a table that names no fields, so that its headings can be shown."""
    if (first := text.partition("\n")[0]).endswith(OVERLONG) or len(first) > LINE_CHARACTERS_MAX:
        raise InputError(
            Fault(str(damage_in(first)), name, 1, remedy="Put each row on its own line.")
        )
    if DAMAGE in text[:1024]:
        remedy = "Give a format that docs/feed-files.md lists, or name its --encoding."
        raise InputError(Fault("this is not text, nor a known kind of feed", name, remedy=remedy))
    layout = find_layout(text, name, separator)
    lines = text.split("\n", layout.first_line)
    at = layout.first_line - 1 - any(layout.headings)
    return layout.separator, min(at, len(lines) - 2, SAMPLE_LINES - 1)


def _width(header: list[str], body: list[list[str]]) -> int:
    """A last column with no heading counts if most rows fill it, or if it marks directions.

    Else it is the rows' overflow.
    """
    for column in reversed(range(len(header))):
        filled = sum(any(cells[column : column + 1]) for cells in body)
        if header[column] or 2 * filled > max(len(body), 2):
            return column + 1
        marks = (cells[column] for cells in body if any(cells[column : column + 1]))
        if filled and all(each.isalpha() and direction_of(each) for each in marks):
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
