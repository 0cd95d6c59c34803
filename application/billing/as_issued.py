"""What the store held when a bill was issued. An invoice is always printed from that.

A bill keeps no copy of names and addresses: its place in the log says which versions they had.
So there is one place to erase them from, and the bills of every release are frozen alike.
"""

from meterbook.application.commands.identity_map import A
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.domain.billing.bill import Bill, BillCompleted
from meterbook.domain.definition import Configured, D


class AsIssued:
    """For a bill that is not yet issued, what the store holds now."""

    def __init__(self, work: UnitOfWork, bill: Bill) -> None:
        self._work, self._position = work, None
        if bill.state.completion and not work.is_new(bill):
            done = (e for e in work.past.events(bill.id) if isinstance(e, BillCompleted))
            key = bill.id, next(done).originator_version
            self._position = work.store.positions([bill.id]).get(key)

    def get(self, kind: type[A], key: str) -> A:
        now = self._work.get(kind, key)
        if not self._position or now.version == 1:
            return now
        positions = self._work.store.positions([key]).items()
        before = (version for (_, version), at in positions if at < self._position)
        return self._work.past.get(kind, key, max(before, default=1))

    def definition(self, kind: type[D], key: str) -> D:
        return self.get(Configured, kind.stream(key)).read_as(kind)
