"""Bills, as users see them."""

from meterbook.application.billing.rows import BillRow, bill_row
from meterbook.application.journal.work import Work
from meterbook.application.results import Moment
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.segment import BillSegment
from meterbook.domain.rating.contract import Line
from meterbook.domain.values.number import Number
from meterbook.domain.values.value import Value
from meterbook.domain.values.zone import local


class LineView(Value):
    name: str
    quantity: Number | None
    unit: str | None
    rate: Number | None
    amount: Number


class BillSummary(Value):
    id: str
    account: str
    status: str
    start: Moment
    end: Moment
    currency: str
    total: Number


class BillView(BillSummary):
    estimated: bool
    lines: tuple[LineView, ...]


def line_view(line: Line) -> LineView:
    return LineView(
        name=line.name, quantity=line.quantity, unit=line.unit, rate=line.rate, amount=line.amount
    )


def bill_summary(row: BillRow) -> BillSummary:
    fields = row._asdict()
    zone = fields.pop("zone")
    return BillSummary(**fields | {"start": local(row.start, zone), "end": local(row.end, zone)})


def bill_view(work: Work, bill: Bill) -> BillView:
    found = [each.state.calculation for each in work.get_all(BillSegment, bill.state.segments)]
    lines = (line for each in found for part in each.parts for line in part.rating.lines)
    return BillView(
        **dict(bill_summary(bill_row(bill))),
        estimated=any(each.estimated for each in found),
        lines=tuple(map(line_view, lines)),
    )
