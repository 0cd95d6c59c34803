"""Finds the pending bills that must not be completed as they are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from meterbook.application.batches.batch import BatchCall
from meterbook.application.billing.batches import BILLING, bill_accounts
from meterbook.application.billing.drafting import Drafting
from meterbook.application.billing.finishing import post_process
from meterbook.application.billing.post_processing import prices_mark, versions_of
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.definitions.lookup import revised_since
from meterbook.application.ledger.books import open_books
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.segment import DRAFT, BillSegment
from meterbook.domain.usage.transaction import UsageStatus, UsageTransaction


def overtaken(work: UnitOfWork, bills: Sequence[Bill], day: date) -> dict[str | None, str]:
    """Those that a run would replace, each with the cause."""
    segments = work.get_all(BillSegment, (key for each in bills for key in each.state.segments))
    drafts = [e for e in segments if e.state.status in DRAFT and e.state.calculation.is_usage]
    work.preload(filter(None, (each.state.calculation.source for each in segments)))
    corrected = [each for each in drafts if not _stands(work, each)]
    inputs = {each.id: dict(_inputs(work, each)) for each in drafts if _stands(work, each)}
    altered = []
    if revised := work.get_all(BillSegment, sorted(revised_since(work, inputs))):
        trial, call = work.apart(), BatchCall(BILLING.code, 0, day, {"hold": "yes"})
        accounts = sorted({each.state.account for each in revised})
        bill_accounts(trial, call, accounts, only_corrections=True)
        altered = [e for e in revised if not _stands(trial, trial.get(BillSegment, e.id))]
    altered += _with_other_charges(work, segments, day)
    keys = [*(each.state.bill for each in altered), *_with_other_minimums(work, bills)]
    found = dict.fromkeys(keys, "its configuration has changed")
    return found | {each.state.bill: "its usage has been corrected" for each in corrected}


def _stands(work: UnitOfWork, draft: BillSegment) -> bool:
    key = draft.state.calculation.usage
    is_sent = not key or work.get(UsageTransaction, key).state.status is UsageStatus.SENT
    return is_sent and draft.state.status in DRAFT


def _inputs(work: UnitOfWork, draft: BillSegment) -> Iterator[tuple[str, int]]:
    found = draft.state.calculation
    yield from found.inputs.items()
    if found.usage and (result := work.get(UsageTransaction, found.usage).state.result):
        yield from result.inputs.items()


def _with_other_minimums(work: UnitOfWork, bills: Sequence[Bill]) -> Iterator[str]:
    if not (marked := [(each, done) for each in bills if (done := each.state.post_processing)]):
        return
    books, mark = open_books(work, {each.state.account for each, _ in marked}), prices_mark(work)
    by_day = defaultdict(list)
    for bill, done in marked:
        if done.versions != versions_of(books[bill.state.account], mark):
            by_day[done.day].append(bill.id)
    for day, keys in by_day.items():
        again = (trial := work.apart()).get_all(Bill, keys)
        post_process(trial, again, day)
        yield from (e.id for e in again if e.state.segments != work.get(Bill, e.id).state.segments)


def _with_other_charges(
    work: UnitOfWork, segments: Sequence[BillSegment], day: date
) -> list[BillSegment]:
    drafts = (e for e in segments if e.state.status in DRAFT and not e.state.calculation.is_usage)
    revised = revised_since(work, {each.id: each.state.calculation.inputs for each in drafts})
    drafting = Drafting(work.apart(), [], day, commits=False) if revised else None
    return [e for e in segments if drafting and e.id in revised and drafting.would_alter(e)]
