"""The way in: tells a feed's format from its content, and picks the reader."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from os import PathLike
from pathlib import Path

import polars as pl

from meterbook.adapters.files.feeds.bank.reader import bank_format, open_archive, open_bank_file
from meterbook.adapters.files.feeds.cells import CellSource
from meterbook.adapters.files.feeds.columns import FeedColumns
from meterbook.adapters.files.feeds.content import OTHER_FORMAT, FeedContent
from meterbook.adapters.files.feeds.delimited import DelimitedCells
from meterbook.adapters.files.feeds.frames import FrameCells, frame_slices
from meterbook.adapters.files.feeds.json_lines import JsonCells
from meterbook.adapters.files.feeds.parquet import parquet_slices
from meterbook.adapters.files.feeds.records import RecordCells, fingerprint
from meterbook.adapters.files.feeds.table_feed import TableFeed
from meterbook.adapters.files.protected import note_input
from meterbook.adapters.files.tables.archive import is_workbook
from meterbook.adapters.files.tables.stream import BLOCK_BYTES, file_encoding, pieces
from meterbook.adapters.files.tables.workbook import sheet_with_numbers
from meterbook.adapters.files.text import guess_doubt, lines_of, read_bytes
from meterbook.application.ports.feed_files import FeedFile, FeedSource
from meterbook.domain.errors import Fault, InputError
from meterbook.domain.feeds.source import FeedFormat, FeedLayout

_DATA_NAME = "data"
_PARQUET = b"PAR1"
_OBJECT = re.compile(r'\s*\{\s*["}\']')
_DOCUMENT = re.compile(r'\s*(?:\[\s*[{\]]|\{[ \t]*\n\s*")')
_XML = re.compile(r"\s*<[?!A-Za-z]")
_SWIFT = re.compile(r"\s*(?:\{1:F|:20:.*\s+:2[135][A-Z]?:)")
_SAMPLE_CHARACTERS = 2**16


def read_feed_file(source: FeedSource, layout: FeedLayout) -> FeedFile:
    """Open a feed, or raise InputError. Its rows are read as its frames are asked for."""
    if isinstance(source, str | PathLike):
        note_input(Path(source))
        content = FeedContent(Path(source))
        if content.members:
            return _GuardedFeed(open_archive(content, layout), content)
        format = layout.format or _marked_format(content)
        if not format or format in ("csv", "jsonl", "parquet"):
            return _GuardedFeed(_table(content, format, layout), content)
        bank = open_bank_file(content.path, content.name, content.sha256, format, layout)
        return _GuardedFeed(bank, content)
    columns = FeedColumns(layout, _DATA_NAME)
    if isinstance(source, Sequence) and not isinstance(source, bytes | bytearray):
        records = RecordCells(source, columns)
        return TableFeed(_DATA_NAME, "jsonl", fingerprint(source), records, columns, layout)
    if not (
        isinstance(source, pl.DataFrame) or (hasattr(source, "iloc") and hasattr(source, "columns"))
    ):
        remedy = "Pass a path, a polars or pandas data frame, or a list of dicts."
        raise InputError(Fault(f"cannot read a {type(source).__name__}", remedy=remedy))
    cells = FrameCells(partial(frame_slices, source, _DATA_NAME), columns)
    return TableFeed(_DATA_NAME, "parquet", cells.fingerprint(), cells, columns, layout)


class _GuardedFeed:
    """Keeps a feed's content in place while it is read, and refuses it if it changed meanwhile."""

    def __init__(self, feed: FeedFile, content: FeedContent) -> None:
        self.name, self.format, self.sha256 = feed.name, feed.format, feed.sha256
        self.header, self.warnings = feed.header, feed.warnings
        self._feed, self._content = feed, content

    def frames(self) -> Iterator[pl.DataFrame]:
        yield from self._feed.frames()
        self._content.check_unchanged()
        self.header, self.warnings = self._feed.header, self._feed.warnings


def _marked_format(content: FeedContent) -> FeedFormat | None:
    """The format, if the first bytes tell it."""
    return "parquet" if content.head.startswith(_PARQUET) else bank_format(content.head)


def _table(content: FeedContent, format: FeedFormat | None, layout: FeedLayout) -> TableFeed:
    path, name, columns = content.path, content.name, FeedColumns(layout, content.name)

    def feed(format: FeedFormat, cells: CellSource) -> TableFeed:
        return TableFeed(name, format, content.sha256, cells, columns, layout)

    if format == "parquet":
        return feed("parquet", FrameCells(partial(parquet_slices, path, name), columns))
    if format in (None, "csv") and is_workbook(content.head, path):
        sheet, typed = sheet_with_numbers(read_bytes(path), name, layout.sheet)
        separator = layout.separator if typed is None else ","
        lines = partial(lines_of, sheet, joined_to=BLOCK_BYTES)
        return feed("csv", DelimitedCells(lines, name, separator, columns, typed))
    encoding = file_encoding(path, content.head, name, layout.encoding)
    text = partial(pieces, path, name, encoding)
    if (format or _text_format(text, name)) == "jsonl":
        table = feed("jsonl", JsonCells(text, columns))
    else:
        table = feed("csv", DelimitedCells(text, name, layout.separator, columns))
    if not layout.encoding and (doubt := guess_doubt(encoding, name)):
        table.warn(doubt)
    return table


def _text_format(text: Callable[[], Iterator[str]], name: str) -> FeedFormat:
    start = next(text(), "")[:_SAMPLE_CHARACTERS]
    if _DOCUMENT.match(start):
        cause = "this is a JSON document, not JSON Lines"
        remedy = "Put each transaction on a line of its own, as `jq -c '.[]'` does."
        raise InputError(Fault(cause, name, remedy=remedy))
    if _XML.match(start):
        cause = "this is XML, but not a camt or OFX statement"
        raise InputError(Fault(cause, name, remedy="Check the file, or give --format."))
    if _SWIFT.match(start):
        cause = "this is a SWIFT MT message, but not an MT940 or MT942 statement"
        raise InputError(Fault(cause, name, remedy=OTHER_FORMAT))
    # The first line may be the bad one, so the lines after it have a say.
    objects = [bool(_OBJECT.match(line)) for line in start.split("\n") if line.strip()][:20]
    return "jsonl" if objects and (objects[0] or 2 * sum(objects) >= len(objects)) else "csv"
