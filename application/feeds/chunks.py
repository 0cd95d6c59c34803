"""Opens a chunk's frames, and records a step's outcome as one event and one blob."""

from collections import Counter
from collections.abc import Iterable, Sequence

import polars as pl

from meterbook.application.batches.batch import Done
from meterbook.application.batches.overlap import overlapped
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Issue
from meterbook.domain.billing.particulars import Workings
from meterbook.domain.feeds.chunk import TransactionChunk
from meterbook.domain.feeds.sets.chunk_state import ChunkState
from meterbook.domain.feeds.sets.frames import among, attach
from meterbook.domain.feeds.sets.tallies import TALLIED, LegTally
from meterbook.domain.feeds.transaction import Failed, Invalidated, Transaction

LISTED_MAX = 20
"""Of one chunk's transactions that need attention."""
_FAILURES = (Failed.NAME, Invalidated.NAME)
_ENDS = {event.NAME: step.target or event.NAME for event, step in Transaction.LIFECYCLE.items()}


def opened(work: UnitOfWork, chunk: TransactionChunk, statuses: str | None = None) -> ChunkState:
    """As it stands, or as one of its earlier blobs has it."""
    its = chunk.state
    blob = work.blobs.get(statuses or its.standing, "statuses of transactions")
    return ChunkState.decoded(
        its.feed, its.source, lambda: work.blobs.get(its.rows, "transactions"), blob
    )


def advance(
    work: UnitOfWork,
    chunk: TransactionChunk,
    statuses: ChunkState,
    step: str,
    cycle: str | None = None,
    workings: Workings | None = None,
) -> None:
    if not (statuses.is_changed or (cycle and cycle in chunk.state.passages)):
        return
    chunk.advance(
        work.by,
        step=step,
        standing=work.blobs.keep(statuses.encoded())
        if statuses.is_changed
        else chunk.state.standing,
        census=statuses.census(),
        cycle=cycle,
        passage=statuses.passage(cycle, step) if cycle else None,
        workings=workings and work.blobs.keep(workings.model_dump_json().encode()),
    )


def report(statuses: ChunkState, done: Done) -> None:
    """Count what the last step did, and list the first transactions that it failed."""
    if not statuses.is_changed:
        return
    counts = statuses.transactions["event"].value_counts().drop_nulls().rows()
    done.outcomes += Counter({f"transaction {_ENDS[event]}": count for event, count in counts})
    if not any(event in _FAILURES for event, _ in counts):
        return
    failed = statuses.transactions.filter(pl.col("event").is_in(_FAILURES))
    first = failed.head(LISTED_MAX)
    rows = attach(statuses.rows.filter(among(first["row"])), first, "row")
    for line, key, cause, reason in rows.select("line", "id", "cause", "reason").iter_rows():
        subject = f"line {line}" if key is None else f"{key}, line {line}"
        done.issues.append(Issue(type=cause, subject=f"{statuses.feed}, {subject}", message=reason))
    if more := failed.height - first.height:
        message = f"{more:,} more follow. `transactions list --feed {statuses.feed}` has them all."
        done.issues.append(Issue(type="more", subject=statuses.feed, message=message))


def tally(
    work: UnitOfWork, chunk_ids: Iterable[str], which: pl.Expr, name: Sequence[object]
) -> LegTally:
    """Add up the legs that fit a test. `name` tells that test from others."""
    chunks = work.get_all(TransactionChunk, chunk_ids)

    def legs(its: ChunkState) -> tuple[str, pl.DataFrame]:
        return its.feed, its.legs_where(which, *TALLIED, *its.measured)

    states = (opened(work, each) for each in chunks)
    key = *name, *((each.id, each.state.standing) for each in chunks)
    return work.cache.get("tallies", key, lambda: LegTally(overlapped(legs, states)))
