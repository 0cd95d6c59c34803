"""All that an invoice shows, gathered for whatever renders it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Literal, NamedTuple

from meterbook.application.billing.as_issued import AsIssued
from meterbook.application.billing.credit_note_views import CreditNoteView, credit_note_view
from meterbook.application.billing.rows import BILLS, SEGMENTS
from meterbook.application.billing.views import (
    BillLine,
    BillView,
    SegmentView,
    TaxView,
    bill_view,
    segment_view,
    tax_view,
)
from meterbook.application.commands.unit_of_work import UnitOfWork
from meterbook.application.results import Moment, QuantityView, edges
from meterbook.application.usage.views import DetailView, detail_view, usage_view
from meterbook.domain.billing.agreement import Account, AgreementType, Issuer, ServiceAgreement
from meterbook.domain.billing.bill import Bill
from meterbook.domain.billing.charge import BillableCharge
from meterbook.domain.billing.credit_note import CreditNote
from meterbook.domain.billing.segment import BillSegment, Calculation, CurrentRule, SegmentStatus
from meterbook.domain.billing.taxing import line_taxes, stated_taxes
from meterbook.domain.metering.site import ServicePoint
from meterbook.domain.rating.determinants import TAX
from meterbook.domain.rating.rate import Rate
from meterbook.domain.usage.subscription import UsageSubscription
from meterbook.domain.usage.transaction import UsageTransaction
from meterbook.domain.values.effective import in_turn
from meterbook.domain.values.number import Number
from meterbook.domain.values.quantity import Quantity
from meterbook.domain.values.tax import TaxAmount
from meterbook.domain.values.value import Value

CHART_PERIODS_MAX = 13
_YEAR = timedelta(days=365)


class Bar(Value):
    start: Moment
    end: Moment
    value: Number
    estimated: bool
    is_on_this_bill: bool


class Chart(Value):
    """A service's main determinant, in this bill's periods and those before, oldest first."""

    determinant: str
    unit: str
    bars: tuple[Bar, ...]
    last_year: Bar | None = None
    """The period a year before that of the last bar."""


class InvoiceLine(BillLine):
    estimated: bool
    section: str | None = None
    taxes: tuple[TaxView, ...] = ()
    """Those that it bears, each with the line's amount without tax, and its share of the tax."""
    is_stated_tax: bool = False
    """It is itself the tax of usage records, which the bill's `taxes` list as included."""
    product: str | None = None
    is_own_tax: bool = False
    """Its rate form worked it out as `$TAX`, and declared none."""
    identifier: str | None = None
    """The revenue identifier that it went into."""


class CarriedFigure(Value):
    """What a rate form saves for later periods and gives a label, such as a credit bank."""

    label: str
    quantity: QuantityView


class Supply(Value):
    """A place that was supplied."""

    service_point: str
    address: str | None
    meters: tuple[str, ...]


class Charged(Value):
    """A segment, with what it was worked out from."""

    segment: SegmentView
    lines: tuple[InvoiceLine, ...]
    is_usage: bool
    is_itemized: bool
    """Its lines are for single transactions, each on its own date."""
    start: Moment
    end: Moment
    """The time of the determinants. A move can make the segment's own shorter."""
    determinants: tuple[QuantityView, ...]
    reads: tuple[DetailView, ...]
    rule: CurrentRule | None
    replaced_by: int | None
    """The number of the bill that has charged for it again."""
    tariffs: tuple[str, ...] = ()
    supplies: tuple[Supply, ...] = ()
    carried: tuple[CarriedFigure, ...] = ()
    title: str | None = None
    """That of a billable charge, with which the names of its lines begin."""


class Service(Value):
    """One agreement's part of the invoice."""

    agreement: str
    description: str | None
    charged: tuple[Charged, ...]
    chart: Chart | None


class Invoice(Value):
    """With `credit_note`, its services hold only what that takes back, at the amounts billed."""

    bill: BillView
    account: Account
    issuer: Issuer
    services: tuple[Service, ...]
    replaced_numbers: tuple[int, ...]
    credit_note: CreditNoteView | None = None


InvoiceFormat = Literal["html", "pdf", "facturx", "cii", "ubl", "camt086"]
InvoiceRenderer = Callable[[Invoice, InvoiceFormat], bytes]


def invoice_of(work: UnitOfWork, bill: Bill, note: CreditNote | None = None) -> Invoice:
    view, then = bill_view(work, bill), AsIssued(work, bill)
    account = then.definition(Account, bill.state.account)
    segments = work.get_all(BillSegment, note.state.segments if note else bill.state.segments)
    shares = line_taxes([each.state.calculation for each in segments], bill.state.currency)
    by_agreement: dict[str, list[BillSegment]] = {}
    for segment in segments:
        by_agreement.setdefault(segment.state.agreement, []).append(segment)
    numbers = {row.id: row.number for row in work.select(BILLS, account=account.id) if row.number}
    source = _Source(work, then, view, dict(zip((e.id for e in segments), shares, strict=True)))
    return Invoice(
        bill=view,
        account=account,
        issuer=then.definition(Issuer, account.issuer),
        services=tuple(_service(source, own, numbers) for own in by_agreement.values()),
        replaced_numbers=tuple(sorted(numbers[key] for key in view.replaces if key in numbers)),
        credit_note=credit_note_view(work, note) if note else None,
    )


class _Source(NamedTuple):
    work: UnitOfWork
    then: AsIssued
    bill: BillView
    taxes: Mapping[str, Sequence[Sequence[TaxAmount]]]
    """By segment and line."""


def _service(source: _Source, own: Sequence[BillSegment], numbers: dict[str, int]) -> Service:
    (work, then, bill, _), key = source, own[0].state.agreement
    kind = then.definition(AgreementType, then.definition(ServiceAgreement, key).type)
    sources = {each.state.calculation.source for each in own}
    rows = [r for r in work.select(SEGMENTS, agreement=key) if r.is_usage or r.source in sources]
    # Only a segment that was once frozen has been on a customer's bill.
    issued = {
        each.id: (each, numbers[each.state.bill])
        for each in work.get_all(BillSegment, (row.id for row in rows))
        if each.state.transaction and each.state.bill in numbers
    }
    replaced_by = {old: number for each, number in issued.values() for old in each.state.replaces}

    def stood(segment: BillSegment, number: int) -> bool:
        """Whether it stood when this bill was issued, so that a later rebill changes no reprint."""
        if segment.id in replaced_by:
            return bill.number is not None and number < bill.number < replaced_by[segment.id]
        is_earlier = bill.number is None or number < bill.number
        return is_earlier and segment.state.status is not SegmentStatus.CANCELED

    return Service(
        agreement=key,
        description=kind.description,
        charged=tuple(_charged(source, each, replaced_by) for each in own),
        chart=_chart(own, [each for each, number in issued.values() if stood(each, number)]),
    )


def _charged(source: _Source, segment: BillSegment, replaced_by: dict[str, int]) -> Charged:
    work, then, bill, taxes = source
    # A later move or correction may have confirmed the same lines on other grounds.
    state, found = segment.state, then.get(BillSegment, segment.id).state.calculation
    view = segment_view(segment, found)
    shown = (each for each in bill.lines if each.segment == segment.id and not each.is_tax)
    charge = None if found.is_usage else work.get(BillableCharge, found.source).state.particulars
    stated = next(stated_taxes(found, bill.currency), None)
    usage = usage_view(work, work.get(UsageTransaction, found.usage)) if found.usage else None
    reads = [each for period in (usage.periods if usage else ()) for each in period.scalar_details]
    if found.reads:
        reads = [detail_view(each, state.zone) for each in found.reads]
    is_cut = found.whole or found.reads
    return Charged(
        segment=view,
        lines=tuple(
            InvoiceLine(
                **dict(line),
                estimated=any(each.estimated for each in rated.inputs),
                section=rated.section,
                taxes=tuple(map(tax_view, shares)),
                is_stated_tax=bool(stated) and rated.identifier == TAX and not rated.source_line,
                is_own_tax=rated.identifier == TAX and bool(rated.source_line),
                product=charge.product if charge else None,
                identifier=rated.identifier,
            )
            for line, rated, shares in zip(shown, found.lines, taxes[segment.id], strict=True)
        ),
        is_usage=found.is_usage,
        is_itemized=any(part.item for part in found.parts),
        start=(view if is_cut else usage or view).start,
        end=(view if is_cut else usage or view).end,
        determinants=tuple(QuantityView.of(each, state.zone) for each in found.determinants),
        reads=tuple(each for each in reads if each.end_read),
        rule=state.rule,
        replaced_by=replaced_by.get(segment.id),
        tariffs=tuple(
            then.definition(Rate, key).title
            for key in dict.fromkeys(each.rate for each in found.parts)
            if key and found.is_usage
        ),
        supplies=tuple(_supplies(then, found, work)),
        carried=tuple(_carried(found, state.zone)),
        title=(charge.description or charge.product) if charge else None,
    )


def _carried(found: Calculation, zone: str) -> Iterator[CarriedFigure]:
    labels = {
        row.identifier: row.label
        for part in found.parts
        for row in part.rating.report
        if row.statement in ("LABEL", "DETERMINANT")
    }
    for name, each in {each.name: each for each in found.saved}.items():
        if name in labels:
            yield CarriedFigure(label=labels[name], quantity=QuantityView.of(each, zone))


def _supplies(then: AsIssued, found: Calculation, work: UnitOfWork) -> Iterator[Supply]:
    keys = found.supplies
    if found.usage and not keys:  # Version 0.1.0 recorded none.
        key = work.get(UsageTransaction, found.usage).state.subscription
        keys = tuple(
            e.service_point for e in then.definition(UsageSubscription, key).service_points
        )
    for point in (then.definition(ServicePoint, key) for key in keys):
        meters = dict.fromkeys(
            e.device for e, _ in in_turn(point.installs, found.period, point.timezone)
        )
        yield Supply(service_point=point.id, address=point.address, meters=tuple(meters))


def _chart(own: Sequence[BillSegment], earlier: Sequence[BillSegment]) -> Chart | None:
    metered = [each for each in own if each.state.calculation.is_usage]
    totals = [
        q for each in metered for q in each.state.calculation.determinants if q.unit and not q.at
    ]
    if not totals:
        return None
    main, end = min(totals, key=_remoteness), max(each.period.end for each in metered)
    before = [
        each
        for each in earlier
        if each.state.calculation.is_usage
        and each.period.end <= end
        and not any(each.period.overlaps(one.period) for one in metered)
    ]
    in_order = sorted([*before, *metered], key=lambda each: each.period.start)
    bars = tuple(_bars(in_order, main, {each.id for each in metered}))
    return Chart(
        determinant=main.name,
        unit=main.unit or "",
        bars=bars[-CHART_PERIODS_MAX:],
        last_year=next((each for each in bars if _is_a_year_before(each, bars[-1])), None),
    )


def _is_a_year_before(earlier: Bar, later: Bar) -> bool:
    """Reading days drift, so it is enough that over half of each matches the other."""
    shared = min(earlier.end, later.end - _YEAR) - max(earlier.start, later.start - _YEAR)
    is_alike = all(2 * shared > each.end - each.start for each in (earlier, later))
    return is_alike and earlier is not later


def _remoteness(quantity: Quantity) -> tuple[bool, bool, bool]:
    """How far it is from all that was supplied: export, reactive energy, or only a part."""
    unit = (quantity.unit or "").upper()
    return quantity.name.endswith("_EXPORT"), unit.startswith("KVA"), quantity.name != unit


def _bars(segments: Sequence[BillSegment], main: Quantity, own: set[str]) -> Iterator[Bar]:
    for segment in segments:
        for each in segment.state.calculation.determinants:
            if (each.name, each.unit) == (main.name, main.unit):
                yield Bar(
                    **edges(segment.period, segment.state.zone),
                    value=each.value,
                    estimated=each.estimated,
                    is_on_this_bill=segment.id in own,
                )
