"""Usage records, as users see them outside TMF635."""

from meterbook.application.billing.views import LineView, line_view
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Moment
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.records.pricing import gross_of
from meterbook.domain.records.record import UsageRecord
from meterbook.domain.values.exact_json import dumps
from meterbook.domain.values.number import Number, trimmed
from meterbook.domain.values.value import Value


class RecordView(Value):
    id: str
    type: str | None
    date: Moment
    status: str
    reason: str | None
    parties: tuple[str, ...]
    characteristics: dict[str, str]
    account: str | None
    currency: str | None
    amount: Number | None
    """With tax, and not yet rounded. None until it is in a charge."""
    lines: tuple[LineView, ...]
    charges: tuple[str, ...]
    bills: tuple[str, ...]


def record_view(work: UnitOfWork, record: UsageRecord) -> RecordView:
    state, usage, pricing = record.state, record.state.usage, record.state.pricing
    charges = work.get_all(BillableCharge, (each.charge for each in state.portions))
    lines = (
        [e.model_copy(update={"amount": trimmed(e.amount)}) for e in pricing.lines]
        if pricing
        else []
    )
    return RecordView(
        id=state.key,
        type=usage.usage_type,
        date=state.moment,
        status=state.status,
        reason=state.reason,
        parties=tuple(each.id for each in usage.related_party),
        characteristics={
            each.name: each.value if isinstance(each.value, str) else dumps(each.value)
            for each in usage.usage_characteristic
        },
        account=pricing.payer.account if pricing else None,
        currency=pricing.payer.currency if pricing else None,
        amount=gross_of(lines, pricing.taxes) if pricing else None,
        lines=tuple(map(line_view, lines)),
        charges=tuple(each.id for each in charges),
        bills=tuple(each.state.bill for each in charges if each.state.bill),
    )
