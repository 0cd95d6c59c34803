"""The stages of the cancellation cycle."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from meterbook.application.batches.batch import BatchCall, Done
from meterbook.application.billing import completion
from meterbook.application.billing.rows import BILLS
from meterbook.application.billing.series import drafts_of, series_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.feeds import cycles
from meterbook.application.feeds.aggregation import charging
from meterbook.application.feeds.chunks import tally
from meterbook.application.feeds.claims import pass_on_ids
from meterbook.application.feeds.cycles import (
    StepWork,
    account_stage,
    chunk_stage,
)
from meterbook.application.feeds.rows import CHUNKS
from meterbook.domain.billing.bill import Bill, BillStatus
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.errors import RefusedError
from meterbook.domain.feeds.feed import Feed, FeedCanceled
from meterbook.domain.feeds.sets import undoing
from meterbook.domain.feeds.sets.tallies import LegTally
from meterbook.domain.pricing.charges import holding

_BILLS_NAMED_MAX = 10


def _feed(work: UnitOfWork, call: BatchCall) -> Feed:
    return work.get(Feed, call.parameters["feed"])


def _charged(work: UnitOfWork, feed: Feed) -> LegTally:
    return tally(work, feed.chunk_ids, pl.col("counted"), ["counted"])


def affected(
    work: UnitOfWork, feed: Feed, accounts: Sequence[str] | None = None
) -> Iterator[tuple[BillableCharge, str | None]]:
    """Each charge with legs of the feed, and the bill that keeps it from changing, if any."""
    every = series_of(work, _charged(work, feed).bases(accounts))
    return holding(every.values(), lambda share: share.feed == feed.id)


def opening(work: UnitOfWork, call: BatchCall) -> Sequence[str]:
    feed = _feed(work, call)
    feed.require(FeedCanceled)
    if bills := sorted({bill for _, bill in affected(work, feed) if bill}):
        named, more = ", ".join(bills[:_BILLS_NAMED_MAX]), len(bills) - _BILLS_NAMED_MAX
        raise RefusedError(
            f"feed {feed.id} cannot be canceled, because complete bills charge for it: {named}"
            f"{f' and {more:,} more' if more > 0 else ''}. Cancel those first."
        )
    return _charged(work, feed).accounts


def _delete_bills(step: StepWork, accounts: Sequence[str]) -> Done:
    work, feed, done = step.work, _feed(step.work, step.call), Done()
    accounts = sorted(
        {row.account for row in work.select(BILLS, account=accounts, status=BillStatus.PENDING)}
    )
    drafts = drafts_of(work, [charge for charge, _ in affected(work, feed, accounts)])
    keys = {draft.state.bill for own in drafts.values() for draft in own}
    for bill in work.get_all(Bill, sorted(filter(None, keys))):
        if bill.state.status is BillStatus.PENDING:
            completion.cancel(work, bill, f"feed {feed.id} was canceled", step.call.business_date)
            done.outcomes["bill deleted"] += 1
    return done


def _take_out(step: StepWork, accounts: Sequence[str]) -> Done:
    feed = _feed(step.work, step.call)
    charges = charging(step, _charged(step.work, feed).bases(accounts))
    for basis in charges.series:
        charges.revise(
            basis, lambda s: None if s.feed == feed.id else s, f"feed {feed.id} was canceled"
        )
    charges.settle()
    return charges.done


def _uncanceled(step: StepWork, keys: Sequence[str] | None) -> Mapping[str, int]:
    rows = step.work.select(CHUNKS, feed=step.call.parameters["feed"], id=keys)
    return {row.id: row.transactions for row in rows if row.canceled < row.transactions}


def end(work: UnitOfWork, call: BatchCall) -> Sequence[str]:
    if cycles.current(work, call):
        feed = _feed(work, call)
        feed.cancel(work.by)
        pass_on_ids(work, feed, call.code)
    return cycles.end(work, call)


DELETING_BILLS = [account_stage(_delete_bills)]
CLEANING = [account_stage(_take_out)]
CANCELING = [chunk_stage(_uncanceled, lambda step, each: undoing.cancel(each, step.context))]
