"""The read models of feeds."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ports.store import ReadModel
from meterbook.domain.aggregate import Event
from meterbook.domain.feeds.chunk import ChunkAdvanced, TransactionChunk
from meterbook.domain.feeds.cycle import CycleStatus, FeedCycle
from meterbook.domain.feeds.feed import Feed, FeedStatus
from meterbook.domain.feeds.request import DisaggregationRequest
from meterbook.domain.feeds.transaction import Status


class FeedRow(NamedTuple):
    id: str
    source: str
    number: int
    status: str
    sha256: str
    uploaded: datetime
    header_date: date | None
    external_id: str | None


def _feed(feed: Feed, _: Sequence[Event]) -> Iterator[FeedRow]:
    its, header = feed.state, feed.state.header
    known = its.source, its.number, its.status, its.sha256, its.uploaded
    yield FeedRow(feed.id, *known, header.date, header.external_id)


class ChunkRow(NamedTuple):
    id: str
    feed: str
    source: str
    rows: str
    transactions: int
    first_id: str | None
    last_id: str | None
    first_date: date | None
    last_date: date | None
    waiting_from: date | None
    errors: int
    ignored: int
    canceled: int
    duplicates: int


def _chunk(chunk: TransactionChunk, _: Sequence[Event]) -> Iterator[ChunkRow]:
    its, extent, census = chunk.state, chunk.state.extent, chunk.state.census
    spans = extent.count, extent.first_id, extent.last_id, extent.first_date, extent.last_date
    errors, ignored, canceled = (
        census.counts.get(each, 0) for each in (Status.ERROR, Status.IGNORED, Status.CANCELED)
    )
    counts = errors, ignored, canceled, census.duplicates
    yield ChunkRow(chunk.id, its.feed, its.source, its.rows, *spans, census.waiting_from, *counts)


class PassageRow(NamedTuple):
    id: str
    cycle: str
    chunk: str
    feed: str
    transactions: int
    step: str
    open_legs: int
    orphans: int


def _passages(chunk: TransactionChunk, events: Sequence[Event]) -> Iterator[PassageRow]:
    for each in events:
        if isinstance(each, ChunkAdvanced) and each.cycle and (its := each.passage):
            known = each.cycle, chunk.id, chunk.state.feed, chunk.state.extent.count
            yield PassageRow(
                f"{each.cycle} {chunk.id}", *known, its.step, its.open_legs, its.orphans
            )


class CycleRow(NamedTuple):
    id: str
    kind: str
    status: str


class RequestRow(NamedTuple):
    id: str
    status: str
    account: str | None
    customer: str | None
    created: datetime


FEEDS = ReadModel("feeds", FeedRow, Feed, _feed, indexes=[("source", "number"), ("status",)])
CHUNKS = ReadModel(
    "transaction_chunks",
    ChunkRow,
    TransactionChunk,
    _chunk,
    indexes=[("feed",), ("source", "last_id"), ("waiting_from",), ("last_date",)],
)
PASSAGES = ReadModel(
    "chunk_passages", PassageRow, TransactionChunk, _passages, indexes=[("cycle",), ("feed",)]
)
CYCLES = ReadModel(
    "feed_cycles",
    CycleRow,
    FeedCycle,
    lambda each, _: [CycleRow(each.id, each.state.kind, each.state.status)],
    indexes=[("status",)],
)
REQUESTS = ReadModel(
    "disaggregation_requests",
    RequestRow,
    DisaggregationRequest,
    lambda e, _: [
        RequestRow(e.id, e.state.status, e.state.account, e.state.customer, e.state.created)
    ],
    indexes=[("status",)],
)


def open_cycles(work: UnitOfWork) -> list[FeedCycle]:
    return work.get_all(FeedCycle, (row.id for row in work.select(CYCLES, status=CycleStatus.OPEN)))


def awaiting_validation(
    work: UnitOfWork, feeds: str | Sequence[str] | None, source: str | None
) -> list[str]:
    """A feed whose aggregation has begun without header validation is past it."""
    order = "uploaded", "number"
    rows = work.select(FEEDS, order=order, status=FeedStatus.UPLOADED, id=feeds, source=source)
    begun = (
        {row.feed for row in work.select(PASSAGES, feed=[row.id for row in rows])} if rows else ()
    )
    return [row.id for row in rows if row.id not in begun]
