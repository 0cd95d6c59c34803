"""The sequences of invoices and of credit notes. A number is taken in the commit that uses it."""

from typing import ClassVar

from meterbook.domain.aggregate import Aggregate, Cause, Event, Step
from meterbook.domain.values.value import Value


class Allotted(Event):
    NAME = "allotted"
    last: int


class NumbersState(Value):
    last: int


class BillNumbers(Aggregate[NumbersState]):
    KIND = "bill_numbers"
    STATE = NumbersState
    LIFECYCLE: ClassVar = {Allotted: Step()}
    STREAM = "bill_numbers:all"
    OF_CREDIT_NOTES = "bill_numbers:credit_notes"

    def allot(self, count: int, by: Cause, after: int = 0) -> range:
        last = max(after, self.state.last if self.version else 0)
        self._record(Allotted, by, last=last + count)
        return range(last + 1, last + count + 1)
