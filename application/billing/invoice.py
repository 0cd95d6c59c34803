"""All that an invoice shows, gathered for whatever renders it."""

from collections.abc import Callable, Iterator
from typing import Literal

from meterbook.application.billing.rows import BILLS, SEGMENTS
from meterbook.application.billing.views import BillView, bill_view
from meterbook.application.journal.work import Work
from meterbook.application.results import Moment, QuantityView, edges
from meterbook.application.usage.views import DetailView, usage_view
from meterbook.domain.billing.agreement import Account, AgreementType, Issuer, ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.segment import POSTED, BillSegment
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.number import Number
from meterbook.domain.values.value import Value

CHART_PERIODS_MAX = 13


class Bar(Value):
    start: Moment
    end: Moment
    value: Number
    estimated: bool
    is_on_this_bill: bool


class Service(Value):
    """One agreement's part of the invoice."""

    agreement: str
    title: str
    """Its type's description, else its id."""
    determinants: dict[str, tuple[QuantityView, ...]]
    """By segment."""
    reads: dict[str, tuple[DetailView, ...]]
    """By segment."""
    unit: str | None
    bars: tuple[Bar, ...]
    """Its main determinant, in this bill's periods and those before, oldest first."""


class Invoice(Value):
    bill: BillView
    account: Account
    issuer: Issuer
    services: tuple[Service, ...]
    replaced_numbers: tuple[int, ...]


InvoiceRenderer = Callable[[Invoice, Literal["html", "pdf"]], bytes]


def invoice_of(work: Work, bill: Bill) -> Invoice:
    view, account = bill_view(work, bill), work.definition(Account, bill.state.account)
    by_agreement: dict[str, list[BillSegment]] = {}
    for segment in work.get_all(BillSegment, bill.state.segments):
        by_agreement.setdefault(segment.state.agreement, []).append(segment)
    return Invoice(
        bill=view,
        account=account,
        issuer=work.definition(Issuer, account.issuer),
        services=tuple(_service(work, key, segments) for key, segments in by_agreement.items()),
        replaced_numbers=tuple(
            sorted(r.number for r in work.select(BILLS, id=view.replaces) if r.number)
        ),
    )


def _service(work: Work, key: str, segments: list[BillSegment]) -> Service:
    kind = work.definition(AgreementType, work.definition(ServiceAgreement, key).type)
    metered = [each for each in segments if each.state.calculation.is_usage]
    totals = (
        q for each in metered for q in each.state.calculation.determinants if q.unit and not q.at
    )
    main = next(totals, None)
    return Service(
        agreement=key,
        title=kind.description or key,
        determinants={
            each.id: tuple(
                QuantityView.of(q, each.state.zone) for q in each.state.calculation.determinants
            )
            for each in segments
        },
        reads={each.id: tuple(_reads(work, each)) for each in metered},
        unit=main.unit if main else None,
        bars=tuple(_bars(work, metered, main.name)) if main else (),
    )


def _reads(work: Work, segment: BillSegment) -> Iterator[DetailView]:
    usage = usage_view(work, work.get(UsageTransaction, segment.state.calculation.source))
    return (each for period in usage.periods for each in period.scalar_details if each.end_read)


def _bars(work: Work, own: list[BillSegment], name: str) -> Iterator[Bar]:
    first = own[0].state
    rows = work.select(
        SEGMENTS,
        ("end", "<=", max(each.period.end for each in own)),
        order=("start",),
        agreement=first.agreement,
        is_usage=True,
        status=POSTED,
    )
    others = [row.id for row in rows if not any(row.overlaps(each.period) for each in own)]
    found = [*work.get_all(BillSegment, others[-CHART_PERIODS_MAX:]), *own]
    for segment in sorted(found, key=lambda each: each.period.start)[-CHART_PERIODS_MAX:]:
        for each in segment.state.calculation.determinants:
            if each.name == name:
                span = edges(segment.period, first.zone)
                yield Bar(
                    **span,
                    value=each.value,
                    estimated=each.estimated,
                    is_on_this_bill=segment in own,
                )
