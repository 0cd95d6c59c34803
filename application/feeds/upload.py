"""Takes a file in. It is staged whole before anything is stored, and counts from one commit."""

from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import IO

import numpy as np
import polars as pl

from meterbook.application.batches.batch import Done
from meterbook.application.batches.overlap import overlapped
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import report
from meterbook.application.feeds.claims import (
    Hashes,
    are_among,
    hashes_of,
    holders_of,
    replace_failed,
)
from meterbook.application.feeds.rows import FEEDS, FeedRow
from meterbook.application.ports.feed_files import FeedFile
from meterbook.application.ports.store import Commit, Store
from meterbook.domain.feeds.chunk import Extent, TransactionChunk
from meterbook.domain.feeds.feed import STANDING, Feed, Totals
from meterbook.domain.feeds.header import Header
from meterbook.domain.feeds.sets.chunk_state import ChunkState
from meterbook.domain.feeds.sets.claims import (
    claim,
    extent_of,
    giving_way,
    reject_bad_rows,
    totals_of,
)
from meterbook.domain.feeds.sets.stored_frame import encode

_COMMIT_BYTES_MAX = 32 * 2**20
_CHUNK_BYTES_MAX = 64 * 2**20
"""A chunk ends early past this, which takes rows of over a kilobyte."""
_IS_SOUND = pl.col("fault").is_null()


class Staged:
    """A file's chunks, encoded in a temporary file."""

    def __init__(self, spool: IO[bytes], frames: Iterable[pl.DataFrame], chunk_size: int) -> None:
        self._spool, self._sizes = spool, list[int]()
        self.extents: list[Extent] = []
        self.totals, self.is_stored = Totals(), False
        hashes = [np.zeros(0, np.uint64)]
        for blob, extent, totals, own in overlapped(_staged, _in_chunks(frames, chunk_size)):
            self._sizes.append(spool.write(blob))
            self.extents.append(extent)
            self.totals = self.totals.plus(totals)
            hashes.append(own)
        self.hashes: Hashes = np.concatenate(hashes)
        self.hashes.sort()

    def blobs(self) -> Iterator[bytes]:
        self._spool.seek(0)
        return map(self._spool.read, self._sizes)

    def store_if_large(self, store: Store) -> None:
        """Blobs that no event names are harmless, and the next try finds them there."""
        if sum(self._sizes) > _COMMIT_BYTES_MAX:
            for blob in self.blobs():
                store.commit(Commit((), blobs={sha256(blob).hexdigest(): blob}))
            self.is_stored = True


def _staged(rows: pl.DataFrame) -> tuple[bytes, Extent, Totals, Hashes]:
    sound = rows["id"].filter(rows["fault"].is_null())
    return encode(rows), extent_of(rows), totals_of(rows), hashes_of(sound)


def _in_chunks(frames: Iterable[pl.DataFrame], size: int) -> Iterator[pl.DataFrame]:
    rest: pl.DataFrame | None = None
    for frame in frames:
        rest = frame if rest is None else pl.concat([rest, frame], how="diagonal")
        while rest.height >= size:
            yield rest.head(size).rechunk()
            rest = rest.slice(size)
        if rest.estimated_size() > _CHUNK_BYTES_MAX:
            yield rest.rechunk()
            rest = None
    if rest is not None and rest.height:
        yield rest.rechunk()


def twin_of(rows: Iterable[FeedRow], file: FeedFile) -> str | None:
    """The feed that this very file made, unless it is invalid or canceled."""
    return next(
        (row.id for row in rows if row.sha256 == file.sha256 and row.status in STANDING), None
    )


def accept(
    work: UnitOfWork, source: str, file: FeedFile, header: Header, staged: Staged
) -> tuple[Feed, Done | None]:
    """None says that the file was there already."""
    known = work.select(FEEDS, source=source)
    if twin := twin_of(known, file):
        return work.get(Feed, twin), None
    feed = Feed.upload(
        source,
        len(known) + 1,
        work.by,
        file=file.name,
        format=file.format,
        sha256=file.sha256,
        header=header,
        totals=staged.totals,
        chunks=len(staged.extents),
    )
    work.add(feed)
    hashes, done, replaced = staged.hashes, Done(), []
    holders = holders_of(work, source, staged.extents, hashes)
    doubtful = np.union1d(hashes[1:][hashes[1:] == hashes[:-1]], hashes_of(holders["id"]))
    for key, extent, blob in zip(feed.chunk_ids, staged.extents, staged.blobs(), strict=True):
        statuses = ChunkState.uploaded(feed.id, source, blob, extent.count)
        reject_bad_rows(statuses)
        if len(doubtful):
            asking = pl.lit(pl.Series(are_among(hashes_of(statuses.rows["id"]), doubtful)))
            rows = statuses.rows.filter(asking & _IS_SOUND)
            replaced.append(giving_way(rows, holders, feed.id))
            holders = claim(statuses, rows, holders.join(replaced[-1], on="id", how="anti"))
        chunk = TransactionChunk.upload(
            key,
            work.by,
            feed=feed.id,
            source=source,
            rows=sha256(blob).hexdigest() if staged.is_stored else work.blobs.keep(blob),
            extent=extent,
            standing=work.blobs.keep(statuses.encoded()),
            census=statuses.census(),
        )
        work.add(chunk)
        report(statuses, done)
    if replaced:
        replace_failed(work, pl.concat(replaced), done)
    return feed, done
