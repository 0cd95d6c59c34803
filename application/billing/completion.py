"""Takes bills and segments to their ends: complete and posted, or canceled and reversed."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from meterbook.application.billing.numbering import next_numbers
from meterbook.application.billing.rows import BILLS, SEGMENTS
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.ledger.books import Books, books_of, open_books
from meterbook.application.ledger.credits import draw_on_credit, fall_due, standing, stop_finished
from meterbook.application.ports.store import Condition
from meterbook.application.rating.effects import carry_out
from meterbook.application.rating.postings import take_back_postings
from meterbook.domain.billing.bill import Bill, BillCanceled, BillCompleted, BillStatus, Completion
from meterbook.domain.billing.charge import BillableCharge, ChargeStatus
from meterbook.domain.billing.cycle import DUE_DAYS, BillCycle
from meterbook.domain.billing.ledger import BilledSource, Ledger
from meterbook.domain.billing.numbers import BillNumbers
from meterbook.domain.billing.segment import DRAFT, BillSegment, CurrentRule, SegmentStatus
from meterbook.domain.billing.taxing import line_taxes, stated_taxes
from meterbook.domain.errors import RefusedError
from meterbook.domain.usage.transaction import UsageStatus, UsageTransaction
from meterbook.domain.values.money import round_money
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.tax import TaxAmount, added_tax, by_rate
from meterbook.domain.values.value import changed


def is_held(work: UnitOfWork, bill: Bill) -> bool:
    """Whether a rate form's WARN asks a person to look at the bill first."""
    return any(each.concern for each in work.get_all(BillSegment, bill.state.segments))


def complete(work: UnitOfWork, bills: Sequence[Bill], day: date) -> None:
    if not bills:
        return
    books = open_books(work, {bill.state.account for bill in bills})
    earlier, overdue = _posted_before(work, bills), _overdue(work, books, day)
    unnumbered = []
    for bill in bills:
        bill.require(BillCompleted)
        if not bill.state.segments:
            raise RefusedError(f"bill {bill.id} has no segments. Run billing, or cancel it.")
        unnumbered.append(
            _post(books[bill.state.account], bill, earlier, overdue.get(bill.state.account), day)
        )
    work.await_turn()
    numbers = next_numbers(work, BillNumbers.STREAM, BILLS, len(bills))
    for bill, make, number in zip(bills, unnumbered, numbers, strict=True):
        bill.complete(make(number=number), work.by)


def _overdue(work: UnitOfWork, books: Mapping[str, Books], day: date) -> dict[str, date]:
    """For each account with a debt, the day of its last invoice whose due date has passed."""
    ledgers = (work.find(Ledger, Ledger.stream(key)) for key in books)
    owing = {
        each.state.account: min(days)
        for each in filter(None, ledgers)
        if (days := [debt.since for own in each.state.balances.values() for debt in own.debts])
    }
    if not owing:
        return {}
    since: Condition = ("issued", ">=", min(owing.values()))
    rows = work.select(
        BILLS,
        since,
        ("due_date", "<", day),
        order=("issued",),
        account=owing.keys(),
        status=BillStatus.COMPLETE,
    )
    return {row.account: row.issued for row in rows if row.issued}


def _posted_before(work: UnitOfWork, bills: Sequence[Bill]) -> dict[str, list[BillSegment]]:
    """For each segment that has effects, those that were ever posted for its period or charge."""
    segments = work.get_all(BillSegment, (key for bill in bills for key in bill.state.segments))
    if not (acting := [each for each in segments if each.state.calculation.effects]):
        return {}
    rows = defaultdict(list)
    for row in work.select(SEGMENTS, agreement={each.state.agreement for each in acting}):
        rows[row.agreement].append(row)
    found = {}
    for segment in acting:
        own = segment.state.calculation
        keys = (
            row.id
            for row in rows[segment.state.agreement]
            if (
                row.is_usage and row.overlaps(own.period)
                if own.is_usage
                else row.source == own.source
            )
        )
        found[segment.id] = [
            old for old in work.get_all(BillSegment, keys) if old.state.transaction
        ]
    return found


def _post(
    books: Books,
    bill: Bill,
    earlier: Mapping[str, list[BillSegment]],
    overdue: date | None,
    day: date,
) -> Callable[..., Completion]:
    """Post a bill, and give its completion, which lacks only the number."""
    work, account = books.work, books.account
    fall_due(books, day)
    segments = work.get_all(BillSegment, bill.state.segments)
    shares = line_taxes([each.state.calculation for each in segments], account.currency)
    for segment, taxes in zip(segments, shares, strict=True):
        replaced = work.get_all(BillSegment, segment.state.replaces)
        for each in replaced:
            _reverse(books, each, day)
        _freeze(books, bill, segment, replaced, taxes, day)
    # A payment or a write-off meets every charge of its bill.
    for segment in (each for each in segments if each.id in earlier):
        carry_out(books, segment, earlier[segment.id], day)
    draw_on_credit(books, day, bill.id)
    stop_finished(books, day, bill.state.zone)
    due_days = account.due_days
    if due_days is None:
        cycle = account.bill_cycle
        due_days = work.config.get(BillCycle, cycle).due_days if cycle else DUE_DAYS
    statement = books.ledger.issue_statement(bill.id, work.by)
    debts = (debt for each in books.ledger.state.balances.values() for debt in each.debts)
    arrears = sum((each.amount for each in debts if overdue and each.since <= overdue), ZERO)
    return partial(
        Completion,
        past_due=max(min(arrears, statement.amount_due), ZERO),
        issued=day,
        due_date=day + timedelta(days=due_days),
        statement=statement,
        budgets=tuple(standing(books, budget) for budget in books.budgets),
    )


def _freeze(
    books: Books,
    bill: Bill,
    segment: BillSegment,
    replaced: Sequence[BillSegment],
    taxes: Sequence[Sequence[TaxAmount]],
    day: date,
) -> None:
    """`taxes` are each line's shares of its bill's."""
    work, key, found = books.work, segment.state.agreement, segment.state.calculation
    product = None
    if found.is_usage:
        if (
            found.usage
            and work.get(UsageTransaction, found.usage).state.status is not UsageStatus.SENT
        ):
            raise RefusedError(
                f"the usage on bill {bill.id} has been corrected. Run billing, which replaces it."
            )
    elif (charge := work.get(BillableCharge, found.source)).state.status is ChargeStatus.BILLABLE:
        product = charge.state.particulars.product
        charge.bill(bill.id, found.total, work.by)
    else:
        raise RefusedError(f"the charge {charge.id} on bill {bill.id} is {charge.state.status}")
    kind, own = books.type_of(key), by_rate(each for shares in taxes for each in shares)
    rule, current = _current_amount(books, segment, replaced, found.total + added_tax(own))
    revenue = [
        (kind.revenue_code(line.identifier, product), shares[0].taxable if shares else line.amount)
        for line, shares in zip(found.lines, taxes, strict=True)
    ]
    revenue += ((each.rate.ledger_code, each.amount) for each in own)
    what = f"{kind.description or key}, {found.period.describe(segment.state.zone)}"
    transaction = books.transaction("charge", key, day, segment.id, what, current, revenue)
    if own := (*own, *stated_taxes(found, segment.state.currency)):
        transaction = changed(transaction, {"taxes": own})
    period = found.period if found.is_usage else None
    billed = BilledSource(segment=segment.id, agreement=key, source=found.source, period=period)
    books.ledger.post([transaction], work.by, billed)
    segment.freeze(transaction, rule, work.by)


def _current_amount(
    books: Books, segment: BillSegment, replaced: Sequence[BillSegment], gross: Decimal
) -> tuple[CurrentRule, Decimal]:
    """A rebill keeps the rule of what it replaces, so that only the difference moves."""
    key, found = segment.state.agreement, segment.state.calculation
    before = replaced[0].state if replaced else None
    if before and before.rule == "recurring_charge" and before.transaction:
        return before.rule, before.transaction.current
    if before and before.rule == "bill_amount":
        return before.rule, gross
    if books.is_monitored(key):
        return "zero", ZERO
    if found.is_usage and not before and (recurring := books.agreement(key).recurring_charge):
        return "recurring_charge", round_money(recurring, books.account.currency)
    return "bill_amount", gross


def _reverse(books: Books, segment: BillSegment, day: date) -> None:
    work, state = books.work, segment.state
    segment.cancel(work.by)
    take_back_postings(work, segment, day)
    if state.transaction:
        reversal = state.transaction.reversed(day, "")
        if state.rule == "zero" and not books.is_monitored(state.agreement):
            # Its budget has stopped, and the true-up has asked for this amount after all.
            reversal = reversal.model_copy(update={"current": reversal.payoff})
        books.ledger.post([reversal], work.by)
    if not state.calculation.is_usage:
        charge = work.get(BillableCharge, state.calculation.source)
        charge.reopen(work.by)
        if charge.state.particulars.post_processing:
            charge.cancel("its bill was canceled, and the next one works it out anew", work.by)
    _settle_bill(work, segment)


def cancel(work: UnitOfWork, bill: Bill, reason: str, day: date) -> None:
    """Drop a pending bill, or reverse a complete one. What it billed can be billed again."""
    bill.require(BillCanceled)
    if not bill.state.segments:
        bill.cancel(reason, work.by)
    books = books_of(work, bill.state.account)
    segments = work.get_all(BillSegment, bill.state.segments)
    drafts = [each for each in segments if each.state.status in DRAFT]
    for draft in drafts:
        _drop(work, draft, reason)
    if drafts:
        _settle_bill(work, drafts[0])  # Once, so that the bill keeps the lines that it had.
    for segment in segments:
        if segment.state.status is SegmentStatus.PENDING_CANCEL:
            raise RefusedError(
                f"bill {bill.id} awaits its cancellation: {segment.state.reason}. "
                "Complete or cancel that one first."
            )
        if segment.state.status is SegmentStatus.FROZEN:
            if segment.state.transaction:
                segment.state.transaction.require_posted_by(day)
            segment.request_cancel(reason, work.by)
            _reverse(books, segment, day)


def take_back(work: UnitOfWork, segments: Sequence[BillSegment], reason: str, day: date) -> None:
    """Cancel some of one account's segments, with nothing in their place."""
    books = books_of(work, segments[0].state.account)
    for draft in (each for each in segments if each.state.status in DRAFT):
        withdraw(work, draft, reason)
    for segment in (each for each in segments if each.state.status is SegmentStatus.FROZEN):
        segment.request_cancel(reason, work.by)
        _reverse(books, segment, day)
    stop_finished(books, day, segments[0].state.zone)


def withdraw(
    work: UnitOfWork, draft: BillSegment, reason: str, *, keeps_bill: bool = False
) -> None:
    """Drop a segment that was never frozen. What it was to replace stands again."""
    _drop(work, draft, reason)
    _settle_bill(work, draft, keeps_bill)


def _drop(work: UnitOfWork, draft: BillSegment, reason: str) -> None:
    draft.withdraw(reason, work.by)
    for replaced in work.get_all(BillSegment, draft.state.replaces):
        replaced.undo_cancel(work.by)


def _settle_bill(work: UnitOfWork, canceled: BillSegment, keeps_bill: bool = False) -> None:
    if canceled.state.bill is None:
        return
    bill = work.get(Bill, canceled.state.bill)
    segments = work.get_all(BillSegment, bill.state.segments)
    left = [each for each in segments if each.state.status is not SegmentStatus.CANCELED]
    if not (left or keeps_bill):
        bill.cancel(canceled.state.reason or "", work.by)
    elif bill.state.status is BillStatus.PENDING:
        bill.revise(left, work.by)
