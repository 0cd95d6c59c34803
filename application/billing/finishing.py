"""Completes only bills whose charges are settled, and keeps pending ones post-processed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from meterbook.application.billing.charge_sources import by_source
from meterbook.application.billing.completion import complete
from meterbook.application.billing.drafting import Again, Drafting
from meterbook.application.billing.post_processing import PostProcessor, prices_mark
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import open_books
from meterbook.application.results import Issue
from meterbook.domain.billing.bill import Bill, BillCompleted, BillRevised
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.errors import RefusedError


def finish(work: UnitOfWork, bills: Sequence[Bill], day: date) -> Sequence[BillSegment]:
    """Give the segments that post-processing prices added."""
    for bill in bills:
        bill.require(BillCompleted)
    segments = work.get_all(BillSegment, (key for bill in bills for key in bill.state.segments))
    for issue in unsettled(work, charges_on(work, segments)).values():
        raise RefusedError(f"{issue.account} cannot be billed: {issue.message}")
    # These were drafted while the store had no such price, or by version 0.1.0.
    added = post_process(work, [e for e in bills if not e.state.post_processing], day)
    complete(work, bills, day)
    return added


def post_process(work: UnitOfWork, bills: Sequence[Bill], day: date) -> Sequence[BillSegment]:
    """Work the minimums and discounts of some pending bills out again. Give what that made."""
    if not (bills := [each for each in bills if each.state.segments]) or not prices_mark(work):
        return []
    accounts = {each.state.account for each in bills}
    agreements = [
        e for each in open_books(work, accounts).values() for e in each.agreements.values()
    ]
    drafting = Drafting(work, agreements, day, dict.fromkeys(accounts))
    processor = PostProcessor(work, drafting, day)
    for bill in bills:
        drafting.gather_on(bill)
    first = [each for each in bills if not each.state.post_processing]
    processor.replace(_beside_replaced(work, first), Again.REGARDLESS)
    processor.run(accounts, {each.state.account for each in first})
    return drafting.touched


def _beside_replaced(work: UnitOfWork, bills: Sequence[Bill]) -> list[BillSegment]:
    """The segments of the bills whose charges these bill again."""
    own = work.get_all(BillSegment, (key for each in bills for key in each.state.segments))
    replaced = work.get_all(BillSegment, (key for each in own for key in each.state.replaces))
    olds = {each.state.bill for each in replaced if not each.state.calculation.is_usage}
    found = work.get_all(Bill, sorted(filter(None, olds)))
    return work.get_all(BillSegment, (key for each in found for key in each.state.segments))


def follow_pending_bills(work: UnitOfWork) -> None:
    """One that has lost a segment gets the minimum that goes with the rest."""
    by_day = defaultdict(list)
    for bill in work.changed(Bill):
        done, last = bill.state.post_processing, bill.pending_events[-1]
        if done and isinstance(last, BillRevised):
            by_day[done.day].append(bill)
    for day, bills in by_day.items():
        post_process(work, bills, day)


def charges_on(work: UnitOfWork, segments: Iterable[BillSegment]) -> list[BillableCharge]:
    found = (each.state.calculation for each in segments)
    return work.get_all(BillableCharge, (each.source for each in found if not each.is_usage))


def unsettled(work: UnitOfWork, charges: Iterable[BillableCharge]) -> dict[str | None, Issue]:
    """By account, why it must wait: one of its charges may still change."""
    sources = by_source(work, list(charges))
    return {issue.account: issue for each, own in sources for issue in each.unsettled(work, own)}
