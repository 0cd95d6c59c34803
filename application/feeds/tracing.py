"""Leads from a transaction's id to its chunk, from legs to their charges, and back."""

from collections.abc import Iterator, Sequence

import polars as pl

from meterbook.application.billing.charge_sources import NAMED_MAX, Charges, ExplainedCharge
from meterbook.application.billing.charge_views import charge_view
from meterbook.application.billing.items import items_of
from meterbook.application.billing.series import series_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds.chunks import opened
from meterbook.application.feeds.rows import CHUNKS, PASSAGES
from meterbook.domain.billing.charge import IN_FORCE, BillableCharge, ChargeState
from meterbook.domain.billing.particulars import Basis
from meterbook.domain.feeds.chunk import ChunkAdvanced, TransactionChunk, sortable_id
from meterbook.domain.feeds.sets.chunk_state import IS_CHARGED, ChunkState
from meterbook.domain.feeds.sets.stored_frame import decode
from meterbook.domain.feeds.sets.tallies import BASIS, item_id, with_basis


def places_of(
    work: UnitOfWork, transaction: str, source: str | None = None, feed: str | None = None
) -> Iterator[tuple[TransactionChunk, int]]:
    """Each chunk and row that has an id."""
    key = sortable_id(transaction)
    rows = work.select(
        CHUNKS, ("first_id", "<=", key), ("last_id", ">=", key), source=source, feed=feed
    )
    for row in rows:
        ids = decode(work.blobs.get(row.rows, "transactions"), ["id"])["id"]
        for at in (ids == transaction).arg_true():
            yield work.get(TransactionChunk, row.id), at


def charges_of(work: UnitOfWork, feed: str, legs: pl.DataFrame) -> dict[tuple[int, int], str]:
    """By row and number, the charge of each leg that has one."""
    names = "row", "number", "cycle", "transaction"
    rows = with_basis(legs.filter("counted")).select(*names, *BASIS).rows()
    bases = {key: Basis(*key) for key in {row[len(names) :] for row in rows}}
    series, found = series_of(work, bases.values()), {}
    for row, number, cycle, transaction, *key in rows:
        for each in series[bases[tuple(key)]]:
            if any(share.lot == (feed, cycle) for share in each.state.shares):
                is_item = each.state.is_itemized
                found[row, number] = (
                    item_id(each.id, feed, transaction, number) if is_item else each.id
                )
    return found


def rows_behind(
    work: UnitOfWork, charges: Sequence[ChargeState], *, as_aggregated: bool = False
) -> Iterator[tuple[ChunkState, list[pl.Series]]]:
    """For each chunk, the rows that have a leg in each charge: now, or when they went in."""
    lots = {share.lot for each in charges for share in each.shares}
    for row in work.select(PASSAGES, feed={feed for feed, _ in lots}, order=("cycle", "chunk")):
        if (row.feed, row.cycle) not in lots:
            continue
        blob = None
        if as_aggregated:
            steps = (
                each for each in work.past.events(row.chunk) if isinstance(each, ChunkAdvanced)
            )
            blob = [each.standing for each in steps if each.cycle == row.cycle][-1]
        statuses = opened(work, work.get(TransactionChunk, row.chunk), blob)
        legs = with_basis(statuses.legs.filter(IS_CHARGED, pl.col("cycle") == row.cycle))
        yield statuses, [_rows_in(legs, each, (row.feed, row.cycle)) for each in charges]


def _transactions_behind(
    work: UnitOfWork, charges: Sequence[BillableCharge], count_max: int
) -> dict[str, list[str]]:
    """The first ids behind each of some charges, which may be as they once stood."""
    found: dict[str, list[str]] = {each.id: [] for each in charges}
    is_past = any(work.get(BillableCharge, e.id).state.shares != e.state.shares for e in charges)
    is_past |= any(work.get(BillableCharge, e.id).state.status not in IN_FORCE for e in charges)
    for statuses, rows in rows_behind(work, [e.state for e in charges], as_aggregated=is_past):
        for ids, own in zip(found.values(), rows, strict=True):
            ids.extend(statuses.rows["id"].gather(own.head(count_max - len(ids))))
        if all(len(ids) == count_max for ids in found.values()):
            break
    return found


def _rows_in(legs: pl.DataFrame, charge: ChargeState, lot: tuple[str, str]) -> pl.Series:
    if charge.basis and any(share.lot == lot for share in charge.shares):
        return legs.filter(**charge.basis._asdict())["row"].unique().sort()
    return legs["row"].clear()


def explain(work: UnitOfWork, charges: Charges) -> Iterator[ExplainedCharge]:
    behind = _transactions_behind(work, [e for e in charges if not e.state.is_itemized], NAMED_MAX)
    for charge in charges:
        whole = charge_view(charge)
        known = {"product": whole.product, "price": whole.price}
        if charge.id in behind:
            ids = behind[charge.id]
            yield ExplainedCharge(
                id=charge.id, count=whole.count, feeds=whole.feeds, transactions=ids, **known
            )
        for item in items_of(work, charge):
            yield ExplainedCharge(
                id=item.id, count=1, feeds=[item.feed], transactions=[item.transaction], **known
            )
