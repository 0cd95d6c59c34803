"""The way in: tells a feed's format from its content, and picks the reader."""

from collections.abc import Sequence
from functools import partial
from hashlib import sha256
from os import PathLike
from pathlib import Path

from meterbook.adapters.files.feeds.columns import Columns
from meterbook.adapters.files.feeds.delimited import DelimitedCells
from meterbook.adapters.files.feeds.records import RecordCells, fingerprint
from meterbook.adapters.files.feeds.table_feed import TableFeed
from meterbook.adapters.files.tables.stream import blocks, file_encoding, pieces
from meterbook.application.feeds.files import FeedFile, FeedSource
from meterbook.domain.feeds.source import FeedLayout


def read_feed_file(source: FeedSource, layout: FeedLayout) -> FeedFile:
    if isinstance(source, str | PathLike):
        path, digest = Path(source), sha256()
        for block in blocks(path):
            digest.update(block)
        encoding = file_encoding(path, next(blocks(path), b"")[:65536], path.name, layout.encoding)
        columns = Columns(layout, path.name)
        text = partial(pieces, path, path.name, encoding)
        cells = DelimitedCells(text, path.name, layout.separator, columns)
        return TableFeed(path.name, "csv", digest.hexdigest(), cells, columns, layout)
    assert isinstance(source, Sequence)
    columns = Columns(layout, "data")
    records = RecordCells(source, columns)
    return TableFeed("data", "jsonl", fingerprint(source), records, columns, layout)
