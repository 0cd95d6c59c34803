"""Works segments and bills out again from their recorded inputs, for an audit."""

from collections.abc import Iterator
from functools import partial

from meterbook.application.audit.findings import Difference
from meterbook.application.audit.offers import Scope
from meterbook.application.audit.recalculation import differs
from meterbook.application.billing.items import items_of
from meterbook.application.billing.rows import find_bill
from meterbook.application.commands.inputs import Replaying
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.rating.context import StoreContext
from meterbook.domain.billing import calculation as billing
from meterbook.domain.billing.bill import Bill, total_of
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.billing.ledger import Ledger, Posted
from meterbook.domain.billing.segment import BillSegment, Calculation, SegmentStatus
from meterbook.domain.rating.effects import CutChange
from meterbook.domain.values.number import plain
from meterbook.domain.values.tax import added_tax, by_rate, taxes_on


def check_segment(work: UnitOfWork, segment: BillSegment) -> Iterator[Difference]:
    recorded = segment.state.calculation
    if not recorded.error:
        inputs = Replaying.of(work, recorded)
        contexts = partial(StoreContext, lambda: inputs, None)
        key, zone = segment.state.agreement, segment.state.zone
        if recorded.is_usage:
            again = billing.calculate(
                inputs, key, recorded.due, zone, lambda *_: recorded.history, contexts
            )
        else:
            again = billing.calculate_charge(
                inputs, key, recorded.source, contexts, partial(items_of, work)
            )
        if (
            not again.bills_like(recorded)
            or again.total != recorded.total
            or again.determinants != recorded.determinants
        ):
            yield differs(subject_of(segment), recorded.engine, _lines(recorded), _lines(again))
    for each in recorded.effects:
        if isinstance(each, CutChange) and each.blob and not work.blobs.is_whole(each.blob):
            message = f"the interval data that {segment.id} saved is missing or was altered"
            yield Difference(kind="blob", subject=each.blob, message=message)


def check_bill(work: UnitOfWork, bill: Bill) -> Iterator[Difference]:
    states = [each.state for each in work.get_all(BillSegment, bill.state.segments)]
    calculations, currency = [each.calculation for each in states], bill.state.currency
    if (total := total_of(calculations, currency)) != bill.state.total:
        message = f"its total is {bill.state.total}, and its lines add up to {total}"
        yield Difference(kind="calculation", subject=bill.id, message=message)
    posted = (tax for each in states for tax in each.taxes)
    due = taxes_on([line for each in calculations for line in each.lines], currency)
    if bill.state.completion and by_rate(e for e in posted if not e.rate.is_stated) != due:
        message = "the tax that it posted is not what its lines give"
        yield Difference(kind="ledger", subject=bill.id, message=message)


def check_credit_note(work: UnitOfWork, note: CreditNote) -> Iterator[Difference]:
    its = note.state
    states = [each.state for each in work.get_all(BillSegment, its.segments)]
    gross, own = (
        sum(each.gross for each in states),
        total_of([e.calculation for e in states], its.currency),
    )
    if any(each.status is not SegmentStatus.CANCELED or each.bill != its.bill for each in states):
        message = f"it credits what was not taken back of bill {its.bill}"
    elif (its.total, its.total - its.rounding) != (gross, own):
        message = f"it credits {its.total}, and what was taken back comes to {gross}"
    else:
        return
    yield Difference(kind="ledger", subject=note.id, message=message)


def _lines(calculation: Calculation) -> list[str]:
    return [
        *(f"{each.name} {plain(each.value)}" for each in calculation.determinants),
        *(f"{line.name} {plain(line.amount)}" for line in calculation.lines),
        *(each.description for each in calculation.effects),
        calculation.error or f"total {plain(calculation.total)}",
    ]


def subject_of(segment: BillSegment) -> str:
    return segment.state.bill or segment.id


def scope_of(work: UnitOfWork, key: str) -> Scope:
    """Other bills' segments are history here."""
    bill = find_bill(work, key)
    return Scope(
        [bill.id, Ledger.stream(bill.state.account)],
        lambda each: not isinstance(each, BillSegment) or each.id in bill.state.segments,
        partial(_unposted, work, bill),
    )


def _unposted(work: UnitOfWork, bill: Bill) -> Iterator[Difference]:
    posted = [
        e for e in work.past.events(Ledger.stream(bill.state.account)) if isinstance(e, Posted)
    ]
    amounts = {e.billed.segment: e.transactions[0].payoff for e in posted if e.billed}
    for each in work.get_all(BillSegment, bill.state.segments):
        total = each.state.calculation.total + added_tax(each.state.taxes)
        if each.state.transaction and amounts.get(each.id) != total:
            message = f"{each.id} comes to {total}, and the ledger has {amounts.get(each.id)}"
            yield Difference(kind="ledger", subject=bill.id, message=message)
