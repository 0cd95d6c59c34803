"""Balances the ledger, and holds it against the bills, segments and entries behind it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from meterbook.application.audit.findings import Difference
from meterbook.application.audit.storage import Replayed
from meterbook.domain.aggregate import Event
from meterbook.domain.billing.bill import Bill, Completion
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.billing.entry import Entry, EntryStatus
from meterbook.domain.billing.financial import TRANSFER, FinancialTransaction
from meterbook.domain.billing.ledger import Ledger, Posted, StatementIssued
from meterbook.domain.billing.numbers import BillNumbers
from meterbook.domain.billing.segment import POSTED, BillSegment
from meterbook.domain.values.number import ZERO
from meterbook.domain.values.tax import added_tax

_NUMBERS_NAMED_MAX = 20


class Reconciliation:
    """Takes every aggregate in any order. What one side claims, the other must cancel out."""

    def __init__(self) -> None:
        self._unmatched: dict[tuple[str, str, str], Decimal] = {}
        self._numbers = {"bill": Counter[int](), "credit note": Counter[int]()}
        self._last_numbers = Counter[str]()

    def page(self, replayed: Sequence[Replayed]) -> list[Difference]:
        found: list[Difference] = []
        for aggregate, events in replayed:
            match aggregate:
                case Ledger():
                    found += self._ledger(aggregate, events)
                case BillSegment() if aggregate.state.status in POSTED:
                    found += self._segment(aggregate)
                case Entry() if aggregate.state.status is EntryStatus.FROZEN:
                    found += self._entry(aggregate)
                case Bill() if aggregate.state.completion:
                    found += self._bill(aggregate, aggregate.state.completion)
                case CreditNote():
                    self._numbers["credit note"][aggregate.state.number] += 1
                case BillNumbers():
                    kind = "bill" if aggregate.id.startswith(BillNumbers.STREAM) else "credit note"
                    self._last_numbers |= Counter({kind: aggregate.state.last})
        return found

    def finish(self) -> Iterator[Difference]:
        for (subject, place, what), amount in self._unmatched.items():
            yield _off(subject, f"its {what} and the ledger of {place} differ by {abs(amount)}")
        for kind, numbers in self._numbers.items():
            last = self._last_numbers[kind]
            wrong = sorted(
                n for n in numbers.keys() | range(1, last + 1) if numbers[n] != (n <= last)
            )
            for number in wrong[:_NUMBERS_NAMED_MAX]:
                yield _off(f"{kind} number {number}", f"{numbers[number]} {kind}s have it")

    def _claim(self, subject: str, place: str, what: str, amount: Decimal) -> None:
        left = self._unmatched.pop((subject, place, what), ZERO) + amount
        if left:
            self._unmatched[subject, place, what] = left

    def _ledger(self, ledger: Ledger, events: Sequence[Event]) -> Iterator[Difference]:
        account, current = ledger.state.account, ZERO
        for event in events:
            if isinstance(event, StatementIssued):
                self._claim(event.bill, account, "amount due", -current)
            for each in event.transactions if isinstance(event, Posted) else ():
                current += each.current
                if not each.is_balanced:
                    yield _off(
                        ledger.id, f"the lines of the {each.kind} {each.source} do not balance"
                    )
                if each.kind == "charge" or each.source[:2] in Entry.PREFIXES:
                    self._claim_posting(each, -1)
                cleared = sum((line.amount for line in each.lines if line.code == TRANSFER), ZERO)
                if each.kind == "transfer":
                    self._claim(each.source, "its other side", "transfer", cleared)

    def _claim_posting(self, posted: FinancialTransaction, sign: int) -> None:
        amounts = [("payoff amount", posted.payoff)]
        amounts += ((f"{line.code} line", line.amount) for line in posted.lines[1:])
        # A segment's reversal may take back more than it asked for, after a budget's true-up.
        if posted.kind != "charge":
            amounts.append(("current amount", posted.current))
        for what, amount in amounts:
            self._claim(posted.source, posted.agreement, what, sign * amount)

    def _segment(self, segment: BillSegment) -> Iterator[Difference]:
        posted = segment.state.transaction
        total = segment.state.calculation.total + added_tax(segment.state.taxes)
        if posted:
            self._claim_posting(posted, 1)
        if (amount := posted.payoff if posted else ZERO) != total:
            yield _off(segment.id, f"its total is {total}, and it posted {amount}")

    def _entry(self, entry: Entry) -> Iterator[Difference]:
        order, posted = entry.state.order, [side.transaction for side in entry.state.sides]
        for each in posted:
            self._claim_posting(each, 1)
        moved = sum((each.current for each in posted[order.kind == "transfer" :]), ZERO)
        if moved != (-order.amount if order.kind == "payment" else order.amount):
            yield _off(entry.id, f"its amount is {order.amount}, and it posted {abs(moved)}")

    def _bill(self, bill: Bill, done: Completion) -> Iterator[Difference]:
        self._numbers["bill"][done.number] += 1
        its = done.statement
        self._claim(bill.id, bill.state.account, "amount due", its.amount_due)
        since = its.payments + its.adjustments + its.corrections + its.budget_due + its.new_charges
        if its.previous_balance + since != its.amount_due:
            yield _off(bill.id, f"its balances do not add up to its amount due, {its.amount_due}")


def _off(subject: str, message: str) -> Difference:
    return Difference(kind="ledger", subject=subject, message=message)
