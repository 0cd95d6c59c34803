"""Bills, for users."""

from meterbook.application.billing.rows import BILLS
from meterbook.application.billing.views import BillSummary, BillView, bill_summary, bill_view
from meterbook.application.journal.journal import Journal
from meterbook.domain.billing.bill import Bill
from meterbook.domain.values.value import Value


class BillList(Value):
    bills: tuple[BillSummary, ...]


class BillingService:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def list(self, *, account: str | None = None, status: str | None = None) -> BillList:
        rows = self._journal.select(
            BILLS, order=("start", "account", "id"), account=account, status=status
        )
        return BillList(bills=tuple(map(bill_summary, rows)))

    def show(self, bill_id: str) -> BillView:
        return self._journal.read(lambda work: bill_view(work, work.get(Bill, bill_id)))
