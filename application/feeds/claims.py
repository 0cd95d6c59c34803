"""Finds which transactions hold the ids that others bring, and passes on the ids that fall free."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from meterbook.application.batches.batch import Done
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import advance, opened
from meterbook.application.feeds.rows import CHUNKS, FEEDS, PASSAGES, ChunkRow
from meterbook.application.ports.store import Condition, Query, where
from meterbook.domain.feeds.chunk import Extent, TransactionChunk
from meterbook.domain.feeds.feed import STANDING, Feed
from meterbook.domain.feeds.sets.chunk_state import LACKS_ITS_ID, ChunkState
from meterbook.domain.feeds.sets.claims import HOLDERS, claim, give_way, giving_way, holders_in
from meterbook.domain.feeds.sets.frames import among
from meterbook.domain.feeds.sets.stored_frame import decode

Hashes = NDArray[np.uint64]
"""Of ids, at 8 bytes each. They only narrow a search: ids themselves are compared, and stored."""


def hashes_of(ids: pl.Series) -> Hashes:
    return ids.hash().to_numpy()


def are_among(hashes: Hashes, ordered: Hashes) -> NDArray[np.bool_]:
    if not len(ordered):
        return np.zeros(len(hashes), np.bool_)
    found: NDArray[np.bool_] = ordered.take(np.searchsorted(ordered, hashes), mode="clip") == hashes
    return found


def chunks_spanning(
    work: UnitOfWork, source: str | None, extents: Sequence[Extent], *more: Condition
) -> list[ChunkRow]:
    """The chunks whose range of ids meets any of these."""
    spans = [(each.first_id, each.last_id) for each in extents if each.first_id and each.last_id]
    if not spans:
        return []
    first, last = min(each[0] for each in spans), max(each[1] for each in spans)
    overlap = where(("last_id", ">=", first), ("first_id", "<=", last), *more, source=source)
    # Steps change these rows all the time, and no step changes who holds an id without its feed.
    work.damage.require_answerable(query := Query(CHUNKS, overlap))
    return work.store.select(query)


def holders_of(
    work: UnitOfWork, source: str, extents: Sequence[Extent], ordered: Hashes
) -> pl.DataFrame:
    found = [HOLDERS.to_frame()]
    for row in chunks_spanning(work, source, extents):
        if row.canceled < row.transactions:
            ids = decode(work.blobs.get(row.rows, "transactions"), ["id"])["id"]
            if (hits := are_among(hashes_of(ids), ordered)).any():
                statuses = opened(work, work.get(TransactionChunk, row.id))
                found.append(holders_in(statuses, pl.lit(pl.Series(hits))))
    return pl.concat(found)


def replace_failed(work: UnitOfWork, replaced: pl.DataFrame, done: Done) -> None:
    """Failed transactions whose ids were taken by mended ones become invalid."""
    for (key,), own in replaced.group_by("holder", maintain_order=True):
        for chunk in work.get_all(TransactionChunk, work.get(Feed, str(key)).chunk_ids):
            extent = chunk.state.extent
            if own["holder_line"].is_between(extent.first_line, extent.last_line).any():
                give_way(statuses := opened(work, chunk), own)
                advance(work, chunk, statuses, "resend")
    done.outcomes["transaction replaced"] += replaced.height


def pass_on_ids(work: UnitOfWork, freed: Feed, step: str) -> None:
    """Transactions that were invalid only for the sake of a feed's now stand in its place."""
    source = freed.state.source
    extents = [each.state.extent for each in work.get_all(TransactionChunk, freed.chunk_ids)]
    numbers = {row.id: row.number for row in work.select(FEEDS, source=source, status=STANDING)}
    rows = chunks_spanning(work, source, extents, ("duplicates", ">", 0))
    order = sorted((numbers[row.feed], row.id) for row in rows if row.feed in numbers)
    chunks = work.get_all(TransactionChunk, (key for _, key in order))
    if not chunks:
        return
    asked = np.concatenate([hashes_of(_repeats(opened(work, each))["id"]) for each in chunks])
    holders = holders_of(work, source, [each.state.extent for each in chunks], np.unique(asked))
    for chunk in chunks:
        statuses = opened(work, chunk)
        holders = claim(statuses, _repeats(statuses), holders)
        advance(work, chunk, statuses, step)


def admit_mended(work: UnitOfWork, cycles: Collection[str]) -> int:
    """Resends that came before their transactions had failed now take their places.

    Give their number. Only the failures of some cycles are looked at.
    """
    passed = {row.chunk for row in work.select(PASSAGES, cycle=cycles)}
    extents = defaultdict(list)
    for row in work.select(CHUNKS, ("errors", ">", 0), id=passed):
        extents[row.source].append(work.get(TransactionChunk, row.id).state.extent)
    done = Done()
    for source, own in extents.items():
        numbers = {e.id: e.number for e in work.select(FEEDS, source=source, status=STANDING)}
        rows = chunks_spanning(work, source, own, ("duplicates", ">", 0))
        for number, key in sorted((numbers[e.feed], e.id) for e in rows if e.feed in numbers):
            earlier = [feed for feed, its in numbers.items() if its < number]
            _admit(work, work.get(TransactionChunk, key), earlier, done)
    return done.outcomes["transaction replaced"]


def _admit(work: UnitOfWork, chunk: TransactionChunk, earlier: Sequence[str], done: Done) -> None:
    statuses, its = opened(work, chunk), chunk.state
    rows = statuses.rows.filter(among(statuses.transactions.filter(cause="duplicate")["row"]))
    holders = holders_of(work, its.source, [its.extent], np.unique(hashes_of(rows["id"])))
    replaced = giving_way(rows, holders.filter(pl.col("holder").is_in(earlier)), its.feed)
    if replaced.height:
        claim(statuses, rows, holders.join(replaced, on="id", how="anti"))
        advance(work, chunk, statuses, "resend")
        replace_failed(work, replaced, done)


def _repeats(statuses: ChunkState) -> pl.DataFrame:
    repeated = statuses.transactions.filter(LACKS_ITS_ID)
    return statuses.rows.filter(among(repeated["row"]))
